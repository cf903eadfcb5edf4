"""Wave quality: where a regular wave is sound, in time and along the tank."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field

import numpy as np

from labkit.analysis._prepare import usable
from labkit.analysis.waves import _lines, _morlet
from labkit.analysis.waves._morlet import Morlet, Ridge, Scalogram
from labkit.analysis.waves._probe import Probe, Track, metres_per_unit
from labkit.analysis.waves._soundness import SoundWave, Verdict, judge, quiet_edge
from labkit.core import checks
from labkit.core.arrays import Floats
from labkit.core.errors import InsufficientDataError
from labkit.core.estimate import Estimate, propagate
from labkit.core.result import DETAIL, Cell, Result, Table
from labkit.core.signal import Signal
from labkit.physics import dispersion

SURELY_BROKEN = 2.0  # times the tolerance


def length_cell(length: Estimate | None, lower_bound: bool) -> Cell:
    return f"at least {length.value:.1f} {length.unit}" if length and lower_bound else length


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveQuality(Result):
    """The longest stretch of sound regular wave. Where there is none, `good` is None.

    `lower_bound` says that the wave was not seen to break up, so that it may well be sound
    beyond `effective_length`. `period` is as the probe met it, `wave_period` as seen from the wall.
    """

    channel: str
    good: tuple[float, float] | None = None
    effective_length: Estimate | None = None
    lower_bound: bool = False
    amplitude: Estimate | None = None
    period: Estimate | None = None
    wave_period: Estimate | None = None
    steepness: float | None = None  # height/length
    speed: float | None = None  # towards the wave maker, within the good stretch
    criterion: SoundWave
    signal: Signal = field(metadata=DETAIL, repr=False)
    scalogram: Scalogram = field(metadata=DETAIL, repr=False)
    ridge: Ridge = field(metadata=DETAIL, repr=False)
    distance: Signal | None = field(metadata=DETAIL, repr=False)  # at the ridge's times
    verdict: Verdict | None = field(metadata=DETAIL, repr=False)

    def tables(self) -> list[Table]:
        rows: list[tuple[Cell, Cell]] = [
            ("sound wave", "{:.1f} to {:.1f} s".format(*self.good) if self.good else "none"),
            ("effective length", length_cell(self.effective_length, self.lower_bound)),
            ("amplitude", self.amplitude),
            ("period at the probe", self.period),
            ("wave period", self.wave_period if self.speed else None),
            ("steepness H/λ", f"1/{1 / self.steepness:.0f}" if self.steepness else None),
        ]
        known = [row for row in rows if row[1] is not None]
        return [Table(f"Wave quality at {self.channel}", ("quantity", "value (95 %)"), known)]


def _ridge_noise(signal: Signal, carrier: float) -> float:
    """The standard deviation that the noise floor gives the ridge's amplitude."""
    lines = _lines.fourier_lines(signal, taper=signal.duration / 8)
    above = lines.within(min(2.3 * carrier, 0.35 * signal.rate), 8 * carrier)
    density = float(np.median(lines.density[above])) / math.log(2) if above.any() else 0.0
    return math.sqrt(density * math.sqrt(math.pi) * carrier / _morlet.OMEGA)


def _batch_mean(values: Floats, cycles: float, unit: str) -> Estimate:
    batches = np.array_split(values, int(np.clip(cycles / 4, 3, 10)))
    means = np.array([batch.mean() for batch in batches])
    error = means.std(ddof=1) / math.sqrt(len(means))
    return Estimate.from_std(values.mean(), error, unit, dof=len(means) - 1)


def _effective_length(ridge: Ridge, verdict: Verdict, track: Track) -> tuple[Estimate, bool]:
    """The greatest distance in the good stretch, and whether that is only a lower bound.

    The interval runs from where the wave was last as even as usual to where it has surely broken.
    """
    distance, unit = track.distance.values, track.distance.unit
    reach = float(distance[verdict.stretch].max())
    outwards = 1 if distance[verdict.past - 1] > distance[verdict.first] else -1
    edge = (verdict.past - 1 if outwards > 0 else verdict.first) + outwards
    beyond = np.arange(edge, len(distance) if outwards > 0 else -1, outwards)
    cycle = track.distance.rate / verdict.frequency
    blur = _morlet.time_resolution(verdict.frequency) * track.distance.rate
    # Only waves met further out and at the same speed can show a break-up.
    cruise = float(np.median(track.speed[verdict.stretch]))
    seen = beyond[
        (distance[beyond] > reach) & (np.abs(track.speed[beyond] - cruise) < 0.05 * abs(cruise))
    ]
    waves = seen[ridge.amplitude[seen] > 0.2 * verdict.amplitude[seen]]
    broken = waves[verdict.departure[waves] > 1]
    front = len(waves) < len(seen) / 2 and len(waves) < 25 * cycle
    if not track.moves or front or len(broken) < 3 * blur:
        return Estimate(reach, None, unit, (reach, math.inf)), True

    worst = float(verdict.departure[waves].max())
    onset = quiet_edge(verdict, outwards, cycle, 0.15)
    surely = waves[np.argmax(verdict.departure[waves] >= min(SURELY_BROKEN, worst))]
    margin = 2 * blur * float(np.median(np.abs(np.diff(distance[verdict.stretch]))))
    # A disturbance is too small to see at first, so allow it as long before as it took to grow.
    unseen = max(margin, (distance[surely] - distance[onset]) / 2)
    low, high = min(distance[onset], reach) - unseen, distance[surely] + margin
    length = Estimate.from_interval(reach, low, high, unit)
    return length.with_gain_errors((track.distance, 1)), False


