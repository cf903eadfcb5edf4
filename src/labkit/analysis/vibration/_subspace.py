"""Covariance-driven stochastic subspace identification (Peeters and De Roeck, 1999)."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from labkit.core.arrays import Complexes, Floats

_CHUNK = 32  # samples that one matrix product advances by


def _lag_products(data: Floats, first: int, past: int, lags: int) -> Floats:
    """The sum over t from `first` to `past` of y(t + lag)·y(t)ᵀ, for each lag from 1.

    Rows of several samples make this a few wide products, which run far faster than a narrow
    one for each lag.
    """
    channels, rows = data.shape[1], -((first - past) // _CHUNK)
    shifts = -(-lags // _CHUNK) + 1
    now, later = np.zeros((2, (rows + shifts) * _CHUNK, channels))
    now[: past - first] = data[first:past]
    later[: past - first + lags] = data[first : past + lags]
    now, later = now.reshape(rows + shifts, -1), later.reshape(rows + shifts, -1)
    wide = np.vstack([later[shift : shift + rows].T @ now[:rows] for shift in range(shifts)])
    pairs = wide.reshape(shifts * _CHUNK, channels, _CHUNK, channels)
    return sum((pairs[1 + i : 1 + i + lags, :, i] for i in range(_CHUNK)), np.zeros(1))


def _hankel(products: Floats) -> Floats:
    rows = (len(products) + 1) // 2
    blocks = products[np.add.outer(np.arange(rows), np.arange(rows))]
    return blocks.transpose(0, 2, 1, 3).reshape(rows * products.shape[1], -1)


def mac(left: Complexes | Floats, right: Complexes | Floats) -> Floats:
    """The modal assurance criterion between each row of one and each row of the other."""
    sizes = np.outer(np.sum(abs(left) ** 2, axis=1), np.sum(abs(right) ** 2, axis=1))
    return np.asarray(abs(left.conj() @ right.T) ** 2 / (sizes + 1e-300), np.float64)


@dataclass(frozen=True, eq=False)
class Poles:
    """The oscillating poles of one model order."""

    order: int
    roots: Complexes  # per sample
    frequency: Floats
    damping: Floats
    shapes: Complexes  # a row for each


class Subspace:
    """The state space behind `data`, which has a column for each channel.

    The covariances are kept for `parts` stretches of equal energy, for the jackknife.
    """

    def __init__(self, data: Floats, rate: float, *, rows: int, order: int, parts: int = 1) -> None:
        lags = 2 * rows - 1
        self._rate, self._channels = rate, data.shape[1]
        edges = [0, len(data) - lags]
        if parts > 1:
            energy = np.cumsum(np.einsum("ij,ij->i", data[:-lags], data[:-lags]))
            edges[1:1] = np.searchsorted(energy, energy[-1] * np.arange(1, parts) / parts).tolist()
        spans = itertools.pairwise(sorted(set(edges)))
        self._parts = np.array([_lag_products(data, first, past, lags) for first, past in spans])
        left, sizes, right = np.linalg.svd(_hankel(self._parts.sum(axis=0)))
        self.order = min(order, len(sizes) - self._channels, int(np.sum(sizes > 1e-12 * sizes[0])))
        self._observed = left[:, : self.order]
        self._inverse = right[: self.order].T / sizes[: self.order]

    def _frequency_and_damping(self, roots: Complexes) -> tuple[Floats, Floats]:
        poles = np.log(roots) * self._rate
        return abs(poles) / (2 * np.pi), -poles.real / abs(poles)

    def poles(self, orders: Iterable[int]) -> list[Poles]:
        """One QR factorisation serves every order (Döhler and Mevel, 2012)."""
        q, r = np.linalg.qr(self._observed[: -self._channels])
        shifted = q.T @ self._observed[self._channels :]
        found = []
        for n in orders:
            roots, vectors = np.linalg.eig(scipy.linalg.lstsq(r[:n, :n], shifted[:n, :n])[0])
            rising = roots.imag > 0
            shapes = (self._observed[: self._channels, :n] @ vectors[:, rising]).T
            found.append(
                Poles(n, roots[rising], *self._frequency_and_damping(roots[rising]), shapes)
            )
        return found

    def jackknife(self, order: int, root: complex) -> tuple[float, float, int]:
        """Standard errors of a pole's frequency and damping, and their degrees of freedom."""
        observed, step, count = self._observed[:, :order], self._channels, len(self._parts)
        inverse = np.linalg.pinv(observed[:-step])
        system = inverse @ observed[step:]
        roots, right = np.linalg.eig(system)
        own = int(np.argmin(abs(roots - root)))
        left = np.linalg.inv(right)[own] @ inverse
        # To first order, a part moves the pole by this bilinear form of its Hankel matrix.
        before = np.pad(left, (step, 0)) - roots[own] * np.pad(left, (0, step))
        after = self._inverse[:, :order] @ right[:, own]
        lags = self._parts.shape[1]
        ahead, behind = (np.fft.fft(v.reshape(-1, step), lags, axis=0) for v in (before, after))
        by_lag = np.fft.ifft(ahead[:, :, None] * behind[:, None, :], axis=0).ravel()
        parts = self._parts.reshape(count, -1)
        pulls = parts @ by_lag.real + 1j * (parts @ by_lag.imag)
        frequency, damping = self._frequency_and_damping(roots[own] - (pulls - pulls.mean()))
        spread = count / np.sqrt(max(count - 1, 1))
        return float(spread * frequency.std()), float(spread * damping.std()), count - 1
