"""The low end of many channels' spectra, on one set of frequencies."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from labkit.core.arrays import Complexes, Floats
from labkit.core.signal import Signal

_PER_CYCLE = 10  # samples kept of the highest frequency needed


@dataclass(frozen=True)
class Spectra:
    """A row for each signal. The squares of the lines add up to its variance."""

    frequency: Floats
    lines: Complexes

    def within(self, low: float, high: float) -> Spectra:
        inside = (low <= self.frequency) & (self.frequency <= high)
        return Spectra(self.frequency[inside], self.lines[:, inside])


def _rows(base: Signal, signals: Sequence[Signal]) -> list[Floats]:
    """On the time base of `base`. A signal that is some times faster is averaged down first."""
    rows = []
    for signal in signals:
        first, factor = (base.start - signal.start) * signal.rate, round(signal.rate / base.rate)
        at = round(first)
        if (
            signal.rate == base.rate
            and abs(first - at) < 1e-6
            and 0 <= at <= len(signal) - len(base)
        ):
            rows.append(signal.values[at : at + len(base)])
            continue
        if 1 < factor <= len(signal):
            count = len(signal) // factor
            signal = signal.with_values(
                signal.values[: count * factor].reshape(count, factor).mean(axis=1),
                rate=signal.rate / factor,
                start=signal.start + (factor - 1) / 2 / signal.rate,
            )
        rows.append(np.interp(base.time, signal.time, signal.values))
    return rows


@functools.lru_cache(maxsize=4)
def _taper(count: int) -> Floats:
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) / (0.15 * count)
    return np.asarray(np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2)


def spectra(
    signals: Sequence[Signal], window: tuple[float, float], highest: float = math.inf
) -> Spectra | None:
    """None if the window holds too little. Its ends are tapered, but an early hit is kept.

    It is quicker if only lines up to `highest` Hz are needed. They then lead by a few degrees.
    """
    base = signals[0]
    if (min(window[1], base.end) - max(window[0], base.start)) * base.rate < 64:
        return None
    rows = _rows(base.between(*window), signals)
    factor = max(int(min(base.rate / (_PER_CYCLE * highest), len(rows[0]) / 64)), 1)
    count, mean = len(rows[0]) // factor, np.full(factor, 1 / factor)
    if factor > 1:
        rows = [row[: count * factor].reshape(count, factor) @ mean for row in rows]
    values, taper = np.array(rows), _taper(count)
    length = scipy.fft.next_fast_len(count, real=True)
    values -= (values @ taper / taper.sum())[:, None]
    values *= taper * math.sqrt(2 / (length * (taper @ taper)))
    values[~np.isfinite(values[:, 0])] = 0  # a gap has spread over its whole row
    return Spectra(scipy.fft.rfftfreq(length, factor / base.rate), scipy.fft.rfft(values, length))
