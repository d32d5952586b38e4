"""farmctl dispatch: one plan, offline."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from controller.dispatch.strategy import Strategy
from controller.errors import InputError

app = typer.Typer()


@app.command()
def dispatch(
    farm: Annotated[Path, typer.Argument(metavar="FARM", help="The farm file.")],
    wind_speed: Annotated[float, typer.Option(metavar="M/S", help="Before any wake, at hub height.")],
    wind_direction: Annotated[
        float, typer.Option(metavar="DEGREES", help="Where it comes from: 270 is the west.")
    ],
    turbulence: Annotated[
        float, typer.Option(metavar="INTENSITY", help="Before any wake: 0.1 is 10 %.")
    ] = 0.1,
    demand_kw: Annotated[float | None, typer.Option(metavar="KW", help="The farm's power limit.")] = None,
    strategy: Annotated[
        Strategy | None,
        typer.Option(metavar="NAME", help=f"{', '.join(Strategy)}. Default: the farm file's."),
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME:LEVEL[:KW]", help="Such as WT2:FL2:3536 or WT4:FL3. Give it once for each turbine."
        ),
    ] = None,
    previous: Annotated[
        Path | None, typer.Option(metavar="PLAN.json", help="The plan before, whose pattern `optimal` keeps.")
    ] = None,
    fatigue_margin: Annotated[
        float | None,
        typer.Option(
            metavar="DELTA", help="δ of fatigue-bounded; 0 or less extends life. Default: the farm file's."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same plan.")] = 0,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the farm, its wakes and the plan (.png, .svg or .pdf)."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the plan as JSON.")] = False,
) -> None:
    """Work out one plan, offline."""
    _check("--wind-speed", wind_speed, 0 <= wind_speed <= 100, "from 0 to 100 m/s")
    _check("--wind-direction", wind_direction, True, "a number of degrees")
    _check("--turbulence", turbulence, 0 <= turbulence <= 1, "from 0 to 1; write 10 % as 0.1")
    if demand_kw is not None:
        _check("--demand-kw", demand_kw, demand_kw >= 0, "0 kW or more; leave it out for no limit")
    if fatigue_margin is not None:
        _check(
            "--fatigue-margin",
            fatigue_margin,
            -1 < fatigue_margin <= 1,
            "above −1 and at most 1; write 5 % as 0.05",
        )
    if seed < 0:
        raise InputError(f"--seed {seed}: it must be 0 or more")
    if plot is not None:
        from controller.cli.plotting import check_plot_path

        check_plot_path(plot)

    from controller.cli.dispatch.faults import parse_faults
    from controller.dispatch.dispatcher import Dispatcher
    from controller.dispatch.problem import Problem
    from controller.files.farm_file import load_site
    from controller.files.plan_file import load_previous_kw, plan_document
    from controller.model.farm import Wind

    site = load_site(farm)
    settings = site.settings.dispatch
    strategy = strategy or settings.strategy
    bounded = strategy is Strategy.FATIGUE_BOUNDED or fatigue_margin is not None
    if bounded and not site.farm.has_fatigue_table.any():
        *others, last = (kind.name for kind in site.farm.distinct_types)
        lacking = f"types {', '.join(others)} and {last} have" if others else f"type {last} has"
        raise InputError(
            f"{farm}: a fatigue bound needs a fatigue table, and turbine {lacking} none. "
            "Give a type one, or use --strategy farm-mppt"
        )
    if fatigue_margin is not None:
        settings = settings.model_copy(update={"fatigue_margin": fatigue_margin})
    problem = Problem(
        site.farm,
        Wind(wind_speed, wind_direction % 360.0, turbulence),
        demand_kw,
        *parse_faults(fault or [], site.farm),
        previous_kw=None if previous is None else load_previous_kw(previous, site.farm),
    )

    # The first solve compiles or loads just what this problem needs, and keeps that out of solve_ms.
    Dispatcher(settings).solve(problem, strategy, seed=seed)
    plan = Dispatcher(settings).solve(problem, strategy, seed=seed)
    plan = replace(plan, notes=(*plan.notes, *site.notes))

    if plot is not None:
        from controller.cli.dispatch.plot import draw_plan

        draw_plan(plot, problem, plan)
    document = plan_document(problem, plan)
    if as_json:
        print(json.dumps(document, indent=2, allow_nan=False))
    else:
        from controller.cli.dispatch.output import print_plan

        print_plan(document)


def _check(flag: str, value: float, holds: bool, wanted: str) -> None:
    if not (holds and math.isfinite(value)):
        raise InputError(f"{flag} {value:g}: it must be {wanted}")
