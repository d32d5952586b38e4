"""The program behind farmctl grid-test."""

import json
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from controller.cli.shell import run_commands
from controller.errors import InputError

app = typer.Typer()


@app.command()
def grid_test(
    farm: Annotated[Path, typer.Argument(metavar="FARM", help="The farm file.")],
    out: Annotated[
        Path, typer.Option("--out", "--output", "-o", metavar="FILE", help="The HTML report.")
    ] = Path("grid-test.html"),
    tolerances: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="YAML such as `reactive: {settling_s: 20}`. See docs/grid-test.md."
        ),
    ] = None,
    turbines: Annotated[
        Literal["ideal", "typical", "slow"] | None, typer.Option(help="Their habits. Default: typical.")
    ] = None,
    short_circuit_ratio: Annotated[
        float | None, typer.Option(metavar="N", help="Of the grid: 3 is weak, 20 is strong. Default: 10.")
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take `plant`, `wind` and `seed` from this scenario.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Run the farm file's settings through steps of P, Q, voltage and frequency on the simulator.

    Writes an HTML report, and exits with 1 if a step misses a tolerance.
    """
    from controller.cli.tables import print_table
    from controller.files.farm_file import load_site
    from controller.files.yaml_file import read_yaml
    from turbine_sim.grid_test import procedure, report
    from turbine_sim.grid_test.tolerances import Tolerances

    site = load_site(farm)
    for note in site.notes:
        typer.echo(note, err=True)
    limits = read_yaml(tolerances).validate(Tolerances) if tolerances else Tolerances()
    conditions = procedure.conditions_for(site, scenario, turbines, short_circuit_ratio)
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"--out {out}: name a file that ends in .html")
    if not out.parent.is_dir():
        raise InputError(f"--out {out}: there is no folder {out.parent}")
    bench = procedure.run_steps(site, conditions, limits)
    try:
        out.write_text(report.as_html(bench, procedure.in_words(site, conditions)), encoding="utf-8")
    except OSError as error:
        raise InputError(f"--out {out}: cannot write it: {error.strerror}") from None
    result = report.as_json(bench)
    if as_json:
        print(json.dumps({**result, "report": str(out)}, allow_nan=False))
    else:
        keys = list(report.FIGURES)[:5]
        print_table(
            ["Step", *(" ".join(report.FIGURES[key][:2]) for key in keys), "Result"],
            (
                [
                    one.name,
                    *(report.figure_text(one, key) for key in keys),
                    "MISS: " + ", ".join(report.FIGURES[key][0] for key in one.missed)
                    if one.missed
                    else "pass",
                ]
                for one in bench.results
            ),
        )
        print(*bench.skipped, report.verdict(bench), f"Report: {out}", sep="\n")
    raise typer.Exit(0 if result["passed"] else 1)


if __name__ == "__main__":
    sys.argv.insert(1, "grid-test")
    run_commands("", app, program="farmctl")
