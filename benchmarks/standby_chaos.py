"""The events of the chaos run. Each starts from a healthy group, just after an acknowledged command."""

import asyncio
import inspect
import random
import signal
import time
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import httpx

from turbine_sim.scenario import Event

SHARE = 0.55
"""The grid operator's demand, of rated power."""
_GIVE_UP_S = 60
_LEASE_OVER_S = 4.0
"""After the loss of quorum, by when no deadline can still run."""


class Takeover(NamedTuple):
    kind: str
    began_s: float
    back_s: float


async def until(condition, what, within_s=_GIVE_UP_S):
    ends_s = time.monotonic() + within_s
    while time.monotonic() < ends_s:
        result = condition()
        if result := await result if inspect.isawaitable(result) else result:
            return result
        await asyncio.sleep(0.2)
    raise TimeoutError(f"not within {within_s} s: {what}")


class Chaos:
    def __init__(self, plcs, controllers, nodes, record, seed):
        self._plcs, self._controllers, self._nodes, self._record = plcs, controllers, nodes, record
        self._random, self._rated_kw = random.Random(seed), plcs.farm.rated_kw
        self.takeovers, self.acknowledged, self.lost, self.without_lease, self.not_lowered = (
            [],
            [],
            [],
            [],
            [],
        )
        self._market_kw, self._overrides_kw, self._emergency_kw = None, {}, None
        self._trip_with_next, self.unfinished = False, []

    async def begin(self):
        await self._command(await self.leader(), "demand", power_kw=SHARE * self._rated_kw, source="grid")

    async def leader(self):
        async def found():
            farms = [await one.farm() for one in self._controllers if one.process]
            leaders = [
                one
                for one, farm in zip(self._controllers, farms, strict=False)
                if farm and farm["role"] == "leader"
            ]
            return leaders[0] if len(leaders) == 1 else None

        return await until(found, "one leader")

    async def healthy(self):
        """The leader, once it reaches every turbine and has a standby."""

        async def whole():
            farm = await (leader := await self.leader()).farm()
            if not farm or farm["role"] != "leader" or len(farm["standby"]["controllers"]) != 2:
                return None
            # After a cut, a Modbus link may take its server for one that has a single connection.
            size = self._plcs.farm.size
            enough = (
                one["turbines"] >= (size if one["leads"] else size // 2)
                for one in farm["standby"]["controllers"]
            )
            return all(enough) and leader

        return await until(whole, "a leader and a standby")

    async def play(self, kind, trip):
        leader = await self.healthy()
        # These do not bind, so the meter shows the takeover alone. About half of them lift a limit.
        if self._random.random() < 0.5:
            market_kw = round(self._random.uniform(0.9, 1) * self._rated_kw)
            await self._must(leader, "demand", power_kw=market_kw, source="market")
            self._market_kw = market_kw
        else:
            name, limit_kw = (
                self._plcs.farm.names[self._random.randrange(4)],
                self._random.randrange(4900, 5000),
            )
            await self._must(leader, f"turbines/{name}/override", limit_kw=limit_kw)
            self._overrides_kw[name] = limit_kw
        self._kind, self._trip_with_next = kind, trip
        await getattr(self, kind.replace(" ", "_"))(leader)
        await self._check_commands(kind)

    async def kill(self, leader):
        await leader.kill()
        await self._taken_over(leader, time.monotonic())
        await leader.start()

    async def kill_with_etcd_leader(self, leader):
        statuses = [await node.status() for node in self._nodes]
        nodes = zip(self._nodes, statuses, strict=True)
        node = next(node for node, one in nodes if one and one["leader"] == one["header"]["member_id"])
        began_s = time.monotonic()
        node.kill()
        await leader.kill()
        await self._taken_over(leader, began_s)
        node.start()
        await asyncio.gather(leader.start(), node.ready())

    async def pause(self, leader):
        """Within its cycle, so that writes may be waiting when it wakes."""
        beat_s = next(one.time_s for one in reversed(self._record.writes) if one.signal == "heartbeat")
        await asyncio.sleep((beat_s - self._random.uniform(0, 0.04) - time.monotonic()) % 1)
        leader.process.send_signal(signal.SIGSTOP)
        await self._taken_over(leader, time.monotonic())
        await asyncio.sleep(self._random.uniform(0, 2))
        leader.process.send_signal(signal.SIGCONT)
        await asyncio.sleep(1.5)

    async def cut_from_etcd(self, leader):
        peers = [one.from_peer for one in self._controllers] if self._random.random() < 0.5 else []
        began_s = await self._cut(ways := [*leader.to_etcd, *peers])
        market_kw = (self._market_kw or self._rated_kw) - 1
        if await self._command(leader, "demand", power_kw=market_kw, source="market"):
            self._market_kw = market_kw
        await self._taken_over(leader, began_s)
        await asyncio.sleep(self._random.uniform(1, 3))
        await asyncio.gather(*(way.restart() for way in ways))

    async def cut_from_plcs(self, leader):
        await self._taken_over(leader, await self._cut(leader.to_plcs))
        await asyncio.gather(*(way.restart() for way in leader.to_plcs))

    async def dead_etcd_node(self, _):
        node = self._random.choice(self._nodes)
        node.kill()
        began_s = time.monotonic()
        await asyncio.sleep(3)
        await self._back(began_s + 3)
        beats_s = [one.time_s for one in self._record.since(began_s - 1.5) if one.signal == "heartbeat"]
        self.takeovers.append(Takeover(self._kind, *max(pairwise(beats_s), key=lambda gap: gap[1] - gap[0])))
        node.start()
        await node.ready()

    async def lost_quorum(self, leader):
        nodes, began_s = self._random.sample(self._nodes, 2), time.monotonic()
        for node in nodes:
            node.kill()
        await asyncio.sleep(_LEASE_OVER_S)
        limit_kw = (SHARE - 0.08) * self._rated_kw
        self._record.disturbed_s.append(time.monotonic())
        self._trip()
        for one in leader, *self._controllers:
            if await self._command(one, "emergency", power_kw=limit_kw):
                self._emergency_kw = limit_kw
                break
        await asyncio.sleep(2.5)
        if self._plcs.setpoints_kw() > limit_kw + 0.03 * self._rated_kw or self._record.restarts():
            self.not_lowered.append(
                f"{self._plcs.setpoints_kw():.0f} kW under an emergency of {limit_kw:.0f} kW"
            )
        self.without_lease += [
            one for one in self._record.since(began_s + _LEASE_OVER_S) if one.needs_a_lease
        ]
        for node in nodes:
            node.start()
        returned_s = time.monotonic()
        self.takeovers.append(Takeover(self._kind, returned_s, await self._back(returned_s)))
        await asyncio.gather(*(node.ready() for node in nodes))
        await self._check_commands(self._kind)
        await self._must(await self.leader(), "emergency", power_kw=None)
        self._emergency_kw = None
        self._record.disturbed_s.append(time.monotonic())

    async def handover(self, leader):
        began_s = time.monotonic()
        (await leader.http.post("/api/v1/handover")).raise_for_status()
        await self._taken_over(leader, began_s)
        await asyncio.sleep(3)

    async def sigterm(self, leader):
        leader.process.terminate()
        await self._taken_over(leader, time.monotonic())
        await leader.process.wait()
        await leader.start()

    async def _cut(self, ways):
        """By refusing connections, or by silence."""
        began_s, silent = time.monotonic(), self._random.random() < 0.5
        for way in ways:
            way.stall() if silent else await way.cut()
        return began_s

    async def _back(self, since_s, other_than=None):
        return await until(lambda: self._record.back_s(since_s, other_than), f"control after {self._kind}")

    async def _taken_over(self, leader, began_s):
        self._trip()
        self.takeovers.append(Takeover(self._kind, began_s, await self._back(began_s, leader.name)))

    def _trip(self):
        """A short circuit whose code goes away again, so that only the latch keeps the turbine stopped."""
        healthy = [name for name in self._plcs.farm.names[4:] if name not in self._record.trips_s]
        if self._trip_with_next and len(self._record.trips_s) < self._plcs.farm.size // 4:
            name, plant = self._random.choice(healthy), self._plcs.plant
            plant.apply(Event(turbine=name, fault="phase-short"))
            self._record.trips_s[name] = time.monotonic()
            self._record.disturbed_s.append(time.monotonic())
            asyncio.get_running_loop().call_later(6, plant.apply, Event(turbine=name, fault="none"))

    async def _command(self, controller, path, **body):
        reason = f"command {len(self.acknowledged)} at {time.monotonic():.3f}"
        with suppress(httpx.TransportError):
            if (await controller.http.put(f"/api/v1/{path}", json=body | {"reason": reason})).is_success:
                self.acknowledged.append(reason)
                return True
        return False

    async def _must(self, leader, path, **body):
        await until(lambda: self._command(leader, path, **body), f"the leader takes {path}")

    async def _check_commands(self, kind):
        wanted = SHARE * self._rated_kw, self._market_kw, self._emergency_kw, self._overrides_kw

        async def in_force():
            farm = await (await self.leader()).farm()
            demands = {source: one["power_kw"] for source, one in farm["demands"].items()}
            overrides = {
                one["name"]: one["override"]["limit_kw"] for one in farm["turbines"] if one["override"]
            }
            return (demands.get("grid"), demands.get("market"), farm["emergency_kw"], overrides) == wanted

        try:
            # What a controller took while it was cut off arrives when it is back. All else is there at once.
            await until(in_force, "", 10 if kind in ("cut from etcd", "lost quorum") else 0.1)
        except TimeoutError:
            self.lost.append(f"after {kind}: {self.acknowledged[-1]}")
