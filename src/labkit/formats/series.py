"""From a table to a run: which column is time, and which are channels."""

from __future__ import annotations

import datetime
import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labkit.core.arrays import Floats
from labkit.core.errors import InputError
from labkit.core.run import Run
from labkit.core.signal import Signal
from labkit.core.units import to_si
from labkit.formats import cells, dates
from labkit.formats.headings import time_unit_in
from labkit.formats.table import Column, DataTable
from labkit.formats.timebase import TimeBase, rate_of_step, time_base

CATMAN_NO_READING = -1_000_000.0
_MARKERS = (CATMAN_NO_READING, -99999.0, -9999.0, -999.25, -999.0, 9.9e37, 9.91e37)
_MAYBE_TIME = re.compile(r"(?:t|secs?|seconds|elapsed)(?:[ _/]+(s|ms|sec))?|time\b.*|time_.*")
_COUNTER = re.compile(
    r"#|n|i|nr|no|idx|index|row|line|(?:sample|scan|frame)s?\W*(?:no|nr|number)?|unnamed: 0"
)
_MORE_SECONDS = {"": 1, "secs": 1, "second": 1, "sek": 1, "msec": 1e-3, "μs": 1e-6, "ns": 1e-9}
_MORE_SECONDS |= {"minutes": 60, "hr": 3600, "hours": 3600, "d": dates.DAY, "days": dates.DAY}
_STATED = re.compile(
    r"\b(?:(?P<rate>sampl\w+[ _]?(?:rate|frequency)|scan rate|fs)|dt|delta[ _]?t|time[ _]?step)\b"
    r"\s*(?:[\[(](?P<before>\w+)[\])])?[\s:=,;]+(?P<value>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
    r"[ ,;\t]?(?P<after>k?hz|[mµu]?s\b(?!/))?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class _Clock:
    column: Column
    seconds: Floats
    started: datetime.datetime | None = None


def seconds_in(unit: str) -> float | None:
    """How many seconds one of `unit` is; 1 for no unit, None for a unit of something else."""
    factor, si = to_si(unit) or (0.0, "")
    return factor if si == "s" else _MORE_SECONDS.get(unit.lower())


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 4} more" if len(names) > 4 else ""
    return ", ".join(f"'{name}'" for name in names[:4]) + more


def no_time_axis(where: str) -> InputError:
    return InputError(f"{where} has no time column and states no rate; give one with --rate HZ.")


def _stated_rate(preamble: Sequence[str]) -> float | None:
    """From a line such as 'Sample rate: 200 Hz' or 'dt = 3.333 ms'."""
    for match in filter(None, (_STATED.search(line[:1000]) for line in preamble)):
        unit = match["before"] or match["after"] or ("Hz" if match["rate"] else "s")
        factor, si = to_si(unit) or (0.0, "")
        value = factor * cells.number(match["value"])
        if 1e-9 < value < 1e9 and si in ("Hz", "s"):
            return value if si == "Hz" else rate_of_step(value)
    return None


def _rises(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)].clip(-1e300, 1e300))
    return bool(len(steps) and (steps >= 0).mean() > 0.95 and (steps > 0).any())


def _is_row_count(column: Column) -> bool:
    values = column.values
    if column.unit not in ("", "-") or not np.isfinite(values).all() or values[0] % 1:
        return False
    return bool((values[1:] == values[:-1] + 1).mean() > 0.9) if len(values) > 1 else False


def _stamps(column: Column) -> bool:
    filled = [text for text in column.texts[:50] if text]
    return 2 * sum(map(dates.is_moment, filled)) > len(filled)


def _clocks(columns: Sequence[Column]) -> list[_Clock]:
    """The columns that are named as time or hold clock times, from left to right."""
    clocks: list[_Clock] = []
    maybe: list[_Clock] = []
    for before, column in zip([None, *columns], columns, strict=False):
        if _stamps(column):
            texts = column.texts
            if before and _stamps(before) and ":" not in before.texts[0]:  # a date, then a time
                texts = [f"{day} {time}" for day, time in zip(before.texts, texts, strict=True)]
            clocks.append(_Clock(column, *dates.elapsed(texts)))
            continue
        in_name = time_unit_in(column.name)
        alike = _MAYBE_TIME.fullmatch(column.name.lower())
        if in_name is None and not alike:
            continue
        factor = seconds_in(column.unit or in_name or (alike and alike[1]) or "")
        if in_name is not None and (not clocks or _rises(column.values)):
            if factor is None and column.unit != "-":
                raise InputError(
                    f"The time column '{column.name}' is in '{column.unit}', which is no unit of "
                    "time that labkit knows; use s, ms, min or h."
                )
            clocks.append(_Clock(column, column.values * (factor or 1)))
        elif factor and _rises(column.values):
            maybe.append(_Clock(column, column.values * factor))
    if any(not clock.column.texts or _rises(clock.seconds) for clock in clocks):
        return clocks
    return sorted([*clocks, *maybe[:1]], key=lambda clock: clock.column.number)


def _first_column_clock(table: DataTable) -> list[_Clock]:
    first = table.columns[0]
    factor = seconds_in(first.unit)
    if len(table.columns) < 2 or not factor or not _rises(first.values) or _is_row_count(first):
        return []
    try:
        even = time_base(first.values * factor, "").is_even
    except InputError:
        even = False
    return [_Clock(first, first.values * factor)] if even else []


