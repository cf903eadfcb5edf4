"""Damping and modes."""

__all__: list[str] = []
