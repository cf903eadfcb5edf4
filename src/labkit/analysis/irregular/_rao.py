"""Linear transfer functions from irregular and transient waves."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from labkit.analysis._channels import Bounds, Signals, Span, named
from labkit.analysis._encounter import Offset
from labkit.analysis.irregular._curves import curve_columns, table_of
from labkit.analysis.irregular._local import NARROWEST, Lines, local_transfer
from labkit.analysis.irregular._records import Pair, Records, Speed, calibration_errors, detrended
from labkit.analysis.irregular._sea import LEAST_PERIODS, Delay, Passage, Sea, best_delay
from labkit.core.arrays import Complexes, Floats
from labkit.core.checks import frequency_band
from labkit.core.errors import InsufficientDataError
from labkit.core.estimate import Estimate
from labkit.core.result import DETAIL, Cell, Result, Table
from labkit.core.signal import Signal
from labkit.core.units import ratio

STEP = 0.005  # between frequencies, relative: half the half-width of a peak with 1 % damping
LEAST_COHERENCE = 0.3  # over the waves' energy, for a channel to count as following them
_TABLE_ROWS = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class RaoResponse:
    """One channel, by frequency, with NaN where there is no estimate. Phases are in degrees.

    `gain_ci95` includes `calibration_ci95`, which is relative and the same at every frequency.
    """

    unit: str
    gain: Floats
    gain_ci95: Floats
    phase_lag: Floats
    phase_lag_ci95: Floats
    coherence: Floats
    calibration_ci95: float

    @property
    def measured(self) -> bool:
        return bool(np.isfinite(self.gain).any())


@dataclass(frozen=True, kw_only=True, eq=False)
class Rao(Result):
    """`frequency` is that of encounter and `wave_frequency` as seen from the tank wall, in Hz.

    `band` is where the waves have energy, and `windows` holds the times used of each run.
    """

    frequency: Floats
    wave_frequency: Floats
    responses: Mapping[str, RaoResponse]
    wave: str
    band: tuple[float, float]
    windows: Sequence[Span]
    speed: Estimate
    wave_density: Floats = field(metadata=DETAIL, repr=False)

    def tables(self) -> list[Table]:
        """A few evenly spread frequencies of each channel, and that of its highest gain."""
        headings = ("frequency [Hz]", "wave frequency [Hz]", "gain", "phase lag", "coherence")
        return [
            Table(f"{name} over {self.wave} (95 %)", headings, self._rows(response))
            for name, response in self.responses.items()
            if response.measured
        ]

    def curves(self) -> Table:
        """Every frequency of every channel, for a file."""
        columns = {
            "encounter frequency [Hz]": self.frequency,
            "wave frequency [Hz]": self.wave_frequency,
        }
        for name, response in self.responses.items():
            columns |= curve_columns(name, response.unit, response)
            columns[f"{name} coherence [1]"] = response.coherence
        return table_of("Transfer functions", columns)

    def _rows(self, response: RaoResponse) -> list[list[Cell]]:
        known = np.flatnonzero(np.isfinite(response.gain))
        spread = known[np.linspace(0, len(known) - 1, _TABLE_ROWS).astype(int)]
        peak = int(np.nanargmax(response.gain - response.gain_ci95))
        return [
            [
                round(float(self.frequency[i]), 4),
                round(float(self.wave_frequency[i]), 4),
                Estimate(response.gain[i], response.gain_ci95[i], response.unit),
                Estimate(response.phase_lag[i], response.phase_lag_ci95[i], "deg"),
                round(float(response.coherence[i]), 3),
            ]
            for i in sorted({*spread.tolist(), peak})
        ]


def _frequencies(band: tuple[float, float], duration: float) -> Floats:
    """Evenly spaced on a logarithmic scale, but no closer than half a Fourier line."""
    points = [band[0]]
    while (following := points[-1] + max(STEP * points[-1], 0.5 / duration)) <= band[1]:
        points.append(following)
    return np.array(points)


def _transformed(pair: Pair, delay: Delay) -> tuple[Floats, Complexes, Complexes]:
    """The lines of the delayed wave and of the response, whose squares are densities."""
    wave, response = pair
    frequency = scipy.fft.rfftfreq(len(wave), 1 / wave.rate)
    carried = scipy.fft.rfft(detrended(wave.values)) * np.exp(-1j * delay.at(frequency))
    kept = delay.kept(len(wave), wave.rate)
    x, y = scipy.fft.irfft(carried, len(wave))[kept], response.values[kept]
    scale = math.sqrt(2 / (len(x) * wave.rate))
    lines = (scale * scipy.fft.rfft(detrended(values)) for values in (x, y))
    return scipy.fft.rfftfreq(len(x), 1 / wave.rate), next(lines), next(lines)


def _with_own_delay(pairs: Sequence[Pair], known: Delay, sea: Sea) -> Delay:
    """Add what the records show: a probe's place may be unstated, and a bow is not amidships."""
    longest = min(wave.duration for wave, _ in pairs) / 5
    low, high = sea.band[0], min(sea.band[1], 3 * sea.peak)
    steps = np.arange(-20, 21) * 2 / (high - low) ** 2
    chirps = steps[np.abs(steps) * (sea.band[1] - low) <= longest]
    crosses = []
    for pair in pairs:
        frequency, wave, response = _transformed(pair, known)
        inside = (frequency >= low) & (frequency <= high)
        cross = response[inside] * wave[inside].conj()
        turns = np.exp(1j * np.pi * np.outer(chirps, (frequency[inside] - sea.peak) ** 2))
        # Evened out, or a resonance's own slowness would pass for the delay.
        crosses.append((turns * cross / (np.abs(cross) ** 0.75 + 1e-300), float(frequency[1])))
    row, seconds = best_delay(crosses, longest)
    return known.plus(seconds, float(chirps[row]), sea.peak)


