"""Transfer functions and springing from irregular waves, and the response to a given sea."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labkit.cli.app import analyze
from labkit.cli.commands.transfer import (
    Ahead,
    Damping,
    Depth,
    Heading,
    NominalPeriods,
    Port,
    Resonance,
    Speed,
    _from,
    _options,
    _springing_channels,
)
from labkit.cli.options import (
    Band,
    Channels,
    Files,
    From,
    Json,
    Plot,
    Rate,
    To,
    Wave,
    band_in_hz,
    pick,
)
from labkit.cli.output import show
from labkit.core.errors import InputError

if TYPE_CHECKING:
    from labkit.analysis.transfer._encounter import WaveOptions
    from labkit.core.run import Run
    from labkit.core.signal import Signal


def _opened(
    files: list[Path], rate: float | None, wave: str | None
) -> tuple[list[Run], list[Signal], list[str]]:
    """The runs, their wave probes, and the readers' warnings."""
    from labkit.lab.loading import load

    runs = [load(file, rate=rate) for file in files]
    probes = [pick(run, wave, run.setup.wave_channel, "--wave") for run in runs]
    if len({run.setup.conditions.loading for run in runs} - {None}) > 1:
        raise InputError("The runs differ in loading condition; join only runs that are alike.")
    if len(runs) == 1:
        return runs, probes, list(runs[0].warnings)
    said = [_from(file, run.warnings) for file, run in zip(files, runs, strict=True)]
    return runs, probes, [warning for warnings in said for warning in warnings]


def _joined(
    runs: list[Run], probes: list[Signal], options_of: Callable[[Run, Signal], WaveOptions]
) -> dict[str, Any]:
    """The options that the runs share, with a speed for each."""
    each: list[dict[str, Any]] = [
        dict(options_of(run, probe)) for run, probe in zip(runs, probes, strict=True)
    ]
    for key in ("heading", "depth"):
        if any(options[key] != each[0][key] for options in each):
            raise InputError(f"The runs differ in {key}; join only runs that are alike.")
    if len({probe.place for probe in probes}) > 1:
        raise InputError("The wave probe was moved between the runs; analyse them one by one.")
    return each[0] | {"speed": [options["speed"] for options in each]}


@analyze.command()
def rao(
    files: Files,
    wave: Wave = None,
    channels: Channels = None,
    band: Band = None,
    speed: Speed = None,
    heading: Heading = None,
    depth: Depth = None,
    ahead: Ahead = None,
    port: Port = None,
    periods: NominalPeriods = None,
    rate: Rate = None,
    start: From = None,
    end: To = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Gain, phase and coherence from irregular or transient waves, over one or more runs."""
    from labkit import analysis

    runs, probes, warnings = _opened(files, rate, wave)
    names = channels or [name for name in runs[0] if name != probes[0].name]
    options = _joined(
        runs, probes, lambda r, p: _options(r, p, speed, heading, depth, (ahead, port), periods)
    )
    responses = [[run[name] for name in names] for run in runs]
    result = analysis.rao(probes, responses, window=(start, end), band=band_in_hz(band), **options)
    show(result, as_json, plot, warnings)


@analyze.command()
def springing(
    files: Files,
    wave: Wave = None,
    channels: Channels = None,
    resonance: Resonance = None,
    damping: Damping = None,
    band: Band = None,
    speed: Speed = None,
    heading: Heading = None,
    depth: Depth = None,
    ahead: Ahead = None,
    port: Port = None,
    periods: NominalPeriods = None,
    rate: Rate = None,
    start: From = None,
    end: To = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Second-order springing from irregular waves, and its share of the vibration."""
    from labkit import analysis

    runs, probes, warnings = _opened(files, rate, wave)
    mode = runs[0].setup.springing_mode
    options = _joined(
        runs, probes, lambda r, p: _options(r, p, speed, heading, depth, (ahead, port), periods)
    )
    result = analysis.springing(
        probes,
        [_springing_channels(*both, channels) for both in zip(runs, probes, strict=True)],
        resonance=resonance,
        damping=damping,
        band=band_in_hz(band) or (mode.band if mode else None),
        window=(start, end),
        **options,
    )
    show(result, as_json, plot, warnings)
