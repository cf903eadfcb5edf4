"""Whipping, slams, fatigue and extremes."""

from labkit.analysis.loads._extremes import ExtremesResult, extremes
from labkit.analysis.loads._fatigue import FatigueResult, fatigue
from labkit.analysis.loads._lifetime import LifetimeResult, ScatterDiagram, SeaStateDamage, lifetime
from labkit.analysis.loads._rainflow import rainflow
from labkit.analysis.loads._segments import modal_excitation, segment_force
from labkit.analysis.loads._slam_causes import column_of
from labkit.analysis.loads._slams import SlamsResult, slams
from labkit.analysis.loads._split import SplitResult, split
from labkit.analysis.loads._whipping import WhippingResult, whipping

__all__ = [
    "ExtremesResult",
    "FatigueResult",
    "LifetimeResult",
    "ScatterDiagram",
    "SeaStateDamage",
    "SlamsResult",
    "SplitResult",
    "WhippingResult",
    "column_of",
    "extremes",
    "fatigue",
    "lifetime",
    "modal_excitation",
    "rainflow",
    "segment_force",
    "slams",
    "split",
    "whipping",
]