def _seen_from_the_wall(period: Estimate, speed: Estimate, depth: float | None) -> Estimate | None:
    """None where the probe runs with the waves, which leaves more than one answer."""
    if speed.value < 0:
        return None
    frequency = float(dispersion.wave_frequency(1 / period.value, speed.value, depth=depth))
    per_hertz_met = 1 / frequency**2 / float(Probe(speed.value, depth=depth).stretch(frequency))
    by_speed = per_hertz_met * float(dispersion.wavenumber(frequency, depth)) / (2 * math.pi)
    return propagate(
        1 / frequency, "s", (period, per_hertz_met / period.value**2), (speed, by_speed)
    )


def wavelet(
    signal: Signal,
    position: Signal | None = None,
    *,
    depth: float | None = None,
    criterion: SoundWave | None = None,
    band: tuple[float, float] | None = None,
    scales: int = 64,
) -> WaveQuality:
    """Find where a regular wave is sound, from the ridge of its Morlet transform.

    `position` is the probe's distance from the wave maker, rising or falling. `band` (Hz) and
    `scales` set the scalogram, and the wave is sought within that band.
    """
    criterion = criterion or SoundWave()
    checks.within("number of scales", scales, 2, 2000)
    signal, notes = usable(signal, least=64)
    warnings = list(notes)
    if band is not None:
        band = checks.frequency_band(band, signal.rate)
    # While the carriage waits at rest, the probe meets another frequency.
    running = signal if position is None else Track.running(signal, position)
    carrier = _lines.dominant_frequency(running, band)
    cycles = criterion.least_cycles + 2 * _morlet.CONE * _morlet.time_resolution(1.0)
    if signal.duration * carrier < cycles:
        raise InsufficientDataError(
            f"'{signal.name}' lasts {signal.duration * carrier:.0f} periods of its strongest "
            f"frequency, and judging a wave takes {cycles:.0f}; use a longer record of waves."
        )
    low, high = band or (carrier / 3, min(3 * carrier, signal.rate / 2))
    low = max(low, min(2 / signal.duration, high / 2))
    transform = Morlet(signal, min(low, _morlet.RIDGE_BAND[0] * carrier))
    ridge = transform.ridge(carrier)
    track = None if position is None else Track.of(position, ridge.time)
    eligible = track.under_way if track else np.ones(len(ridge.time), bool)
    verdict = judge(ridge, criterion, _ridge_noise(signal, carrier), eligible)
    result = WaveQuality(
        channel=signal.name,
        criterion=criterion,
        signal=signal,
        scalogram=transform.scalogram(np.geomspace(low, high, scales, dtype=np.float64)),
        ridge=ridge,
        distance=track.distance if track else None,
        verdict=verdict,
        warnings=tuple(warnings),
    )
    if verdict is None:
        return result.warned(
            f"'{signal.name}' holds no sound regular wave: nowhere does it stand clear of the "
            f"noise and keep its amplitude within {criterion.amplitude_tolerance:.0%} and its "
            f"frequency within {criterion.frequency_tolerance:.1%} for "
            f"{criterion.least_cycles:g} cycles."
        )
    return _described(result, verdict, track, depth)


def _described(
    result: WaveQuality, verdict: Verdict, track: Track | None, depth: float | None
) -> WaveQuality:
    signal, ridge, good = result.signal, result.ridge, verdict.stretch
    start, end = float(ridge.time[verdict.first]), float(ridge.time[verdict.past - 1])
    cycles = (end - start) * verdict.frequency
    # The stretch's ends are on their way out of tolerance, and would bias the means.
    margin = min((good.stop - good.start) // 5, 3 * _morlet.RIDGE_SAMPLES_A_CYCLE)
    core = slice(good.start + margin, good.stop - margin)
    amplitude = _batch_mean(ridge.amplitude[core], cycles, signal.unit)
    period = _batch_mean(1 / ridge.frequency[core], cycles, "s")
    length, lower_bound = _effective_length(ridge, verdict, track) if track else (None, False)

    fixed = not track.moves if track else signal.place and signal.place.frame == "tank"
    speed = Estimate(0.0, 0.0, "m/s") if fixed else None
    if track and not fixed:
        speed = _batch_mean(track.speed[core], cycles, "m/s").with_gain_errors((track.distance, 1))
    wave_period = None if speed is None else _seen_from_the_wall(period, speed, depth)
    steepness = None
    if wave_period and (metres := metres_per_unit(signal)):
        k = float(dispersion.wavenumber(1 / wave_period.value, depth))
        steepness = k * amplitude.value * metres / math.pi

    warnings = list(result.warnings)
    as_high = np.mean(ridge.amplitude > 0.3 * amplitude.value) * signal.duration
    if cycles < 2.5 * result.criterion.least_cycles and end - start < 0.25 * as_high:
        warnings.append(
            f"The wave is sound for only {cycles:.0f} cycles of a much longer record, as an "
            "irregular sea can be by chance."
        )
    if verdict.amplitude_tolerance > 2 * result.criterion.amplitude_tolerance:
        warnings.append(
            f"Noise widened the amplitude tolerance to {verdict.amplitude_tolerance:.0%}, so a "
            "mild break-up would pass unseen."
        )
    return dataclasses.replace(
        result,
        good=(start, end),
        effective_length=length,
        lower_bound=lower_bound,
        amplitude=amplitude.with_gain_errors((signal, 1)),
        period=period,
        wave_period=wave_period,
        steepness=steepness,
        speed=None if speed is None else speed.value,
        warnings=tuple(warnings),
    )
