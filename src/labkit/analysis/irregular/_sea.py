"""Where the waves have energy, and how they travel from the probe to the model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from labkit.analysis._carriage import AT_REST
from labkit.analysis._encounter import Offset
from labkit.analysis._prepare import stretches
from labkit.analysis.irregular._records import detrended
from labkit.core.arrays import Bools, Complexes, Floats
from labkit.core.checks import within
from labkit.core.errors import InsufficientDataError
from labkit.core.estimate import Estimate
from labkit.core.signal import Signal
from labkit.physics.dispersion import (
    encounter_frequency,
    turning_frequency,
    wave_frequencies,
    wavenumber,
)

LEAST_DENSITY = 0.002  # of the wave spectrum's peak
LEAST_ABOVE_NOISE = 20.0
LEAST_PERIODS = 15
_NARROWEST = 0.05  # effective bandwidth over the peak frequency; a JONSWAP sample has 0.15 or more


def running_mean(values: Floats, reach: int | Floats) -> Floats:
    """Over `reach` neighbours on either side, and fewer at the ends."""
    index, steps = np.arange(len(values)), np.asarray(reach, int)
    first, past = np.maximum(index - steps, 0), np.minimum(index + steps + 1, len(values))
    # Summed from the top: a spectrum's tail would be lost in the rounding of its peak.
    above = np.append(np.cumsum(values[::-1])[::-1], 0.0)
    return np.asarray((above[first] - above[past]) / (past - first))


def periodogram(signals: Sequence[Signal]) -> tuple[Floats, Floats]:
    """The one-sided density of runs together, tapered only at the ends to spare a wave packet."""
    step = 1 / max(signal.duration for signal in signals)
    frequency = step * np.arange(min(s.rate for s in signals) / 2 // step, dtype=np.float64)
    total = np.zeros(len(frequency))
    for signal in signals:
        taper = scipy.signal.windows.tukey(len(signal), 0.2)
        power = np.abs(scipy.fft.rfft(detrended(signal.values) * taper)) ** 2
        own = scipy.fft.rfftfreq(len(signal), 1 / signal.rate)
        total += np.interp(frequency, own, power) * 2 / signal.rate**2 / np.mean(taper**2)
    return frequency, total / sum(signal.duration for signal in signals)


@dataclass(frozen=True, eq=False)
class Sea:
    """The smoothed spectrum of encounter, the probe's white `noise` density, and the `band` in
    which the waves stand clear of it."""

    frequency: Floats
    density: Floats
    noise: float
    peak: float
    band: tuple[float, float]

    @classmethod
    def of(cls, waves: Sequence[Signal]) -> Sea:
        frequency, raw = periodogram(waves)
        index = np.arange(len(raw), dtype=np.float64)
        density = running_mean(raw, np.maximum(3, 0.04 * index))
        per_octave = density * frequency  # in which drift does not outweigh the waves
        top = int(per_octave.argmax())
        noise = float(np.quantile(density[: 20 * top + 20], 0.25))
        if density[top] < 2 * LEAST_ABOVE_NOISE * noise:
            noise = 0.0  # all is wave or all is noise: the coherence will tell
        strong = density > max(LEAST_DENSITY * density[top], LEAST_ABOVE_NOISE * noise)
        strong[: 4 + int(per_octave[4 : max(top, 5)].argmin()) if noise else 4] = False
        for first, past in stretches(~strong):
            strong[first:past] = past - first < 0.1 * first and past < len(strong)
        parts = [p for p in stretches(strong) if raw[p[0] : p[1]].sum() > 0.1 * raw[strong].sum()]
        shortest = min(wave.duration for wave in waves)
        if not parts or frequency[top] * shortest < LEAST_PERIODS:
            raise InsufficientDataError(
                f"'{waves[0].name}' shows about {frequency[top] * shortest:.0f} waves in "
                f"{shortest:.3g} s, and this needs {LEAST_PERIODS}; use a longer record."
            )
        first, past = parts[0][0], parts[-1][1]
        lines = raw[first:past].sum() ** 2 / np.sum(raw[first:past] ** 2)
        if lines < max(_NARROWEST * top, 4):
            raise InsufficientDataError(
                f"The waves in '{waves[0].name}' are regular, or too few to show a spectrum; use "
                "'analyze regular' or 'analyze qtf', or a longer record."
            )
        band = float(frequency[first]), float(frequency[past - 1])
        return cls(frequency, density, noise, float(frequency[top]), band)

    def at(self, frequency: Floats) -> Floats:
        return np.asarray(np.interp(frequency, self.frequency, self.density), np.float64)

    def has_energy(self, frequency: Floats) -> Bools:
        """Within the band, and not in a deep trough between two peaks."""
        least = max(
            LEAST_DENSITY * float(self.at(np.array(self.peak))), LEAST_ABOVE_NOISE * self.noise
        )
        inside = (frequency >= self.band[0]) & (frequency <= self.band[1])
        return np.asarray(inside & (self.at(frequency) > least / 3))


@dataclass(frozen=True)
class Passage:
    """The waves' way past the probe and the model's reference point, by encounter frequency.

    `branch` says which of the three waves that following seas allow is meant.
    """

    speed: Estimate
    heading: float
    depth: float | None
    downwave: float  # metres from the reference point to the probe
    branch: int

    @classmethod
    def of(
        cls,
        speed: Estimate,
        heading: float,
        depth: float | None,
        offset: Offset,
        nominal_periods: Sequence[float],
    ) -> Passage:
        angle = math.radians(within("heading", heading, -360, 360))
        ahead, port = (offset, 0.0) if np.ndim(offset) == 0 else offset  # type: ignore[misc]
        downwave = float(np.dot([ahead, port], [math.cos(angle), math.sin(angle)]))
        branch = 0
        if nominal_periods:
            nominal = float(np.mean(1 / np.array(nominal_periods)))
            if nominal > turning_frequency(speed.value, heading, depth):
                branch = 1 if encounter_frequency(nominal, speed.value, heading, depth) > 0 else 2
        return cls(speed, heading, depth, within("probe offset", downwave, -1e4, 1e4), branch)

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.speed.value * math.cos(math.radians(self.heading)) <= AT_REST:
            return ()
        taken = ("longest", "middle one", "shortest")[self.branch]
        return (
            "In following seas up to three waves are met at one frequency, and their responses "
            f"cannot be told apart; wave frequencies and phases are those of the {taken}.",
        )

    def wave_frequency(self, met: Floats, faster: float = 0.0) -> Floats:
        roots = wave_frequencies(met, self.speed.value + faster, self.heading, self.depth)
        return np.asarray(roots[self.branch])

    def probe_lag(self, met: Floats, faster: float = 0.0) -> Floats:
        """Radians behind the reference point; NaN where no such wave is met."""
        if not self.downwave:
            return np.zeros(np.shape(met))
        own = self.wave_frequency(met, faster)
        lag = wavenumber(np.nan_to_num(own), self.depth) * self.downwave
        return np.where(np.isfinite(own), -lag if self.branch == 2 else lag, np.nan)

    def probe_lag_error(self, met: Floats) -> Floats:
        """What the speed's 95 % interval makes of it."""
        return np.abs(self.probe_lag(met, self.speed.ci95 or 0.0) - self.probe_lag(met))


