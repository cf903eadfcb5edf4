"""Delimited text as people save it: any common encoding, separator, decimal mark and header."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from labkit.core.arrays import Floats
from labkit.core.errors import InputError
from labkit.core.text import decode, encoding_of
from labkit.formats import cells, layout
from labkit.formats.layout import SPACES, Layout
from labkit.formats.table import DataTable, assemble

if TYPE_CHECKING:
    import pandas as pd

_HEAD_BYTES = 1 << 20
_LARGE_BYTES = 4 << 20
_TAIL_BYTES = 1 << 16
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"(?:[^"]|"")*$')
_BLANKS = sorted(
    {spelled for word in cells.NO_READING for spelled in (word, word.upper())} | {"NaN", "Inf"}
)


def first_lines(path: Path) -> list[str]:
    """The header, and enough rows to tell the layout by."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    lines = decode(head).replace("\0", "").split("\n")
    lines = _rejoined(layout.sample(lines[:-1] if len(head) == _HEAD_BYTES else lines))
    if not lines:
        raise InputError(
            f"The first line of {path.name} is over 1 MB long; save it with a row for each instant."
        )
    return lines


def _rejoined(lines: Sequence[str]) -> list[str]:
    """A quoted cell may hold line breaks, as 'Wave' over '[mm]' in a spreadsheet's heading does."""
    joined, at = [], 0
    while at < len(lines):
        end = at
        if lines[at].count('"') % 2 and _OPEN_QUOTE.search(lines[at][-1000:]):
            later = range(at + 1, min(at + 10, len(lines)))
            end = next((index for index in later if lines[index].count('"') % 2), at)
        joined.append("\n".join(lines[at : end + 1]))
        at = end + 1
    return joined


def read_table(path: Path, *, keep_texts: bool = True) -> DataTable:
    """Without `keep_texts`, a column of numbers has only its values, which is much quicker."""
    lines = first_lines(path)
    separator = layout.find_separator(lines, path.name)
    rows = [layout.split(line, separator) for line in lines]
    found = layout.find_layout(rows, path.name, lines if separator == SPACES else None)
    _refuse_split_decimals(rows, found, separator, path.name)
    return read_body(path, separator, found, lines[: found.first], keep_texts=keep_texts)


def _refuse_split_decimals(
    rows: Sequence[Sequence[str]], found: Layout, separator: str, where: str
) -> None:
    names = next((row for row in reversed(rows[: found.first]) if any(row)), ())
    data = rows[found.first]
    if separator == "," and 1 < len(names) < sum(map(bool, data)) and found.decimal is None:
        raise InputError(
            f"Line {found.first + 1} of {where} has {len(data)} values under {len(names)} names, "
            "as if commas were both separator and decimal mark; save it with semicolons or points."
        )


def read_body(
    path: Path, separator: str, found: Layout, preamble: Sequence[str], *, keep_texts: bool = False
) -> DataTable:
    """The table whose rows follow the preamble."""
    remarks: list[str] = []
    frame = None if keep_texts else _parse_if_regular(path, separator, found, preamble)
    if frame is None:
        with _opened(path, preamble) as text:
            tidy = io.StringIO()
            rows = _tidied(_rows(text, separator, path.name), separator, found, preamble, remarks)
            csv.writer(tidy, lineterminator="\n").writerows(rows)
        if not tidy.tell():
            raise layout.no_rows(path.name)
        tidy.seek(0)
        frame = parse(tidy, ",", found, as_text=keep_texts)
    if _ends_in_mid_row(path, separator, found):
        frame = frame.iloc[:-1]
        remarks.append(f"{path.name} is cut off in its last row, which is left out.")
    columns = [contents(frame[n], found.decimal, h.unit) for n, h in enumerate(found.headings)]
    return assemble(path, found.headings, columns, preamble, remarks)


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        return encoding_of(file.read(_HEAD_BYTES))


def _opened(path: Path, preamble: Sequence[str]) -> IO[str]:
    text = path.open(encoding=_encoding(path), errors="replace")
    for _ in range(sum(1 + line.count("\n") for line in preamble)):
        text.readline()
    return text


