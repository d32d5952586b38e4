"""farmctl check: validate a farm file and try every tag."""

import json
import math
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.errors import InputError
from controller.files.text import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

    from controller.field.commissioning.report import DeviceCheck, LinkCheck

app = typer.Typer()

_SMALL_FARM = 10
_REASONS = {
    "connections": "the server cannot keep more connections open",
    "max_registers": "a device fails on longer reads",
    "max_gap": "a device fails on reads across unused registers",
    "pause_after_connect_s": "the server misses a request right after connecting",
    "pause_between_requests_s": "the server misses requests that follow each other closely",
    "update_period_s": "the readings are renewed only this often",
}


@app.command()
def check(
    farm: Annotated[Path, typer.Argument(help="The farm file.")],
    every: Annotated[bool, typer.Option("--all", help="In a large farm too, show every device.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
    step: Annotated[
        str | None,
        typer.Option(
            metavar="TURBINE",
            help="Instead, lower this turbine by 15 % of its rated power, measure its response, "
            "and restore it. This writes, after a confirmation.",
        ),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="With --step: do not ask for confirmation.")] = False,
    watch: Annotated[
        float | None,
        typer.Option(
            min=0, max=3600, metavar="SECONDS", help="How long to wait for slow readings, or for the step."
        ),
    ] = None,
) -> None:
    """Validate the farm file and try every tag. Only --step writes. Exits 1 if a link or tag is bad."""
    import asyncio

    from rich.console import Console

    from controller.field.commissioning.inspection import inspect
    from controller.files.farm_file import load_site

    site = load_site(farm)
    if watch is not None and math.isnan(watch):
        raise InputError("--watch should be a number of seconds")
    try:
        if (server := site.settings.scada.modbus) and server.points:
            from controller.service.scada.registers import RegisterMap

            RegisterMap(server, site.farm)  # It refuses a wrong point or unit.
        if station := site.settings.scada.iec104:
            from controller.service.scada.iec104.point_map import PointMap

            PointMap(station, site.farm)
        if step is not None:
            from controller.cli.check_step import check_step

            raise typer.Exit(check_step(site, step, watch, confirmed=yes, as_json=as_json))
        bit_words = {rule.word for rule in site.fault_codes.rules if rule.is_mask}
        links = (
            asyncio.run(inspect(site.farm, site.settings, watch, bit_words)) if site.settings.links else []
        )
    except InputError as error:
        raise InputError(f"{farm}: {error}") from None
    ok = all(link.ok for link in links)
    if as_json:
        report = {"ok": ok, "turbines": site.farm.size, "links": [asdict(link) for link in links]}
        print(json.dumps(report | {"notes": site.notes}, allow_nan=False))
    else:
        console = Console(markup=False, emoji=False, highlight=False)
        if not console.is_terminal:
            console.width = 200
        console.print(f"{farm} is valid: {site.farm.size} turbines, {site.farm.rated_kw:,.0f} kW.")
        for note in site.notes:
            console.print(f"Note: {note}")
        _print_links(console, links, every or site.farm.size <= _SMALL_FARM)
    raise typer.Exit(0 if ok else 1)


def _print_links(console: "Console", links: list["LinkCheck"], every: bool) -> None:
    if not links:
        console.print("It has no links, so no tag was tried. farmctl demo runs it against the simulator.")
        return
    # Devices of one link that fare alike are shown once.
    seen: Counter[object] = Counter()
    for link in links:
        if link.error:
            console.print(f"\nLink {link.name} at {link.address}: {printable(link.error)}", style="red")
        for device in link.devices:
            title = f"\n{device.name}, on {link.name} at {link.address}"
            outcome = (
                link.name.partition("/")[0],
                tuple((t.signal, not t.problem, not t.warning) for t in device.tags),
            )
            seen[outcome] += 1
            if device.error:
                console.print(f"{title}: {device.error}. Is its unit id right?", style="red")
            elif every or seen[outcome] == 1:
                console.print(title, style="bold")
                console.print(_table(device))
    _print_advice(console, links)
    console.print(f"\n{_summary(links)} Nothing was written.")
    if not every:
        console.print("Devices with the same result are left out; --all shows them.")


def _print_advice(console: "Console", links: list["LinkCheck"]) -> None:
    keys: dict[str, dict[str, object]] = {}
    warned = set()
    for link in links:
        # A link with a server for each turbine is one entry in the farm file.
        name = link.name.partition("/")[0]
        if link.keys:
            keys.setdefault(name, {}).update(link.keys)
        for warning in link.warnings:
            if (name, warning) not in warned:
                warned.add((name, warning))
                console.print("\n" + printable(f"Warning for link {link.name}: {warning}."), style="yellow")
    if keys:
        console.print("\nSet these keys in the farm file:\n\nlinks:", style="yellow")
    for name, wanted in keys.items():
        console.print(printable(f"  {name}:"))
        for key, value in wanted.items():
            console.print(f"    {key}: {_shown(value)}" + (f"  # {_REASONS[key]}" if key in _REASONS else ""))


def _table(device: "DeviceCheck") -> "Table":
    from rich.table import Column, Table

    headers = "Signal", "Tag", "Raw", "Value", "Result"
    table = Table(*(Column(header, overflow="fold") for header in headers), box=None, pad_edge=False)
    for tag in device.tags:
        result = f"BAD: {tag.problem}" if tag.problem else f"WARNING: {tag.warning}" if tag.warning else "ok"
        if tag.likely_cause:
            result += f". Likely cause, {tag.likely_cause}"
        cells = tag.signal, tag.place, tag.raw or "-", _shown(tag.value), result
        table.add_row(
            *map(printable, cells), style="red" if tag.problem else "yellow" if tag.warning else None
        )
    return table


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    return "-" if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)


def _summary(links: list["LinkCheck"]) -> str:
    devices = [device for link in links for device in link.devices]
    tags = [tag for device in devices for tag in device.tags]
    summary = (
        f"{sum(not link.error for link in links)} of {len(links)} links are up, "
        f"and {sum(not tag.problem for tag in tags)} of {len(tags)} tags are good."
    )
    if warnings := sum(bool(tag.warning) for tag in tags) + sum(len(link.warnings) for link in links):
        summary += f" Warnings: {warnings}."
    if keys := {f"{key}: {_shown(value)}": None for link in links for key, value in link.keys.items()}:
        summary += f" Keys to set: {', '.join(keys)}."
    bad = [device.name for device in devices if not device.ok]
    return f"{summary} Look at {', '.join(bad[:10])}{', …' if len(bad) > 10 else ''}." if bad else summary
