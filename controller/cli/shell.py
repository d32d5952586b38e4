"""What both commands share: plain help, and bad input as a message with exit code 2."""

import io
import logging
import sys
from typing import Annotated

import typer

from controller.errors import InputError
from controller.model.compiling import before_compiling


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("farmctl"))
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _say_compiling() -> None:
    # A warning reaches standard error even where no log is set up, and keeps a log's format where one is.
    logging.getLogger("controller").warning(
        "Compiling the numerical code. This happens once after installation, and can take a minute."
    )


def run_commands(description: str, *groups: typer.Typer, program: str | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A name that the terminal cannot show is no reason to fail.
    app = typer.Typer(
        help=description,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for group in groups:
        app.add_typer(group)
    before_compiling(_say_compiling)
    try:
        app(prog_name=program)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
