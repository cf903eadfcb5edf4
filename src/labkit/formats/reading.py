"""Choosing the reader for a file."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from labkit.core.errors import InputError
from labkit.core.run import Run
from labkit.formats import delimited, excel
from labkit.formats.headings import Heading
from labkit.formats.series import run_from_table
from labkit.formats.table import DataTable, assemble


def _head(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"There is no file {path}; check the name and the folder.")
    with path.open("rb") as file:
        return file.read(4096)


def read(path: str | Path, *, rate: float | None = None) -> Run:
    """Open a file of time series. `rate`, in Hz, serves where the file has no time axis."""
    path = Path(path)
    head = _head(path)
    if head.startswith(b"\x93NUMPY"):
        array = np.load(path).astype(float)
        contents = [(column, ()) for column in array.reshape(len(array), -1).T]
        return run_from_table(assemble(path, [Heading()] * len(contents), contents), rate)
    reader = excel if excel.is_workbook(head) else delimited
    return run_from_table(reader.read_table(path, keep_texts=False), rate)


def read_table(path: str | Path, *, sheet: str | None = None) -> DataTable:
    """Read a table from delimited text or a workbook. It needs no time axis."""
    path = Path(path)
    if excel.is_workbook(_head(path)):
        return excel.read_table(path, sheet=sheet)
    return delimited.read_table(path)
