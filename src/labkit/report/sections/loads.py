"""What the vibration means for the ship: whipping, slams, fatigue and extremes."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Sequence

from labkit import analysis
from labkit.campaign.grouping import Course, grouped, in_metres, pooled
from labkit.campaign.summary import RunSummary
from labkit.campaign.views import at_full_scale
from labkit.core.errors import InputError
from labkit.core.estimate import Estimate, pool
from labkit.core.result import Cell, Table
from labkit.formats.scatter import read_scatter
from labkit.physics.dimensions import conversion, convertible
from labkit.physics.pulses import pulse_response
from labkit.report.context import Context
from labkit.report.document import Caution, Chart, Listing, Section
from labkit.report.wording import percent

_HOUR = 3600.0
_SHIP_UNITS = ("MNm", "MN")


def _hm0(run: RunSummary) -> float:
    """As asked, else as measured, in metres at model scale; 0 if neither is known."""
    found = run.result(analysis.Spectrum)
    return run.entry.conditions.hm0 or (in_metres(found.hm0) if found else 0.0)


def _sea(run: RunSummary) -> str:
    """The sea state as the ship would meet it."""
    found, scale = run.result(analysis.Spectrum), run.setup.geometry.scale or 1.0
    hm0, tp = _hm0(run), run.entry.conditions.tp or (found and found.tp.value)
    return f"Hs {hm0 * scale:.3g} m, Tp {tp * math.sqrt(scale):.3g} s" if hm0 and tp else "unknown"


def _for_ship(estimate: Estimate, run: RunSummary) -> Estimate:
    """Where that cannot be had, the model's value with a unit that says so."""
    try:
        full = at_full_scale(estimate, run.setup.geometry)
    except InputError:
        return estimate.scaled(1, f"{estimate.unit}, model")
    unit = next((unit for unit in _SHIP_UNITS if convertible(full.unit, unit)), full.unit)
    return full.scaled(conversion(full.unit, unit), unit)


def _unscaled(runs: Iterable[RunSummary]) -> Caution | None:
    if all(run.setup.geometry.scale for run in runs):
        return None
    return Caution("The rig gives no scale, so sea states, hours and loads here are the model's.")


def whipping_section(context: Context) -> Section:
    section, campaign = Section("Whipping and slams"), context.campaign
    tests = list(campaign.results(analysis.Whipping))
    if not tests:
        return section
    rows: list[tuple[Cell, ...]] = []
    for run, found in tests:
        parts = run.result(analysis.Split)
        rows.append(
            (
                context.links([run]),
                str(Course.of(run)),
                _sea(run),
                _for_ship(parts.wave_std, run) if parts else None,
                _for_ship(found.vibration_std, run),
                len(found.events),
                percent(found.whipping_share),
            )
        )
    columns = (
        "run",
        "condition",
        "sea state",
        "wave load, std",
        "vibration, std",
        "whipping events",
        "whipping's share",
    )
    slams = [
        (
            context.links([run]),
            str(Course.of(run)),
            _sea(run),
            len(found.events),
            found.slam_rate,
            found.mean_peak,
            f"{found.threshold:.3g} {found.unit}",
        )
        for run, found in campaign.results(analysis.Slams)
    ]
    section.add(
        "Springing is vibration that the waves keep up; whipping is what a slam sets off. Events "
        "are found by undoing the mode's dynamics, and the share is of the vibration's variance. "
        "Sea states and moments are the ship's; slam pressures and rates are the model's.",
        _unscaled(run for run, _ in tests),
        Listing(Table("Springing and whipping", columns, rows)),
        *context.examples("whipping", "The vibration, and the events found in it."),
        Listing(
            Table(
                "Slams at the hardest-hit sensor",
                ("run", "condition", "sea state", "slams", "rate", "mean peak", "threshold"),
                slams,
            )
        ),
        *context.examples("slams", "Slams."),
    )
    run, found = max(tests, key=lambda test: _hm0(test[0]))
    share = percent(found.whipping_share)
    section.findings.append(
        f"In the highest sea ({_sea(run)}), whipping makes {share.text()} of the vibration's "
        "variance."
    )
    return section


def predicted_whipping_section(context: Context) -> Section:
    """What a pulse as long as the measured slams does to the measured mode."""
    section = Section("Predicted whipping")
    tests = [
        (run, slams, mode)
        for run, slams in context.campaign.results(analysis.Slams)
        if slams.events and (mode := run.result(analysis.Whipping))
    ]
    if not tests:
        return section
    run, slams, mode = max(tests, key=lambda test: len(test[1].events))
    duration = statistics.median(slam.duration for slam in slams.events)
    try:
        response = pulse_response(
            "triangle",
            frequencies=[mode.frequency.value],
            duration=duration,
            damping=mode.damping_ratio.value,
        )
    except InputError:  # no pulse: it lasts no time, or hundreds of periods
        return section
    section.add(
        f"The slams of run {context.campaign.label(run)} typically last {duration:.2g} s on the "
        f"model, or {duration * mode.frequency.value:.2g} natural periods. A triangular pulse that "
        f"long bends the hull {response.amplification:.2g} times as much as its peak would at "
        "rest, "
        f"and the worst duration {response.worst_amplification:.2g} times (after Liu, 2015). This "
        "is a calculation for one mode, and the force on the whole bow outlasts one sensor's "
        "pulse.",
        Chart("The springing mode's response to a triangular pulse, at model scale.", response),
    )
    return section


