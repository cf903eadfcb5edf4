"""Models of a distribution's tail, each fitted at once to every row of block weights.

A row says how often each block of time is drawn: all ones for the record as it is, and other
counts for the bootstrap. A fitted model gives the level that is exceeded once in so many seconds.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from labkit.core.arrays import Floats, Ints

Level = Callable[[float], Floats]


@dataclass(frozen=True)
class Sample:
    """Declustered peaks above the mean, in standard deviations and in order of time."""

    peaks: Floats
    blocks: Ints  # the block of each peak
    powers: Floats  # the mean of the signal's first to fourth power in each block
    span: float  # of a block, in seconds
    draws: Floats  # rows of block weights
    threshold: float

    def total(self, terms: Floats | None = None, among: Ints | slice = slice(None)) -> Floats:
        """For each row, the sum of a term over the peaks; by default their number."""
        return self.draws @ np.bincount(self.blocks[among], terms, self.draws.shape[1])

    def log_peaks(self, seconds: float) -> Floats:
        rate = self.total() / (self.span * self.draws.shape[1])
        return np.asarray(np.log(np.maximum(rate * seconds, 1.01)))

    def moments(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Mean, standard deviation, skewness and kurtosis."""
        m1, m2, m3, m4 = self.powers @ self.draws.T / self.draws.shape[1]
        std = np.sqrt(np.maximum(m2 - m1**2, 1e-12))
        third = m3 - 3 * m1 * m2 + 2 * m1**3
        fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        return m1, std, third / std**3, fourth / std**4


def weibull_level(
    log_count: Floats | float, scale: Floats | float, shape: Floats | float
) -> Floats:
    """The most probable largest of exp(log_count) Weibull peaks."""
    return np.asarray(scale * np.maximum(log_count, 0) ** (1 / shape))


def gaussian(sample: Sample) -> Level:
    mean, std, _, _ = sample.moments()
    return lambda seconds: mean + std * np.sqrt(2 * sample.log_peaks(seconds))


def skewed_level(normal: Floats, skewness: Floats | float) -> Floats:
    """Jensen's second-order Hermite transform (Andersen, 2014, Eq. 10.2), which never turns."""
    chi = skewness / 6
    return np.asarray(normal + chi * (normal**2 - 1) + chi**2 * normal**3 / 3)


def second_order(sample: Sample) -> Level:
    mean, std, skewness, _ = sample.moments()
    return lambda s: mean + std * skewed_level(np.sqrt(2 * sample.log_peaks(s)), skewness)


def hermite(sample: Sample) -> Level:
    """Winterstein's (1988) model of four moments. Tails lighter than Gaussian count as Gaussian."""
    mean, std, skewness, kurtosis = sample.moments()
    root = np.sqrt(1 + 1.5 * np.maximum(kurtosis - 3, 0))
    h3, h4 = skewness / (4 + 2 * root), (root - 1) / 18
    scale = std / np.sqrt(1 + 2 * h3**2 + 6 * h4**2)

    def level(seconds: float) -> Floats:
        u = np.sqrt(2 * sample.log_peaks(seconds))
        return np.asarray(mean + scale * (u + h3 * (u**2 - 1) + h4 * (u**3 - 3 * u)))

    return level


def weibull(sample: Sample) -> Level:
    """Through the share of peaks above the threshold, with the shape most likely for those."""
    high = np.flatnonzero(sample.peaks > sample.threshold)
    logs = np.log(sample.peaks[high] / sample.threshold)
    weights = sample.draws[:, sample.blocks[high]] + 1e-3
    hazard = np.log(np.maximum(sample.total() / weights.sum(1), 1.1))
    weights *= logs / weights.sum(1, keepdims=True)
    log_shape = np.full(len(hazard), 3.0)
    for step in 2.5 * 0.5 ** np.arange(15):  # bisection for the zero of the likelihood's slope
        shape = np.exp(log_shape)
        growth = np.exp(np.minimum(shape[:, None] * logs, 300))
        slope = 1 / shape + np.sum(weights * (1 - hazard[:, None] * growth), axis=1)
        log_shape += step * np.sign(slope)
    shape = np.exp(log_shape)
    scale = sample.threshold * hazard ** (-1 / shape)
    return lambda seconds: weibull_level(sample.log_peaks(seconds), scale, shape)


def peaks_over_threshold(sample: Sample) -> Level:
    """An exponential excess, of the highest peak in each unbroken series above the threshold."""
    high = np.flatnonzero(sample.peaks > sample.threshold)
    first = np.flatnonzero(np.diff(high, prepend=-2) > 1)
    excess = np.maximum.reduceat(sample.peaks[high], first) - sample.threshold
    count = np.maximum(sample.total(None, high[first]), 1)
    mean_excess = sample.total(excess, high[first]) / count
    rate = count / (sample.span * sample.draws.shape[1])
    return lambda seconds: sample.threshold + mean_excess * np.log(rate * seconds)


def gumbel(sample: Sample) -> Level:
    """By the moments of the largest peak in each block."""
    maxima = np.zeros(sample.draws.shape[1])
    np.maximum.at(maxima, sample.blocks, sample.peaks)
    mean = sample.draws @ maxima / len(maxima)
    squares = np.sum(sample.draws * (maxima - mean[:, None]) ** 2, axis=1)
    scale = np.sqrt(6 * squares / (len(maxima) - 1)) / np.pi
    return lambda seconds: mean + scale * (np.log(seconds / sample.span) - np.euler_gamma)


def acer_level(log_count: Floats | float, shift: Floats, factor: Floats, power: Floats) -> Floats:
    """Where exp(log_count − factor·(x − shift)^power) is one."""
    return shift + weibull_level(log_count, factor ** (-1 / power), power)


def acer(sample: Sample) -> Level:
    """Naess and Gaidai (2009): the rate of exceedances that follow a peak below the level."""
    ranked = np.sort(sample.peaks)
    levels = np.linspace(ranked[len(ranked) // 2], ranked[-4], 24)
    before = np.append(-np.inf, sample.peaks[:-1])
    counts = np.column_stack(
        [
            sample.total(None, np.flatnonzero((sample.peaks > level) & (before <= level)))
            for level in levels
        ]
    )
    weights = counts + 1e-9  # the variance of a count's logarithm is one over the count
    weights /= weights.sum(1, keepdims=True)
    logs = np.log(np.maximum(counts, 0.5) / (sample.span * sample.draws.shape[1]))
    mean_log = np.sum(weights * logs, axis=1)

    # The other two parameters follow by regression, for each shift and power on a grid.
    shifts, powers = np.meshgrid(levels[0] * np.linspace(0, 0.95, 8), np.geomspace(0.8, 5, 40))
    shifts, powers = shifts.ravel(), powers.ravel()
    x = (levels[:, None] - shifts) ** powers
    mean_x = weights @ x
    variance = np.maximum(weights @ x**2 - mean_x**2, 1e-12)
    covariance = np.minimum((weights * (logs - mean_log[:, None])) @ x, -1e-12)
    best = (covariance**2 / variance).argmax(1)
    chosen = np.arange(len(best)), best
    factor = -covariance[chosen] / variance[chosen]
    log_rate = mean_log + factor * mean_x[chosen]
    return lambda s: acer_level(log_rate + np.log(s), shifts[best], factor, powers[best])


METHODS: dict[str, Callable[[Sample], Level]] = {
    "gaussian": gaussian,
    "hermite": hermite,
    "weibull": weibull,
    "pot": peaks_over_threshold,
    "acer": acer,
    "gumbel": gumbel,
}
