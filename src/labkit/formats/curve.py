"""A transfer function from a table."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from labkit.core.arrays import Floats
from labkit.core.checks import one_of
from labkit.core.errors import InputError
from labkit.formats.reading import read_table
from labkit.formats.table import Column, DataTable, listed
from labkit.physics.curve import Curve
from labkit.physics.dimensions import factor_between

_ANGULAR = r"omega|ω"
_PERIOD = r"period|^t ?[ew]?$"
_AXIS = rf"freq|{_ANGULAR}|{_PERIOD}|^f ?[ew01]?$"
_KINDS = {"encounter": r"\benc|\blow|^(f|t|ω|omega) ?e$", "wave": r"wave|^(f|t|ω|omega) ?[w0]$"}
_NOT_A_GAIN = r"phase|lag|coherence|(ci95|unit|low|high)$|^runs?$"


def _says(column: Column, pattern: str) -> bool:
    return re.search(pattern, re.sub(r"[\s_]+", " ", column.name.casefold())) is not None


def _hertz(axis: Column, where: str) -> Floats:
    unit = axis.unit.replace(" ", "")
    if not unit and _says(axis, _ANGULAR):
        raise InputError(f"'{axis.name}' in {where} has no unit; add [rad/s] or [Hz] to its name.")
    unit = unit or ("s" if _says(axis, _PERIOD) else "Hz")
    if unit.casefold() == "rad/s":
        return axis.values / (2 * math.pi)
    if seconds := factor_between(unit, "s"):
        return 1 / (seconds * np.where(axis.values == 0, np.nan, axis.values))
    if hertz := factor_between(unit, "Hz"):
        return hertz * axis.values
    raise InputError(f"'{axis.name}' in {where} is in {unit}; give it in Hz, rad/s or s.")


def _axis(table: DataTable, against: str | None, at_rest: bool) -> tuple[Column, str]:
    axes = [column for column in table.columns if _says(column, _AXIS) and not column.is_text]
    if not axes:
        raise InputError(
            f"{table.path.name} has no column of frequencies; name one 'wave frequency [Hz]', "
            "'encounter frequency [Hz]' or 'wave period [s]'."
        )
    # An encounter frequency may be called an 'encounter wave frequency'.
    kinds = [next((k for k, words in _KINDS.items() if _says(a, words)), None) for a in axes]
    for wanted in (against,) if against else _KINDS:
        if wanted in kinds:
            return axes[kinds.index(wanted)], wanted
    if None not in kinds:
        raise InputError(f"{table.path.name} has no {against} frequency; add that column.")
    axis = axes[kinds.index(None)]
    if not (against or at_rest):
        raise InputError(
            f"'{axis.name}' in {table.path.name} could be the waves' own or that of encounter; "
            "say which with --against wave or --against encounter."
        )
    return axis, against or "wave"


def _gain(table: DataTable, name: str | None) -> Column:
    """The column so named, or that channel's gain, or the only gain that there is."""
    gains = [
        column
        for column in table.columns
        if not (column.is_text or _says(column, f"{_AXIS}|{_NOT_A_GAIN}"))
    ]
    if name is not None:
        of_channel = [c for c in gains if c.name.casefold() == f"{name} gain".casefold()]
        return of_channel[0] if of_channel else table.column(name)
    gains = [column for column in gains if _says(column, "gain|rao|ampl")] or gains
    if len(gains) != 1:
        found = f"the gains {listed([c.name for c in gains])}" if gains else "no column of gains"
        raise InputError(f"{table.path.name} has {found}; choose one with --channel.")
    return gains[0]


def read_curve(
    path: str | Path, name: str | None = None, *, against: str | None = None, at_rest: bool = False
) -> tuple[Curve, tuple[str, ...]]:
    """The gain of this name, with the reader's warnings.

    `against` is 'wave' or 'encounter', for a heading that does not say; `at_rest` they are one.
    """
    table = read_table(path)
    where = table.path.name
    axis, kind = _axis(table, against and one_of("frequency", against, _KINDS), at_rest)
    gain = _gain(table, name)
    for column in (axis, gain):
        if column.words:
            raise InputError(
                f"'{column.name}' in {where} holds '{column.words[0]}'; give a number, or leave "
                "the cell empty."
            )
    beside = {
        part: column
        for column in table.columns
        for part in ("ci95", "unit")
        if _says(column, rf"^({re.escape(gain.name.casefold().replace('_', ' '))} )?{part}$")
    }
    unit = gain.unit or next(filter(None, beside["unit"].texts if "unit" in beside else ()), "")
    widths = None
    if "ci95" in beside:
        own = beside["ci95"]
        factor = gain.values / 100 if own.unit == "%" else factor_between(own.unit or unit, unit)
        if factor is None:
            raise InputError(f"'{own.name}' in {where} is in {own.unit}; give it in {unit} or %.")
        widths = own.values * factor
    frequency = _hertz(axis, where)
    try:
        curve = Curve.of(frequency, gain.values, unit, ci95=widths, encounter=kind == "encounter")
    except InputError as error:
        raise InputError(f"In {where}: {error}") from None
    return curve, table.warnings
