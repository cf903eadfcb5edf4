"""What imported runs mean. Their files came without it, so it is looked up on every load:
the session's rig as it is today, and each run's line in the session's imported.toml."""

from __future__ import annotations

import dataclasses
import datetime
import functools
import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt

from labkit.calibration.history import Calibration, current, history_path, read_history
from labkit.core.errors import InputError
from labkit.core.files import write_text
from labkit.core.names import folded
from labkit.core.setup import Conditions, RunKind
from labkit.core.toml import Schema
from labkit.lab.cached import read_if_there
from labkit.lab.located import Located
from labkit.lab.rig import Channel, Loading, Rig, calibrations_folder
from labkit.lab.session import SESSION_FILE, Session, SessionFile
from labkit.lab.snapshot import RunRecord, Snapshot
from labkit.physics.dimensions import convertible

IMPORTED_FILE = "imported.toml"
_LONGEST_NAME = 190  # leaves room to number a repeat
_HEAD = """\
# The conditions of imported runs, in SI at model scale. Edit them here, or correct the run log
# and import again, which replaces the entries that the log has a row for and drops comments.
# Keys: kind, loading, speed, heading, periods, heights, hm0, tp, gamma, mode, model_present, note.
format = 1"""


class Description(Schema):
    """What a run log says of a run."""

    kind: RunKind | None = None
    loading: str | None = None
    speed: float | None = None
    heading: float = 180.0
    periods: tuple[PositiveFloat, ...] = Field((), max_length=2)
    heights: tuple[PositiveFloat, ...] = Field((), max_length=2)
    hm0: PositiveFloat | None = None
    tp: PositiveFloat | None = None
    gamma: PositiveFloat | None = None
    seed: int | None = None
    mode: str | None = None
    model_present: bool = True
    note: str = ""
    date: datetime.datetime | None = None  # serves where the file tells no start time

    def applied_to(self, record: RunRecord) -> RunRecord:
        asked = Conditions(
            **{f.name: getattr(self, f.name) for f in dataclasses.fields(Conditions)}
        )
        started = record.started if "started" in record.source else self.date
        return record.model_copy(
            update={"conditions": asked, "note": self.note, "started": started}
        )


class ImportedRun(Description):
    run: PositiveInt
    file: str = ""  # for the reader's eye; the run file has the name that counts
    raw: bool = False  # channels that state no unit are sensors' readings


class _ImportedFile(Schema):
    format: Literal[1] = 1
    runs: tuple[ImportedRun, ...] = ()

    @functools.cached_property
    def by_number(self) -> dict[int, ImportedRun]:
        return {entry.run: entry for entry in self.runs}


@functools.lru_cache(maxsize=256)
def _history(folder: Path, sensor: str, _content: bytes) -> tuple[Calibration, ...]:
    """Read again only when the file's content has changed."""
    return read_history(folder, sensor)


