"""Whether what a transfer function leaves unexplained is steady noise, as its intervals assume."""

from __future__ import annotations

import numpy as np
import scipy

from labkit.analysis.irregular._local import Lines, Transfer
from labkit.core.arrays import Bools, Floats

MOST_KURTOSIS = 5.0  # of the complex envelope; Gaussian noise has 2
_LEAST_LINES = 100  # of a run: fewer leave the kurtosis to chance


def comes_in_bursts(lines: Lines, frequency: Floats, fit: Transfer, noisy: Bools) -> bool:
    """Judged where the response is `noisy`: elsewhere the residual is the fit's own error."""
    value, noise = (np.interp(lines.frequency, frequency, v) for v in (fit.value, fit.noise))
    judged = np.interp(lines.frequency, frequency, noisy, left=0, right=0) > 0.5
    residual = judged * (lines.response - value * lines.wave) / np.sqrt(noise)
    for run in range(lines.runs):
        own = lines.run == run
        if np.count_nonzero(judged[own]) >= _LEAST_LINES:
            power = np.abs(scipy.fft.ifft(residual[own])) ** 2
            power = power[len(power) // 10 : -len(power) // 10]  # the ends hold the leakage
            if np.mean(power**2) > MOST_KURTOSIS * np.mean(power) ** 2:
                return True
    return False
