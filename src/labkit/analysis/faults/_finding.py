"""What a check finds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "dead",
    "clipped",
    "dropout",
    "spike",
    "mains",
    "low_range",
    "low_rate",
    "swapped",
    "wrong_sign",
    "wrong_gain",
    "drift",
    "residual_waves",
    "unsteady_speed",
    "wrong_wave",
]


@dataclass(frozen=True)
class Finding:
    """One fault, and what to do about it. `channel` is None for the run as a whole.

    `time` is when it first shows, in seconds on the file's time axis, and `spans` are the first
    stretches (from, to) that it spoils. `other` is the second channel of a swap.
    """

    channel: str | None
    kind: Kind
    message: str
    time: float | None = None
    spans: tuple[tuple[float, float], ...] = ()
    other: str | None = None
