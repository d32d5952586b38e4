"""A seeded chaos run over real sockets, judged from the PLCs' side. Exits 1 on any violation.

Links are cut, stalled and left half open; turbines get faults and overrides; and the controller is killed
with SIGKILL just after it has acknowledged a command. The last third has no kills, to show a leak.
"""

import argparse
import asyncio
import csv
import io
import math
import os
import random
import secrets
import sys
import time
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import psutil

from benchmarks.cycle_site import write_site
from benchmarks.report import print_table
from benchmarks.soak_judge import CRASH, RECOVERY_S, Ceiling, Json, Judge
from controller.field.wiring import wire
from controller.service.demo.simulator import simulate
from controller.service.runtime.warm_up import compile_kernels
from tests.field.proxy import Proxy
from turbine_sim.plc.links import free_port

FAULT_LIMITS_KW = {"phase-short": 0.0, "inter-turn": 2000.0, "cooling": 3536 * 1.03}
SCENARIO = "{version: 1, plant: {thermal_time_constant_s: 20}, wind: {speed_ms: 14}}"
_POLL_S = 0.25
_ACT_EVERY_S = 1.5
_OUTAGE_S = 6, 12
"""Long enough for the PLCs to miss the heartbeat, so that its return proves control."""


@dataclass
class Link:
    name: str
    proxy: Proxy
    turbines: set[str]
    breaks_s: float
    returns_s: float | None = None
    returned_s: float = 0.0
    awaited: bool = False
    half_open: bool = False


class Controller:
    """`farmctl run`, in a process of its own."""

    def __init__(self, farm: Path, http: httpx.AsyncClient, token: str) -> None:
        self._farm, self.http, self._token = farm, http, token
        self.log = farm.with_name("controller.log")
        self.starts_s: list[float] = []

    async def start(self) -> None:
        began_s = time.time()
        with self.log.open("a") as log:
            self.process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-m", "controller.cli.main", "run", self._farm),
                env={**os.environ, "FARMCTL_TOKEN": self._token},
                stderr=log,
            )
        while not await self._answers():
            if self.process.returncode is not None:
                raise SystemExit(f"The controller did not start:\n{self.log.read_text()[-3000:]}")
            await asyncio.sleep(0.1)
        self.up_s = time.time()
        self.starts_s.append(self.up_s - began_s)
        self.memory_mb: list[float] = []

    async def kill(self) -> None:
        with suppress(ProcessLookupError):
            self.process.kill()
        await self.process.wait()

    async def _answers(self) -> bool:
        with suppress(httpx.TransportError):
            return (await self.http.get("/healthz")).is_success
        return False


