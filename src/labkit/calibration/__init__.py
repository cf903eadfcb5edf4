"""Fits, histories and the uncertainty of sensor factors."""

from labkit.calibration._drift import Change, Drift, compare, drift
from labkit.calibration._files import fit_files, fit_matrix_files
from labkit.calibration._fit import Fit, fit
from labkit.calibration._matrix import MatrixFit, fit_matrix
from labkit.calibration._stiffness import JointStiffness, joint_stiffness, joint_stiffness_files
from labkit.calibration.entry import Calibration
from labkit.calibration.history import append, current, read_history

__all__ = [
    "Calibration",
    "Change",
    "Drift",
    "Fit",
    "JointStiffness",
    "MatrixFit",
    "append",
    "compare",
    "current",
    "drift",
    "fit",
    "fit_files",
    "fit_matrix",
    "fit_matrix_files",
    "joint_stiffness",
    "joint_stiffness_files",
    "read_history",
]
