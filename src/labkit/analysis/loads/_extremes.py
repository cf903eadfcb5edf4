"""The most probable largest and smallest value in an exposure, with and without vibration."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from labkit.analysis.loads import _tails
from labkit.analysis.loads._filters import separated
from labkit.analysis.loads._records import (
    BINS,
    Records,
    Runs,
    correlation_length,
    excursion_peaks,
    pooled,
)
from labkit.core.arrays import Floats, Ints
from labkit.core.checks import positive, within
from labkit.core.errors import InputError, InsufficientDataError
from labkit.core.estimate import Estimate, coverage_factor
from labkit.core.result import DETAIL, Cell, Result, Table
from labkit.core.signal import Signal

LEAST_PEAKS = 20
METHOD_NAMES = {
    "gaussian": "Gaussian",
    "hermite": "Hermite",
    "weibull": "Weibull",
    "pot": "peaks over threshold",
    "acer": "ACER",
    "gumbel": "Gumbel",
}
_RESAMPLES = 200
_MODEL_DOUBT = 0.5
_MOST_BURSTINESS = 4.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Tail:
    """One side of one signal. All levels include the mean."""

    most_probable: Estimate
    methods: dict[str, Estimate]
    observed: float  # the extreme in the record itself
    peak_count: int
    threshold: float  # where the Weibull and the exponential tail begin
    tail_weight: float  # of the fitted tail in `most_probable`, against the skewed Gaussian
    skewness: float
    kurtosis: float
    peaks: Floats = field(metadata=DETAIL, repr=False)  # the most extreme first
    exposures: Floats = field(metadata=DETAIL, repr=False)
    curves: dict[str, Floats] = field(metadata=DETAIL, repr=False)  # each model at `exposures`


@dataclass(frozen=True, kw_only=True, eq=False)
class Extremes(Result):
    """`tails` holds "max" and "min" and, with a split, "wave_max" and "wave_min"."""

    most_probable_max: Estimate
    most_probable_min: Estimate
    max_amplification: Estimate | None  # with vibration over without, both from the mean
    min_amplification: Estimate | None
    tails: dict[str, Tail]
    channel: str
    mean: float
    exposure: float
    duration: float
    split: float | None
    filter: str | None

    def tables(self) -> list[Table]:
        tails = list(self.tails.values())
        headings = ("maximum", "minimum", "maximum, no vibration", "minimum, no vibration")
        unit = self.most_probable_max.unit
        rows: list[Sequence[Cell]] = [
            ("most probable", *(tail.most_probable for tail in tails)),
            (f"seen in {self.duration:.4g} s [{unit}]", *(tail.observed for tail in tails)),
            ("declustered peaks", *(tail.peak_count for tail in tails)),
        ]
        for name, title in METHOD_NAMES.items():
            rows.append([f"by {title}", *(tail.methods[name] for tail in tails)])
        tables = [Table(f"Extremes in {self.exposure:g} s", ("", *headings[: len(tails)]), rows)]
        if self.split is not None:
            ratios = [("maximum", self.max_amplification), ("minimum", self.min_amplification)]
            title = f"Vibration above {self.split:.4g} Hz"
            tables.append(Table(title, ("extreme", "amplification (95 %)"), ratios))
        return tables


@dataclass(frozen=True)
class _Side:
    """A signal about its mean and in standard deviations, turned so that its tail is upward."""

    peaks: Floats
    bins: Ints
    powers: Floats
    scale: float  # signed: back to the signal's unit


def _sides(records: Records, part: Sequence[Signal]) -> tuple[_Side, _Side]:
    centred = [signal.values - signal.values.mean() for signal in part]
    std = math.sqrt(records.integrals([x**2 for x in centred]).sum() / records.duration)
    centred = [x / std for x in centred]
    powers = np.array([records.integrals([x**n for x in centred]) for n in (1, 2, 3, 4)])
    sides = []
    for sign in (1, -1):
        found = [excursion_peaks(sign * x, 0.1) for x in centred]
        peaks = np.concatenate([sign * x[at] for x, at in zip(centred, found, strict=True)])
        if len(peaks) < LEAST_PEAKS:
            raise InsufficientDataError(
                f"'{records.name}' has {len(peaks)} separate peaks, and extremes need at least "
                f"{LEAST_PEAKS}; use a longer record or several runs, with no drift."
            )
        bins = np.concatenate([records.bins(piece, at) for piece, at in enumerate(found)])
        sides.append(_Side(peaks, bins, powers * sign ** np.arange(1, 5)[:, None], sign * std))
    return sides[0], sides[1]


def _draws(sides: Sequence[_Side]) -> Floats:
    """Bootstrap weights of blocks that are long beside a group of waves. Row 0 is the record."""
    independent = min(len(side.peaks) / correlation_length(side.peaks**2) for side in sides)
    blocks = 2 ** int(np.clip(math.log2(independent / 4), 3, 5))
    drawn = np.random.default_rng(0).multinomial(blocks, np.full(blocks, 1 / blocks), _RESAMPLES)
    return np.vstack([np.ones(blocks), drawn])


def _with_interval(
    levels: Floats, blocks: int, value: float | None = None, doubt: float = 0.0
) -> Estimate:
    """Row 0 with the spread of the other rows; or `value` with that, its distance from row 0
    and a relative `doubt` about the model."""
    logs = np.log(np.maximum(levels, 1e-3))
    reach = coverage_factor(blocks - 1) * logs[1:].std() * math.sqrt(blocks / (blocks - 1))
    centre = logs[0] if value is None else math.log(max(value, 1e-3))
    down = math.hypot(reach, doubt, max(centre - logs[0], 0))
    upward = reach * (1 + reach / 2)  # a fit that reads low also looks too sure
    up = math.hypot(upward, doubt, max(logs[0] - centre, 0))
    value = math.exp(centre)
    return Estimate.from_interval(value, value / math.exp(down), value * math.exp(min(up, 20)), "1")


def _tail(
    records: Records, side: _Side, draws: Floats, mean: float, exposure: float, share: float | None
) -> tuple[Tail, Floats]:
    """The tail, and its default level's distance from the mean for each row of `draws`."""
    blocks, count = draws.shape[1], len(side.peaks)
    span = records.duration / blocks
    threshold = float(np.quantile(side.peaks, 1 - (share or min(0.4, 3 / math.sqrt(count)))))
    threshold = min(threshold, float(np.sort(side.peaks)[-5]) * (1 - 1e-6))
    sample = _tails.Sample(
        side.peaks,
        np.asarray(side.bins * blocks // BINS, np.intp),
        side.powers.reshape(4, blocks, -1).sum(2) / span,
        span,
        draws,
        threshold,
    )
    models = {name: fit(sample) for name, fit in _tails.METHODS.items()}
    levels = {name: model(exposure) for name, model in models.items()}

    # On heavy tails Weibull reads low and Hermite high. Hermite cannot follow a tail that is
    # lighter than its skewness implies, as that of breaking waves is.
    _, _, skewness, kurtosis = sample.moments()
    hermite_part = np.clip(kurtosis - 4 / 3 * skewness**2 - 2.6, 0, 0.5)
    free = (1 - hermite_part) * levels["weibull"] + hermite_part * levels["hermite"]
    # Three moments give a far steadier answer, which stands unless the tail contradicts it.
    steady = _tails.second_order(sample)(exposure)
    gap = free - steady
    chance = 0.85 * coverage_factor(blocks - 1) * gap[1:].std()
    weight = float(gap[0] ** 4 / (gap[0] ** 4 + chance**4 + 1e-300))
    default = steady + weight * gap
    # The further a tail departs from that, the less the models are to be trusted beyond the data.
    doubt = _MODEL_DOUBT * abs(gap[0]) / max(steady[0], free[0])

    def measured(level: Estimate) -> Estimate:
        reach = level.scaled(side.scale, records.unit)
        ends = reach.interval and (mean + reach.low, mean + reach.high)
        level = records.calibrated(Estimate(mean + reach.value, reach.ci95, reach.unit, ends))
        return level.with_offset_errors(records.pieces[0])

    exposures = np.geomspace(
        records.duration / np.sum(side.peaks > threshold), 3 * max(exposure, records.duration), 24
    )
    curves = {name: np.array([model(s)[0] for s in exposures]) for name, model in models.items()}
    tail = Tail(
        most_probable=measured(_with_interval(free, blocks, default[0], doubt)),
        methods={name: measured(_with_interval(rows, blocks)) for name, rows in levels.items()},
        observed=mean + side.scale * float(side.peaks.max()),
        peak_count=count,
        threshold=mean + side.scale * threshold,
        tail_weight=weight,
        skewness=float(skewness[0] * np.sign(side.scale)),
        kurtosis=float(kurtosis[0]),
        peaks=mean + side.scale * np.sort(side.peaks)[::-1],
        exposures=exposures,
        curves={name: mean + side.scale * curve for name, curve in curves.items()},
    )
    return tail, abs(side.scale) * np.array([default, free])


def _burstiness(records: Records, period: float) -> float:
    """The highest kurtosis of the record's quick changes. It is 3 for any Gaussian process.

    Whipping shows here long before it shows in the record's own kurtosis.
    """
    highest = 0.0
    for lag in period / np.array([4, 8, 16]):
        bends = []
        for piece in records.pieces:
            x, step = piece.values, max(round(lag * piece.rate), 1)
            bends.append(x[2 * step :] - 2 * x[step:-step] + x[: -2 * step])
        squares = np.concatenate(bends) ** 2
        if squares.any():
            highest = max(highest, float(np.mean((squares / squares.mean()) ** 2)))
    return highest


def _doubts(records: Records, tails: dict[str, Tail], mean: float, exposure: float) -> list[str]:
    doubts = []
    top, fewest = tails["max"], min(tail.peak_count for tail in tails.values())
    heavy = top.kurtosis > 3.5 and max(tail.tail_weight for tail in tails.values()) > 0.5
    if fewest < 50:
        doubts.append(f"{fewest} peaks say little about a tail; pool more runs of this sea state.")
    elif (heavy and fewest < 500) or (
        fewest < 1000 and _burstiness(records, records.duration / fewest) > _MOST_BURSTINESS
    ):
        doubts.append(
            f"The tail is heavy or comes from rare bursts, as of whipping, so from {fewest} peaks "
            "the estimate and its interval tend to read low; pool more runs."
        )
    if exposure > 1000 * records.duration:
        doubts.append(
            f"The exposure is {exposure / records.duration:.2g} times the record, so the tail's "
            "assumed shape decides the result, and the interval does not cover that."
        )
    if top.kurtosis < 1.9:
        doubts.append(
            f"'{records.name}' looks like a regular oscillation or a drift, not a response to "
            "irregular waves; only the Weibull estimate follows it."
        )
    for name in ("max", "min"):
        tail = tails[name]
        seen = abs(tail.observed - mean)
        six_times, once = np.interp(
            np.log([records.duration / 6, records.duration]),
            np.log(tail.exposures),
            np.abs(tail.curves["weibull"] - mean),
        )
        if seen < 0.97 * six_times and tail.peak_count > 300:
            doubts.append(f"The record's {name}imum is short of the fitted tail, which reads high.")
        if seen > 1.6 * once:
            doubts.append(
                f"The {name}imum in the record, {tail.observed:.5g}, lies far beyond the fitted "
                "tail; see whether it is a spike or a rare slam, which the estimate understates."
            )
        if np.ptp(tail.peaks[:4]) == 0 and top.kurtosis >= 1.9:
            doubts.append(f"The record's {name}imum recurs exactly; check it for clipping.")
    return doubts


def extremes(
    signals: Runs,
    *,
    exposure: float,
    split: float | None = None,
    cutoff: float | None = None,
    tail_share: float | None = None,
) -> Extremes:
    """The most probable maximum and minimum in `exposure` seconds of the record's own time.

    One run or several of a sea state give one peak for each excursion from the mean. The default
    is a Gaussian model corrected for skewness, which gives way to the fitted tail (Hermite, and
    Weibull on the highest `tail_share` of the peaks) as far as that contradicts it. With `split`
    in Hz the same is found without the vibration; `cutoff` removes noise first.
    """
    within("exposure in seconds", positive("exposure", exposure), 0, 1e12)
    if tail_share is not None:
        within("share of the peaks in the tail", tail_share, 0.001, 0.7)
    parts = separated(pooled(signals, least=2 * LEAST_PEAKS), split, cutoff)
    records = parts.records
    sides = dict(zip(("max", "min"), _sides(records, parts.total), strict=True))
    if parts.wave:
        sides |= dict(zip(("wave_max", "wave_min"), _sides(records, parts.wave), strict=True))
    period = records.duration / min(len(side.peaks) for side in sides.values())
    if exposure < 3 * period:
        raise InputError(
            f"An exposure of {exposure:g} s holds under three cycles of {period:.3g} s; give it "
            "in seconds, such as 10800 for three hours."
        )
    mean = float(records.integrals([s.values for s in parts.total]).sum() / records.duration)
    draws = _draws(list(sides.values()))
    fits = {name: _tail(records, s, draws, mean, exposure, tail_share) for name, s in sides.items()}
    tails = {name: tail for name, (tail, _) in fits.items()}

    def amplification(name: str) -> Estimate | None:
        if not parts.wave:
            return None
        default, free = fits[name][1] / fits[f"wave_{name}"][1]
        return _with_interval(free, draws.shape[1], default[0])

    return Extremes(
        most_probable_max=tails["max"].most_probable,
        most_probable_min=tails["min"].most_probable,
        max_amplification=amplification("max"),
        min_amplification=amplification("min"),
        tails=tails,
        channel=records.name,
        mean=mean,
        exposure=exposure,
        duration=records.duration,
        split=split,
        filter=parts.filter,
        warnings=(
            *records.warnings,
            *records.unsteadiness(records.duration / period),
            *_doubts(records, tails, mean, exposure),
        ),
    )
