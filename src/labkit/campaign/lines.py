"""Continuous transfer functions: computed, or from a run in irregular or transient waves."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labkit.analysis import Rao
from labkit.campaign.summary import RunSummary
from labkit.campaign.views import (
    Against,
    Scale,
    abscissa_in,
    response_in,
    wavelength_of,
)
from labkit.core.errors import InputError
from labkit.core.estimate import Estimate
from labkit.formats import read_table
from labkit.physics.dimensions import conversion

_WIDEST_SHOWN = 0.25  # of the gain
_AXIS_WORDS = {"encounter": r"\benc|\b[fω]_?e\b", "length": r"λ|lambda|length", "wave": r"wave f"}


@dataclass(frozen=True)
class Line:
    label: str
    x: tuple[float, ...]
    amplitude: tuple[float, ...]
    phase_lag: tuple[float, ...]
    amplitude_ci95: tuple[float, ...] = ()


def measured_line(
    label: str, run: RunSummary, found: Rao, channel: str, against: Against, scale: Scale
) -> tuple[str, Line]:
    """The unit, and the curve where it is known to within a quarter."""
    geometry, response = run.setup.geometry, found.responses[channel]
    unit, rows = response.unit, []
    columns = (
        found.frequency,
        found.wave_frequency,
        response.gain,
        response.gain_ci95,
        response.phase_lag,
    )
    for encounter, wave_frequency, gain, ci95, lag in np.column_stack(columns).tolist():
        if not wave_frequency > 0:
            continue
        viewed = Estimate(math.nan, None, unit)
        if ci95 < _WIDEST_SHOWN * gain:
            viewed = response_in(
                scale,
                Estimate(gain, ci95, response.unit),
                geometry,
                wavelength_of(wave_frequency, geometry),
            )
            unit = viewed.unit
        x = abscissa_in(against, scale, geometry, encounter, wave_frequency)
        rows.append((x, viewed.value, lag + 0 * viewed.value, viewed.ci95 or math.nan))
    abscissa, amplitude, lags, widths = zip(*rows, strict=True) if rows else ((), (), (), ())
    return unit, Line(label, abscissa, amplitude, lags, widths)


def computed_line(label: str, path: Path, against: Against, scale: Scale, unit: str) -> Line:
    table = read_table(path)
    columns = [column for column in table.columns if np.isfinite(column.values).any()]
    if len(columns) < 2:
        raise InputError(f"{path} needs two columns of numbers: the abscissa, then the amplitude.")
    x, amplitude, *others = columns
    stated = [axis for axis, words in _AXIS_WORDS.items() if re.search(words, x.name.casefold())]
    if stated and against not in stated:
        raise InputError(
            f"{path} is against '{x.name}', and the curves against '{against}'; draw them "
            f"against '{stated[0]}'."
        )
    abscissa = x.values
    if against != "length" and scale != "nondimensional" and x.unit:
        rad_s = x.unit.replace(" ", "").casefold() == "rad/s"
        abscissa = x.values * (
            1 / (2 * math.pi) if rad_s else conversion(x.unit, "Hz", what=x.name)
        )
    size = conversion(amplitude.unit or unit, unit, what=f"'{amplitude.name}' in {path.name}")
    order = np.argsort(abscissa)
    phases = [c for c in others if re.search("phase|lag", c.name.casefold())] or others
    lag = [c.values[order] * conversion(c.unit or "deg", "deg", what=c.name) for c in phases[:1]]
    return Line(
        label,
        tuple(abscissa[order].tolist()),
        tuple((size * amplitude.values[order]).tolist()),
        tuple(lag[0].tolist()) if lag else (),
    )
