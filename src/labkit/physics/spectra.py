"""Standard wave spectra, one-sided, in m²/Hz against Hz."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from labkit.core.arrays import Floats
from labkit.core.checks import positive


def _jonswap_shape(ratio: Floats, gamma: float) -> Floats:
    ratio = np.maximum(ratio, 0.1)  # the density has underflowed to zero well before this
    width = np.where(ratio <= 1, 0.07, 0.09)
    peak = gamma ** np.exp(-((ratio - 1) ** 2) / (2 * width**2))
    return np.asarray(5 * ratio**-5 * np.exp(-1.25 * ratio**-4) * peak, np.float64)


def jonswap(frequency: ArrayLike, hm0: float, tp: float, gamma: float = 3.3) -> Floats:
    """JONSWAP, scaled so that 4·√m0 is `hm0`. A gamma of 1 is Pierson-Moskowitz."""
    positive("peak period", tp)
    positive("peak enhancement gamma", gamma)
    near_peak = np.linspace(0.5, 1.6, 221, dtype=np.float64)
    extra = _jonswap_shape(near_peak, gamma) - _jonswap_shape(near_peak, 1.0)
    area = 1 + float(np.trapezoid(extra, near_peak))
    shape = _jonswap_shape(np.asarray(frequency, np.float64) * tp, gamma)
    return hm0**2 / 16 * tp * shape / area