def _sea_state_damage(
    repeats: Sequence[tuple[RunSummary, analysis.Fatigue]],
) -> analysis.SeaStateDamage | None:
    seas = [sea for run, _ in repeats if (sea := run.result(analysis.Spectrum))]
    if not seas or not convertible(seas[0].hm0.unit, "m"):
        return None
    scale = repeats[0][0].setup.geometry.scale or 1.0
    return analysis.SeaStateDamage(
        pool([sea.hm0 for sea in seas]).value * conversion(seas[0].hm0.unit, "m") * scale,
        pool([sea.tz for sea in seas]).value * math.sqrt(scale),
        _HOUR,
        pool([found.damage.scaled(_HOUR / found.duration) for _, found in repeats]),
        pooled(f.wave_damage and f.wave_damage.scaled(_HOUR / f.duration) for _, f in repeats),
    )


def _add_lifetime(
    section: Section, context: Context, course: Course, tests: list[analysis.SeaStateDamage]
) -> None:
    try:
        life = analysis.lifetime(
            tests, read_scatter(context.beside_session(context.settings.scatter or ""))
        )
    except InputError as error:
        section.add(Caution(f"No fatigue life for {course}: {error}"))
        return
    section.findings.append(
        f"Spending all its time in this condition ({course}), the detail's fatigue life is "
        f"{life.life.text()}."
    )
    section.add(
        *map(Caution, life.warnings),
        *map(Listing, life.tables()),
        Chart(f"Long-term damage, {course}.", life),
    )


def fatigue_section(context: Context) -> Section:
    section, settings = Section("Fatigue"), context.settings
    tests = list(context.campaign.results(analysis.Fatigue))
    if not tests:
        return section
    rows, long_term = [], []
    for (course, sea), repeats in grouped(tests, lambda t: (Course.of(t[0]), _sea(t[0]))).items():
        hourly = pool([found.damage.scaled(_HOUR / found.duration, "1/h") for _, found in repeats])
        waves = pooled(
            f.wave_damage and f.wave_damage.scaled(_HOUR / f.duration, "1/h") for _, f in repeats
        )
        share = pooled(found.vibration_share for _, found in repeats)
        rows.append(
            (
                str(course),
                sea,
                hourly,
                waves,
                share and percent(share),
                context.links(run for run, _ in repeats),
            )
        )
        long_term.append((course, _sea_state_damage(repeats)))
    slopes = " and ".join(
        f"m = {m:g}, log a = {a:g}"
        for m, a in zip(settings.sn[::2], settings.sn[1::2], strict=True)
    )
    section.add(
        f"Rainflow counting and Miner's rule on the ship's stress, with {slopes} and a stress "
        f"concentration factor of {settings.concentration:g}. The vibration's damage is the total "
        "less that of the wave-frequency stress alone.",
        _unscaled(run for run, _ in tests),
        Listing(
            Table(
                "Damage in an hour at full scale",
                ("condition", "sea state", "total", "waves alone", "vibration's share", "runs"),
                rows,
            )
        ),
        *context.examples("fatigue", "Stress cycles and the damage they do."),
    )
    if shares := [(row[4], row[1]) for row in rows if row[4]]:
        (least, mildest), (most, worst) = (
            pick(shares, key=lambda s: s[0].value) for pick in (min, max)
        )
        span = f"from {least.text()} ({mildest}) to " if len(shares) > 1 else ""
        section.findings.append(
            f"Vibration causes {span}{most.text()} ({worst}) of the fatigue damage."
        )
    if settings.scatter:
        for course, pairs in grouped(long_term, lambda pair: pair[0]).items():
            _add_lifetime(section, context, course, [test for _, test in pairs if test])
    return section


def _add_extremes(
    section: Section, context: Context, tests: Sequence[tuple[RunSummary, analysis.Extremes]]
) -> None:
    hours = context.settings.exposure / _HOUR
    rows = [
        (
            context.links([run]),
            str(Course.of(run)),
            _sea(run),
            _for_ship(found.most_probable_max, run),
            found.max_amplification,
            _for_ship(found.most_probable_min, run),
            found.min_amplification,
        )
        for run, found in tests
    ]
    columns = (
        "run",
        "condition",
        "sea state",
        "largest (hogging)",
        "hogging factor",
        "least (sagging)",
        "sagging factor",
    )
    channel = tests[0][1].channel
    section.add(
        f"The most probable extremes of {channel} in {hours:g} hours at full scale, from the zero "
        "at rest, and the factor by which vibration raises them. Short records give wide "
        "intervals.",
        _unscaled(run for run, _ in tests),
        Listing(Table(f"Most probable extremes of {channel}", columns, rows)),
    )
    run, found = max(tests, key=lambda test: test[1].most_probable_max.value)
    raised = (
        f"; vibration raises it by a factor of {found.max_amplification.text()}"
        if found.max_amplification
        else ""
    )
    section.findings.append(
        f"The most probable largest {channel} in {hours:g} hours is "
        f"{_for_ship(found.most_probable_max, run).text()} ({_sea(run)}){raised}."
    )


def extremes_section(context: Context) -> Section:
    section, tests = Section("Extremes"), context.campaign.results(analysis.Extremes)
    for of_channel in grouped(tests, lambda test: test[1].channel).values():
        _add_extremes(section, context, of_channel)
    caption = "Exceedance of the peaks, with and without vibration, at model scale."
    section.add(*context.examples("extremes", caption))
    return section
