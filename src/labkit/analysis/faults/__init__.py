"""Faults that show in signals: of one channel, of the run, and between channels."""

from labkit.analysis.faults._finding import Finding
from labkit.analysis.faults._signals import signal_faults

__all__ = ["Finding", "signal_faults"]
