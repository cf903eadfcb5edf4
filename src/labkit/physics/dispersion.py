"""Linear water waves at any depth. Frequencies are in Hz; a depth of None is deep water."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from labkit.core.arrays import Floats
from labkit.core.checks import positive
from labkit.core.units import GRAVITY


def wavenumber(frequency: ArrayLike, depth: float | None = None) -> Floats:
    """k in rad/m, from ω² = g k tanh(k h)."""
    deep: Floats = (2 * np.pi * np.asarray(frequency, np.float64)) ** 2 / GRAVITY
    if depth is None or depth == np.inf:
        return deep
    target = np.maximum(deep * positive("water depth", depth), 1e-300)
    kh = target / np.sqrt(np.tanh(target))  # Eckart's start is within 5 %
    for _ in range(4):
        tanh = np.tanh(kh)
        kh = kh - (kh * tanh - target) / (tanh + kh * (1 - tanh**2))
    return np.asarray(np.where(deep > 0, kh / depth, 0.0), np.float64)


def group_velocity(frequency: ArrayLike, depth: float | None = None) -> Floats:
    """The speed of a wave's energy in m/s, for frequencies above zero."""
    k = wavenumber(frequency, depth)
    celerity = 2 * np.pi * np.asarray(frequency, np.float64) / k
    if depth is None or depth == np.inf:
        return celerity / 2
    twice_kh = np.minimum(2 * k * depth, 700)
    return np.asarray(celerity / 2 * (1 + twice_kh / np.sinh(twice_kh)), np.float64)


def encounter_frequency(
    frequency: ArrayLike, speed: float, heading: float = 180.0, depth: float | None = None
) -> Floats:
    """What a model at `speed` meets; heading 180° is head sea. Negative where it overtakes."""
    shift = wavenumber(frequency, depth) * speed * np.cos(np.radians(heading)) / (2 * np.pi)
    return np.asarray(np.asarray(frequency, np.float64) - shift, np.float64)