def _groups(table: DataTable, clocks: Sequence[_Clock]) -> list[tuple[_Clock | None, list[Column]]]:
    """Each time column with the columns to its right. Of neighbours, the finest one serves."""
    by_number = {clock.column.number: clock for clock in clocks}
    groups: list[tuple[list[_Clock], list[Column]]] = [([], [])]
    for column in table.columns:
        if column.number not in by_number:
            groups[-1][1].append(column)
        elif groups[-1][0] and groups[-1][1] and not _stamps(column):
            groups.append(([by_number[column.number]], []))
        else:
            groups[-1][0].append(by_number[column.number])

    def fineness(clock: _Clock) -> tuple[int, bool]:
        return len(np.unique(clock.seconds[:1000])), not _stamps(clock.column)

    return [(max(own, key=fineness, default=None), columns) for own, columns in groups if columns]


def _axis(clock: _Clock | None, rate: float | None, stated: float | None, where: str) -> TimeBase:
    if clock is None:
        if not (chosen := rate or stated):
            raise no_time_axis(where)
        return TimeBase(chosen)
    try:
        base = time_base(clock.seconds, f"'{clock.column.name}'", stated)
    except InputError as error:
        if rate is None:
            raise InputError(f"In {where}, {error}") from None
        cause = str(error).rpartition(";")[0]
        return TimeBase(rate, warnings=(f"The rows are taken at {rate:g} Hz, since {cause}.",))
    if rate and abs(rate / base.rate - 1) > 1e-3:
        remark = (
            f"The rate of {rate:g} Hz is not used: '{clock.column.name}' gives {base.rate:g} Hz."
        )
        return replace(base, warnings=(*base.warnings, remark))
    return base


def _without_markers(values: Floats, marker: float | None) -> tuple[Floats, float | None]:
    """Gaps in place of the format's marker for no reading, or of a usual one far from the rest."""
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if extreme == marker or extreme in _MARKERS or np.isinf(extreme):
            rest = np.where((values == extreme) | np.isinf(values), np.nan, values)
            largest = np.fmax.reduce(np.abs(rest))
            alone = np.isnan(largest) and extreme == CATMAN_NO_READING
            if extreme == marker or np.isinf(extreme) or alone or largest < abs(extreme) / 5:
                return rest, float(extreme)
    return values, None


def _stride(values: Floats) -> tuple[int, int]:
    """The first row and the spacing of a slow channel that fills only every so many rows."""
    rows = np.flatnonzero(~np.isnan(values))
    steps = np.diff(rows)
    if len(rows) < 4 or steps.min() < 2 or (steps % steps.min()).any():
        return 0, 1
    step = int(steps.min())
    return (int(rows[0]) % step, step) if len(rows) * step > 0.9 * len(values) else (0, 1)


def _signal(column: Column, values: Floats, base: TimeBase, first: int, stride: int) -> Signal:
    start = base.start + first / base.rate
    placed = base.place(values)[first::stride]
    return Signal(placed, base.rate / stride, column.name, column.unit, start=start)


def run_from_table(
    table: DataTable,
    rate: float | None,
    *,
    stated_rate: float | None = None,
    started: datetime.datetime | None = None,
    marker: float | None = None,
) -> Run:
    """`rate` is the user's, `stated_rate` the header's; `marker` stands for no reading."""
    where = table.path.name
    if not any(np.isfinite(column.values).any() for column in table.columns):
        raise InputError(f"{where} holds no time series: it has no column of numbers.")
    clocks = _clocks(table.columns) or _first_column_clock(table)
    stated_rate = stated_rate or _stated_rate(table.preamble)
    remarks = list(table.warnings)
    signals: dict[str, Callable[[], Signal]] = {}
    numbers: dict[int, str] = {}
    blanks: list[str] = []
    marked: dict[float, list[str]] = {}
    for clock, columns in _groups(table, clocks):
        columns = [column for column in columns if _is_channel(column, table)]
        if not columns:
            continue
        base = _axis(clock, rate, stated_rate, where)
        remarks += base.warnings
        for column in columns:
            values, found = _without_markers(column.values, marker)
            first, stride = 0, 1
            if found is not None:
                marked.setdefault(found, []).append(column.name)
            elif np.isnan(values if base.rows is None else values[base.rows]).any():
                first, stride = _stride(base.place(values))
                if words := column.words:
                    remarks.append(
                        f"'{column.name}' has {len(words)} cell(s) that are not numbers, such as "
                        f"'{words[0][:40]}'; they are gaps."
                    )
                elif stride == 1:
                    blanks.append(column.name)
            signals[column.name] = functools.partial(_signal, column, values, base, first, stride)
            numbers[column.number] = column.name
    if not signals:
        raise InputError(f"{where} holds no time series: it has no column of numbers besides time.")
    remarks += [marker_warning(value, names) for value, names in marked.items()]
    if blanks:
        remarks.append(f"Blank cells in {listed(blanks)} are gaps.")
    return Run(
        signals,
        path=table.path,
        started=started or next((clock.started for clock in clocks if clock.started), None),
        columns=numbers,
        warnings=list(dict.fromkeys(remarks)),
    )


def marker_warning(marker: float, names: Sequence[str]) -> str:
    return f"The value {marker:.7g} in {listed(names)} marks no reading; those samples are gaps."


def _is_channel(column: Column, table: DataTable) -> bool:
    if column.is_text:
        return False
    counts = not column.named or _COUNTER.fullmatch(column.name.lower())
    first = column is table.columns[0] and len(table.columns) > 1
    return not (first and counts and _is_row_count(column))
