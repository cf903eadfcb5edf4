"""Channels that are computed from others each time a run is loaded."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from labkit.analysis._prepare import aligned
from labkit.core.signal import Signal
from labkit.lab.located import Located


class Derived(Located):
    """A weighted sum of other channels, such as a force times its arm."""

    terms: dict[str, float] = Field(min_length=1)
    constant: float = 0.0

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(self.terms)

    def compute(self, channels: Mapping[str, Signal]) -> Signal:
        parts = aligned([channels[name] for name in self.terms])
        weighted = [w * part.values for w, part in zip(self.terms.values(), parts, strict=True)]
        return Signal(
            np.sum(weighted, axis=0) + self.constant,
            parts[0].rate,
            self.name,
            self.unit,
            start=parts[0].start,
            quantity=self.quantity,
            place=self.place,
        )
