"""The spectrum and statistics of a sea state."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import scipy

from labkit.analysis._prepare import usable
from labkit.analysis.waves import _doubts, _lines
from labkit.analysis.waves._crossings import (
    SingleWaves,
    band_limited,
    highest_third,
    zero_crossings,
)
from labkit.analysis.waves._jonswap_fit import JonswapFit, fit_jonswap
from labkit.analysis.waves._probe import Probe, metres_per_unit
from labkit.core import checks, units
from labkit.core.arrays import Floats
from labkit.core.errors import InsufficientDataError
from labkit.core.estimate import Estimate
from labkit.core.result import DETAIL, Cell, Result, Table
from labkit.core.signal import Signal
from labkit.physics.dispersion import wavenumber

WORST_MISFIT = 0.3
NO_PERIOD, NO_GAMMA = Estimate(math.nan, None, "s"), Estimate(math.nan, None, "1")


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectrum(Result):
    """A sea state. Intervals are for the sea state that the record is a sample of.

    Periods, `moments` and `frequency` are as seen from the tank wall, even from a moving probe,
    unless `frame` is "encounter". `band` is always as the probe met it.
    """

    channel: str
    hm0: Estimate
    tp: Estimate
    tz: Estimate
    tm01: Estimate
    h13: Estimate
    gamma: Estimate
    hmax: float
    expected_hmax: float  # the most probable largest of as many Rayleigh heights
    highest_crest: float
    skewness: float
    wave_count: int
    regular: bool
    moments: dict[str, float]  # in the signal's unit squared, times Hz to the moment's order
    window: tuple[float, float]
    band: tuple[float, float]
    noise_density: float  # the flat floor that was taken off
    speed: float
    heading: float
    frame: Literal["tank", "encounter"]
    density_unit: str
    degrees_of_freedom: float  # of each density
    frequency: Floats = field(repr=False)
    density: Floats = field(repr=False)
    density_low: Floats = field(repr=False)
    density_high: Floats = field(repr=False)
    jonswap: tuple[float, float, float] | None = field(metadata=DETAIL, repr=False)
    waves: SingleWaves = field(metadata=DETAIL, repr=False)

    def tables(self) -> list[Table]:
        unit = self.hm0.unit
        rows: list[tuple[Cell, Cell]] = [
            ("Hm0", self.hm0),
            ("H1/3", self.h13),
            ("Hmax", f"{self.hmax:.4g} {unit} (Rayleigh: {self.expected_hmax:.3g})"),
            ("highest crest", f"{self.highest_crest:.4g} {unit}"),
            ("Tp", self.tp),
            ("Tz", self.tz),
            ("Tm01", self.tm01),
            ("JONSWAP gamma", self.gamma),
            ("skewness", f"{self.skewness:.2f}"),
            ("waves", f"{self.wave_count}, from {self.window[0]:.1f} to {self.window[1]:.1f} s"),
            ("band", f"{self.band[0]:.3g} to {self.band[1]:.3g} Hz"),
        ]
        moving = f", met at {self.speed:.3g} m/s" if self.speed else ""
        return [Table(f"Sea state at {self.channel}{moving}", ("quantity", "value (95 %)"), rows)]


@dataclass(frozen=True)
class _Sea:
    """The lines within the band, each with the frequency that it has seen from the wall."""

    frequency: Floats
    stretch: Floats  # encounter Hz per wave Hz
    raw: Floats  # density per encounter Hz, noise included
    expected: Floats  # the same, lightly smoothed
    noise: float
    step: float
    variance_factor: float

    def moment(self, order: int) -> float:
        return float(self.frequency**order @ (self.raw - self.noise)) * self.step

    def error(self, weights: Floats) -> float:
        """The standard error of a weighted sum of the lines' energies."""
        # Half the squared line estimates the squared density without bias, but restlessly.
        squared = (self.expected**2 + self.raw * self.expected) / 2
        return math.sqrt(self.variance_factor * float(weights**2 @ squared)) * self.step

    def mean_period(self, order: int) -> Estimate:
        """Tm01 or Tm02. The interval allows for an f⁻⁵ tail that the noise may hide."""
        m0, moment = self.moment(0), self.moment(order)
        if moment <= 0:
            return NO_PERIOD
        sampling = self.error(1 / m0 - self.frequency**order / moment)
        last = self.frequency > 0.7 * self.frequency[-1]
        tail = np.mean((self.expected[last] - self.noise) * self.stretch[last]) if self.noise else 0
        hidden = abs(tail) * 0.4 * self.frequency[-1] ** (order + 1) / (4 - order) / moment
        period = (m0 / moment) ** (1 / order)
        return Estimate.from_std(period, period * math.hypot(sampling, hidden) / order, "s")

    def peak_period(self, peak: float, *, regular: bool) -> Estimate:
        """Without a model: the centre of the top of the peak, with an interval that spans it."""
        near = (self.frequency > peak / 1.5) & (self.frequency < peak * 1.5)
        density = ((self.raw if regular else self.expected) * self.stretch)[near]
        centre = float(np.average(self.frequency[near], weights=(density / density.max()) ** 4))
        top = self.frequency[near][density >= 0.6 * density.max()]
        low, high = min(top[0], centre) - self.step / 2, max(top[-1], centre) + self.step / 2
        return Estimate.from_interval(1 / centre, 1 / high, 1 / low, "s")


