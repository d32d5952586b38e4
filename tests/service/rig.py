"""The real service and simulated PLCs in one process, talking over real sockets."""

import asyncio
import inspect
import sqlite3
import threading
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager

import httpx
import yaml

from controller.files.farm_file import load_site
from controller.service.demo.session import FARM
from controller.service.service import Service
from controller.service.storage.database import Database
from tests.support import TOKEN, bearer
from turbine_sim.plant.plant import Plant
from turbine_sim.plc.links import default_links
from turbine_sim.plc.simulator import Simulator
from turbine_sim.scenario import Event, Scenario


async def until(condition, timeout_s=60):
    """The first truthy result of `condition`, which may be async."""
    async with asyncio.timeout(timeout_s):
        while True:
            result = condition()
            if result := await result if inspect.isawaitable(result) else result:
                return result
            await asyncio.sleep(0.02)


def fill_disk(monkeypatch):
    def write(*_):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(Database, "write", write)


@contextmanager
def stalled_disk(monkeypatch):
    """Writes wait until the block ends, and then succeed."""
    answers, write = threading.Event(), Database.write
    with monkeypatch.context() as patch:
        patch.setattr(Database, "write", lambda *arguments: answers.wait(60) and write(*arguments))
        try:
            yield
        finally:
            answers.set()


@asynccontextmanager
async def idle_sockets(port, count, first_words=b""):
    """Their readers."""
    pairs = [await asyncio.open_connection("127.0.0.1", port) for _ in range(count)]
    try:
        for _, writer in pairs:
            writer.write(first_words)
        yield [reader for reader, _ in pairs]
    finally:
        for _, writer in pairs:
            writer.close()


class Rig:
    """The plant lives as long as the rig; controllers come and go."""

    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        self.path = folder / "farm.yaml"
        self.database = folder / "state/farmctl.db"
        self.file = yaml.safe_load(FARM.read_text()) | {"control": {"cycle_s": 0.1}}
        self.simulator = None
        self._running = AsyncExitStack()

    def write(self, **sections):
        self.file |= sections
        self.file["http"] = {"port": 0} | self.file.get("http", {})
        self.path.write_text(yaml.safe_dump(self.file))
        return load_site(self.path)

    async def start_plant(self, protocol="modbus", **plant):
        farm = self.write().farm
        links = default_links(farm, protocol, "127.0.0.1")
        self.write(**links.model_dump(mode="json", exclude_defaults=True))
        self.simulator = Simulator(Plant(farm, Scenario.model_validate({"plant": plant})), links)
        await self._stack.enter_async_context(self.simulator.serving())
        self._stack.callback(asyncio.create_task(self.simulator.keep_ticking()).cancel)

    async def start(self, *, shadow=False, token=TOKEN, verify=False, **sections):
        self.write(**sections)
        if "links" not in self.file:
            await self.start_plant()
        service = Service(self.write(), shadow=shadow, operator_token=token)
        self.service = await self._running.enter_async_context(service.running())
        client = httpx.AsyncClient(base_url=service.url, verify=verify, trust_env=False, timeout=60)
        self.http = await self._running.enter_async_context(client)
        return self

    async def stop(self):
        await self._running.aclose()

    async def restart(self, **options):
        await self.stop()
        await self.start(**options)

    async def happen(self, **event):
        self.simulator.plant.apply(Event.model_validate(event))
        await self.simulator.tick()

    def held_kw(self, name):
        """The setpoint in the PLC."""
        return self.simulator.plc(name).setpoint_kw

    async def send(self, method, path, body=None, token=TOKEN):
        return await self.http.request(
            method, f"/api/v1/{path}", json=body, headers=bearer(token) if token else {}
        )

    async def command(self, method, path, body=None):
        answer = await self.send(method, path, body)
        assert answer.status_code == 200, answer.text
        return answer.json()["message"]

    async def get(self, path, **query):
        return (
            (await self.http.get(f"/api/v1/{path}", params=query, headers=bearer(TOKEN)))
            .raise_for_status()
            .json()
        )

    async def events(self, kind):
        return (await self.get("events", kind=kind))["events"]

    async def farm_when(self, condition):
        async def met():
            farm = await self.get("farm")
            return condition(farm) and farm

        return await until(met)

    async def turbine_when(self, name, condition):
        def pick(farm):
            return next(turbine for turbine in farm["turbines"] if turbine["name"] == name)

        return pick(await self.farm_when(lambda farm: condition(pick(farm))))

    async def alarm(self, kind, stands=True):
        farm = await self.farm_when(
            lambda farm: any(alarm["kind"] == kind for alarm in farm["alarms"]) == stands
        )
        return next((alarm for alarm in farm["alarms"] if alarm["kind"] == kind), None)

    async def cycles(self, count):
        """Let this many cycles pass in which every turbine answered."""
        async with asyncio.timeout(60):
            while count:
                count -= bool((await self.service.status_cache.next_record()).snapshot.online.all())

    async def trip(self, name):
        """Leave a turbine latched, with the cause gone."""
        await self.happen(turbine=name, fault="phase-short")
        await until(lambda: self.held_kw(name) == 0)
        await self.happen(turbine=name, fault="none")

    async def reset(self, name):
        """A cleared code must stay away for a while before a reset is taken."""

        async def taken():
            answer = await self.send("POST", f"turbines/{name}/reset")
            return answer.status_code != 409 and answer

        return await until(taken)


@asynccontextmanager
async def open_rig(folder):
    async with AsyncExitStack() as stack:
        rig = Rig(folder, stack)
        try:
            yield rig
        finally:
            await rig.stop()
