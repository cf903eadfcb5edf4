"""Choosing waves, writing a test matrix, and making the wave maker's signal."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Annotated, Literal

import typer

from labkit.cli.app import plan
from labkit.cli.commands.transfer import Speed as SpeedOrChannel
from labkit.cli.commands.transfer import _speed
from labkit.cli.commands.waves import Correction
from labkit.cli.options import File, Json, Plot, Rate, SessionFolder, hertz, metres_per_second
from labkit.cli.output import say, show
from labkit.core.errors import InputError

Resonance = Annotated[float, typer.Option(metavar="F", parser=hertz, help="In Hz, or 20rad/s.")]
Speed = Annotated[float, typer.Option(metavar="U", parser=metres_per_second, help="m/s, or 15kn.")]
Damping = Annotated[float, typer.Option(metavar="Z", help="0.01 for 1 %.")]
Heading = Annotated[float, typer.Option(metavar="DEG", help="180 is head sea, 0 following.")]
Depth = Annotated[float | None, typer.Option(metavar="H", help="In metres. Default: deep water.")]
EffectiveLength = Annotated[
    float | None, typer.Option(metavar="M", help="How far from the wave maker the wave is sound.")
]
Shares = Annotated[
    list[float] | None,
    typer.Option(
        "--share", metavar="X", help="The longer wave's part of the resonance. Repeatable."
    ),
]


@plan.command()
def springing(
    resonance: Resonance,
    speed: Speed,
    order: Annotated[int, typer.Option(metavar="N", help="1 is linear springing.")] = 1,
    depth: Depth = None,
    heading: Heading = 180.0,
    damping: Damping = 0.01,
    effective_length: EffectiveLength = None,
    as_json: Json = False,
) -> None:
    """The wave period that excites springing, how exact it must be, and the distance it needs."""
    from labkit.physics.planning import Towing, springing_wave

    towing = Towing(resonance=resonance, speed=speed, damping=damping, heading=heading, depth=depth)
    show(springing_wave(towing, order, effective_length=effective_length), as_json)


@plan.command()
def pairs(
    resonance: Resonance,
    speed: Speed,
    shares: Shares = None,
    depth: Depth = None,
    heading: Heading = 180.0,
    damping: Damping = 0.01,
    as_json: Json = False,
) -> None:
    """Pairs of waves whose encounter frequencies add up to the resonance."""
    from labkit.physics.planning import Towing, wave_pairs

    towing = Towing(resonance=resonance, speed=speed, damping=damping, heading=heading, depth=depth)
    show(wave_pairs(towing, shares) if shares else wave_pairs(towing), as_json)


@plan.command()
def window(
    period: Annotated[float, typer.Option(metavar="S", help="The wave's.")],
    start: Annotated[float, typer.Option(metavar="M", help="The model's, from the wave maker.")],
    tank_length: Annotated[float, typer.Option(metavar="M", help="From wave maker to beach.")],
    speed: Speed = 0.0,
    depth: Depth = None,
    heading: Heading = 180.0,
    margin: Annotated[float, typer.Option(metavar="M", help="Stop so far from the end.")] = 10.0,
    tank_width: Annotated[float | None, typer.Option(metavar="M", help="For side walls.")] = None,
    model_length: Annotated[float | None, typer.Option(metavar="M", help="Likewise.")] = None,
    as_json: Json = False,
) -> None:
    """The time between a wave's front and its reflection; side-wall and depth effects."""
    from labkit.physics.tank_limits import run_window

    result = run_window(
        period,
        start=start,
        tank_length=tank_length,
        speed=speed,
        heading=heading,
        depth=depth,
        margin=margin,
        tank_width=tank_width,
        model_length=model_length,
    )
    show(result, as_json)


@plan.command()
def matrix(
    session: SessionFolder,
    resonance: Resonance,
    speeds: Annotated[
        list[float],
        typer.Option("--speed", metavar="U", parser=metres_per_second, help="Repeatable."),
    ],
    heights: Annotated[list[float], typer.Option("--height", metavar="M", help="Repeatable.")],
    orders: Annotated[
        list[int] | None, typer.Option("--order", metavar="N", help="Repeatable. Default: 1 and 2.")
    ] = None,
    detunings: Annotated[
        list[float] | None,
        typer.Option("--detune", metavar="X", help="Also run this fraction off the resonance."),
    ] = None,
    shares: Shares = None,
    repeats: Annotated[int, typer.Option(metavar="N", help="Of each run.")] = 1,
    heading: Heading = 180.0,
    damping: Damping = 0.01,
    effective_length: EffectiveLength = None,
    wait: Annotated[float, typer.Option(metavar="S", help="For calm water, each run.")] = 600.0,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Write nothing.")] = False,
    as_json: Json = False,
) -> None:
    """Add springing runs to a session's test matrix, and say how much tank time they take."""
    from labkit.campaign.planning import plan_matrix

    result = plan_matrix(
        session,
        resonance=resonance,
        speeds=speeds,
        heights=heights,
        orders=orders or (() if shares else (1, 2)),
        detunings=sorted({0.0, *(detunings or ())}),
        shares=shares or (),
        repeats=repeats,
        damping=damping,
        heading=heading,
        effective_length=effective_length,
        wait=wait,
        write=not dry_run,
    )
    show(result, as_json)


