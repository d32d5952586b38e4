"""farmctl study: the papers' cases, beside the papers' figures."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError

app = typer.Typer()


@app.command()
def study(
    plot: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Draw the results into this folder.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
) -> None:
    """Solve the papers' cases, beside their figures."""
    from controller.cli.study.output import print_study
    from controller.cli.study.papers import run_study

    if plot is not None:
        try:
            plot.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--plot {plot}: cannot make this folder: {error.strerror}") from None
    results = run_study()
    if plot is not None:
        from controller.cli.study.plot import draw_study

        draw_study(plot, results)
    if as_json:
        print(json.dumps(asdict(results), indent=2, allow_nan=False))
    else:
        print_study(results)
