"""Natural frequencies and damping, measured beside predicted."""

from __future__ import annotations

import contextlib
import math

from labkit.analysis import Decay
from labkit.campaign.basis import MeasuredMode, measured_modes
from labkit.core.errors import InputError
from labkit.core.result import Cell, Table
from labkit.physics.girder import Segment, segmented_modes
from labkit.report.context import Context
from labkit.report.document import Listing, Section
from labkit.report.wording import percent


def _predicted(context: Context, mode: MeasuredMode) -> float | None:
    """Of rigid segments on springs, for the flexible mode in the same place in the rig's list."""
    flexible = [band.name.casefold() for band in mode.runs[0].setup.modes if band.flexible]
    if context.rig is None or mode.name not in flexible:
        return None
    nodes, _, word = mode.name.partition("-")
    place = int(nodes) - 2 if nodes.isdecimal() and word == "node" else flexible.index(mode.name)
    with contextlib.suppress(InputError, IndexError):
        segments = [Segment(**s.model_dump()) for s in context.rig.loading(mode.loading).segments]
        modes = segmented_modes(segments, context.rig.model.joint_stiffness)
        return float(modes.frequencies[modes.flexible][place])
    return None


def damping_section(context: Context) -> Section:
    section, modes = Section("Damping and modes"), measured_modes(context.campaign.runs)
    if not modes:
        return section
    rows: list[tuple[Cell, ...]] = []
    for mode in modes:
        scale, predicted = mode.runs[0].setup.geometry.scale, _predicted(context, mode)
        full = mode.frequency.scaled(1 / math.sqrt(scale)) if scale else None
        condition = ", ".join(
            filter(None, (mode.loading, f"{mode.speed:g} m/s" * bool(mode.speed)))
        )
        damping = percent(mode.damping_ratio)
        rows.append(
            (
                mode.name,
                condition,
                mode.frequency,
                predicted and round(predicted, 3),
                full,
                damping,
                context.links(mode.runs),
            )
        )
        if mode.springing:
            name = f"{mode.name} mode" + (f" ({condition})" if condition else "")
            ship = f", {full.text()} for the ship," if full else ""
            section.findings.append(
                f"The {name} is at {mode.frequency.text()}{ship} with {damping.text()} of "
                "critical damping."
            )
    columns = (
        "mode",
        "condition",
        "frequency",
        "predicted [Hz]",
        "full scale",
        "damping ratio",
        "runs",
    )
    tests = [
        (
            context.links([run]),
            decay.channel,
            len(decay.events),
            decay.natural_period,
            f"{decay.amplitude:.3g} {decay.unit}",
            percent(decay.linear_damping),
            decay.quadratic_damping,
            "yes" if decay.nonlinear else "no",
        )
        for run, decay in context.campaign.results(Decay)
    ]
    headings = (
        "run",
        "channel",
        "hits",
        "period",
        "typical amplitude",
        "linear ζ",
        "quadratic b",
        "b significant",
    )
    section.add(
        "Springing at resonance is inversely proportional to damping. The damping ratio is the "
        "equivalent linear one at each test's typical amplitude; ζ and b are those of "
        "ÿ + 2ζωẏ + b|ẏ|ẏ + ω²y = 0. Predictions are for rigid segments on springs, in water.",
        Listing(Table("Natural frequencies and damping", columns, rows)),
        Listing(Table("Decay tests", headings, tests), folded=len(tests) > 12),
        *context.examples("decay", "The fit is laid over the record."),
    )
    return section
