"""The rig and its calibrations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from labkit.campaign.summary import RunSummary
from labkit.core.estimate import Estimate
from labkit.core.result import Cell, Table
from labkit.core.text import counted
from labkit.lab.rig import Rig
from labkit.report.context import Context
from labkit.report.document import Caution, Chart, Listing, Section


def _particulars(context: Context, rig: Rig) -> Iterator[tuple[Cell, ...]]:
    model, tank, scale = rig.model, rig.tank, rig.model.scale
    used = {run.entry.conditions.loading for run in context.campaign.runs}
    lengths = {"Length between perpendiculars [m]": model.length, "Beam [m]": model.beam}
    lengths |= {f"Draft, {e.name} [m]": e.draft for e in rig.loadings if e.name in used or not used}
    lengths["Water depth [m]"] = tank.depth
    if scale:
        yield "Scale", f"1:{scale:g}", "1:1"
    for name, length in lengths.items():
        if length:
            yield name, length, round(length * scale, 2) if scale else None
    for name, size in (("Tank length [m]", tank.length), ("Tank width [m]", tank.width)):
        if size:
            yield name, size, None
    for session in context.campaign.sessions:
        if session.file.temperature is not None:
            yield f"Water temperature, {session.name} [°C]", session.file.temperature, None


def rig_section(context: Context) -> Section:
    section, rig = Section("Model and rig"), context.rig
    if rig is None:
        return section
    names = "; ".join(filter(None, (rig.model.name, rig.tank.name)))
    counts = f"{counted(len(rig.channels), 'channel')} measured and {len(rig.derived)} derived."
    section.add(" ".join(filter(None, (names and f"{names}.", rig.description, counts))))
    if len({snapshot.rig.model_dump_json() for snapshot, _ in context.snapshots}) > 1:
        section.add(
            Caution(
                "The rig changed between runs. This is its last state; each run was analysed "
                "with its own."
            )
        )
    section.add(
        Listing(
            Table(
                "Main particulars", ("quantity", "model", "ship"), list(_particulars(context, rig))
            )
        )
    )
    if any(channel.x is not None for channel in rig.channels):
        section.add(Chart("The sensors that travel with the model, seen from starboard.", rig))
    sources = [c.sensor for c in rig.channels] + [
        f"from {', '.join(d.sources)}" for d in rig.derived
    ]
    rows = [
        (c.name, c.quantity.replace("_", " "), c.unit, c.frame, c.x, c.y, c.z, source)
        for c, source in zip((*rig.channels, *rig.derived), sources, strict=True)
    ]
    columns = ("channel", "quantity", "unit", "frame", "x [m]", "y [m]", "z [m]", "sensor")
    section.add(Listing(Table("Channels", columns, rows), folded=True, whole=True))
    return section


def calibration_section(context: Context) -> Section:
    section = Section("Calibrations")
    used: dict[tuple[Cell, ...], list[RunSummary]] = defaultdict(list)
    factors: dict[tuple[Cell, ...], Estimate] = {}
    troubled: dict[str, set[str]] = defaultdict(set)
    for snapshot, runs in context.snapshots:
        last_day = max(run.entry.started or "" for run in runs)[:10]
        for channel in (c for c in snapshot.rig.channels if c.sensor):
            entry = snapshot.calibrations.get(channel.sensor or "")
            if entry is None:
                troubled["had no calibration"].add(channel.name)
                used[channel.name, channel.sensor, None, None, "missing"] += runs
                continue
            expired = entry.valid_until is not None and str(entry.valid_until) < last_day
            if expired:
                troubled["had an expired calibration"].add(channel.name)
            remarks = [entry.mounting, "simulated" * entry.simulated, "expired" * expired]
            line = (
                channel.name,
                entry.sensor,
                entry.id,
                str(entry.valid_until or "") or None,
                ", ".join(filter(None, remarks)),
            )
            used[line] += runs
            factors[line] = entry.factor_of(channel.component)
            if not factors[line].ci95:
                troubled["had a factor with no stated uncertainty"].add(channel.name)
    if not used:
        section.add("No channel has a calibrated sensor: values are as their source gave them.")
        return section
    shares = [100 * f.ci95 / abs(f.value) for f in factors.values() if f.ci95]
    if shares:
        span = " to ".join(dict.fromkeys(f"{share:.2g}" for share in (min(shares), max(shares))))
        which = "The factors" if len(shares) == len(factors) else "Factors with an uncertainty"
        section.add(
            f"{which} are known to within {span} % (95 %). Each run keeps the calibrations it "
            "was recorded with, and their uncertainty is in every interval that it bears on. "
            "Later corrections are listed near the end."
        )
    for trouble, names in troubled.items():
        section.findings.append(f"{', '.join(sorted(names))} {trouble} in some runs.")
        section.add(Caution(section.findings[-1]))
    rows = [
        (*line[:2], factors.get(line), *line[2:], context.runs_text(runs))
        for line, runs in used.items()
    ]
    columns = ("channel", "sensor", "factor", "calibration", "valid until", "remarks", "runs")
    section.add(Listing(Table("Sensor factors", columns, rows), folded=True, whole=True))
    return section
