"""farmctl demo: simulator and controller, over real sockets."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.run import Port

app = typer.Typer()


class Protocol(StrEnum):
    OPCUA = "opcua"
    MODBUS = "modbus"
    MIXED = "mixed"


@app.command()
def demo(
    farm: Annotated[
        Path | None,
        typer.Argument(metavar="[FARM]", help="A farm file. Without one: five turbines and a tour."),
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(help="Wind, faults and demands. With FARM, steady wind if left out.")
    ] = None,
    protocol: Annotated[
        Protocol | None, typer.Option(help="The farm file's own links if left out, or else mixed.")
    ] = None,
    port: Port = None,
    sim_port: Annotated[
        int, typer.Option(min=0, max=65535, help="The simulator's control port. 0 takes any.")
    ] = 0,
    state_dir: Annotated[
        Path | None, typer.Option(help="Keep state and journal here. Temporary if left out.")
    ] = None,
) -> None:
    """Run the controller on simulated turbines until Ctrl-C.

    FARMCTL_TOKEN sets the operator's token; without it, one is made and shown.
    """
    from controller.service.demo.session import Demo
    from controller.service.runtime.process import run_until_signal

    token = os.environ.get("FARMCTL_TOKEN", "").strip() or None
    run_until_signal(Demo(farm, scenario, protocol, port, sim_port, state_dir, token).run())
