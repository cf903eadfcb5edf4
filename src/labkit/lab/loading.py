"""Opening any file as a Run."""

from __future__ import annotations

from pathlib import Path

from labkit import formats
from labkit.core.run import Run


def load(path: str | Path, *, rate: float | None = None) -> Run:
    """Open a run file or any other format that labkit reads."""
    return formats.read(path, rate=rate)
