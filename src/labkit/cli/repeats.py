"""Several files that one analysis takes together."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from labkit.cli.options import from_file
from labkit.core.errors import InputError

if TYPE_CHECKING:
    from labkit.core.run import Run


def load_repeats(files: list[Path], rate: float | None) -> tuple[list[Run], list[str]]:
    """Runs of one loading condition, and the readers' warnings."""
    from labkit.lab.loading import load

    runs = [load(file, rate=rate) for file in files]
    if len({run.setup.conditions.loading for run in runs} - {None}) > 1:
        raise InputError("The runs differ in loading condition; join only runs that are alike.")
    if len(runs) == 1:
        return runs, list(runs[0].warnings)
    said = [from_file(file, run.warnings) for file, run in zip(files, runs, strict=True)]
    return runs, [warning for warnings in said for warning in warnings]
