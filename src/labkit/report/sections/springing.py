"""Second-order springing."""

from __future__ import annotations

import contextlib

from labkit.analysis import Springing
from labkit.campaign.grouping import grouped
from labkit.campaign.second_order import height_checks, second_order_map, second_order_tests
from labkit.campaign.views import scale_text
from labkit.core.errors import InputError
from labkit.core.result import Table
from labkit.report.context import Context
from labkit.report.document import Caution, Chart, Listing, Section
from labkit.report.wording import percent


def _add_irregular(section: Section, context: Context) -> None:
    rows = [
        (
            context.links([run]),
            name,
            response.sum if response.detected else f"none seen; below {response.sum.high:.2g}",
            *map(
                percent,
                (response.linear_share, response.quadratic_share, response.unexplained_share),
            ),
        )
        for run, found in context.campaign.results(Springing)
        for name, response in found.responses.items()
        if response.measured
    ]
    columns = ("run", "channel", "sum, at resonance", "linear", "second order", "unexplained")
    title = "Springing in irregular seas: what drives the vibration's variance, model scale"
    section.add(
        Listing(Table(title, columns, rows)),
        *context.examples("springing", "The vibration's spectrum, split by what drives it."),
    )


def springing_section(context: Context) -> Section:
    section = _in_regular_waves(context)
    _add_irregular(section, context)
    return section


def _in_regular_waves(context: Context) -> Section:
    section, campaign, scale = (
        Section("Second-order springing"),
        context.campaign,
        context.settings.scale,
    )
    tests = second_order_tests(campaign)
    if not tests:
        return section
    channels = list(dict.fromkeys(name for _, found in tests for name in found.responses))
    mode = tests[0][0].setup.springing_mode
    chief = mode.channel if mode and mode.channel in channels else channels[0]
    try:
        plane = second_order_map(campaign, chief, scale=scale)
    except InputError as error:
        section.add(Caution(str(error)))
        return section
    section.add(
        "Waves too long to reach the resonance still excite it at the sum of their encounter "
        "frequencies. With r the steady response there, the sum-frequency transfer function is "
        "r/(2·a₁·a₂) in two waves and r/a² in one. Storhaug's (2007) form is twice that in two "
        "waves and four times in one. The free vibration is fitted too, so a run that ended "
        "before the response had built up still gives the steady value. The excitation has the "
        "resonance divided out.",
        Chart(f"Sum-frequency transfer function of {chief}, {scale_text(scale)}.", plane),
        Listing(
            context.with_links(plane.tables()[0], [p.sources for p in plane.points]),
            folded=len(plane.points) > 20,
        ),
        *context.examples("second order", "The response at the sum frequency builds up."),
    )
    for course, points in list(grouped(plane.points, lambda point: point.course).items())[:4]:
        peak = max(points, key=lambda point: point.sum.value)
        section.findings.append(
            f"Second-order springing in {chief} ({course}) reaches {peak.sum.text()}, "
            f"{scale_text(scale)}."
        )
    checks = height_checks(campaign, chief)
    verdicts = {True: "quadratic", False: "not quadratic", None: "cannot be told"}
    rows = [
        (context.links(runs), check.exponent, verdicts[check.quadratic]) for runs, check in checks
    ]
    section.add(
        Listing(
            Table(
                f"Does {chief} grow as the square of the wave?",
                ("runs", "exponent", "verdict"),
                rows,
            )
        )
    )
    if checks:
        exponent, verdict = checks[0][1].exponent.text(), verdicts[checks[0][1].quadratic]
        section.findings[-1] += (
            f" It grows as the wave amplitude to the power {exponent}: {verdict}."
        )
        section.add(
            Chart(f"{chief} at the sum frequency against the wave's amplitude.", checks[0][1])
        )
    for channel in (name for name in channels if name != chief):
        with contextlib.suppress(InputError):  # dead in these runs, or with no such view
            other = second_order_map(campaign, channel, scale=scale)
            section.add(
                Listing(
                    context.with_links(other.tables()[0], [p.sources for p in other.points]),
                    folded=True,
                )
            )
    return section
