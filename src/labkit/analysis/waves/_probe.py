"""A wave probe's motion, and what that does to the frequencies that it meets."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from labkit.core import checks, units
from labkit.core.arrays import Floats
from labkit.core.errors import InputError
from labkit.core.signal import Signal
from labkit.physics import dispersion

SLOWEST_CARRIAGE = 0.02  # m/s: below this a probe is at rest


def metres_per_unit(signal: Signal) -> float | None:
    """The factor that makes the signal metres, if its unit is a known length."""
    factor, unit = units.to_si(signal.unit) or (None, "")
    return factor if unit == "m" else None


def position_at(position: Signal, time: Floats) -> Floats:
    """The probe's distance from the wave maker, bridging gaps; NaN outside the record."""
    if not isinstance(position, Signal):
        raise InputError("The position must be a Signal: the distance from the wave maker in time.")
    known = np.isfinite(position.values)
    own = position.time[known]
    if len(own) < 2 or own[0] >= time[-1] or own[-1] <= time[0]:
        raise InputError(
            f"'{position.name}' has no readings during the waves; choose another position channel."
        )
    return np.asarray(np.interp(time, own, position.values[known]), np.float64)


@dataclass(frozen=True)
class Probe:
    speed: float = 0.0
    heading: float = 180.0
    depth: float | None = None

    def __post_init__(self) -> None:
        checks.within("speed", self.speed, -100, 100)
        checks.within("heading", self.heading, -360, 360)
        if self.depth is not None:
            checks.positive("water depth", self.depth)

    def wave_frequency(self, encounter: ArrayLike) -> Floats:
        return dispersion.wave_frequency(encounter, self.speed, self.heading, self.depth)

    def stretch(self, frequency: Floats) -> Floats:
        """Encounter Hz per wave Hz: a density against encounter frequency is multiplied by it."""
        along = self.speed * math.cos(math.radians(self.heading))
        return np.abs(1 - along / dispersion.group_velocity(frequency, self.depth))

    def resolving(
        self, encounter: Floats, density: Floats
    ) -> tuple[Probe, Literal["tank", "encounter"], tuple[str, ...]]:
        """This probe, or one at rest if following seas fold the spectrum beyond undoing."""
        turn = dispersion.turning_frequency(self.speed, self.heading, self.depth)
        if math.isinf(turn):
            return self, "tank", ()
        fold = float(dispersion.encounter_frequency(turn, self.speed, self.heading, self.depth))
        warning = (
            f"In following seas, each encounter frequency up to {fold:.3g} Hz can come from three "
            f"waves, on either side of {turn:.3g} Hz"
        )
        if density[encounter > 0.9 * fold].sum() > 0.05 * density.sum():
            ending = "so the spectrum and periods are left as the probe met them"
            return Probe(depth=self.depth), "encounter", (f"{warning}, {ending}.",)
        return self, "tank", (f"{warning}; the longest was assumed.",)