def _lines(pairs: Sequence[Pair], delay: Delay, band: tuple[float, float]) -> Lines:
    runs = []
    for pair in pairs:
        frequency, wave, response = _transformed(pair, delay)
        first, past = np.searchsorted(frequency, band)
        margin = max(NARROWEST // 4, (NARROWEST - past + first) // 2 + 1)
        first = max(first - margin, 2)
        part = slice(first, max(past + margin, first + NARROWEST))
        runs.append((frequency[part], wave[part], response[part]))
    return Lines.joined(runs)


def _blank(count: int, unit: str) -> RaoResponse:
    nothing = np.full(count, np.nan)
    return RaoResponse(
        unit=unit,
        gain=nothing,
        gain_ci95=nothing,
        phase_lag=nothing,
        phase_lag_ci95=nothing,
        coherence=nothing,
        calibration_ci95=math.nan,
    )


def _response(
    pairs: Sequence[Pair], frequency: Floats, highest: float, sea: Sea, passage: Passage, unit: str
) -> RaoResponse:
    known = Delay.to_reference(passage, sea.band, min(wave.duration for wave, _ in pairs) / 4)
    delay = _with_own_delay(pairs, known, sea)
    fit = local_transfer(_lines(pairs, delay, sea.band), frequency)
    size, density = np.abs(fit.value), sea.at(frequency)
    explained = np.maximum(size**2 - fit.variance, 0) * density
    coherence = explained / (explained + fit.noise)

    # Noise on the probe lowers the gain by its share of the wave, which the coherence bounds.
    lowered = np.minimum(sea.noise / density, np.minimum(1 - coherence, 0.5))
    gain = size / (1 - lowered)
    scatter = scipy.special.stdtrit(fit.dof, 0.975) * np.sqrt(fit.variance / 2) / (1 - lowered)
    calibration = calibration_errors(pairs, 1).total
    lag = np.degrees(delay.at(frequency) + passage.probe_lag(frequency) - np.angle(fit.value))
    turn = np.where(scatter < gain, np.arcsin(scatter / np.maximum(gain, scatter + 1e-300)), np.pi)
    lag_error = np.degrees(np.hypot(turn, passage.probe_lag_error(frequency)))
    shown = np.where(sea.has_energy(frequency) & (frequency <= highest), 1.0, np.nan)
    return RaoResponse(
        unit=unit,
        gain=shown * gain,
        gain_ci95=shown * np.hypot(scatter, gain * np.hypot(calibration, lowered / 2)),
        phase_lag=shown * (180 - (180 - lag) % 360),
        phase_lag_ci95=shown * np.minimum(lag_error, 180),
        coherence=shown * coherence,
        calibration_ci95=calibration,
    )


def _follows(response: RaoResponse, energy: Floats) -> bool:
    known = np.isfinite(response.coherence)
    return bool(response.coherence[known] @ energy[known] > LEAST_COHERENCE * energy[known].sum())


def rao(
    wave: Signal | Sequence[Signal],
    responses: Signals | Sequence[Signals],
    *,
    window: Bounds | None = None,
    band: tuple[float, float] | None = None,
    speed: Speed | Sequence[Speed] = None,
    heading: float = 180.0,
    depth: float | None = None,
    probe_offset: Offset = 0.0,
    nominal_periods: Sequence[float] = (),
) -> Rao:
    """Gain, phase and coherence of the responses in irregular or transient waves.

    For several runs in the same conditions, give lists of waves, responses and speeds. A `speed`
    channel crops its run to steady speed. `probe_offset` is the probe's metres ahead of the point
    that phases refer to, or (ahead, to port). `band` narrows the frequencies reported, in Hz.
    """
    records = Records.of(wave, responses, window, speed)
    sea, probe = Sea.of(records.waves), records.waves[0]
    passage = Passage.of(records.speed, heading, depth, probe_offset, nominal_periods)
    low, high = frequency_band(band, probe.rate) if band else sea.band
    if max(low, sea.band[0]) >= min(high, sea.band[1]):
        raise InsufficientDataError(
            f"The waves have energy only from {sea.band[0]:.3g} to {sea.band[1]:.3g} Hz; choose a "
            "band within that."
        )
    frequency = _frequencies((max(low, sea.band[0]), min(high, sea.band[1])), records.duration)

    found, faults = {}, []
    for name, signals in records.channels.items():
        pairs, said = records.pairs(name, LEAST_PERIODS / sea.peak)
        faults += said
        unit, highest = ratio(signals[0].unit, probe.unit), records.highest_frequency(name)
        found[name] = (
            _response(pairs, frequency, highest, sea, passage, unit)
            if pairs
            else _blank(len(frequency), unit)
        )
    measured = [name for name, response in found.items() if response.measured]
    if not measured:
        slow = "The responses are sampled too slowly for these waves; check the rate."
        raise InsufficientDataError(faults[0] if faults else slow)
    energy = sea.at(frequency) * frequency
    if apart := [name for name in measured if not _follows(found[name], energy)]:
        if len(apart) == len(measured) and not sea.noise:
            raise InsufficientDataError(
                f"'{probe.name}' shows only noise, which no response follows; choose the wave "
                "probe of a run in waves."
            )
        faults.append(
            f"The waves in '{probe.name}' explain little of {named(apart)} (coherence under "
            f"{LEAST_COHERENCE:g}); check the sensors before using the gain."
        )
    return Rao(
        frequency=frequency,
        wave_frequency=passage.wave_frequency(frequency),
        responses=found,
        wave=probe.name,
        band=sea.band,
        windows=records.windows,
        speed=records.speed,
        wave_density=sea.at(frequency),
        warnings=tuple(dict.fromkeys((*records.warnings, *passage.warnings, *faults))),
    )
