"""Dates and clock times, in the spellings that loggers and spreadsheets use."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from labkit.core.arrays import Floats
from labkit.core.errors import InputError

DAY = 86400.0

_MONTHS = {
    name: number
    for number, names in enumerate(
        "jan feb mar,mär,mrz apr may,mai jun jul aug sep oct,okt nov dec,des,dez".split(),  # noqa: SIM905
        1,
    )
    for name in names.split(",")
}
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_ORDINAL = r"\d\d?(?:st|nd|rd|th|\.)?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d{8}(?=[T_ ])"
    rf"|{_ORDINAL}[-/ ]?{_MONTH}[-/, ]{{0,2}}(?:\d{{4}}|\d\d)|{_MONTH} {_ORDINAL},? \d{{4}}"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
)
_MOMENT = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{{0,6}},? )?(?P<date>{_DATE})?(?:(?:^|[T_, ]+)"
    r"(?P<hour>\d{1,3}):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:[.,:](?P<fraction>\d+))?"
    r"\s?(?P<half>[ap]m)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)


def from_spreadsheet(days: float) -> dt.datetime:
    """The moment that a spreadsheet's count of days stands for, to the millisecond."""
    return dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(days * DAY, 3))


def is_moment(cell: str) -> bool:
    return bool(cell and _MOMENT.fullmatch(cell))


def _date(text: str, day_first: bool) -> dt.date | None:
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+", text)
    named = re.search(_MONTH, text.lower())
    if named:
        day, year = parts[::-1] if len(parts[0]) == 4 else parts
        month = str(_MONTHS.get(named[0][:3], 0))
    elif len(parts[0]) == 4:
        year, month, day = parts
    elif day_first or "." in text:  # nobody writes the month first with points
        day, month, year = parts
    else:
        month, day, year = parts
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return dt.date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def _readings(texts: set[str]) -> list[dict[str, dt.date | None]]:
    """The dates with the day first and with the month first, or only the order that fits best."""
    both = [{text: _date(text, day_first) for text in texts} for day_first in (True, False)]
    failures = [list(dates.values()).count(None) for dates in both]
    if both[0] == both[1] or failures[0] != failures[1]:
        return [both[failures.index(min(failures))]]
    return both


def _clock(match: re.Match[str]) -> float:
    if match["hour"] is None:
        return 0.0
    hour, minute = int(match["hour"]), int(match["minute"])
    fraction = float(f"0.{match['fraction'] or 0}")
    if match["second"] is None and match["fraction"]:  # a stopwatch's 12:34.5
        return 60 * hour + minute + fraction
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    return 3600 * hour + 60 * minute + int(match["second"] or 0) + fraction


def _zone(match: re.Match[str]) -> dt.timezone | None:
    if not match["zone"]:
        return None
    digits = re.sub(r"\D", "", match["zone"]).ljust(4, "0")
    offset = dt.timedelta(hours=int(digits[:2]) % 23, minutes=int(digits[2:]) % 60)
    return dt.timezone(-offset if match["zone"][0] == "-" else offset)


def _joined(date: dt.date | None, match: re.Match[str]) -> dt.datetime | None:
    if date is None or date.year > 9000:
        return None
    return dt.datetime.combine(date, dt.time(), _zone(match)) + dt.timedelta(seconds=_clock(match))


def moments(cells: Sequence[str], where: str) -> list[dt.datetime | None]:
    """Each cell's date and time, or None. Dates that read two ways, as 01/02/2024, are refused."""
    matches = [_MOMENT.fullmatch(cell) for cell in cells]
    dates, *other = _readings({match["date"] for match in matches if match and match["date"]})
    if other:
        example = min(text for text in dates if dates[text] != other[0][text])
        raise InputError(
            f"The date {example} in {where} could have the day or the month first; "
            "write dates as year-month-day."
        )
    return [_joined(dates.get(match["date"]), match) if match else None for match in matches]


def moment(text: str) -> dt.datetime | None:
    """A header's date and time, or None where it is missing or reads two ways."""
    try:
        return moments([text.strip()], "")[0]
    except InputError:
        return None


def elapsed(cells: Sequence[str]) -> tuple[Floats, dt.datetime | None]:
    """Seconds since the first stamp (NaN where there is none), and its date and time if known."""
    seconds = np.full(len(cells), np.nan)
    rows, clocks, days = [], [], []
    first = None
    for row, cell in enumerate(cells):
        if cell and (match := _MOMENT.fullmatch(cell)):
            first = first or match
            zone = _zone(match)
            rows.append(row)
            clocks.append(_clock(match) - (zone.utcoffset(None).total_seconds() if zone else 0))
            days.append(match["date"])
    if first is None:
        return seconds, None
    clock = np.array(clocks) - clocks[0]
    if not any(days):
        stopwatch = first["second"] is None and first["fraction"]
        seconds[rows] = np.unwrap(clock, period=3600 if stopwatch else DAY).round(9)
        return seconds, None
    spans = []
    for dates in _readings(set(filter(None, days))):
        ordinals = {text: date.toordinal() for text, date in dates.items() if date}
        day = np.array([ordinals.get(text, np.nan) for text in days])
        spans.append((abs(day[-1] - day[0]), day - day[0], _joined(dates.get(days[0]), first)))
    # Of two readings, a record's is the one in which midnight leads to the next day.
    span, day, started = min(spans, key=lambda reading: reading[0])
    seconds[rows] = (DAY * day + clock).round(9)
    return seconds, started if [other[0] for other in spans].count(span) == 1 else None
