"""Fits, histories and the uncertainty of sensor factors."""

from labkit.calibration._fit import Fit, fit
from labkit.calibration.entry import Calibration
from labkit.calibration.history import append, current, read_history

__all__ = ["Calibration", "Fit", "append", "current", "fit", "read_history"]
