"""Getting signals ready for an estimator: gaps, trends and a common time base."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy

from labkit.core.arrays import Bools, Floats, Ints
from labkit.core.errors import InputError, InsufficientDataError
from labkit.core.signal import Signal

LONGEST_BRIDGED_GAP = 3  # samples


def stretches(mask: Bools) -> Ints:
    """A row of (first, past the last) for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def bridged_over(missing: Bools) -> Bools:
    """The samples that are there, or lie in a gap short enough to bridge."""
    kept = np.ones(len(missing), bool)
    for first, past in stretches(missing):
        kept[first:past] = past - first <= LONGEST_BRIDGED_GAP
    return kept


def detrended(values: Floats) -> Floats:
    """Less their mean and slope, along the last axis."""
    ramp = np.linspace(-1, 1, values.shape[-1])
    level: Floats = values - values.mean(axis=-1, keepdims=True)
    level -= (level @ ramp / (ramp @ ramp))[..., None] * ramp
    return level


def usable(signal: Signal, *, least: int = 16) -> tuple[Signal, tuple[str, ...]]:
    """A signal that varies and has no gaps, with warnings that say what that took.

    Gaps of a few samples are bridged; beyond that the longest whole stretch is used.
    """
    if not isinstance(signal, Signal):
        raise InputError(
            f"A {type(signal).__name__} has no rate or unit; wrap it in "
            "labkit.Signal(values, rate) or labkit.Signal.from_pandas(series)."
        )
    warnings: list[str] = []
    missing = ~np.isfinite(signal.values)
    if missing.all():
        raise InsufficientDataError(f"'{signal.name}' holds no readings; choose another channel.")
    if missing.any():
        index = np.arange(len(signal))
        values = np.interp(index, index[~missing], signal.values[~missing])
        kept = bridged_over(missing)
        first, past = max(stretches(kept), key=lambda stretch: stretch[1] - stretch[0])
        signal = signal.with_values(values[first:past], start=signal.start + first / signal.rate)
        if bridged := int(missing[first:past].sum()):
            warnings.append(f"{bridged} missing samples of '{signal.name}' were interpolated.")
        if not kept.all():
            warnings.append(
                f"'{signal.name}' has gaps, so only its longest whole stretch, "
                f"{signal.start:.2f} to {signal.end:.2f} s, was used."
            )
    if len(signal) < least:
        raise InsufficientDataError(
            f"'{signal.name}' has {len(signal)} samples, and this needs at least {least}; "
            "use a longer record."
        )
    if np.ptp(signal.values) == 0:
        raise InsufficientDataError(
            f"'{signal.name}' never changes; check the sensor or choose another channel."
        )
    return signal, tuple(warnings)


def _resampled(signal: Signal, time: Floats, rate: float) -> Floats:
    known = np.isfinite(signal.values)
    if known.sum() < 32:
        return np.full(len(time), np.nan)
    own = signal.time
    values = np.interp(own, own[known], signal.values[known])
    if signal.rate > 1.1 * rate:
        anti_alias = scipy.signal.butter(8, 0.45 * rate, fs=signal.rate, output="sos")
        values = scipy.signal.sosfiltfilt(anti_alias, values)
    position = (time - signal.start) * signal.rate
    result: Floats = scipy.ndimage.map_coordinates(values, [position], order=5, mode="mirror")
    result[np.interp(time, own, (~known).astype(float)) > 1e-6] = np.nan
    return result


def aligned(signals: Sequence[Signal]) -> list[Signal]:
    """The signals on the first one's time base, over the span that all cover. Gaps stay gaps."""
    base = signals[0]
    if all((s.rate, s.start, len(s)) == (base.rate, base.start, len(base)) for s in signals):
        return list(signals)
    start, end = max(s.start for s in signals), min(s.end for s in signals)
    if end <= start:
        raise InsufficientDataError(
            "The channels have no stretch of time in common; choose channels recorded together."
        )
    base = base.between(start, end)

    def on_base(signal: Signal) -> Signal:
        shift = (base.start - signal.start) * signal.rate
        if signal.rate == base.rate and abs(shift - round(shift)) < 1e-6:
            values = signal.values[round(shift) : round(shift) + len(base)]
        else:
            values = _resampled(signal, base.time, base.rate)
        return signal.with_values(values, rate=base.rate, start=base.start)

    return [on_base(signal) for signal in signals]
