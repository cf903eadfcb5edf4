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


def _rows(signals: Sequence[Signal]) -> list[Floats]:
    """On the first signal's time base. One that is a whole multiple faster is averaged down."""
    base, rows = signals[0], []
    for signal in signals:
        factor = round(signal.rate / base.rate)
        if (signal.rate, signal.start) == (base.rate, base.start) and len(signal) >= len(base):
            rows.append(signal.values[: len(base)])
            continue
        if factor > 1:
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
    values = np.array(_rows([base.between(*window), *(_cut(s, window) for s in signals[1:])]))
    count = values.shape[1]
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) / (0.15 * count)
    taper = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    length = scipy.fft.next_fast_len(count, real=True)
    values -= (values @ taper / taper.sum())[:, None]
    lines = scipy.fft.rfft(values * taper, length) * np.sqrt(2 / (length * (taper @ taper)))
    return Spectra(scipy.fft.rfftfreq(length, 1 / base.rate), np.nan_to_num(lines, copy=False))


def _cut(signal: Signal, window: tuple[float, float]) -> Signal:
    return (
        signal.between(*window) if signal.start < window[1] and window[0] < signal.end else signal
    )
