"""A transfer function from the untapered Fourier lines of a wave and its response.

Over a few neighbouring lines Y = (B·X + T) / A holds with low polynomials: the local polynomial and
local rational methods. T takes up the leakage from the record's ends, and a root of A a resonance,
however sharp. Each frequency gets the widest window that agrees with the narrower ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from labkit.analysis.irregular._sea import running_mean
from labkit.core.arrays import Complexes, Floats, Ints

NARROWEST = 24  # lines of each run in a window
_WIDEST = 16 * NARROWEST * 8
_DEGREE = 2
_POLE_EVIDENCE = 9.0  # log-likelihood that a pole must gain
_AGREEMENT = 2.5  # standard errors between two windows' estimates
_SHARPEST = 0.1  # a pole's least half-width, in line spacings


@dataclass(frozen=True, eq=False)
class Lines:
    """The lines of all runs, by rising frequency, scaled so that noise is alike in each."""

    frequency: Floats
    wave: Complexes
    response: Complexes
    run: Ints

    @classmethod
    def joined(cls, runs: Sequence[tuple[Floats, Complexes, Complexes]]) -> Lines:
        frequency, wave, response = (np.concatenate(part) for part in zip(*runs, strict=True))
        run = np.repeat(np.arange(len(runs)), [len(each[0]) for each in runs])
        order = np.argsort(frequency, kind="stable")
        return cls(frequency[order], wave[order], response[order], run[order])

    @property
    def runs(self) -> int:
        return int(self.run.max()) + 1


@dataclass(frozen=True, eq=False)
class Transfer:
    """`variance` is that of the complex value; `noise` is the response's unexplained density."""

    value: Complexes
    variance: Floats
    dof: Floats
    noise: Floats


def _inverse(design: Complexes) -> Complexes:
    """Pseudo-inverses of a stack of tall matrices, some of whose columns may be empty."""
    adjoint = design.conj().swapaxes(1, 2)
    gram = adjoint @ design
    diagonal = np.einsum("wii->wi", gram)
    diagonal += 1e-11 * diagonal + 1e-100
    return np.asarray(np.linalg.inv(gram) @ adjoint)


def _times(matrices: Any, vectors: Any) -> Complexes:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


