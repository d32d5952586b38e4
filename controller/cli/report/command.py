"""The command line of farmctl report."""

from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError

app = typer.Typer()


@app.command()
def report(
    farm: Annotated[Path, typer.Argument(metavar="FARM", help="The farm file.")],
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="In the site's time zone. Default: last month.")
    ] = None,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="An .html file, or a folder for report-YYYY-MM.html. The CSV file goes beside it.",
        ),
    ] = Path(),
    state_dir: Annotated[
        Path | None, typer.Option(help="As for farmctl run: in place of state_dir (state, beside FARM).")
    ] = None,
    shadow: Annotated[bool, typer.Option("--shadow", help="Report on the runs in shadow mode.")] = False,
) -> None:
    """Write a month's report: energy, losses, availability, limits, faults and rules.

    It only reads, and works whether or not the controller runs.
    """
    from controller.cli.report.figures import month_report
    from controller.cli.report.page import page
    from controller.cli.report.table import table
    from controller.files.farm_file import load_site

    site = load_site(farm)
    figures = month_report(site, state_dir or site.settings.state_dir, month, shadow=shadow)
    is_file = output.suffix.lower() in (".html", ".htm") and not output.is_dir()
    if not is_file and output.suffix and not output.is_dir():
        raise InputError(f"--output {output}: name a file that ends in .html, or a folder")
    path = output if is_file else output / f"report-{figures.month}{'-shadow' * shadow}.html"
    # With the byte-order mark, Excel reads names in any script.
    files = (path, page(figures), "utf-8"), (path.with_suffix(".csv"), table(figures), "utf-8-sig")
    for file, text, encoding in files:
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, encoding=encoding, newline="")
        except OSError as error:
            raise InputError(f"{file}: cannot write it: {error.strerror}") from None
        print(f"Wrote {file}")
