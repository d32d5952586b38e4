"""What the chaos run works on: PLCs that record who wrote what, and two controllers behind proxies."""

import asyncio
import contextvars
import json
import os
import secrets
import sys
import time
from contextlib import suppress
from functools import partial

import httpx

from benchmarks.cycle_site import write_site
from benchmarks.standby_judge import Write
from controller.service.runtime.warm_up import compile_kernels
from tests.field.proxy import Proxy
from turbine_sim.plant.plant import Plant
from turbine_sim.plc.links import default_links, free_port
from turbine_sim.plc.modbus_server import ModbusPlcs
from turbine_sim.plc.opcua_server import OpcuaPlcs
from turbine_sim.plc.simulator import Simulator
from turbine_sim.scenario import Scenario

TOKEN = secrets.token_urlsafe()
_writer = contextvars.ContextVar("writer")


class Plcs:
    """Half on OPC UA, half on Modbus. Each controller has its own port on them, which tells who writes."""

    def __init__(self, folder, turbines, seed, share, record):
        site = write_site(folder, turbines)
        compile_kernels(site)
        self.farm, self._record = site.farm, record
        scenario = {"seed": seed, "plant": {"turbines": "typical"}, "wind": {"speed_ms": 17}}
        self.plant = Plant(self.farm, Scenario.model_validate(scenario))
        self.links = default_links(self.farm, "mixed", "127.0.0.1")
        self.simulator = Simulator(self.plant, self.links)
        self.simulator.servers.clear()
        self._servers = []
        for name, rated_kw in zip(self.farm.names, self.farm.ratings_kw, strict=True):
            plc = self.simulator.plc(name)
            plc.take(plc.device.setpoint, share * rated_kw)
            plc.take = partial(self._take, plc, plc.take)
        for _ in range(60):
            self.plant.advance(1)

    def _take(self, plc, take, point, raw):
        before_kw = plc.setpoint_kw
        take(point, raw)
        write = Write(
            time.monotonic(), _writer.get(), plc.device.name, point.signal, before_kw, plc.setpoint_kw
        )
        self._record.writes.append(write)

    async def serve(self, stack, writer):
        """The ports, by link."""
        ports, context = {}, contextvars.copy_context()
        context.run(_writer.set, writer)  # A server's connections inherit it.
        for endpoint, plcs in self.simulator.plcs.items():
            ports[endpoint.name] = port = free_port()
            if endpoint.link.protocol == "modbus":
                server = ModbusPlcs(plcs, "127.0.0.1", port)
            else:
                server = OpcuaPlcs(plcs, f"opc.tcp://127.0.0.1:{port}", None, {})
            await asyncio.create_task(server.start(), context=context)
            stack.push_async_callback(server.stop)
            self._servers.append(server)
        return ports

    async def keep_ticking(self):
        while True:
            await self.simulator.tick()
            for server in self._servers:
                await server.publish()
            self._record.meter.append((time.monotonic(), self.plant.meter_kw))
            await asyncio.sleep(0.25)

    def setpoints_kw(self):
        return sum(self.simulator.plc(name).setpoint_kw for name in self.farm.names)


class Controller:
    """`farmctl run`, in a process of its own."""

    def __init__(self, name, folder):
        self.name, self._folder, self.process = name, folder / name, None
        self._folder.mkdir()
        self.log = self._folder / "log"
        self.starts_s = []

    async def set_up(self, stack, plcs, nodes):
        async def proxy(port):
            return await stack.enter_async_context(Proxy(port))

        port, field = free_port(), plcs.links.model_dump(mode="json", exclude_defaults=True)
        self.to_plcs, self.from_peer = [], await proxy(port)
        for name, plc_port in (await plcs.serve(stack, self.name)).items():
            self.to_plcs.append(way := await proxy(plc_port))
            link = field["links"][name]
            link |= {"url": f"opc.tcp://127.0.0.1:{way.port}"} if "url" in link else {"port": way.port}
        self.to_etcd = [await proxy(node.port) for node in nodes]
        standby = {
            "etcd": [f"http://127.0.0.1:{way.port}" for way in self.to_etcd],
            "url": f"http://127.0.0.1:{self.from_peer.port}",
        }
        self._farm = write_site(
            self._folder, plcs.farm.size, http={"port": port}, standby=standby, **field
        ).path
        headers = {"Authorization": f"Bearer {TOKEN}"}
        client = httpx.AsyncClient(base_url=f"http://127.0.0.1:{port}", headers=headers, trust_env=False)
        self.http = await stack.enter_async_context(client)
        stack.push_async_callback(self.kill)

    async def start(self):
        began_s = time.monotonic()
        with self.log.open("a") as log:
            self.process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-m", "controller.cli.main", "run", self._farm),
                env={**os.environ, "FARMCTL_TOKEN": TOKEN},
                stderr=log,
            )
        while not await self.farm():
            if self.process.returncode is not None:
                raise SystemExit(f"Controller {self.name} did not start:\n{self.log.read_text()[-3000:]}")
            await asyncio.sleep(0.25)
        self.starts_s.append(time.monotonic() - began_s)

    async def kill(self):
        if self.process:
            with suppress(ProcessLookupError):
                self.process.kill()
            await self.process.wait()

    async def farm(self):
        with suppress(httpx.TransportError, json.JSONDecodeError):
            return (await self.http.get("/api/v1/farm")).json()
        return None
