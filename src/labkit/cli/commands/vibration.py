"""Damping and modes from measurements."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labkit.cli.app import analyze
from labkit.cli.options import Band, Channel, Files, From, Json, Plot, Rate, To, band_in_hz, pick
from labkit.cli.output import show

if TYPE_CHECKING:
    from labkit.core.run import Run
    from labkit.core.setup import ModeBand


def _load(files: list[Path], rate: float | None) -> tuple[list[Run], list[str]]:
    from labkit.lab.loading import load

    runs = [load(file, rate=rate) for file in files]
    return runs, [warning for run in runs for warning in run.warnings]


def _tested_mode(run: Run, channel: str | None) -> ModeBand | None:
    """The mode that the run excites, unless the channel chosen belongs to another."""
    modes = run.setup.modes
    tested = next((mode for mode in modes if mode.name == run.setup.conditions.mode), None)
    if channel is None:
        return tested
    own = [mode for mode in modes if mode.channel == run[channel].name]
    if tested and (not own or tested in own or (tested.flexible and own[0].flexible)):
        return tested
    return own[0] if own else None


@analyze.command()
def decay(
    files: Files,
    channel: Channel = None,
    band: Band = None,
    cubic: Annotated[bool, typer.Option("--cubic", help="Fit cubic damping too.")] = False,
    rate: Rate = None,
    start: From = None,
    end: To = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Period and damping from hits or releases. Several files are pooled."""
    from labkit.analysis import vibration

    runs, warnings = _load(files, rate)
    mode = _tested_mode(runs[0], channel)
    usual, usual_band = (mode.channel, mode.band) if mode else (None, None)
    signals = [pick(run, channel, usual).between(start, end) for run in runs]
    result = vibration.decay(signals, band=band_in_hz(band) or usual_band, cubic=cubic)
    show(result, as_json, plot, warnings)