def _density(
    signal: Signal, lines: _lines.Lines, method: str, resolution: float
) -> tuple[Floats, Floats, float]:
    """Frequencies, densities and their degrees of freedom, at an equivalent bandwidth in Hz."""
    if method == "welch":
        length = min(max(round(1.5 * signal.rate / resolution), 8), len(signal))
        frequency, density = scipy.signal.welch(
            signal.values, signal.rate, nperseg=length, detrend="linear"
        )
        segments = (len(signal) - length) // (length - length // 2) + 1
        return frequency[1:], density[1:], 36 * segments**2 / (19 * segments - 1)
    count = max(resolution / lines.step, 1.0)
    density = _lines.smoothed(lines.density, count / (2 * math.sqrt(math.pi)))
    every = max(int(count / 4), 1)
    dof = max(2 * count / lines.variance_factor, 2.0)
    return lines.frequency[::every], np.maximum(density[::every], 0), dof


def _shape(
    sea: _Sea, peak: float, regular: bool
) -> tuple[Estimate, Estimate, JonswapFit | None, list[str]]:
    """The peak period and gamma, the fit behind them, and warnings."""
    if regular:
        warning = (
            "This is a regular wave, not a sea state: it has no gamma, and 'analyze regular' "
            "gives its amplitude with a closer interval."
        )
        return sea.peak_period(peak, regular=True), NO_GAMMA, None, [warning]
    fit = fit_jonswap(
        sea.frequency, sea.raw * sea.stretch, sea.noise * sea.stretch, peak, sea.variance_factor
    )
    if fit is not None and fit.misfit <= WORST_MISFIT:
        return fit.tp, fit.gamma, fit, []
    tp = sea.peak_period(peak, regular=False)
    if fit is None:
        return tp, NO_GAMMA, None, ["Too few Fourier lines lie near the peak to fit JONSWAP."]
    warning = (
        f"JONSWAP misses this spectrum by {fit.misfit:.0%} beyond chance, so gamma describes it "
        "poorly, and Tp was read from the smoothed peak."
    )
    return tp, fit.gamma, fit, [warning]


