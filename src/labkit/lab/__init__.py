"""Rig, session and corrections, and loading a run with them applied."""
