"""One frequency, its harmonics, a mean and a drift, fitted to all channels at once.

The error of a fitted line is set by the noise at that line, whatever the noise is elsewhere. It
is read from the residual's sidebands: its Fourier coefficients a whole number of cycles per
window to either side. They vary as the line's own error does, and they hold any slow wobble.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from labkit.analysis.transfer._lines import (
    HIGHEST_LINE,
    centred_time,
    inverse_gram,
    phasors,
    real_rows,
    trend_rows,
)
from labkit.core.arrays import Complexes, Floats
from labkit.core.estimate import Estimate, coverage_factor

MOST_SIDEBANDS = 6
MEAN_SIDEBANDS = 3  # few, because noise rises steeply towards zero frequency
SLOW_SIDEBANDS = 2
_BLOCKS = 64
_TINY = 1e-300


def sidebands(residual: Floats, rate: float, frequencies: Floats, reach: int) -> Complexes:
    """Amplitudes by channel, line, side (above, below) and 1 to `reach` cycles per window."""
    count = residual.shape[1]
    size = max(count // _BLOCKS, 1)
    used = count // size * size
    time = centred_time(count, rate)
    kernels = real_rows(phasors(time[:size] - time[0], frequencies)).T
    blocks = residual[:, :used].reshape(len(residual), -1, size) @ np.ascontiguousarray(kernels)
    starts = time[:used:size]
    slow = blocks.view(np.complex128).transpose(0, 2, 1) * phasors(starts, frequencies).conj()
    offsets = np.outer([1, -1], np.arange(1, reach + 1)).ravel() * rate / count
    turns = phasors(starts + (size - 1) / 2 / rate, offsets).conj().T
    result: Complexes = slow.reshape(-1, len(starts)) @ turns * (2 / math.sqrt(used * count))
    return result.reshape(len(residual), len(frequencies), 2, reach)


def modulation(sides: Complexes, line: Complexes) -> tuple[Complexes, Complexes]:
    """Sidebands as the parts that move a line's amplitude, and that move it sideways in phase."""
    turned = sides * np.exp(-1j * np.angle(line))[..., None, None]
    above, below = turned[..., 0, :], turned[..., 1, :].conj()
    return (above + below) / 2, (above - below) / 2j


def half_width(errors: Complexes) -> Floats:
    """The 95 % half-width of a real number whose error varies as the last axis does."""
    spread: Floats = np.sqrt(np.mean(errors.real**2 + errors.imag**2, axis=-1))
    return coverage_factor(2 * errors.shape[-1]) * spread


def mean_half_width(residual: Floats) -> Floats:
    """The 95 % half-width of each row's mean, from what a mean and a drift leave."""
    slowest = sidebands(residual, 1.0, np.zeros(1), MEAN_SIDEBANDS)[:, 0, 0] / 2
    taken_by_drift = sum(3 / (math.pi * k) ** 2 for k in range(1, MEAN_SIDEBANDS + 1))
    left = MEAN_SIDEBANDS - taken_by_drift
    spread: Floats = np.sqrt((np.abs(slowest) ** 2).sum(axis=1) / left)
    return coverage_factor(2 * left) * spread


@dataclass(frozen=True)
class HarmonicFit:
    """A channel is its mean, a drift and Re(Σ lines·exp(inωt)), with t = 0 at mid-window."""

    frequency: Estimate
    means: Floats
    lines: Complexes  # by channel and harmonic
    sides: Complexes  # by channel, harmonic, side and distance
    residual: Floats

    def wobble(self, sides: Complexes | None = None) -> Floats:
        """The slow variation of each first harmonic's amplitude: r.m.s., relative."""
        sides = self.sides[:, 0] if sides is None else sides
        slow = modulation(sides, self.lines[:, 0])[0][:, :SLOW_SIDEBANDS]
        size = np.maximum(np.abs(self.lines[:, 0]), _TINY)
        return np.asarray(np.sqrt(2 * (np.abs(slow) ** 2).sum(axis=1)) / size, np.float64)


def _fit_at(values: Floats, rate: float, frequency: float, harmonics: int) -> HarmonicFit:
    count = values.shape[1]
    frequencies = frequency * np.arange(1.0, harmonics + 1)
    shapes = phasors(centred_time(count, rate), frequencies)
    rows = np.vstack([real_rows(shapes), trend_rows(count, 1)])
    coefficients = values @ rows.T @ inverse_gram(rows)
    residual = coefficients @ rows
    np.subtract(values, residual, out=residual)
    reach = int(np.clip(frequency * count / rate // 2, SLOW_SIDEBANDS, MOST_SIDEBANDS))
    return HarmonicFit(
        frequency=Estimate(frequency, None, "Hz"),
        means=coefficients[:, -2],
        lines=coefficients[:, 0:-2:2] + 1j * coefficients[:, 1:-2:2],
        sides=sidebands(residual, rate, frequencies, reach),
        residual=residual,
    )


def _frequency_step(fit: HarmonicFit, duration: float) -> Estimate:
    """The turn of the phases that is left in the sidebands, the steadiest channels counting most.

    The channels are joined before the scatter is taken, since they wobble together.
    """
    size = np.abs(fit.lines[:, 0])
    live = size > 0
    along, across = (
        m[live] / size[live, None] for m in modulation(fit.sides[:, 0], fit.lines[:, 0])
    )
    k = np.arange(1, across.shape[1] + 1)
    per_hertz = 1j * (-1.0) ** k * duration / k  # the Fourier series of a phase that grows evenly
    norm = float(np.sum(np.abs(per_hertz) ** 2))
    steps = (across @ per_hertz.conj()).real / norm
    left = across - steps[:, None] * per_hertz
    unrest = np.sum(np.abs(left) ** 2 + np.abs(along) ** 2, axis=1) + 1e-24
    weights = 1 / unrest / np.sum(1 / unrest)
    dof = 2 * len(k) - 1
    spread = math.sqrt(np.sum(np.abs(weights @ left) ** 2) / dof / norm)
    return Estimate.from_std(float(weights @ steps), spread, "Hz", dof=dof)


def fit_harmonics(
    values: Floats, rate: float, frequency: float, harmonics: int, *, refine: bool = True
) -> HarmonicFit:
    """Fit the rows of `values`, starting from a frequency within half a cycle per window."""
    harmonics = max(min(harmonics, int(HIGHEST_LINE * rate / frequency)), 1)
    if not refine:
        return _fit_at(values, rate, frequency, harmonics)
    duration = values.shape[1] / rate

    def stepped(fit: HarmonicFit) -> Estimate:
        step = _frequency_step(fit, duration)
        change = float(np.clip(step.value, -0.3 / duration, 0.3 / duration))
        return Estimate(fit.frequency.value + change, step.ci95, "Hz")

    fit = _fit_at(values, rate, frequency, harmonics)
    found = stepped(fit)
    for _ in range(8):
        # Refit while the step would turn a phase enough to show in the residual.
        if abs(found.value - fit.frequency.value) <= max((found.ci95 or 0) / 2, 1e-7 / duration):
            break
        fit = _fit_at(values, rate, found.value, harmonics)
        found = stepped(fit)
    return HarmonicFit(found, fit.means, fit.lines, fit.sides, fit.residual)
