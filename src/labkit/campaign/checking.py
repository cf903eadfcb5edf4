"""Checking a run for faults, before the next one starts. Nothing is ever changed."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from labkit.analysis import faults
from labkit.analysis.faults import Finding, Measurement, Mismatch
from labkit.core.errors import InsufficientDataError, LabkitError
from labkit.core.result import DETAIL, Result, Table
from labkit.core.run import Run
from labkit.core.signal import Signal
from labkit.core.text import counted
from labkit.formats.runfile import is_run_file
from labkit.lab.corrections import runs_text
from labkit.lab.loading import load
from labkit.lab.recorded import RecordedRun
from labkit.lab.session import SESSION_FILE
from labkit.physics.girder import GirderModes, segmented_modes
from labkit.recording.recorder import Recording

__all__ = ["Check", "CheckedRecording", "Finding", "check", "check_recording"]

_LOOKED_BACK = 40  # runs
_COMPARED = 3
_MANY = 8  # channels

_modes = functools.lru_cache(maxsize=8)(segmented_modes)
_portraits: dict[object, faults.Portrait] = {}  # the one used last comes last


@dataclass(frozen=True, kw_only=True, eq=False)
class Check(Result):
    """`channels` counts those checked, and `compared_with` numbers the earlier runs used."""

    findings: tuple[Finding, ...]
    channels: int
    compared_with: tuple[int, ...] = ()
    traces: Mapping[str, Signal] = field(default_factory=dict, metadata=DETAIL, repr=False)

    @property
    def summary(self) -> str:
        count = len(self.findings)
        found = f"{count or 'No'} finding{'' if count == 1 else 's'}"
        earlier = f", compared with {_runs(self.compared_with)}" if self.compared_with else ""
        return f"{found} in {counted(self.channels, 'channel')}{earlier}."

    def tables(self) -> list[Table]:
        rows = [(f.channel or "all", f.kind, f.message) for f in self.findings]
        return [Table(self.summary, ("channel", "kind", "what to do") if rows else (), rows)]


@dataclass(frozen=True, kw_only=True, eq=False)
class CheckedRecording(Recording):
    """`findings` is None, with a warning, if the run could not be checked."""

    findings: tuple[Finding, ...] | None


def _runs(numbers: Sequence[int]) -> str:
    return f"run{'s' if len(numbers) > 1 else ''} {runs_text(numbers)}"


def _per_raw(recorded: RecordedRun, name: str, zero: float) -> float | None:
    conversion = recorded.conversions[name]
    if conversion.problem or conversion.components:
        return None
    low, high = conversion.apply(np.array([zero, zero + 1e-3]))
    return float(high - low) / 1e-3


def _calibrated_zero(recorded: RecordedRun, name: str) -> float | None:
    conversion = recorded.conversions[name]
    if conversion.calibration is None or conversion.components:
        return None
    return conversion.calibration.offset / conversion.reading_scale


def _girder(recorded: RecordedRun) -> GirderModes | None:
    stiffness = recorded.rig.model.joint_stiffness
    try:
        segments = recorded.rig.loading(recorded.record.conditions.loading).girder
        return _modes(segments, stiffness) if segments and stiffness else None
    except LabkitError:  # the check can do without
        return None


def _measurement(recorded: RecordedRun, run: Run) -> Measurement:
    inputs: list[faults.Input] = []
    for name, stored in recorded.inputs.items():
        column, zero = recorded.file.columns[stored][1], recorded.record.zero.get(stored)
        inputs.append(
            faults.Input(
                dataclasses.replace(recorded.raw(name), quantity=recorded.channels[name].quantity),
                None if recorded.conversions[name].problem else run[name],
                faults.Converter(column.limits, column.step, zero.std if zero else None),
                _per_raw(recorded, name, zero.mean if zero else 0.0),
                zero.mean if zero else None,
                zero.drift if zero else None,
                _calibrated_zero(recorded, name),
            )
        )

    def zero_samples() -> dict[str, Signal]:
        samples = recorded.file.zero_samples()
        return {
            entry.raw.name: entry.raw.with_values(samples[stored])
            for entry, stored in zip(inputs, recorded.inputs.values(), strict=True)
            if stored in samples
        }

    return Measurement(inputs, run.setup, zero_samples, _girder(recorded))


def _session_folder(recorded: RecordedRun) -> Path | None:
    folder = recorded.path.parent if recorded.path.parent.name else recorded.path.resolve().parent
    inside = folder.name == "runs" and (folder.parent / SESSION_FILE).is_file()
    return folder.parent if inside else None


def _earlier_runs(recorded: RecordedRun) -> list[RecordedRun]:
    """One in calm water, and the latest of the same excitation, else speed, else any."""
    asked, number, found = recorded.record.conditions, recorded.record.number, []
    paths = {int(p.stem): p for p in recorded.path.parent.glob("*.nc") if p.stem.isdecimal()}
    for earlier in sorted((n for n in paths if n < number), reverse=True)[:_LOOKED_BACK]:
        try:
            run = RecordedRun(paths[earlier])
        except (LabkitError, OSError):  # `labkit verify` tells of a damaged run
            continue
        if not run.rejected and run.record.status != "failed":
            then = run.record.conditions
            found.append(
                (faults.same_excitation(asked, then) + faults.same_towing(asked, then), run)
            )
    found.sort(key=lambda pair: -pair[0])
    # Steady values are clearest in calm water.
    calm = [run for alike, run in found if alike and run.record.conditions.kind == "calm"][:1]
    return [*calm, *(run for _, run in found if run not in calm)][:_COMPARED]


def _portrait(recorded: RecordedRun, measurement: Measurement | None = None) -> faults.Portrait:
    """Kept, since a process that checks run after run meets the same earlier ones again."""
    file = recorded.path.stat()
    stated = repr(
        (recorded.record.started, recorded.corrections, recorded.imported and recorded.rig)
    )
    key = (file.st_ino or recorded.path, file.st_size, file.st_mtime_ns, stated)
    portrait = _portraits.pop(key, None)
    if portrait is None or measurement:
        portrait = (measurement or _measurement(recorded, recorded.to_run())).portrait()
    _portraits[key] = portrait
    for oldest in list(_portraits)[:-_LOOKED_BACK]:
        _portraits.pop(oldest, None)
    return portrait


def _compare(recorded: RecordedRun, measurement: Measurement) -> tuple[int, ...]:
    if _session_folder(recorded) is None:
        return ()
    own, portraits = _portrait(recorded, measurement), {}
    for earlier in _earlier_runs(recorded):
        try:
            portraits[earlier.record.number] = _portrait(earlier)
        except (LabkitError, OSError):
            continue
    numbers = tuple(sorted(portraits))
    if numbers:
        found = faults.unlike_earlier(own, [*portraits.values()], _runs(numbers))
        swaps = [mismatch for mismatch in found if mismatch.other]
        swapped = {name for swap in swaps for name in (swap.channel, swap.other)}
        # A swap explains whatever else its two channels were thought to do wrong.
        measurement.faults = [
            fault
            for fault in measurement.faults
            if fault.channel not in swapped
            or (isinstance(fault, Finding) and fault.kind in ("dead", "spike", "dropout", "mains"))
        ]
        measurement.add(found)
    return numbers


def _quoted(text: str) -> str:
    """For a POSIX shell and for Windows alike."""
    return text if all(c.isalnum() or c in "_-./\\:" for c in text) else f'"{text}"'


def _with_remedy(mismatch: Mismatch, recorded: RecordedRun) -> Finding:
    name, kind, ratio = mismatch.channel, mismatch.kind, mismatch.ratio
    session = _quoted(str(_session_folder(recorded) or "SESSION"))

    def command(verb: str, reason: str, *words: str) -> str:
        return (
            f"labkit correct {verb} {session} {' '.join(map(_quoted, (name, *words)))} "
            f'--runs {recorded.record.number} --reason "{reason}"'
        )

    if mismatch.other is not None:
        text = (
            f"and '{mismatch.other}' seem to have changed places, by {mismatch.witness}; trace "
            f"their cables, and if so run: {command('swap', 'cables swapped', mismatch.other)}"
        )
    elif kind == "dead":
        text = (
            f"reads next to nothing where it should respond, by {mismatch.witness}; check its "
            "sensor and its cable, and repeat the run."
        )
    elif kind == "wrong_sign":
        size = f", and {-ratio:.2f} times the size" if abs(ratio + 1) > 0.25 else ""
        text = (
            f"has the wrong sign{size}, by {mismatch.witness}; check its mounting and its "
            f"wires, and if so run: {command('sign', 'sign reversed')}"
        )
    else:
        conversion = recorded.conversions[name]
        used = conversion.scale * recorded.channels[name].sign
        if conversion.calibration:
            used = conversion.calibration.factor_of(conversion.component).value
        text = (
            f"reads {ratio:.2f} times what it should, by {mismatch.witness}; check its "
            f"amplifier's gain and calibrate it (expect a factor near {used / ratio:.3g}), then "
            f"run: {command('factor', 'wrong gain', '--factor', 'FACTOR')}"
        )
    return Finding(name, kind, f"'{name}' {text}", other=mismatch.other)


def _merged(findings: Sequence[Finding]) -> list[Finding]:
    """A dropout that strikes many channels at the same instants is the device's, and told once."""
    alike: dict[object, list[Finding]] = {}
    for number, finding in enumerate(findings):
        alike.setdefault(finding.spans if finding.kind == "dropout" else number, []).append(finding)
    merged = []
    for group in alike.values():
        if len(group) > _MANY:
            message = f"{len(group)} channels drop out together. {group[0].message}"
            group = [dataclasses.replace(group[0], channel=None, message=message)]
        merged += group
    return merged


