"""turbine-sim fatigue-table: build the NREL 5 MW turbine's table of damage-equivalent loads."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError

app = typer.Typer()


def _axis(flag: str, text: str | None, default: tuple[float, ...], low: float, high: float) -> list[float]:
    try:
        values = sorted({float(word) for word in text.split(",")} if text is not None else default)
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not a list of numbers with commas between them") from None
    for value in values:
        if not low <= value <= high:
            raise InputError(f"{flag}: {value:g} is outside {low:g} to {high:g}")
    return values


def _check_writable(output: Path) -> None:
    """Before the minutes of simulation, not after them."""
    if output.is_dir():
        raise InputError(f"--output: {output} is a folder; name a file")
    if not output.parent.is_dir():
        raise InputError(f"--output: there is no folder {output.parent}")
    if not os.access(output if output.exists() else output.parent, os.W_OK):
        raise InputError(f"--output: {output} cannot be written")


@app.command("fatigue-table")
def fatigue_table(
    output: Annotated[Path, typer.Option(help="The CSV file to write.")] = Path("nrel-5mw-fatigue.csv"),
    runs: Annotated[int, typer.Option(min=1, max=300, help="Ten-minute runs at each point.")] = 60,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the wind; every point meets the same gusts.")] = 1,
    turbulence: Annotated[str | None, typer.Option(help="Turbulence intensities, as 0.1,0.2.")] = None,
    wind_speeds: Annotated[str | None, typer.Option(help="Mean wind speeds in m/s, as 8,10,12.")] = None,
    setpoints_kw: Annotated[str | None, typer.Option(help="Setpoints, as 0,2500,5000.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, max=256, help="Cores to use.  [default: all]")] = None,
) -> None:
    """Build the NREL 5 MW fatigue table from simulated ten-minute runs.

    An axis that is left out is the shipped table's. The whole of that takes a few minutes.
    """
    from rich.console import Console
    from rich.progress import track

    from controller.model.catalogue import built_in
    from turbine_sim.loads import table

    turbine = built_in("nrel-5mw")
    points = table.grid(
        _axis("--turbulence", turbulence, table.TURBULENCE, 0.0, 0.5),
        _axis("--wind-speeds", wind_speeds, table.SPEEDS_MS, turbine.cut_in_ms, turbine.cut_out_ms),
        _axis("--setpoints-kw", setpoints_kw, table.SETPOINTS_KW, 0.0, turbine.rated_kw),
    )
    _check_writable(output)
    axes = {"--turbulence": turbulence, "--wind-speeds": wind_speeds, "--setpoints-kw": setpoints_kw}
    chosen = "".join(f" {flag} {''.join(text.split())}" for flag, text in axes.items() if text)
    command = f"turbine-sim fatigue-table --runs {runs} --seed {seed}{chosen}"

    results = table.loads_over(points, runs, seed, jobs or os.cpu_count() or 1)
    title = f"{len(points):,} points × {runs} runs"
    loads = list(track(results, title, total=len(points), console=Console(stderr=True)))
    try:
        output.write_text(table.as_csv(zip(points, loads, strict=True), command), encoding="utf-8")
    except OSError as error:
        raise InputError(f"--output: {output} cannot be written: {error.strerror}") from None
    print(f"Wrote {output}", file=sys.stderr)