@plan.command()
def retune(
    file: File,
    resonance: Resonance,
    order: Annotated[int | None, typer.Option(metavar="N", help="Default: the nearest.")] = None,
    period: Annotated[float | None, typer.Option(metavar="S", help="Default: the run's.")] = None,
    speed: SpeedOrChannel = None,
    damping: Damping = 0.01,
    rate: Rate = None,
    as_json: Json = False,
) -> None:
    """After a run: the period that hits the resonance at the speed really measured."""
    from labkit.campaign.planning import retune_run
    from labkit.lab.loading import load

    run = load(file, rate=rate)
    measured = None if speed is None else _speed(run, speed)
    result = retune_run(run, resonance, damping=damping, order=order, period=period, speed=measured)
    show(result, as_json, None, run.warnings)


@plan.command()
def signal(
    kind: Annotated[
        Literal["regular", "irregular", "sweep", "focused"],
        typer.Argument(help="A regular signal may have several waves."),
    ],
    out: Annotated[Path, typer.Argument(help="The CSV file to write.")],
    maker: Annotated[Literal["piston", "flap"], typer.Option(help="The kind of wave maker.")],
    depth: Annotated[float, typer.Option(metavar="H", help="At the wave maker, in metres.")],
    periods: Annotated[
        list[float],
        typer.Option("--period", "--tp", metavar="S", help="Twice for two waves or a sweep."),
    ],
    heights: Annotated[
        list[float],
        typer.Option(
            "--height", "--hm0", "--crest", metavar="M", help="One for each regular wave."
        ),
    ],
    duration: Annotated[float | None, typer.Option(metavar="S", help="With the ramps.")] = None,
    ramp: Annotated[float | None, typer.Option(metavar="S", help="Default: 3 periods.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of an irregular sea.")] = 1,
    gamma: Annotated[float, typer.Option(metavar="G", help="1 is Pierson-Moskowitz.")] = 3.3,
    torsethaugen: Annotated[
        float | None, typer.Option(metavar="SCALE", help="Use that spectrum, at 1:SCALE.")
    ] = None,
    focus: Annotated[float | None, typer.Option(metavar="M", help="From the wave maker.")] = None,
    hinge_depth: Annotated[float | None, typer.Option(metavar="M", help="Default: bottom.")] = None,
    drive_height: Annotated[
        float | None, typer.Option(metavar="M", help="Above the hinge. Default: the still water.")
    ] = None,
    most_stroke: Annotated[float | None, typer.Option(metavar="M", help="Either way.")] = None,
    most_speed: Annotated[float | None, typer.Option(metavar="M/S", help="The paddle's.")] = None,
    gain: Annotated[
        float | None, typer.Option(metavar="V/M", help="Adds a column of volts.")
    ] = None,
    correction: Correction = None,
    allow_breaking: Annotated[bool, typer.Option("--allow-breaking", help="Only warn.")] = False,
    rate: Annotated[float, typer.Option(metavar="HZ", parser=hertz, help="Of the file.")] = 100.0,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Write the paddle's stroke for regular, irregular, swept or focused waves."""
    from labkit.campaign.wave_gains import read_gains
    from labkit.core.run import Run
    from labkit.formats import export
    from labkit.physics import spectra, wave_signals
    from labkit.physics.wave_maker import GainCurve, WaveMaker

    paddle = WaveMaker(
        kind=maker,
        depth=depth,
        hinge_depth=hinge_depth,
        drive_height=drive_height,
        most_stroke=most_stroke,
        most_speed=most_speed,
        volts_per_metre=gain,
        correction=GainCurve() if correction is None else read_gains(correction),
    )
    wanted = 2 if kind == "sweep" else 1
    if kind != "regular" and (len(periods), len(heights)) != (wanted, 1):
        raise InputError(
            f"For '{kind}', give {'two periods' if wanted > 1 else 'one period'} and one height."
        )
    period, height = periods[0], heights[0]
    if kind == "focused":
        if focus is None:
            raise InputError(
                "A focused group needs its distance from the wave maker; give --focus."
            )
        train = wave_signals.focused_group(
            height, period, focus, gamma=gamma, depth=depth, rate=rate
        )
    elif duration is None:
        raise InputError("The signal needs a length in seconds; give --duration.")
    elif kind == "regular":
        train = wave_signals.regular_waves(
            periods, heights, duration, depth=depth, rate=rate, ramp=ramp
        )
    elif kind == "sweep":
        train = wave_signals.sweep(
            (period, periods[1]), height, duration, depth=depth, rate=rate, ramp=ramp
        )
    else:
        density = None
        if torsethaugen is not None:
            density = functools.partial(
                spectra.torsethaugen, hm0=height, tp=period, scale=torsethaugen
            )
        train = wave_signals.irregular_sea(
            height,
            period,
            duration,
            seed=seed,
            gamma=gamma,
            density=density,
            depth=depth,
            rate=rate,
            ramp=ramp,
        )
    result = wave_signals.paddle_signal(train, paddle, allow_breaking=allow_breaking)
    export(Run([result.stroke] if result.volts is None else [result.stroke, result.volts]), out)
    say(f"Wrote {out}")
    show(result, as_json, plot)