def _opened(source: str | Path | RecordedRun | Run, rate: float | None) -> RecordedRun | Run:
    if isinstance(source, str | Path):
        path = Path(source)
        return RecordedRun(path) if is_run_file(path) else load(path, rate=rate)
    if isinstance(source, Run) and source.path and is_run_file(source.path):
        return RecordedRun(source.path)  # for its raw side
    return source


def check(
    source: str | Path | RecordedRun | Run,
    *,
    rate: float | None = None,
    compare: bool = True,
    run: Run | None = None,
) -> Check:
    """Look for faults in a run file, or in a file of any other format that labkit reads.

    With `compare`, a run in a session is also held against up to three earlier ones. `run` is a
    RecordedRun's `to_run()`, if the caller has it already.
    """
    opened, compared = _opened(source, rate), tuple[int, ...]()
    if isinstance(opened, RecordedRun):
        run = opened.to_run() if run is None else run
        names = list(opened.channels)
    else:
        run, names = opened, list(opened)
    short = [name for name in names if len(run[name]) < faults.FEWEST_SAMPLES]
    if len(short) == len(names):
        raise InsufficientDataError(
            f"No channel has the {faults.FEWEST_SAMPLES} samples that a check needs; use a longer "
            "record."
        )
    if isinstance(opened, RecordedRun):
        measurement = _measurement(opened, run)
        compared = _compare(opened, measurement) if compare else ()
        named = {name for fault in measurement.faults for name in (fault.channel, fault.other)}
        found = [
            f if isinstance(f, Finding) else _with_remedy(f, opened) for f in measurement.faults
        ]
        found += [jump for jump in measurement.zero_jumps if jump.channel not in named]
    else:
        found = list(faults.signal_faults(run.values()))
    order = {name: number for number, name in enumerate(names)}
    findings = tuple(sorted(_merged(found), key=lambda f: order.get(f.channel or "", -1)))
    shown = [wave if (wave := run.setup.wave_channel) and wave in run else names[0]]
    shown += [name for finding in found for name in (finding.channel, finding.other) if name]
    return Check(
        findings=findings,
        channels=len(names) - len(short),
        compared_with=compared,
        traces={name: run[name] for name in shown},
        warnings=(*run.warnings, *(f"'{name}' is too short to check." for name in short)),
    )


def check_recording(recording: Recording) -> CheckedRecording:
    """Check a run that has just been recorded. It never raises: the run is safe, whatever fails."""
    try:
        return CheckedRecording(**vars(recording), findings=check(recording.run).findings)
    except Exception as error:
        cause = str(error) if isinstance(error, LabkitError) else repr(error)
        unchecked = CheckedRecording(**vars(recording), findings=None)
        return unchecked.warned(f"The run is saved, but could not be checked: {cause}")
