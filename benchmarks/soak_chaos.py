"""What the soak run does to links, PLCs, turbines and the controller."""

import asyncio
import csv
import io
import itertools
import math
import random
import time
from collections import Counter
from dataclasses import dataclass

import httpx
import psutil

from benchmarks.soak_controller import Controller
from benchmarks.soak_judge import RECOVERY_S, TURBINE_POWER, Json, Judge, Limit
from tests.field.proxy import Proxy

FAULT_LIMITS_KW = {"phase-short": 0.0, "inter-turn": 2000.0, "cooling": 3536 * 1.03}
PLC_FAULTS = "zeros", "silent", "drops-limit", "asleep", "frozen", "ignores-writes"
GATEWAY_HABITS = {
    "gateway hangs up after each reply": {"hangs_up": "after-each-reply"},
    "gateway hangs up for a dead unit": {"hangs_up": "for-silent-units"},
    "gateway works": {"hangs_up": "never"},
}
_GATEWAY_EVERY_S = 20
_POLL_S = 0.25
_ACT_EVERY_S = 1.5
_OUTAGE_S = 6, 12
"""Long enough for the PLCs to miss the heartbeat, so that its return proves control."""
_LIMIT_LASTS_S = 5, 60
_LEVEL_LASTS_S = 200
_EMERGENCY_S = 60


@dataclass
class Link:
    name: str
    is_modbus: bool
    proxy: Proxy
    turbines: set[str]
    breaks_s: float
    returns_s: float | None = None
    returned_s: float = 0.0
    awaited: bool = False
    half_open: bool = False