def parse(
    source: IO[str] | Path, separator: str, found: Layout, *, as_text: bool = False, skip: int = 0
) -> pd.DataFrame:
    import pandas as pd

    # Before version 3.1, pandas gets the last digits right only when asked.
    old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    options: dict[str, object] = {"float_precision": "round_trip"} if old else {}
    if not isinstance(source, Path):  # these slow the parser, and a large file seldom needs them
        options |= {"na_values": _BLANKS, "skipinitialspace": separator != "\t"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        warnings.simplefilter("error", pd.errors.ParserWarning)
        return pd.read_csv(
            source,
            compression=None,
            encoding_errors="replace",
            skiprows=skip,
            sep=r"\s+" if separator == SPACES else separator,
            names=range(len(found.headings)),
            index_col=False,
            decimal=found.decimal or ".",
            dtype=object if as_text else None,
            na_filter=not as_text,
            **options,
        )


def _suits_pandas(path: Path, found: Layout, preamble: Sequence[str]) -> bool:
    """Given a path, pandas reads on all cores; but it miscounts the lines of some preambles."""
    if path.stat().st_size <= _LARGE_BYTES or "text" in found.kinds:
        return False
    with path.open("rb") as file:
        head = file.read(_TAIL_BYTES)
    plain = encoding_of(head) in ("utf-8", "utf-8-sig", "cp1252") and not re.search(
        b"\r[^\n]", head
    )
    return plain and not any(line.count('"') % 2 or "\n" in line for line in preamble)


def _parse_if_regular(
    path: Path, separator: str, found: Layout, preamble: Sequence[str]
) -> pd.DataFrame | None:
    """The rows parsed at full speed, or None if some need a closer look."""
    import pandas as pd

    try:
        if _suits_pandas(path, found, preamble):
            frame = parse(path.resolve(), separator, found, skip=len(preamble))
        else:
            with _opened(path, preamble) as text:
                frame = parse(text, separator, found)
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        return None
    kinds = zip(found.kinds, frame.dtypes, strict=True)
    if frame.empty or any(kind == "number" and dtype.kind not in "fiu" for kind, dtype in kinds):
        return None
    if frame[frame.columns[-1]].hasnans:
        empty = frame.isna()
        if separator == SPACES or empty.all(axis=1).any() or empty.iloc[-1, 1:].all():
            return None
    return frame


def _rows(text: IO[str], separator: str, where: str) -> Iterator[list[str]]:
    lines = (line.replace("\0", "").replace("\x1a", "") for line in text)
    if separator == SPACES:
        yield from (layout.split(line, separator) for line in lines)
        return
    # A remark may hold a stray quotation mark, which would swallow the lines after it.
    kept = ("" if layout.is_comment(line) or line.isspace() else line for line in lines)
    try:
        for row in csv.reader(kept, delimiter=separator, skipinitialspace=True):
            if any(
                cell.count("\n") > 1 and cell.count(separator) > 3 for cell in row if "\n" in cell
            ):
                raise csv.Error
            yield row
    except csv.Error:
        raise InputError(
            f"{where} has a quotation mark that is never closed; remove it or close it."
        ) from None


def _tidied(
    rows: Iterable[list[str]],
    separator: str,
    found: Layout,
    preamble: Sequence[str],
    remarks: list[str],
) -> Iterator[list[str]]:
    """The rows of data, all of one width. What is left out or blanked goes into `remarks`."""
    width = len(found.headings)
    header = [layout.split(line, separator) for line in preamble[-6:]]
    wanted = [index for index, kind in enumerate(found.kinds) if kind in ("number", "date")]
    only_values = "text" not in found.kinds
    notes: list[str] = []
    misshapen: list[int] = []
    for line, row in enumerate(rows, found.first + 1):
        row = [cell.strip() for cell in row]
        if not (any(row) or row == [""]) or layout.is_comment(row[0]) or row in header:
            continue
        if only_values and wanted and _is_note(row, wanted[0], width):
            notes.append(" ".join(row).strip()[:40])
            continue
        if found.kinds[-1] in ("text", "blank") and len(row) > width:
            row[width - 1 :] = [f"{separator} ".join(filter(None, row[width - 1 :]))]
        short = separator == SPACES and bool(wanted) and len(row) <= wanted[-1]
        if short or any(cells.kind_of(cell) == "number" for cell in row[width:]):
            misshapen.append(line)
            row = row[:1]
        yield [*row, *[""] * (width - len(row))][:width]
    if notes:
        remarks.append(f"{len(notes)} line(s) of text are left out, the first being '{notes[0]}'.")
    if misshapen:
        remarks.append(
            f"{len(misshapen)} line(s) have too many or too few values and count as blank, the "
            f"first being line {misshapen[0]}."
        )


def _is_note(row: Sequence[str], lead: int, width: int) -> bool:
    """A line such as 'End of data' or 'Mean, 0.3', as against a row with an unreadable cell."""
    if cells.kind_of(row[min(lead, len(row) - 1)]) != "text":
        return False
    return len(row) != width or (width > 1 and "number" not in map(cells.kind_of, row))


def _ends_in_mid_row(path: Path, separator: str, found: Layout) -> bool:
    """Whether the last line is unfinished, going by the shape that the lines before it share."""
    encoding = _encoding(path)
    with path.open("rb") as file:
        size = file.seek(0, io.SEEK_END)
        file.seek(max(size - _TAIL_BYTES, 0) // 4 * 4)
        tail = file.read().decode(encoding, errors="replace").rstrip("\0\ufffd")
    lines = tail.splitlines()[found.first if size <= _TAIL_BYTES else 1 :][-21:]
    if len(lines) < 3 or tail.endswith(("\n", "\r")) or "text" in found.kinds:
        return False
    *before, last = [layout.split(line, separator) for line in lines]
    if not any(last) or not all(before) or not re.match(r"[-+.,]?\d|[-+]$", last[0] or "0"):
        return False
    if len(last) < min(map(len, before)):
        return True

    def decimals(row: Sequence[str]) -> int:
        return len(re.sub(r"^[-+]?\d*", "", row[-1]))

    if all(cells.kind_of(row[-1]) == "number" for row in before) and len(before) == 20:
        shapes = set(map(decimals, before))
        unfinished = cells.kind_of(last[-1]) != "number" and last[-1].lower() != "nan"
        return unfinished or (len(shapes) == 1 and decimals(last) < shapes.pop())
    return False


def contents(
    series: pd.Series, decimal: str | None, unit: str = ""
) -> tuple[Floats, Sequence[str]]:
    if series.dtype.kind in "fiu":
        return series.to_numpy(np.float64), ()
    parsed = series.to_numpy(object, na_value="")
    # In a long column the parser may have read some stretches as numbers already.
    texts = [
        cell.strip() if isinstance(cell, str) else str(cell).replace(".", decimal or ".")
        for cell in parsed
    ]
    return cells.numbers(texts, decimal, unit), texts
