"""Spectra, wave statistics, wave quality and reflection."""

__all__: list[str] = []
