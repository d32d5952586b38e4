"""A seeded chaos run over real sockets, on typical turbines, judged from the plant. Exits 1 on any violation.

Links are cut, stalled and left half open; PLCs misbehave; turbines get faults and overrides; and the
controller is killed with SIGKILL just after it has acknowledged a command. The last third has no kills, to
show a leak. The run ends with an emergency stop while half of the Modbus units are dead.
"""

import argparse
import asyncio
import json
import secrets
import sys
import time
from contextlib import AsyncExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from benchmarks.cycle_site import write_site
from benchmarks.report import print_table
from benchmarks.soak_chaos import Link, Soak
from benchmarks.soak_controller import Controller
from benchmarks.soak_judge import CRASH, FARM_MARGINS, RATED_KW, Json
from controller.field.maps.default_tags import default_map
from controller.field.maps.tags import TurbineTags
from controller.field.maps.wiring import wire
from controller.files.farm_file import Site
from controller.service.demo.simulator import simulate
from controller.service.runtime.warm_up import compile_kernels
from tests.field.proxy import Proxy
from turbine_sim.plc.links import default_links, free_port

SCENARIO = {
    "version": 1,
    "plant": {"thermal_time_constant_s": 20, "turbines": "typical"},
    "wind": {"speed_ms": 14},
}
CONTROL = {"min_setpoint_kw": 0.15 * RATED_KW}
_LIMIT_LASTS_S, _REFRESH_S = 60, 10
"""In every third PLC, a limit lapses unless it is written again."""


def plc_links(site: Site) -> Json:
    """Half on OPC UA, half on Modbus. A limit on Modbus does nothing without an enable word."""
    field = default_links(site.farm, "mixed", "127.0.0.1").model_dump(mode="json", exclude_defaults=True)
    tags = default_map(TurbineTags, "modbus").model_dump(mode="json", exclude_defaults=True)
    tags["setpoint_enable"] = {"address": 60, "type": "uint16", "value": 1}
    for link in field["links"].values():
        link["refresh_s"] = _REFRESH_S
        if link["protocol"] == "modbus":
            link |= {"tags": tags, "address_base": 0}
    return field


async def set_up(stack: AsyncExitStack, turbines: int) -> tuple[Controller, httpx.AsyncClient, list[Link]]:
    folder = Path(stack.enter_context(TemporaryDirectory()))
    field = plc_links(write_site(folder, turbines))
    site = write_site(folder, turbines, **field)
    compile_kernels(site)
    (folder / "scenario.yaml").write_text(json.dumps(SCENARIO))
    ready = (await stack.enter_async_context(simulate(site.path, folder / "scenario.yaml", None, 0))).ready
    links = []
    for endpoint in wire(site.farm, site.settings):
        proxy = await stack.enter_async_context(Proxy(endpoint.port))
        on_opcua = endpoint.link.protocol == "opcua"
        field["links"][endpoint.name] |= (
            {"url": f"opc.tcp://127.0.0.1:{proxy.port}"} if on_opcua else {"port": proxy.port}
        )
        names = {device.name for device in endpoint.devices if device.index is not None}
        links.append(Link(endpoint.name, not on_opcua, proxy, names, time.time() + 10 + 8 * len(links)))
    port, token = free_port(), secrets.token_urlsafe()
    write_site(folder, turbines, http={"port": port}, control=CONTROL, **field)
    http, plant = [
        await stack.enter_async_context(httpx.AsyncClient(base_url=url, timeout=30, trust_env=False))
        for url in (f"http://127.0.0.1:{port}", ready.control_url)
    ]
    http.headers["Authorization"] = f"Bearer {token}"
    controller = Controller(site.path, http, token)
    stack.push_async_callback(controller.kill)
    await controller.start()
    for name in site.farm.names[::3]:
        (
            await plant.post(f"/plcs/{name}", json={"habits": {"limit_lasts_s": _LIMIT_LASTS_S}})
        ).raise_for_status()
    return controller, plant, links


def _excess_row(span_s: int, share: float) -> tuple[str, str]:
    figure = f"{100 * share:+.2f} % of rated; target ≤ {100 * FARM_MARGINS[span_s]:g} %"
    return f"The meter's highest {span_s} s mean, against the demand", figure


def report(soak: Soak, controller: Controller) -> None:
    judge = soak.judge
    growth_mb = judge.see_memory(controller.memory_mb)
    rows = [
        ("Kills", len(controller.starts_s) - 1),
        ("Slowest start, to the first cycle", f"{max(controller.starts_s):.1f} s"),
        ("Link outages", len(judge.recoveries_s)),
        ("Slowest return of control", f"{max(judge.recoveries_s, default=0):.1f} s"),
        ("Commands acknowledged", len(judge.acknowledged)),
        ("Short circuits", soak.trips),
        *((f"Device habit: {habit}", count) for habit, count in sorted(soak.habits.items())),
        ("Readings of true power under a settled limit", judge.powers_judged),
        *(_excess_row(span_s, share) for span_s, share in judge.worst_excess.items()),
        ("Emergency stop, until every working turbine was at 0 kW", f"{soak.emergency_s:.0f} s"),
        ("Setpoints that the PLCs took", judge.setpoints_seen),
        ("Memory at the end", f"{controller.memory_mb[-1]:.0f} MB ({growth_mb:+.1f} MB)"),
    ]
    print_table("The run", ("What happened", "Figure"), rows)
    rows = [(rule, len(cases), 0, "; ".join(cases[:3])) for rule, cases in judge.violations.items()]
    print_table("The verdict", ("Violation", "Count", "Target", "First cases"), rows)


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--turbines", type=int, default=80)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    async with AsyncExitStack() as stack:
        controller, plant, links = await set_up(stack, options.turbines)
        soak = Soak(controller, plant, links, options.seed)
        try:
            await soak.run(60 * options.minutes, options.kills)
        except httpx.HTTPError as error:
            soak.judge.violate(CRASH, f"{error.request.url.path}: {type(error).__name__}")
        if "Traceback" in (log := controller.log.read_text()):
            soak.judge.violate(CRASH, "a traceback in the log")
        report(soak, controller)
    if failed := any(soak.judge.violations.values()):
        print(log[-20_000:], file=sys.stderr)
    return int(failed)


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
