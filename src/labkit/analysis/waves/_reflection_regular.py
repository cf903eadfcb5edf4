"""The reflection of a regular wave's first harmonic."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import scipy

from labkit.analysis._prepare import stretches
from labkit.analysis.transfer._harmonics import fit_harmonics
from labkit.analysis.transfer._lines import wave_line
from labkit.analysis.transfer._sidebands import half_width, modulation
from labkit.analysis.transfer._window import SteadyWindow, steady_window
from labkit.analysis.waves._lines import detrended, smoothed
from labkit.analysis.waves._reflection_result import Curves, Reflection
from labkit.analysis.waves._separation import (
    LEAST_CONDITIONING,
    Separation,
    widened,
    with_probe_errors,
)
from labkit.core.arrays import Complexes, Floats
from labkit.core.errors import InsufficientDataError
from labkit.core.estimate import Estimate
from labkit.core.signal import Signal
from labkit.core.units import wrap_degrees
from labkit.physics.dispersion import wavenumber


def _separation(frequency: float, positions: Floats, depth: float | None) -> Separation:
    k = wavenumber([frequency], depth)
    separation = Separation.of(k, positions)
    if separation.conditioning[0] < LEAST_CONDITIONING:
        length = 2 * math.pi / k[0]
        raise InsufficientDataError(
            f"The probes stand too near a whole number of half wavelengths ({length / 2:.3g} m) "
            f"apart to tell the two waves apart; put two of them {length / 4:.2g} m apart."
        )
    return separation


def _in_time(probes: Sequence[Signal], frequency: float, separation: Separation) -> Curves:
    """The two amplitudes, each over the two periods around an instant."""
    time, period = probes[0].time, max(round(probes[0].rate / frequency), 2)
    lines = np.array([2 * detrended(probe.values) for probe in probes])
    lines = lines * np.exp(-2j * np.pi * frequency * time)
    for _ in range(2):
        lines = scipy.ndimage.uniform_filter1d(lines, period)
    kept = slice(period, -period, max(period // 4, 1))
    incident, reflected = np.abs(separation.weights[0] @ lines[:, kept])
    return Curves(time[kept], incident, reflected)


def _after_arrival(probes: Sequence[Signal], first: SteadyWindow, curves: Curves) -> SteadyWindow:
    """A wave is steady before its reflection arrives too; then take the plateau that follows."""
    time, period = curves.along, 1 / first.frequency
    inside = (time >= first.window[0]) & (time <= first.window[1])
    if not inside.any():
        return first
    level = float(np.median(curves.incident[inside]))
    spans = stretches((np.abs(curves.incident / level - 1) < 0.15) & (time >= first.window[0]))
    if not len(spans):
        return first
    start, past = spans[0]
    reflected = curves.reflected[start:past]
    late = float(np.median(reflected[time[start:past] >= time[past - 1] - 6 * period]))
    early = float(np.median(reflected[time[start:past] <= time[start] + 3 * period]))
    arrival = float(time[start + np.argmax(reflected >= 0.95 * late)]) + period
    if late < 2 * early + 0.015 * level or time[past - 1] - arrival < 3 * period:
        return first
    return steady_window(probes[0], probes, within=(arrival, float(time[past - 1])))


def _extended(steady: SteadyWindow, curves: Curves) -> tuple[float, float]:
    """The plateau, or all the time for which both waves stay near it if that is much longer."""
    time, (start, end) = curves.along, steady.window
    inside = (time >= start) & (time <= end)
    if not inside.any():
        return steady.window
    # Over some four periods, since the two waves may each wobble from one to the next.
    sizes = np.array([smoothed(curve, 6.0) for curve in (curves.incident, curves.reflected)])
    levels = np.median(sizes[:, inside], axis=1, keepdims=True)
    near = np.all(np.abs(sizes - levels) < 0.04 * levels[0], axis=0)
    first, past = next(s for s in stretches(near | inside) if inside[s[0] : s[1]].any())
    margin = 3 / steady.frequency
    reach = min(start, float(time[first]) + margin), max(end, float(time[past - 1]) - margin)
    return reach if reach[1] - reach[0] > 2 * (end - start) else steady.window


def regular_reflection(
    probes: Sequence[Signal], positions: Floats, depth: float | None, *, find_window: bool
) -> Reflection:
    # A probe near a node shows the wave's frequency worst.
    by_size = sorted(probes, key=lambda probe: -float(probe.values.std()))
    steady = steady_window(by_size[0], by_size)
    curves = _in_time(probes, steady.frequency, _separation(steady.frequency, positions, depth))
    if find_window:
        steady = _after_arrival(by_size, steady, curves)
        window = _extended(steady, curves)
        probes = [probe.between(*window) for probe in probes]
    values = np.array([probe.values for probe in probes])
    # A long window needs a closer first guess of the frequency than a short plateau gave.
    guess = wave_line(by_size[0].between(probes[0].start, probes[0].end), by_size[1:])
    fit = fit_harmonics(values, probes[0].rate, guess, 3)
    frequency, lines = fit.frequency, fit.lines[None, :, 0]
    separation = _separation(frequency.value, positions, depth)
    waves = separation.waves(lines)[0]
    incident, reflected = np.abs(waves)
    ratio = reflected / incident
    along, across = modulation(np.tensordot(separation.weights[0], fit.sides[:, 0], 1), waves)

    dof = 2 * (len(probes) - 2)
    left = float(np.linalg.norm(separation.misfit(lines))) / math.sqrt(dof or math.inf)
    by_noise = float(np.sqrt(np.mean(np.abs(fit.sides[:, 0]) ** 2) / 2))
    by_misfit = left * float(np.linalg.norm(separation.weights[0, 0]))

    def estimate(value: float, errors: Complexes, per_wave: float, unit: str) -> Estimate:
        own = float(half_width(errors))
        spread = widened(own, per_wave * by_misfit, dof, significant=left > 2 * by_noise)
        return Estimate(value, spread, unit)

    def lag(turn: complex, errors: Complexes, per_wave: float) -> Estimate:
        angle = estimate(-np.angle(turn), errors, per_wave, "rad").scaled(180 / math.pi)
        return Estimate(wrap_degrees(angle.value), min(angle.ci95 or 0.0, 180.0), "deg")

    powers, unit = separation.gain_powers(lines), probes[0].unit
    amplitudes = [
        with_probe_errors(estimate(size, errors, 1.0, unit), probes, power)
        for size, errors, power in zip((incident, reflected), along, powers, strict=True)
    ]
    coefficient = estimate(
        ratio, (along[1] - ratio * along[0]) / incident, math.hypot(1, ratio) / incident, "1"
    )
    faint = max(reflected, 1e-12 * incident)
    return Reflection(
        reflection_coefficient=with_probe_errors(coefficient, probes, powers[1] - powers[0]),
        incident_hm0=amplitudes[0].scaled(math.sqrt(8)),
        reflected_hm0=amplitudes[1].scaled(math.sqrt(8)),
        regular=True,
        window=(probes[0].start, probes[0].end),
        misfit=left * math.sqrt(2) / incident if dof else None,
        period=Estimate(1 / frequency.value, (frequency.ci95 or 0.0) / frequency.value**2, "s"),
        incident_amplitude=amplitudes[0],
        reflected_amplitude=amplitudes[1],
        incident_phase=lag(waves[0], across[0] / incident, 1 / incident),
        reflected_lag=lag(waves[1] / waves[0], across[1] / faint - across[0] / incident, 1 / faint),
        curves=curves,
        warnings=steady.warnings,
    )
