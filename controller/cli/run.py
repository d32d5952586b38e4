"""farmctl run: the service."""

import os
import signal
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


Port = Annotated[
    int | None,
    typer.Option(min=0, max=65535, help="The HTTP port, in place of http.port (8000). 0 takes any."),
]


@app.command()
def run(
    farm: Annotated[Path, typer.Argument(metavar="FARM", help="The farm file.")],
    shadow: Annotated[bool, typer.Option("--shadow", help="Compute everything, write nothing.")] = False,
    host: Annotated[
        str | None, typer.Option(help="The HTTP address, in place of http.host (127.0.0.1).")
    ] = None,
    port: Port = None,
    state_dir: Annotated[
        Path | None, typer.Option(help="For state and journal, in place of state_dir (state, beside FARM).")
    ] = None,
    log_format: Annotated[LogFormat, typer.Option(help="Logs go to standard error.")] = LogFormat.TEXT,
) -> None:
    """Control the farm until Ctrl-C or SIGTERM.

    SIGHUP reloads the fault codes, rules and tokens.
    FARMCTL_TOKEN sets an operator's token for the REST API and the console.
    """
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # The files are still to be read.
    import asyncio

    from controller.files.farm_file import load_site
    from controller.service.runtime.logs import set_up_logs
    from controller.service.runtime.process import run_until_signal
    from controller.service.service import Service, with_options

    site = with_options(load_site(farm), host=host, port=port, state_dir=state_dir)
    set_up_logs(as_json=log_format == LogFormat.JSON)

    async def serve() -> None:
        hangup = asyncio.Event()
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hangup.set)
        service = Service(site, shadow=shadow, operator_token=os.environ.get("FARMCTL_TOKEN"))
        async with service.running():
            await service.reloader.follow(hangup)

    run_until_signal(serve())
