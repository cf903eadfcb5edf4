"""Whipping, slams, fatigue and extremes."""

__all__: list[str] = []
