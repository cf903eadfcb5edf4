"""One module a file format."""

from __future__ import annotations

from pathlib import Path

from labkit.core.errors import InputError
from labkit.core.run import Run


def read(path: str | Path, *, rate: float | None = None) -> Run:
    """Read a comma-separated table whose first column is time, unless `rate` is given."""
    import pandas as pd

    from labkit.core.signal import Signal

    path = Path(path)
    if not path.is_file():
        raise InputError(f"There is no file {path}; check the name and the folder.")
    frame = pd.read_csv(path, index_col=None if rate else 0)
    return Run([Signal.from_pandas(frame[name], rate=rate) for name in frame], path=path)
