"""The arguments and options that mean the same in every command."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labkit.core.errors import InputError
from labkit.core.units import parse_frequency, parse_speed

if TYPE_CHECKING:
    from labkit.core.run import Run
    from labkit.core.signal import Signal


def _parsed(parse: Callable[[str], float], text: str) -> float:
    try:
        return parse(text)
    except InputError as error:  # Typer would drop the sentence of a ValueError
        raise typer.BadParameter(str(error)) from None


def hertz(text: str) -> float:
    """The `parser` of an option that takes a frequency."""
    return _parsed(parse_frequency, text)


def metres_per_second(text: str) -> float:
    """The `parser` of an option that takes a speed."""
    return _parsed(parse_speed, text)


File = Annotated[Path, typer.Argument(help="A run file, or any format that labkit reads.")]
Files = Annotated[list[Path], typer.Argument(help="Run files, or any format that labkit reads.")]
SessionFolder = Annotated[Path, typer.Argument(help="The session's folder.")]
Channel = Annotated[
    str | None, typer.Option("--channel", metavar="C", help="A name or a column number from 1.")
]
Channels = Annotated[
    list[str] | None,
    typer.Option("--channel", metavar="C", help="A name or a column number from 1. Repeatable."),
]
Wave = Annotated[
    str | None, typer.Option("--wave", metavar="W", help="The wave probe. Default: the rig's.")
]
Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", parser=hertz, help="For a file with no time column."),
]
From = Annotated[float | None, typer.Option("--from", metavar="S", help="Start, in seconds.")]
To = Annotated[float | None, typer.Option("--to", metavar="S", help="End, in seconds.")]
Band = Annotated[
    tuple[str, str] | None,
    typer.Option("--band", metavar="LO HI", help="In Hz, or with a unit: 15rad/s 25rad/s."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="OUT", help="Save the figure: .png, .svg or .pdf.")
]


def band_in_hz(band: tuple[str, str] | None) -> tuple[float, float] | None:
    return None if band is None else (parse_frequency(band[0]), parse_frequency(band[1]))


def pick(
    run: Run, given: str | None, default: str | None = None, flag: str = "--channel"
) -> Signal:
    """The channel that the user named, else the rig's default, else the only one there is."""
    name = given if given is not None else default
    if name is None and len(run) != 1:
        raise InputError(
            f"The file has {len(run)} channels; choose one with {flag} ('labkit info' lists them)."
        )
    return run[name if name is not None else next(iter(run))]
