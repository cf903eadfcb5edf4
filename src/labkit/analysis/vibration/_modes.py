"""Natural frequencies, damping and shapes from many channels, in waves or after hammer hits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from labkit.analysis._prepare import usable
from labkit.analysis.vibration._modes_result import Mode, Modes
from labkit.analysis.vibration._poles import TAPERED, Candidate, candidates, confirmed, distinct
from labkit.analysis.vibration._subspace import mac
from labkit.analysis.vibration._whittle import fourier_lines
from labkit.core.alignment import aligned
from labkit.core.arrays import Complexes, Floats
from labkit.core.checks import frequency_band, within
from labkit.core.errors import InputError, InsufficientDataError
from labkit.core.signal import Signal

LEAST_CYCLES = 25  # of the lowest frequency searched
_RESOLUTION, _LEAST_LINES = 0.005, 6  # of the singular value spectrum
_LEAST_SAMPLES = 256


def modes(
    signals: Signal | Iterable[Signal] | Mapping[str, Signal],
    *,
    band: tuple[float, float] | None = None,
    max_damping: float = 0.075,
) -> Modes:
    """Identify the modes that the signals (or a whole run) share, from the response alone.

    `band` is in Hz, by default all that the record can hold. A peak wider than `max_damping`
    is taken for the waves' own.

    Raises `InsufficientDataError` where no mode stands out.
    """
    within("largest damping ratio", max_damping, 0.001, 0.5)
    live, warnings = _together(signals)
    rate, duration = live[0].rate, len(live[0]) / live[0].rate
    low, high = frequency_band(band, rate) if band else (0.0, 0.45 * rate)
    low = max(low, LEAST_CYCLES / duration)
    if low >= high:
        raise InsufficientDataError(
            f"{duration:.3g} s holds under {LEAST_CYCLES} cycles of {high:.3g} Hz; record longer."
        )
    values = np.array([signal.values for signal in live])
    sizes = np.diff(values).std(axis=1) + 1e-9 * values.std(axis=1)
    values /= sizes[:, None]
    lines = fourier_lines(values, rate, TAPERED)
    found, diagram = candidates(values, rate, (low, high), max_damping)
    tested = [confirmed(one, found, lines, duration, max_damping) for one in found]
    peaks = distinct([one for one in tested if one is not None])
    steady = [one for one in peaks if _steady(one, duration)]
    kept = [one for one in peaks if one not in steady]
    if not kept:
        raise InsufficientDataError(
            f"No mode stands out from {low:.3g} to {high:.3g} Hz; it takes hammer hits or "
            "irregular waves, and a record of some hundred cycles."
        )
    frequencies, singular_values, vectors = _decomposed(lines, duration, low, high)
    described = [
        _described(one, live, sizes, frequencies, singular_values[:, 0], vectors) for one in kept
    ]
    warnings += [
        f"The damping at {mode.frequency.value:.4g} Hz is uncertain by over half; record longer."
        for mode in described
        if (mode.damping_ratio.ci95 or math.inf) > mode.damping_ratio.value / 2
    ][:3]
    shapes = np.array([one.shape for one in kept])
    return Modes(
        modes=tuple(described),
        mac=mac(shapes, shapes),
        tones=tuple(one.frequency.value for one in steady),
        band=(low, high),
        units={signal.name: signal.unit for signal in live},
        positions={s.name: s.place.x for s in live if s.place and s.place.frame == "model"},
        sizes=sizes,
        frequencies=frequencies,
        singular_values=singular_values,
        diagram=diagram,
        warnings=tuple(warnings),
    )


def _together(
    given: Signal | Iterable[Signal] | Mapping[str, Signal],
) -> tuple[list[Signal], list[str]]:
    """The channels that live, on one time base."""
    if isinstance(given, Mapping):
        given = given.values()
    live, warnings, refusal = (
        [],
        [],
        InputError("There is no signal to analyse; give at least one."),
    )
    for signal in [given] if isinstance(given, Signal) else given:
        try:
            whole, remarks = usable(signal, least=_LEAST_SAMPLES)
        except InsufficientDataError as error:
            refusal = error
            warnings.append(f"'{signal.name}' is constant, empty or too short, and was left out.")
        else:
            live.append(whole)
            warnings += remarks
    if not live:
        raise refusal
    if len({signal.name for signal in live}) < len(live):
        raise InputError("Two of the signals have one name; give each once, with its own name.")
    live = aligned(sorted(live, key=lambda signal: -signal.rate))
    usable(live[0], least=_LEAST_SAMPLES)
    return live, warnings


def _steady(one: Candidate, duration: float) -> bool:
    """A tone, such as mains hum or a regular wave, does not fade within the record."""
    return 2 * math.pi * one.half_width * duration < 1.5 or one.damping.value <= 0


def _decomposed(
    lines: Complexes, duration: float, low: float, high: float
) -> tuple[Floats, Floats, Complexes]:
    """Frequency domain decomposition (Brincker et al., 2001).

    The frequencies, the largest singular values of the cross-spectra, and the first vectors.
    """
    frequencies, values, vectors = [], [], []
    line = int(low * duration)
    while line <= min(high * duration, lines.shape[1] - 2):
        reach = max(round(_RESOLUTION * line), _LEAST_LINES)
        near = lines[:, max(line - reach, 0) : line + reach + 1]
        window = np.hanning(near.shape[1] + 2)[1:-1]
        sizes, shapes = np.linalg.eigh(near * window @ near.conj().T / window.sum())
        frequencies.append(line / duration)
        values.append(sizes[::-1][:3])
        vectors.append(shapes[:, -1])
        line += reach // 2
    return np.array(frequencies), np.array(values), np.array(vectors)


def _described(
    one: Candidate,
    signals: list[Signal],
    sizes: Floats,
    frequencies: Floats,
    heights: Floats,
    vectors: Complexes,
) -> Mode:
    turned = one.shape * np.exp(-0.5j * np.angle(one.shape @ one.shape))  # as real as it gets
    shape = turned.real * sizes
    shape /= shape[np.argmax(abs(shape))]
    off = abs(frequencies - one.frequency.value)
    top = int(np.argmax(heights * (off <= max(2 * one.half_width, 1.01 * off.min()))))
    return Mode(
        frequency=one.frequency,
        damping_ratio=one.damping,
        shape={signal.name: float(part) for signal, part in zip(signals, shape, strict=True)},
        collinearity=float(abs(turned @ turned) / np.vdot(turned, turned).real) ** 2,
        stability=one.stability,
        method="likelihood" if one.refined else "subspace",
        fdd_frequency=float(frequencies[top]),
        fdd_mac=float(mac(one.shape[None], vectors[top][None])[0, 0]),
    )
