"""What the commands on hull loads share: their options, and the defaults that a run file gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labkit.cli.options import hertz, option, pick

if TYPE_CHECKING:
    from labkit.core.run import Run
    from labkit.core.signal import Signal


Split = Annotated[
    float | None,
    typer.Option(
        "--split",
        metavar="F",
        parser=hertz,
        help="Between wave response and vibration. Default: below the rig's springing band.",
    ),
]
Cutoff = Annotated[
    float | None,
    typer.Option("--cutoff", metavar="F", parser=hertz, help="Remove noise above this first."),
]
Scale = Annotated[float | None, option("--scale", "N", "35 for 1:35. Default: the rig's.")]


@dataclass(frozen=True)
class Loads:
    """One channel of each file: the one named, else the one that shows springing best."""

    runs: list[Run]
    signals: list[Signal]

    @classmethod
    def read(
        cls,
        files: Sequence[Path],
        channel: str | None,
        rate: float | None,
        start: float | None,
        end: float | None,
    ) -> Loads:
        from labkit.lab.loading import load

        runs = [load(file, rate=rate) for file in files]
        mode = runs[0].setup.springing_mode
        usual = mode.channel if mode else None
        return cls(runs, [pick(run, channel, usual).between(start, end) for run in runs])

    @property
    def band(self) -> tuple[float, float] | None:
        mode = self.runs[0].setup.springing_mode
        return mode.band if mode else None

    def split(self, given: float | None) -> float | None:
        return self.band[0] if given is None and self.band else given

    @property
    def warnings(self) -> list[str]:
        return [warning for run in self.runs for warning in run.warnings]