def _bytes(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def read_imported(folder: Path) -> Mapping[int, ImportedRun]:
    """A session's entries by run number."""
    found = read_if_there(folder / IMPORTED_FILE, _ImportedFile)
    return found.by_number if found else {}


def toml_value(value: object) -> str:
    """Spelled as JSON is, since tomlkit writes some control characters as no reader takes them."""
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def write_imported(folder: Path, entries: Iterable[ImportedRun]) -> None:
    lines = [_HEAD]
    for entry in sorted(entries, key=lambda entry: entry.run):
        keys = {"run": entry.run, "file": entry.file} | entry.model_dump(exclude_defaults=True)
        lines += ["", "[[runs]]", *(f"{key} = {toml_value(value)}" for key, value in keys.items())]
    write_text(folder / IMPORTED_FILE, "\n".join(lines) + "\n")


def rig_today(session: Session) -> Rig | None:
    """None where the session names no rig, or its file is gone."""
    return read_if_there(session.rig_path, Rig) if session.file.rig else None


def description_keys(session: Session) -> dict[int, str]:
    """For each imported run, a text that changes whenever what the run means does."""
    entries = read_imported(session.folder)
    shared = hashlib.sha256(repr(session.file.loading).encode())
    if entries and session.file.rig:
        shared.update(_bytes(session.rig_path))
        for path in sorted(calibrations_folder(session.rig_path).glob("*.toml")):
            shared.update(path.read_bytes())
    return {n: shared.hexdigest() + entry.model_dump_json() for n, entry in entries.items()}


def free_name(wanted: str, taken: Iterable[str]) -> str:
    """A name that a rig allows beside the others, which may not differ in letter case alone."""
    used, base = {name.casefold() for name in taken}, wanted[:_LONGEST_NAME] or "channel"
    names = (base, *(f"{base}_{number}" for number in range(2, len(used) + 2)))
    return next(name for name in names if name.casefold() not in used)


def matched(rig: Rig, columns: Iterable[str]) -> dict[str, str]:
    """The file's column for each of the rig's channels that has one: by name, else by input."""
    free, found = dict.fromkeys(columns), dict[str, str]()
    wanted = [(c.name, c.name) for c in (*rig.channels, *rig.derived)]
    wanted += [(c.name, c.input) for c in rig.channels if c.input]
    for spelled in (str, folded):
        by_spelling = {spelled(column): column for column in reversed(free)}
        for name, key in wanted:
            if name not in found and (column := by_spelling.pop(spelled(key), None)) is not None:
                found[name] = column
                del free[column]
    return found


def _is_reading(channel: Channel, unit: str, raw: bool) -> bool:
    if channel.sensor is None or not unit:
        return channel.sensor is not None and raw
    electrical = any(convertible(unit, kind) for kind in ("V", "A")) or unit.endswith("V/V")
    return electrical or not convertible(unit, channel.unit or unit)


def calibrations_for(
    rig: Rig, rig_path: Path, units: Mapping[str, str], record: RunRecord, *, raw: bool
) -> dict[str, Calibration]:
    """By sensor, for the columns that hold readings: the one in force then, else the first."""
    day = record.started.date() if record.started else datetime.date.max
    folder, columns, found = calibrations_folder(rig_path), matched(rig, units), {}
    for channel in rig.channels:
        sensor, column = channel.sensor, columns.get(channel.name)
        if sensor is None or column is None or not _is_reading(channel, units[column], raw):
            continue
        if history := _history(folder, sensor, _bytes(history_path(folder, sensor))):
            found[sensor] = current(history, day) or min(history, key=lambda c: c.date)
    return found


def _with_sensors_kept(rig: Rig, stored: Snapshot) -> Rig:
    """A sensor that is replaced later must not change the runs that its forerunner measured."""
    kept = {
        folded(c.name): c.model_dump(include={"sensor", "component", "sign"})
        for c in stored.rig.channels
        if c.sensor in stored.calibrations
    }
    channels = tuple(c.model_copy(update=kept.get(folded(c.name))) for c in rig.channels)
    return rig.model_copy(update={"channels": channels})


def _fitted(
    snapshot: Snapshot, units: Mapping[str, str], raw: bool
) -> tuple[Snapshot, dict[str, Channel]]:
    rig, record = snapshot.rig, snapshot.record
    columns, device = matched(rig, units), rig.devices[0].name
    channels = []
    for channel in rig.channels:
        reading = channel.name in columns and _is_reading(
            channel, units[columns[channel.name]], raw
        )
        # The sign belongs to the sensor, so values that are converted already have it in them.
        as_it_is = {"sensor": None, "sign": 1} if channel.sensor and not reading else None
        channels.append(channel.model_copy(update=as_it_is))
    channels += [
        Channel(device=device, **entry.model_dump(include=set(Located.model_fields)))
        for entry in rig.derived
        if entry.name in columns
    ]
    derived = tuple(entry for entry in rig.derived if entry.name not in columns)
    for column in [column for column in units if column not in columns.values()]:
        name = free_name(column, (entry.name for entry in (*channels, *derived)))
        channels.append(Channel(name=name, unit=units[column], device=device))
        columns[name] = column
    known = {*columns, *(entry.name for entry in derived)}
    lost = {role: None for role in ("position", "speed") if getattr(rig.roles, role) not in known}
    loadings, loading = rig.loadings, record.conditions.loading
    try:
        loading = loading and rig.loading(loading).name
    except InputError:
        loadings += (Loading(name=loading or ""),)
    changes = {"channels": tuple(channels), "derived": derived, "loadings": loadings}
    rig = rig.model_copy(update=changes | {"roles": rig.roles.model_copy(update=lost)})
    conditions = dataclasses.replace(record.conditions, loading=loading)
    record = record.model_copy(update={"conditions": conditions})
    present = {
        c.name: c.model_copy(
            update={"input": columns[c.name], "unit": c.unit or units[columns[c.name]]}
        )
        for c in channels
        if c.name in columns
    }
    return Snapshot(record, rig, snapshot.calibrations), present


def as_described(
    stored: Snapshot, path: Path, units: Mapping[str, str]
) -> tuple[Snapshot, dict[str, Channel]]:
    """An imported run's snapshot for today, and its channels with their columns as `input`.

    `units` are the file's, by column. Away from its session a run is as it was imported.
    """
    folder, snapshot = path.resolve().parent, stored
    file = (
        read_if_there(folder.parent / SESSION_FILE, SessionFile) if folder.name == "runs" else None
    )
    raw = "raw" in stored.record.source
    if file and (entry := read_imported(folder.parent).get(stored.record.number)):
        session, raw = Session(folder.parent, file), entry.raw
        entry = entry.model_copy(update={"loading": entry.loading or file.loading})
        snapshot = dataclasses.replace(stored, record=entry.applied_to(stored.record))
        if rig := rig_today(session):
            rig = _with_sensors_kept(rig, stored)
            found = calibrations_for(rig, session.rig_path, units, snapshot.record, raw=raw)
            snapshot = Snapshot(snapshot.record, rig, {**found, **stored.calibrations})
    return _fitted(snapshot, units, raw)
