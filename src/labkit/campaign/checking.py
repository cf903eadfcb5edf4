"""Checking a run for faults, before the next one starts. Nothing is ever changed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from labkit.analysis.faults import Finding, signal_faults
from labkit.core.result import DETAIL, Result, Table
from labkit.core.run import Run
from labkit.core.signal import Signal
from labkit.formats.runfile import is_run_file
from labkit.lab.loading import load
from labkit.lab.recorded import RecordedRun

__all__ = ["Check", "Finding", "check"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Check(Result):
    """`channels` counts those checked, and `compared_with` numbers the earlier runs used."""

    findings: tuple[Finding, ...]
    channels: int
    compared_with: tuple[int, ...] = ()
    traces: Mapping[str, Signal] = field(default_factory=dict, metadata=DETAIL, repr=False)

    def tables(self) -> list[Table]:
        rows = [(f.channel or "(run)", f.kind, f.message) for f in self.findings]
        return [Table("", ("channel", "kind", "what to do"), rows)]


def check(
    source: str | Path | RecordedRun | Run,
    *,
    rate: float | None = None,
    compare: bool = True,
    run: Run | None = None,
) -> Check:
    """Look for faults in a run. `run` is a RecordedRun's `to_run()`, if the caller has it."""
    if isinstance(source, str | Path):
        source = RecordedRun(Path(source)) if is_run_file(Path(source)) else load(source, rate=rate)
    if isinstance(source, RecordedRun):
        signals = [source.raw(name) for name in source.channels]
    else:
        signals = list(source.values())
    return Check(findings=signal_faults(signals), channels=len(signals))
