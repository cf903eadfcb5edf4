"""Damping and modes."""

from labkit.analysis.vibration._decay import decay
from labkit.analysis.vibration._decay_result import Decay

__all__ = ["Decay", "decay"]