class _Windows:
    """Overlapping windows of `width` lines, each fitted with or without a pole."""

    def __init__(self, lines: Lines, weights: Floats, width: int) -> None:
        count = len(lines.frequency)
        starts = np.linspace(0, count - width, int(np.ceil(4 * (count - width) / width)) + 1)
        self.index = index = np.round(starts).astype(int)[:, None] + np.arange(width)
        frequency = lines.frequency[index]
        self.centre = (frequency[:, 0] + frequency[:, -1]) / 2
        self.reach = frequency[:, -1] - self.centre
        self._place = place = (frequency - self.centre[:, None]) / self.reach[:, None]
        self._weights, self._sharpest = weights[index], _SHARPEST * 2 * lines.runs / width
        self._response = lines.response[index] * self._weights

        powers = place[..., None] ** np.arange(_DEGREE + 1) * self._weights[..., None]
        leakage = [powers * (lines.run[index] == run)[..., None] for run in range(lines.runs)]
        self._forced = lines.wave[index][..., None] * powers
        self._plain = np.concatenate([self._forced, *leakage], axis=2)
        self._slope = self._denominator_slope()

        # The pole's own uncertainty enters as one more column: the fit's derivative by it.
        denominator = 1 + self._slope[:, None] * place
        design = self._plain / denominator[..., None]
        self._numerator = _times(_inverse(design), self._response)
        fitted = _times(design, self._numerator)
        by_slope = -fitted * place / denominator * (self._slope != 0)[:, None]
        design = np.concatenate([design, by_slope[..., None]], axis=2)
        self._solver = _inverse(design)
        self._step = _times(self._solver, self._response - fitted)
        residual = self._response - fitted - _times(design, self._step)
        leverage = np.einsum("wlp,wpl->wl", design, self._solver).real
        self._noise = np.abs(residual) ** 2 / np.maximum(1 - leverage, 0.02)

    def _misfit(self, slope: Complexes) -> Floats:
        design = self._plain / (1 + slope[:, None] * self._place)[..., None]
        residual = self._response - _times(design, _times(_inverse(design), self._response))
        return np.asarray(np.sum(np.abs(residual) ** 2, axis=1) + 1e-300)

    def _denominator_slope(self) -> Complexes:
        """The a of A = 1 + a·place, by Sanathanan and Koerner's iteration; 0 where not needed."""
        slope = none = np.zeros(len(self.centre), complex)
        design = np.concatenate([self._plain, (-self._response * self._place)[..., None]], axis=2)
        for _ in range(3):
            scale = 1 / np.abs(1 + slope[:, None] * self._place)
            slope = _times(_inverse(design * scale[..., None]), self._response * scale)[:, -1]
            pole = -1 / np.where(slope == 0, 1e-9, slope)
            sharp = np.abs(pole.imag) < self._sharpest
            slope = -1 / np.where(sharp, pole.real + 1j * self._sharpest, pole)
        spare = self._plain.shape[1] - self._plain.shape[2] - 1
        evidence = spare * np.log(self._misfit(none) / self._misfit(slope))
        return np.where(evidence > _POLE_EVIDENCE, slope, 0)

    def _nearest(self, frequency: Floats) -> Ints:
        return np.searchsorted((self.centre[1:] + self.centre[:-1]) / 2, frequency)

    def noise_by_line(self, lines: Lines) -> Floats:
        window = self._nearest(lines.frequency)
        column = np.arange(len(window)) - self.index[window, 0]
        return np.asarray((self._noise / self._weights**2)[window, column])

    def at(self, frequency: Floats) -> tuple[Complexes, Floats, Floats]:
        """The value, its variance from each line's own residual, and degrees of freedom."""
        window = self._nearest(frequency)
        place = (frequency - self.centre[window]) / self.reach[window]
        denominator = 1 + self._slope[window] * place
        terms = self._forced.shape[2]
        gradient = np.zeros((len(place), self._solver.shape[1]), complex)
        gradient[:, :terms] = place[:, None] ** np.arange(terms) / denominator[:, None]
        value = np.sum(gradient[:, :terms] * self._numerator[window, :terms], axis=1)
        gradient[:, -1] = -value * place / denominator
        value += np.sum(gradient * self._step[window], axis=1)

        influence = np.empty((len(place), self.index.shape[1]))
        for each in np.unique(window):
            influence[window == each] = np.abs(gradient[window == each] @ self._solver[each]) ** 2
        parts = influence * scipy.ndimage.uniform_filter1d(self._noise, 5, axis=1)[window]
        spread = scipy.ndimage.uniform_filter1d(influence, 5, axis=1)
        dof = 2 * spread.sum(axis=1) ** 2 / np.sum(spread**2, axis=1)
        dof *= 1 - self._solver.shape[1] / self.index.shape[1]
        return value, np.abs(parts.sum(axis=1)), dof


def local_transfer(lines: Lines, frequency: Floats) -> Transfer:
    """Response over wave at each frequency. There must be `NARROWEST` lines for each run."""
    count, narrowest = len(lines.frequency), NARROWEST * lines.runs
    noise = _Windows(lines, np.ones(count), narrowest).noise_by_line(lines)
    noise += 1e-20 * np.mean(np.abs(lines.response) ** 2)
    # A line's weight leaves out its own residual, which would make the fit look better than it is.
    around = np.ones(2 * (narrowest // 2) + 1)
    around[narrowest // 2] = 0
    weights = scipy.ndimage.convolve1d(noise, around / around.sum(), mode="mirror") ** -0.5

    widths = [narrowest]
    while widths[-1] < min(count, _WIDEST):
        widths.append(min(2 * widths[-1], count))
    fits = [_Windows(lines, weights, width).at(frequency) for width in widths]
    values, variances, dofs = (np.array(part) for part in zip(*fits, strict=True))

    # Lepski's rule finds where bias begins to show; one width below that it is negligible.
    agrees = np.ones(values.shape, bool)
    for wide in range(1, len(widths)):
        close = np.abs(values[wide] - values[:wide]) ** 2 < _AGREEMENT**2 * variances[:wide]
        agrees[wide] = agrees[wide - 1] & close.all(axis=0)
    chosen = np.maximum(agrees.sum(axis=0) - 2, 0), np.arange(len(frequency))
    smooth = np.interp(frequency, lines.frequency, running_mean(noise, narrowest // 4))
    return Transfer(values[chosen], variances[chosen], dofs[chosen], smooth)