@dataclass(frozen=True, eq=False)
class Delay:
    """A lag in radians that is smooth in frequency, by which a wave is carried to where it acts.

    A response that comes seconds after its wave turns in phase too fast for a local fit, and the
    record's two ends hold waves whose response, or responses whose waves, were not recorded.
    """

    frequency: Floats
    lag: Floats

    @classmethod
    def to_reference(cls, passage: Passage, band: tuple[float, float], longest: float) -> Delay:
        """No delay where it would pass `longest` seconds, as near following seas' turning point."""
        frequency = np.linspace(*band, 1024, dtype=np.float64)
        delay = cls(frequency, -passage.probe_lag(frequency))
        return delay if np.all(np.abs(delay.seconds) < longest) else cls(frequency, 0 * frequency)

    @property
    def seconds(self) -> Floats:
        return np.asarray(np.gradient(self.lag, self.frequency) / (2 * np.pi))

    def plus(self, seconds: float, chirp: float, centre: float) -> Delay:
        """`seconds` more at `centre` Hz, rising by `chirp` seconds for each Hz."""
        more = seconds * self.frequency + chirp * (self.frequency - centre) ** 2 / 2
        return Delay(self.frequency, self.lag + 2 * np.pi * more)

    def at(self, frequency: Floats) -> Floats:
        """Beyond its band the delay stays as at the edge."""
        inside = np.clip(frequency, self.frequency[0], self.frequency[-1])
        beyond = 2 * np.pi * (frequency - inside) * np.interp(inside, self.frequency, self.seconds)
        return np.asarray(np.interp(inside, self.frequency, self.lag) + beyond)

    def kept(self, count: int, rate: float) -> slice:
        """The samples that a circular shift by this delay leaves true, and at least half."""
        seconds = self.seconds
        first, last = (min(max(s * rate, 0), count / 4) for s in (seconds.max(), -seconds.min()))
        return slice(math.ceil(first), count - math.ceil(last))


def best_delay(crosses: Sequence[tuple[Complexes, float]], longest: float) -> tuple[int, float]:
    """The row, and the delay in seconds, at which cross-spectra add up best.

    Each run gives rows of candidates on lines that are evenly spaced by so many Hz.
    """
    span = max(cross.shape[1] * step for cross, step in crosses)
    delays = np.arange(-longest, longest, 1 / (8 * span))
    total = np.zeros((len(crosses[0][0]), len(delays)))
    for cross, step in crosses:
        size = scipy.fft.next_fast_len(8 * cross.shape[1])
        sums = np.abs(scipy.fft.ifft(cross, size, norm="forward"))
        total += sums[:, np.round(delays * step * size).astype(int) % size]
    row, column = np.unravel_index(total.argmax(), total.shape)
    return int(row), float(delays[column])
