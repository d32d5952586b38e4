"""What both commands share: plain help, and bad input as a message with exit code 2."""

import io
import sys

import typer

from controller.errors import InputError


def run_commands(description: str, *groups: typer.Typer) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A name that the terminal cannot show is no reason to fail.
    app = typer.Typer(
        help=description,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for group in groups:
        app.add_typer(group)
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
