"""The steady window of a run in regular waves."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from labkit.analysis._prepare import stretches, usable
from labkit.analysis.transfer._channels import (
    Bounds,
    Channels,
    Signals,
    Span,
    listed,
    require_periods,
    usable_within,
)
from labkit.analysis.transfer._harmonics import fit_harmonics
from labkit.analysis.transfer._lines import FEWEST_PERIODS, wave_line
from labkit.analysis.transfer._plateau import LEAST_LEVEL, Envelopes, first_plateau
from labkit.core.arrays import Bools, Floats
from labkit.core.checks import positive
from labkit.core.errors import InputError, InsufficientDataError
from labkit.core.result import Result
from labkit.core.signal import Signal
from labkit.core.units import to_si

FEW_PERIODS = 4.0
AT_REST = 0.02  # m/s
SPEED_TOLERANCE = 0.01  # of the towing speed


@dataclass(frozen=True, kw_only=True, eq=False)
class SteadyWindow(Result):
    """`wobble` is the slow variation of the wave's amplitude in the window: r.m.s., relative."""

    window: Span
    frequency: float
    periods: float
    wobble: float


def in_si(signal: Signal) -> Floats:
    """The values in SI; a unit that is not known is taken to be SI."""
    return signal.values * (to_si(signal.unit) or (1.0, ""))[0]


def _longest(signal: Signal, mask: Bools, margin: int = 0) -> Span | None:
    if not mask.any():
        return None
    first, past = max(stretches(mask), key=lambda stretch: stretch[1] - stretch[0])
    last = past - 1 + (2 * margin if past == len(mask) else margin)
    first += margin if first else 0
    return signal.start + first / signal.rate, signal.start + last / signal.rate


def at_speed(speed: Signal) -> Span:
    """The longest stretch at towing speed, or the whole record if the carriage never moves."""
    values = np.abs(in_si(speed))
    known = np.isfinite(values)
    half = round(speed.rate / 4)
    if known.sum() < 4 * half + 4:
        return speed.start, speed.end
    index = np.arange(len(values))
    sums = np.cumsum(np.interp(index, index[known], values[known]))
    smooth = (sums[2 * half + 1 :] - sums[: -2 * half - 1]) / (2 * half + 1)
    top = np.quantile(smooth, 0.98)
    noise = float(np.median(np.abs(np.diff(values[known]))))
    if top < max(AT_REST, 2 * noise):
        return speed.start, speed.end
    moving = smooth[smooth > 0.8 * top]
    towing = np.median(moving)
    tolerance = max(SPEED_TOLERANCE * towing, 6 * np.median(np.abs(moving - towing)))
    steady = np.abs(smooth - towing) <= min(tolerance, 0.1 * towing)
    return _longest(speed, np.append(steady, steady[-1]), half) or (speed.start, speed.end)


def search_bounds(
    wave: Signal,
    bounds: Bounds | None,
    speed: float | Signal | None,
    position: Signal | None,
    effective_length: float | None,
) -> Span:
    """Where a window may lie: within the bounds, at speed, and near enough to the wave maker."""
    if not isinstance(wave, Signal):
        usable(wave)  # says how to make one
    part = wave.between(*bounds) if bounds else wave
    spans = [(part.start, part.end)]
    if isinstance(speed, Signal):
        spans.append(at_speed(speed.between(*spans[0])))
    if effective_length is not None:
        if position is None:
            raise InputError(
                "An effective length needs the distance from the wave maker; give the position "
                "channel too."
            )
        near = _longest(position, in_si(position) <= positive("effective length", effective_length))
        spans.append(near or (math.inf, -math.inf))
    start, end = max(span[0] for span in spans), min(span[1] for span in spans)
    if not start < end:
        raise InsufficientDataError(
            "The model is never both at speed and within the effective length; check the speed "
            "and position channels, or give the window."
        )
    return start, end


def window_warnings(window: Span, frequency: float, searched: Envelopes | None) -> list[str]:
    """What speaks against a window, and against its place in the record that was searched."""
    seconds = window[1] - window[0]
    periods = seconds * frequency
    if periods < FEW_PERIODS:
        return [f"The window holds only {periods:.1f} periods, too few to tell that it is steady."]
    if searched is None:
        return []
    size, time = np.abs(searched.values[0]), searched.centres
    step = (searched.record[1] - searched.record[0]) / len(time)
    # A few periods are steady by chance in a long record of beating or irregular waves.
    high = size > LEAST_LEVEL * size.max()
    lasting, waited = high.sum() * step, high[time < window[0]].sum() * step
    within = np.interp(np.linspace(*window), time, size)
    is_first_plateau = waited * frequency < 2 * FEW_PERIODS and within.std() < 0.01 * within.mean()
    if periods < 3 * FEW_PERIODS and seconds < lasting / 5 and not is_first_plateau:
        return [
            f"The waves last {lasting:.0f} s but are steady for only {seconds:.1f} s of it; check "
            "in the figure that they are regular."
        ]
    if np.sum(size[time < window[0]] > 1.1 * within.max()) * step * frequency > 2 * FEW_PERIODS:
        return [
            f"The waves were higher before {window[0]:.1f} s but never steady, so the window may "
            "hold reflections; check it in the figure."
        ]
    return []


def steady_window(
    wave: Signal,
    others: Signals = (),
    *,
    within: Bounds | None = None,
    speed: Signal | None = None,
    position: Signal | None = None,
    effective_length: float | None = None,
) -> SteadyWindow:
    """The first plateau of a regular wave, on which the `others` have settled too.

    It lies `within` the given times, where the carriage's `speed` is constant, and where
    `position`, the distance from the wave maker, is at most `effective_length` metres.
    """
    bounds = search_bounds(wave, within, speed, position, effective_length)
    rest = [signal for signal in listed(others) if signal is not wave]
    wave, warnings = usable_within(wave, bounds)
    channels = Channels.of([wave, *rest])
    frequency = wave_line(wave, rest)
    require_periods(channels.span, frequency, FEWEST_PERIODS)
    envelopes = Envelopes.of(channels, [frequency])
    inside = channels.between(first_plateau(envelopes))
    fit = fit_harmonics(inside.mended()[0], inside.rate, frequency, 3)
    return SteadyWindow(
        window=inside.span,
        frequency=fit.frequency.value,
        periods=(inside.span[1] - inside.span[0]) * fit.frequency.value,
        wobble=fit.wobble(),
        warnings=(*warnings, *window_warnings(inside.span, frequency, envelopes)),
    )
