"""turbine-sim run: the controller and the plant in virtual time."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.dispatch.strategy import Strategy
from controller.errors import InputError

if TYPE_CHECKING:
    from turbine_sim.virtual import Cycle

app = typer.Typer()


@app.command()
def run(
    farm: Annotated[Path, typer.Argument(metavar="FARM", help="The farm file.")],
    scenario: Annotated[Path, typer.Option(metavar="FILE", help="The scenario file.")],
    strategy: Annotated[
        Strategy | None,
        typer.Option(metavar="NAME", help=f"{', '.join(Strategy)}. Default: the farm file's."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, metavar="N", help="Replaces the scenario's.")] = None,
    trace: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every cycle as CSV.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the run (.png, .svg or .pdf).")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Run the controller against the plant in virtual time."""
    from rich.console import Console
    from rich.progress import Progress

    from controller.files.farm_file import load_site
    from turbine_sim.scenario import load_scenario
    from turbine_sim.score import Score
    from turbine_sim.trace import CsvTrace, PlotTrace
    from turbine_sim.virtual import VirtualFarm

    site = load_site(farm)
    for note in site.notes:
        typer.echo(note, err=True)
    story = load_scenario(scenario, site.farm)
    story = story if seed is None else story.model_copy(update={"seed": seed})
    score, drawing = Score(site.farm, site.settings.grid), PlotTrace(site.farm, story.duration_s)
    recorders: list[Callable[[Cycle], None]] = [score.add]
    if plot is not None:
        from controller.cli.plotting import check_plot_path

        check_plot_path(plot)
        recorders.append(drawing.add)
    virtual = VirtualFarm(site, story, strategy)
    try:
        with ExitStack() as stack:
            if trace is not None:
                file = stack.enter_context(trace.open("w", encoding="utf-8", newline=""))
                recorders.append(CsvTrace(file, site.farm).add)
            progress = stack.enter_context(Progress(console=Console(stderr=True), refresh_per_second=2))
            task = progress.add_task(f"{story.duration_s:,.0f} s of virtual time", total=story.duration_s)
            for cycle in virtual.cycles():
                for record in recorders:
                    record(cycle)
                progress.update(task, completed=cycle.plant.time_s)
    except OSError as error:
        raise InputError(f"--trace {trace}: cannot write it: {error.strerror}") from None
    if plot is not None:
        drawing.save(plot)
    if as_json:
        print(json.dumps(score.as_json(), allow_nan=False))
    else:
        _show(score.as_json())


def _show(result: dict[str, Any]) -> None:
    from controller.cli.tables import print_table

    columns = {
        "Turbine": "{name}",
        "Level": "{fault_level}",
        "Energy kWh": "{energy_kwh:,.0f}",
        "Limit kW": "{limit_kw:,.0f}",
        "Highest rise K": "{max_winding_rise_k:.1f}",
    }
    print_table(columns, ([cell.format(**one) for cell in columns.values()] for one in result["turbines"]))
    rms_kw, guard = result["tracking_rms_kw"], result["wake_guard"]
    print(f"Energy at the meter  {result['energy_kwh']:,.0f} kWh")
    print(f"Tracking error, RMS  {'no demand to track' if rms_kw is None else f'{rms_kw:,.1f} kW'}")
    print(f"Setpoint travel      {result['setpoint_travel_kw']:,.0f} kW")
    print(f"Limits broken        {result['limit_violations']}")
    if allowed_kwh := result["energy_allowed_kwh"]:
        above_kw, lost_kwh = (
            (result["above_limit_10s_kw"], result["above_limit_60s_kw"]),
            result["energy_lost_kwh"],
        )
        print(f"Above the limit      {above_kw[0]:,.0f} kW over 10 s, {above_kw[1]:,.0f} kW over 60 s")
        print(f"Energy lost          {lost_kwh:,.0f} kWh, {lost_kwh / allowed_kwh:.1%} of what was allowed")
    if booked := [f"{cause} {kwh:,.0f}" for cause, kwh in result["lost_kwh"].items() if abs(kwh) >= 0.5]:
        print(f"Losses by cause      {', '.join(booked)} kWh")
    if "reactive_kvar" in result:
        print(f"At the end           {result['reactive_kvar']:,.0f} kvar, {result['voltage_pu']:.3f} pu")
    print(f"Turbine stops        {result['stops']}")
    measured = ""
    if guard["measured_gain"] is not None:
        measured = f"; measured gain {guard['measured_gain']:+.1%} ± {guard['uncertainty']:.1%}"
    print(f"Wake guard           {guard['state']}; decay {guard['wake_decay']:.3f}{measured}")
