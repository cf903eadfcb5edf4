"""The low end of many channels' spectra, on one set of frequencies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from labkit.core.arrays import Complexes, Floats
from labkit.core.signal import Signal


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


def spectra(signals: Sequence[Signal], window: tuple[float, float]) -> Spectra | None:
    """None if the window holds too little. Its ends are tapered, but an early hit is kept."""
    base = signals[0]
    if (min(window[1], base.end) - max(window[0], base.start)) * base.rate < 64:
        return None
    values = np.array(_rows(base.between(*window), signals))
    count = values.shape[1]
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) / (0.15 * count)
    taper = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    length = scipy.fft.next_fast_len(count, real=True)
    values -= (values @ taper / taper.sum())[:, None]
    lines = scipy.fft.rfft(values * taper, length) * np.sqrt(2 / (length * (taper @ taper)))
    return Spectra(scipy.fft.rfftfreq(length, 1 / base.rate), np.nan_to_num(lines, copy=False))
