"""Universal File Format, data sets 58 and 58b, through pyuff."""

from __future__ import annotations

import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from labkit.core.errors import InputError
from labkit.core.run import Run
from labkit.formats import dates
from labkit.formats.timebase import rate_of_step
from labkit.formats.timecolumn import seconds_in
from labkit.formats.traces import cut_off, held, run_from_traces

_GENERAL, _TIME_RESPONSE, _TIME = 0, 1, 17  # function types, and the abscissa's type
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")


def is_uff(head: bytes) -> bool:
    return bool(re.match(rb"\s*    -1 *\r?\n +\d+[b\s]", head))


def _functions(path: Path) -> list[dict[str, Any]]:
    import pyuff

    file = pyuff.UFF(str(path))
    return [file.read_sets(n) for n, kind in enumerate(file.get_set_types()) if kind == 58]


def _functions_of_cut_file(data: bytes) -> list[dict[str, Any]]:
    """pyuff drops a data set that is not closed, so it gets a closed copy."""
    opened = max(data.rfind(b"    -1\n"), data.rfind(b"    -1\r"), data.rfind(b"    -1   "), 0)
    lines = data[opened:].split(b"\n", 14)
    if len(lines) < 14 + (b"58b" not in data[opened : opened + 100]):
        data = data[:opened]
    else:
        binary = b"58b" in lines[1]
        data = (data if binary else data[: data.rfind(b"\n") + 1]) + b"    -1\n"
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "closed.uff")).write_bytes(data)
        return _functions(copy)


def _label(function: dict[str, Any], key: str) -> str:
    text = str(function.get(key, "")).strip()
    return "" if text.upper() == "NONE" else text


def _name(function: dict[str, Any]) -> str:
    title, label = _label(function, "id1"), _label(function, "ordinate_axis_lab")
    entity = _label(function, "rsp_ent_name")
    for short in (entity, label):
        if short and title.startswith(short):
            return short
    return title or entity or label or "function"


def _is_time_series(function: dict[str, Any]) -> bool:
    general = function["func_type"] == _GENERAL and function["abscissa_spec_data_type"] == _TIME
    timed = function["func_type"] == _TIME_RESPONSE or general
    return timed and not np.iscomplexobj(function["data"])


def read(path: Path, rate: float | None) -> Run:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 200, 0))
        closed = file.read().rstrip().endswith(b"    -1")
    found = _functions(path) if closed else _functions_of_cut_file(path.read_bytes())
    functions = [function for function in found if _is_time_series(function)]
    if not functions:
        raise InputError(
            f"{path.name} holds no time series, only spectra or other data; export the time "
            "responses as data set 58."
        )
    counts = Counter(map(_name, functions))
    traces = []
    for number, function in enumerate(functions, 1):
        name, values = _name(function), function["data"][: function["num_pts"]]
        if counts[name] > 1 and function["rsp_node"]:
            name += f" {function['rsp_node']}{_DIRECTIONS[abs(function['rsp_dir']) % 7]}"
        seconds = seconds_in(_label(function, "abscissa_axis_units_lab")) or 1.0
        unit = _label(function, "ordinate_axis_units_lab")
        if function["abscissa_spacing"]:
            own = rate_of_step(function["abscissa_inc"] * seconds)
            start = function["abscissa_min"] * seconds
            traces.append(held(name, unit, values, rate=own, start=start))
        else:
            times = function["x"][: len(values)] * seconds
            group = f"function {number}"
            traces += [held("time", "s", times, group=group), held(name, unit, values, group=group)]
    started = dates.moment(_label(functions[0], "id3"))
    return run_from_traces(
        path, traces, rate, started=started, warnings=[] if closed else [cut_off(path)]
    )
