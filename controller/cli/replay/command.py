"""farmctl replay: try the protection on recorded data."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()

_Column = str | None
_Columns = list[str] | None


def _option(words: str, metavar: str = "COLUMN", *names: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(*names, help=words, metavar=metavar, show_default=False)
    return option


@app.command()
def replay(
    export: Annotated[
        Path,
        typer.Argument(
            help="A SCADA export, a folder of one export a turbine, or a status log.", show_default=False
        ),
    ],
    time: Annotated[_Columns, _option("The timestamp; twice for a date and a time of day.")] = None,
    turbine: Annotated[_Column, _option("The turbine's name, if there are several.")] = None,
    winding: Annotated[_Columns, _option("Up to three winding temperatures.", "COLUMN,...")] = None,
    ambient: Annotated[_Column, _option("The outside temperature.")] = None,
    current: Annotated[_Columns, _option("Up to three phase currents.", "COLUMN,...")] = None,
    power: Annotated[_Column, _option("The power. It replaces a missing current.")] = None,
    reactive: Annotated[_Column, _option("The reactive power, which also heats a stator.")] = None,
    power_unit: Annotated[str | None, _option("The power column's unit.", "W|kW|MW|pu")] = None,
    rated_kw: Annotated[float | None, _option("Rated power; else the farm's or the record's.", "KW")] = None,
    rated_current_a: Annotated[float | None, _option("Rated current, likewise.", "A")] = None,
    only: Annotated[str | None, _option("Use only such rows, as in 'n_samples>=138'.", "CONDITION")] = None,
    date_order: Annotated[str | None, _option("How to read 01/02/2024.", "day-first|month-first")] = None,
    decimal: Annotated[str | None, _option("How to read 1,234.", "comma|point")] = None,
    encoding: Annotated[str | None, _option("A code page, such as cp1251.", "NAME")] = None,
    sheet: Annotated[str | None, _option("A workbook's sheet, by name or number.", "NAME")] = None,
    status_log: Annotated[Path | None, _option("A status log to replay beside the export.", "FILE")] = None,
    log_code: Annotated[_Column, _option("The status log's code or text; or main,sub.")] = None,
    log_turbine: Annotated[_Column, _option("The status log's turbine, beside an export.")] = None,
    log_start: Annotated[_Column, _option("When each event began.")] = None,
    log_end: Annotated[_Column, _option("When each event ended.")] = None,
    map_file: Annotated[Path | None, _option("The options above as YAML keys.", "FILE", "--map")] = None,
    codes: Annotated[Path | None, _option("The maker's fault-code table, to grade a log.", "FILE")] = None,
    farm: Annotated[Path | None, _option("Take turbine type and health settings from it.", "FILE")] = None,
    train_until: Annotated[str | None, _option("Learn from the rows before it.", "YYYY-MM-DD")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
    plot: Annotated[
        Path | None, _option("Draw measured and expected temperatures (PNG, SVG, PDF).", "FILE")
    ] = None,
) -> None:
    """Try the generator protection on a SCADA export or a status log.

    Columns go by name or by number from 1; those with usual names are found without flags. Each turbine
    learns its baseline from its first 240 hours of running, and is watched from then on.
    """
    flags = dict(locals())
    from controller.cli.replay import job, output

    if plot:
        from controller.cli.plotting import check_plot_path

        check_plot_path(plot)
    given = job.merged_map(map_file, flags)
    done = job.run(export, given, log=status_log, codes=codes, farm=farm, train_until=train_until)
    if plot:
        from controller.cli.replay.plot import draw

        draw(done.replay, plot)
    (output.print_json if as_json else output.print_text)(output.summary(done))