def spectrum(
    signal: Signal,
    *,
    speed: float | Signal | None = None,
    heading: float = 180.0,
    depth: float | None = None,
    band: tuple[float, float] | None = None,
    method: Literal["smoothed", "welch"] = "smoothed",
    resolution: float | None = None,
    crossing: Literal["up", "down"] = "up",
    trim: bool = True,
) -> Spectrum:
    """The spectrum, heights and periods of irregular waves, with a JONSWAP fit.

    Give `speed` (m/s), `heading` and `depth` (m) for a probe on the carriage; a measured speed
    also limits the record to where it is steady. By default the band leaves out drift and the
    noise floor, and `trim` leaves out still water at either end.
    `method` and `resolution` (Hz) shape the density that is shown, and no other result.
    """
    checks.one_of("method", method, ("smoothed", "welch"))
    checks.one_of("crossing", crossing, ("up", "down"))
    signal, notes = usable(signal, least=64)
    moving, signal = Probe.at_steady_speed(signal, speed, heading, depth)
    warnings = list(notes)
    if band is not None:
        band = checks.frequency_band(band, signal.rate)
    met_peak = _lines.dominant_frequency(signal, band)
    if trim:
        signal = _lines.without_calm(signal, met_peak)
    _lines.require_waves(signal, met_peak)
    lowest = _lines.WIDEST_BAND[0] * met_peak
    # Drift goes first, or it would leak into the band past the short taper.
    level = band_limited(signal, (min(band[0], lowest) if band else lowest, math.inf))
    lines = _lines.fourier_lines(level, taper=2 / met_peak).holding(float(level.values.var()))
    noise = 0.0
    if band is None:
        noise, top = _lines.noise_floor(lines, met_peak)
        band = (lowest, top)

    inside = lines.within(*band)
    probe, frame, notes = moving.resolving(lines.frequency[inside], lines.density[inside])
    warnings += notes
    inside &= np.isfinite(probe.wave_frequency(lines.frequency))
    frequency = probe.wave_frequency(lines.frequency[inside])
    expected = _lines.smoothed(lines.density, max(0.025 * met_peak / lines.step, 1.5))
    sea = _Sea(
        frequency,
        probe.stretch(frequency),
        lines.density[inside],
        expected[inside],
        noise,
        lines.step,
        lines.variance_factor,
    )
    peak = float(np.interp(met_peak, lines.frequency[inside], frequency))
    regular = _lines.is_regular(lines, met_peak)
    tp, gamma, fit, notes_on_shape = _shape(sea, peak, regular)
    warnings += notes_on_shape
    m0 = sea.moment(0)
    hm0 = _lines.significant_height(
        m0, 2 * (m0 / sea.error(np.ones(len(frequency)))) ** 2, signal.unit
    )

    surface = band_limited(signal, band, met_peak)
    times, height, crest = zero_crossings(surface, down=crossing == "down")
    if len(height) < _lines.FEWEST_CYCLES:
        raise InsufficientDataError(
            f"'{signal.name}' holds {len(height)} whole waves; use a longer record."
        )
    if not regular:
        warnings += _doubts.about_the_waves(surface, height, hm0)
        warnings += _doubts.about_the_tail(lines, band, met_peak)
    length = 2 * np.pi / wavenumber(probe.wave_frequency(1 / np.diff(times)), depth)
    steepness = height * (metres_per_unit(signal) or math.nan) / length

    if resolution is None:
        resolution = met_peak * min(max(12 / len(height), 0.04), 0.2)
    met, density, dof = _density(level, lines, method, checks.positive("resolution", resolution))
    shown = (met >= band[0]) & (met <= band[1]) & np.isfinite(probe.wave_frequency(met))
    shown_frequency = probe.wave_frequency(met[shown])
    density = density[shown] * probe.stretch(shown_frequency)
    return Spectrum(
        channel=signal.name,
        hm0=hm0.with_gain_errors((signal, 1)),
        tp=tp,
        tz=sea.mean_period(2),
        tm01=sea.mean_period(1),
        h13=highest_third(height, signal.unit).with_gain_errors((signal, 1)),
        gamma=gamma,
        hmax=float(height.max()),
        expected_hmax=hm0.value * math.sqrt(math.log(len(height)) / 2),
        highest_crest=float(crest.max()),
        skewness=float(np.mean(surface.values**3) / np.mean(surface.values**2) ** 1.5),
        wave_count=len(height),
        regular=regular,
        moments={f"m{order}": sea.moment(order) for order in (-1, 0, 1, 2, 4)},
        window=(signal.start, signal.end),
        band=band,
        noise_density=noise,
        speed=moving.speed,
        heading=heading,
        frame=frame,
        density_unit=f"{units.power(signal.unit, 2)}/Hz",
        degrees_of_freedom=dof,
        frequency=shown_frequency,
        density=density,
        density_low=density * dof / scipy.special.chdtri(dof, 0.025),
        density_high=density * dof / scipy.special.chdtri(dof, 0.975),
        jonswap=(fit.hm0, fit.tp.value, fit.gamma.value) if fit else None,
        waves=SingleWaves(times[:-1], np.diff(times), height, crest, steepness),
        warnings=tuple(warnings),
    )
