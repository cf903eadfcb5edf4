"""Fits, histories and the uncertainty of sensor factors."""
