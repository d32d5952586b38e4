"""farmctl certificates: make what OPC UA encryption and HTTPS need."""

import re
import socket
from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError

app = typer.Typer()


@app.command()
def certificates(
    folder: Annotated[Path, typer.Argument(help="Where to put them.")],
    name: Annotated[str, typer.Option(help="Names the application and its files.")] = "farmctl",
    host: Annotated[
        list[str] | None,
        typer.Option(
            help="A name or address by which peers reach this machine. Repeatable. Default: its own."
        ),
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=7300, help="How long it is valid.")] = 1825,
) -> None:
    """Make a certificate, its key and an empty trust list. Overwrites nothing."""
    from controller.field.opcua.certificates import make_certificates

    if not re.fullmatch(r"\w[\w.-]{0,63}", name, re.ASCII):
        raise InputError(f"--name {name!r} should be up to 64 letters, digits, dots and dashes")
    made = make_certificates(folder, name, host or [socket.gethostname(), "localhost", "127.0.0.1"], days)
    print(
        f"Give {made.certificate} (or {name}.der) to each peer, and put theirs in {made.trusted}.\n"
        f"Keep {made.private_key} to yourself. In the farm file, with paths from that file's folder:\n\n"
        "certificates:\n"
        f"  certificate: {made.certificate}\n"
        f"  private_key: {made.private_key}\n"
        f"  trusted: {made.trusted}"
    )
