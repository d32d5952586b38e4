"""turbine-sim serve: the simulated farm behind real PLC servers."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

app = typer.Typer()

LOOPBACK = "127.0.0.1"


@app.command()
def serve(
    farm: Annotated[Path, typer.Argument(help="The farm file.")],
    scenario: Annotated[Path | None, typer.Option(help="Wind, plant settings and events.")] = None,
    protocol: Annotated[
        Literal["opcua", "modbus", "mixed"] | None,
        typer.Option(help="Serve default links on free ports, in place of the farm file's own."),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The control port; 0 for any.")] = 8090,
    host: Annotated[
        str | None, typer.Option(help="Listen here and not on loopback. The control port has no sign-in.")
    ] = None,
    certificate: Annotated[
        Path | None,
        typer.Option(
            help="For encrypted links: NAME.pem from farmctl certificates, beside NAME.key and trusted/."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="When ready, print the addresses as JSON.")] = False,
    exit_with_stdin: Annotated[
        bool, typer.Option("--exit-with-stdin", help="Stop when standard input closes.")
    ] = False,
) -> None:
    """Serve the farm's turbines and meter over OPC UA and Modbus, until Ctrl-C."""
    import asyncio

    from controller.field.secrets import Certificates
    from controller.field.settings import FieldSections
    from controller.files.farm_file import load_site
    from turbine_sim.grid.commands import reactive_schedule
    from turbine_sim.plant.plant import Plant
    from turbine_sim.plc import serving
    from turbine_sim.plc.links import default_links
    from turbine_sim.plc.simulator import Simulator
    from turbine_sim.scenario import Scenario, demand_schedule, load_scenario

    site = load_site(farm)
    story = load_scenario(scenario, site.farm) if scenario else Scenario()
    grid, reactive = site.settings.grid, reactive_schedule(site, story)
    links: FieldSections = site.settings
    if protocol or not links.links:
        links = default_links(site.farm, protocol or "mixed", host or LOOPBACK)
    identity = Certificates.beside(certificate) if certificate else None

    async def run() -> None:
        plant = Plant(site.farm, story, grid.frequency.nominal_hz, bool(grid.reactive))
        simulator = Simulator(plant, links, host, identity)

        def announce(control_url: str) -> None:
            if as_json:
                field = links.model_dump(
                    mode="json", include=set(FieldSections.model_fields), exclude_defaults=True
                )
                commands = {"demands": demand_schedule(story), "reactive": reactive}
                lines = [json.dumps({"control_url": control_url, "field": field, **commands})]
            else:
                lines = [f"{e.name}: {e.address}, {len(e.devices)} devices" for e in simulator.servers]
                lines.append(f"Control port: {control_url}. Ctrl-C stops the simulator.")
            print("\n".join(lines), flush=True)

        await serving.serve(simulator, host or LOOPBACK, port, announce, exit_with_stdin=exit_with_stdin)

    asyncio.run(run())