class Soak:
    def __init__(
        self, controller: Controller, plant: httpx.AsyncClient, links: list[Link], seed: int
    ) -> None:
        self.judge = Judge()
        self._controller, self._plant, self._links = controller, plant, links
        self._random = random.Random(seed)
        self._names = sorted(name for link in links for name in link.turbines)
        self._faulty: dict[str, str] = {}
        self._last_setpoint = 0
        self.trips = 0

    async def run(self, duration_s: float, kills: int) -> None:
        end_s = time.time() + duration_s
        kills_s = [
            end_s - duration_s * (1 - 2 / 3 * (n + self._random.random()) / kills) for n in range(kills)
        ]
        act_s = 0.0
        while time.time() < end_s or kills_s or any(link.awaited or link.returns_s for link in self._links):
            await self._observe()
            for link in self._links:
                await self._upset(link, may_break=time.time() < end_s - _OUTAGE_S[1])
            if time.time() > act_s:
                await self._act()
                act_s = time.time() + _ACT_EVERY_S
            if kills_s and time.time() > kills_s[0]:
                del kills_s[0]
                await self._set_demand()
                await self._controller.kill()
                await self._controller.start()
            await asyncio.sleep(_POLL_S)
        await self._observe()
        journal = (await self._controller.http.get("/api/v1/events.csv")).text
        self.judge.see_journal({row["reason"] for row in csv.DictReader(io.StringIO(journal))})

    async def _observe(self) -> None:
        controller, judge = self._controller, self.judge
        await self._judge_setpoints()
        farm = (await controller.http.get("/api/v1/farm")).json()
        judge.see_status(farm, time.time())
        controller.memory_mb.append(psutil.Process(controller.process.pid).memory_info().rss / 2**20)
        plcs = {plc["name"]: plc for plc in (await self._plant.get("/plcs")).json()["turbines"]}
        online = {turbine["name"] for turbine in farm["turbines"] if turbine["online"]}
        for link in self._links:
            since_s = math.inf if link.returns_s else max(link.returned_s, controller.up_s)
            for name in link.turbines:
                judge.see_plc(plcs[name], since_s, time.time())
            is_back = link.turbines <= online and all(
                plcs[name]["heartbeat"] == "alive" for name in link.turbines
            )
            if link.awaited and (is_back or time.time() - since_s > 3 * RECOVERY_S):
                link.awaited = False
                judge.see_recovery(link.name, time.time() - since_s)

    async def _judge_setpoints(self) -> None:
        if taken := (await self._plant.get("/setpoints", params={"after": self._last_setpoint})).json():
            self._last_setpoint = taken[-1]["number"]
            self.judge.see_setpoints(taken)

    async def _upset(self, link: Link, may_break: bool) -> None:
        now_s = time.time()
        if link.returns_s and now_s > link.returns_s:
            if link.half_open:
                link.proxy.reboot()
            await link.proxy.restore()
            link.returns_s, link.returned_s, link.awaited = None, now_s, True
            link.breaks_s = now_s + self._random.uniform(12, 40)
        elif may_break and not (link.returns_s or link.awaited) and now_s > link.breaks_s:
            how = self._random.choice(["cut", "stalled", "restarted"])
            link.half_open, link.returns_s = how == "restarted", now_s + self._random.uniform(*_OUTAGE_S)
            if how == "cut":
                await link.proxy.cut()
            else:
                link.proxy.stall()

    async def _act(self) -> None:
        """Call for a limit on one turbine, or move one along toward its end."""
        ceilings = self.judge.ceilings
        settled = [name for name, one in ceilings.items() if one.set_s and time.time() - one.set_s > 5]
        free = [name for name in self._names if name not in ceilings and name not in self._faulty]
        if self._random.random() < 0.15:
            await self._set_demand()
        elif len(ceilings) < max(len(self._names) // 4, 3) and free:
            await self._limit(self._random.choice(free))
        elif settled:
            await self._judge_setpoints()
            await self._release(self._random.choice(settled))

    async def _limit(self, name: str) -> None:
        cause = self._random.choice(["override", "override", "phase-short", *FAULT_LIMITS_KW])
        if cause == "override":
            kw = self._random.choice([0, 500, 1500])
            await self._command("PUT", f"turbines/{name}/override", {"limit_kw": kw})
            self.judge.overrides_kw[name] = kw
        else:
            kw, self._faulty[name] = FAULT_LIMITS_KW[cause], cause
            (await self._plant.post("/events", json={"turbine": name, "fault": cause})).raise_for_status()
        self.judge.ceilings[name] = Ceiling(kw, time.time(), is_trip=cause == "phase-short")
        self.trips += cause == "phase-short"

    async def _release(self, name: str) -> None:
        judge = self.judge
        if name in judge.overrides_kw:
            await self._command("DELETE", f"turbines/{name}/override")
            del judge.overrides_kw[name]
        elif name in self._faulty:
            del self._faulty[name]
            (await self._plant.post("/events", json={"turbine": name, "fault": "none"})).raise_for_status()
            if judge.ceilings[name].is_trip:
                return  # From here on, only the latch holds it.
        elif not await self._command("POST", f"turbines/{name}/reset", {}):
            return
        del judge.ceilings[name]

    async def _set_demand(self) -> None:
        self.judge.demand_kw = demand_kw = round(self._random.uniform(1500, 4500) * len(self._names))
        await self._command("PUT", "demand", {"power_kw": demand_kw})

    async def _command(self, method: str, path: str, body: Json | None = None) -> bool:
        """False if a reset is refused, as it must be while its turbine cannot be seen."""
        why = {"reason": f"command {len(self.judge.acknowledged)}"}
        options = {"params": why} if body is None else {"json": body | why}
        answer = await self._controller.http.request(method, f"/api/v1/{path}", **options)
        if answer.status_code == 409:
            return False
        answer.raise_for_status()
        self.judge.acknowledged.append(why["reason"])
        return True


async def set_up(stack: AsyncExitStack, turbines: int) -> tuple[Controller, httpx.AsyncClient, list[Link]]:
    folder = Path(stack.enter_context(TemporaryDirectory()))
    site = write_site(folder, turbines)
    compile_kernels(site)
    (folder / "scenario.yaml").write_text(SCENARIO)
    ready = (await stack.enter_async_context(simulate(site.path, folder / "scenario.yaml", "mixed", 0))).ready
    field, links = ready.field.model_dump(mode="json", exclude_defaults=True), []
    for endpoint in wire(site.farm, ready.field):
        proxy = await stack.enter_async_context(Proxy(endpoint.port))
        on_opcua = endpoint.link.protocol == "opcua"
        field["links"][endpoint.name] |= (
            {"url": f"opc.tcp://127.0.0.1:{proxy.port}"} if on_opcua else {"port": proxy.port}
        )
        names = {device.name for device in endpoint.devices if device.index is not None}
        links.append(Link(endpoint.name, proxy, names, time.time() + 10 + 8 * len(links)))
    port, token = free_port(), secrets.token_urlsafe()
    write_site(folder, turbines, http={"port": port}, **field)
    http, plant = [
        await stack.enter_async_context(httpx.AsyncClient(base_url=url, timeout=30, trust_env=False))
        for url in (f"http://127.0.0.1:{port}", ready.control_url)
    ]
    http.headers["Authorization"] = f"Bearer {token}"
    controller = Controller(site.path, http, token)
    stack.push_async_callback(controller.kill)
    await controller.start()
    return controller, plant, links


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
