"""farmctl check: validate a farm file and try every tag."""

import json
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

    from controller.field.commissioning.inspection import DeviceCheck, LinkCheck

app = typer.Typer()

_SMALL_FARM = 10


@app.command()
def check(
    farm: Annotated[Path, typer.Argument(help="The farm file.")],
    every: Annotated[bool, typer.Option("--all", help="In a large farm too, show every device.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Validate the farm file and try every tag. Writes nothing. Exits 1 if a link or tag is bad."""
    import asyncio

    from rich.console import Console

    from controller.field.commissioning.inspection import inspect
    from controller.files.farm_file import load_site

    site = load_site(farm)
    try:
        links = asyncio.run(inspect(site.farm, site.settings)) if site.settings.links else []
    except InputError as error:
        raise InputError(f"{farm}: {error}") from None
    ok = all(link.ok for link in links)
    if as_json:
        report = {"ok": ok, "turbines": site.farm.size, "links": [asdict(link) for link in links]}
        print(json.dumps(report, allow_nan=False))
    else:
        console = Console(markup=False, emoji=False, highlight=False)
        if not console.is_terminal:
            console.width = 200
        console.print(f"{farm} is valid: {site.farm.size} turbines, {site.farm.rated_kw:,.0f} kW.")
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
            outcome = link.name.partition("/")[0], tuple((tag.signal, not tag.problem) for tag in device.tags)
            seen[outcome] += 1
            if device.error:
                console.print(f"{title}: {device.error}. Is its unit id right?", style="red")
            elif every or seen[outcome] == 1:
                console.print(title, style="bold")
                console.print(_table(device))
    console.print(f"\n{_summary(links)} Nothing was written.")
    if not every:
        console.print("Devices that fare like one above are left out; --all shows them.")


def _table(device: "DeviceCheck") -> "Table":
    from rich.table import Column, Table

    headers = "Signal", "Tag", "Raw", "Value", "Result"
    table = Table(*(Column(header, overflow="fold") for header in headers), box=None, pad_edge=False)
    for tag in device.tags:
        result = f"BAD: {tag.problem}" if tag.problem else "ok"
        if tag.likely_cause:
            result += f". Likely cause, {tag.likely_cause}"
        cells = tag.signal, tag.place, tag.raw or "-", _shown(tag.value), result
        table.add_row(*map(printable, cells), style="red" if tag.problem else None)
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
    bad = [device.name for device in devices if not device.ok]
    return f"{summary} Look at {', '.join(bad[:10])}{', …' if len(bad) > 10 else ''}." if bad else summary