class Soak:
    def __init__(
        self, controller: Controller, plant: httpx.AsyncClient, links: list[Link], seed: int
    ) -> None:
        self._controller, self._plant, self._links = controller, plant, links
        self._random = random.Random(seed)
        self._names = sorted(name for link in links for name in link.turbines)
        self.judge = Judge(len(self._names))
        self.habits: Counter[str] = Counter()
        self.emergency_s = math.nan
        self._plc_works_s = dict.fromkeys(self._names, 0.0)
        """Since when; infinite during a fault."""
        self._plc_repairs_s: dict[str, float] = {}
        self._plc_faults = itertools.cycle(PLC_FAULTS)
        self._release_s: dict[str, float] = {}
        self._level_kw = self._level_ends_s = 0.0
        self._faulty: dict[str, str] = {}
        self._last_setpoint = 0
        self.trips = 0

    async def run(self, duration_s: float, kills: int) -> None:
        end_s = time.time() + duration_s
        kills_s = [
            end_s - duration_s * (1 - 2 / 3 * (n + self._random.random()) / kills) for n in range(kills)
        ]
        act_s = gateway_s = 0.0
        gateway_habits = itertools.cycle(GATEWAY_HABITS)
        await self._set_demand()
        while time.time() < end_s or kills_s or any(link.awaited or link.returns_s for link in self._links):
            await self._observe()
            for link in self._links:
                await self._upset(link, may_break=time.time() < end_s - _OUTAGE_S[1])
            if time.time() > act_s:
                await self._upset_plcs()
                await self._act()
                act_s = time.time() + _ACT_EVERY_S
            if time.time() > gateway_s:
                await self._set_gateways(next(gateway_habits))
                gateway_s = time.time() + _GATEWAY_EVERY_S
            if kills_s and time.time() > kills_s[0]:
                del kills_s[0]
                await self._set_demand()
                await self._controller.kill()
                await self._controller.start()
            await asyncio.sleep(_POLL_S)
        self.judge.see_end()
        await self._emergency()
        journal = (await self._controller.http.get("/api/v1/events.csv")).text
        self.judge.see_journal({row["reason"] for row in csv.DictReader(io.StringIO(journal))})

    async def _observe(self) -> dict[str, Json]:
        controller, judge = self._controller, self.judge
        await self._judge_setpoints()
        farm = (await controller.http.get("/api/v1/farm")).json()
        judge.see_status(farm, time.time())
        controller.memory_mb.append(psutil.Process(controller.process.pid).memory_info().rss / 2**20)
        truth = (await self._plant.get("/plcs")).json()
        judge.see_meter(truth["power_kw"], time.time())
        plcs = {plc["name"]: plc for plc in truth["turbines"]}
        online = {turbine["name"] for turbine in farm["turbines"] if turbine["online"]}
        for link in self._links:
            since_s = math.inf if link.returns_s else max(link.returned_s, controller.up_s)
            for name in link.turbines:
                judge.see_plc(plcs[name], max(since_s, self._plc_works_s[name]), time.time())
            working = {name for name in link.turbines if self._plc_works_s[name] <= link.returned_s}
            is_back = working <= online and all(plcs[name]["heartbeat"] == "alive" for name in working)
            if link.awaited and (is_back or time.time() - since_s > 3 * RECOVERY_S):
                link.awaited = False
                judge.see_recovery(link.name, time.time() - since_s)
        return plcs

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

    async def _upset_plcs(self) -> None:
        """Each fault in turn, on a turbine that is under a limit: that is where it can do harm."""
        for name in [name for name, at_s in self._plc_repairs_s.items() if at_s < time.time()]:
            await self._set_plc(name, "none")
        limits = self.judge.limits
        targets = [name for name, one in limits.items() if one.held_s and name not in self._plc_repairs_s]
        if not targets or len(self._plc_repairs_s) > len(self._names) // 8 or self._random.random() > 0.3:
            return
        name, fault = self._random.choice(targets), next(self._plc_faults)
        self.habits[fault] += 1
        if fault == "drops-limit":  # The PLC's own doing, so the limit's clock starts again.
            await self._judge_setpoints()
            await self._plant.post(f"/plcs/{name}", json={"fault": fault})
            limits[name] = Limit(limits[name].kw, time.time(), limits[name].is_trip, time.time())
        else:
            await self._set_plc(name, fault, self._random.uniform(*_OUTAGE_S))

    async def _set_plc(self, name: str, fault: str, lasts_s: float = math.inf) -> None:
        (await self._plant.post(f"/plcs/{name}", json={"fault": fault})).raise_for_status()
        self._plc_works_s[name], self._plc_repairs_s[name] = math.inf, time.time() + lasts_s
        if fault == "none":
            self._plc_works_s[name] = time.time()
            del self._plc_repairs_s[name]

    async def _set_gateways(self, habit: str) -> None:
        self.habits[habit] += 1
        for link in self._links:
            if link.is_modbus:
                event = {"gateway": GATEWAY_HABITS[habit]}
                (await self._plant.post(f"/plcs/{min(link.turbines)}", json=event)).raise_for_status()

    async def _emergency(self) -> None:
        """Dead units with an override that waits to be written must not keep the stop from the others."""
        for name in list(self._plc_repairs_s):
            await self._set_plc(name, "none")
        dead = [name for link in self._links if link.is_modbus for name in sorted(link.turbines)[::2]]
        await self._set_gateways("gateway hangs up for a dead unit")
        for name in dead:
            await self._set_plc(name, "silent")
            await self._override(name, 0)
        working, began_s = [name for name in self._names if name not in dead], time.time()
        await self._command("PUT", "emergency", {"power_kw": 0})
        self.judge.limits = {name: Limit(0, began_s) for name in working}
        while time.time() < began_s + _EMERGENCY_S:
            plcs = await self._observe()
            if all(plcs[name]["power_kw"] < 1 for name in working):
                self.emergency_s = time.time() - began_s
                return
            await asyncio.sleep(_POLL_S)
        self.judge.violate(TURBINE_POWER, f"not all had stopped {_EMERGENCY_S} s after the emergency")

    async def _override(self, name: str, limit_kw: float) -> None:
        await self._command("PUT", f"turbines/{name}/override", {"limit_kw": limit_kw})
        self.judge.overrides_kw[name] = limit_kw

    async def _act(self) -> None:
        """Call for a limit on one turbine, or move one along toward its end."""
        limits = self.judge.limits
        settled = [name for name, one in limits.items() if one.set_s and time.time() > self._release_s[name]]
        free = [name for name in self._names if name not in limits and name not in self._faulty]
        if self._random.random() < 0.15:
            await self._set_demand()
        elif len(limits) < max(len(self._names) // 4, 3) and free:
            await self._limit(self._random.choice(free))
        elif settled:
            await self._judge_setpoints()
            await self._release(self._random.choice(settled))

    async def _limit(self, name: str) -> None:
        cause = self._random.choice(["override", "override", "phase-short", *FAULT_LIMITS_KW])
        if cause == "override":
            kw = self._random.choice([0, 500, 1000, 1500])
            await self._override(name, kw)
        else:
            kw, self._faulty[name] = FAULT_LIMITS_KW[cause], cause
            (await self._plant.post("/events", json={"turbine": name, "fault": cause})).raise_for_status()
        self.judge.limits[name] = Limit(kw, time.time(), is_trip=cause == "phase-short")
        self._release_s[name] = time.time() + self._random.uniform(*_LIMIT_LASTS_S)
        self.trips += cause == "phase-short"

    async def _release(self, name: str) -> None:
        judge = self.judge
        if name in judge.overrides_kw:
            await self._command("DELETE", f"turbines/{name}/override")
            del judge.overrides_kw[name]
        elif name in self._faulty:
            del self._faulty[name]
            (await self._plant.post("/events", json={"turbine": name, "fault": "none"})).raise_for_status()
            if judge.limits[name].is_trip:
                return  # From here on, only the latch holds it.
        elif not await self._command("POST", f"turbines/{name}/reset", {}):
            return
        del judge.limits[name]

    async def _set_demand(self) -> None:
        """It changes a little each time and much only now and then, so that it is seldom excused."""
        if time.time() > self._level_ends_s:
            self._level_kw = self._random.uniform(1200, 2500) * len(self._names)
            self._level_ends_s = time.time() + _LEVEL_LASTS_S
        self.judge.demand_kw = demand_kw = round(self._level_kw * self._random.uniform(0.999, 1))
        await self._command("PUT", "demand", {"power_kw": demand_kw})

    async def _command(self, method: str, path: str, body: Json | None = None) -> bool:
        """False if a reset is refused, as it must be while its turbine cannot be seen."""
        why = {"reason": f"command {len(self.judge.acknowledged)}"}
        options = {"params": why} if body is None else {"json": body | why}
        answer = await self._controller.http.request(method, f"/api/v1/{path}", **options)
        if answer.status_code == 409:
            return False
        if not answer.raise_for_status().json()["stored"]:
            return await self._command(method, path, body)
        self.judge.acknowledged.append(why["reason"])
        return True
