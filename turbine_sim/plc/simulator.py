"""The plant in real time, behind the servers that a farm file's links lead to."""

import asyncio
import contextlib
import logging
import time
from collections import deque
from collections.abc import AsyncIterator
from dataclasses import dataclass
from urllib.parse import urlsplit

from controller.errors import InputError
from controller.field.channel import in_words
from controller.field.devices import Endpoint
from controller.field.secrets import Certificates
from controller.field.settings import FieldSections, ModbusLink
from controller.field.wiring import wire
from controller.files.farm.service_sections import is_loopback
from controller.service.runtime.listening import authority
from turbine_sim.plant.plant import Plant
from turbine_sim.plc.modbus_server import ModbusPlcs
from turbine_sim.plc.opcua_server import OpcuaPlcs
from turbine_sim.plc.plc import Plc

MAX_OPCUA_SERVERS = 8  # Each takes two seconds and 100 MB to start.
MAX_LOGGED_SETPOINTS = 50_000
_TICK_S = 0.1, 1.0
_TICK_LOAD = 0.1
"""A large farm ticks more slowly, to keep to this share of a core."""


@dataclass(frozen=True, slots=True)
class HeldSetpoint:
    number: int
    time: float
    """Unix time."""
    turbine: str
    setpoint_kw: float


class Simulator:
    def __init__(
        self,
        plant: Plant,
        links: FieldSections,
        host: str | None = None,
        identity: Certificates | None = None,
    ) -> None:
        """`host` replaces the links' own, which must otherwise be loopback. `identity` is for encryption."""
        self.plant = plant
        self.setpoint_log: deque[HeldSetpoint] = deque(maxlen=MAX_LOGGED_SETPOINTS)
        self.plcs: dict[Endpoint, list[Plc]] = {
            endpoint: [
                Plc(device, plant.farm.ratings_kw.item(device.index or 0), self._on_setpoint)
                for device in endpoint.devices
            ]
            for endpoint in wire(plant.farm, links)
        }
        if sum(endpoint.link.protocol == "opcua" for endpoint in self.plcs) > MAX_OPCUA_SERVERS:
            raise InputError(
                f"the simulator runs at most {MAX_OPCUA_SERVERS} OPC UA servers; try --protocol opcua"
            )
        self.servers = {
            endpoint: _server(endpoint, plcs, host, identity) for endpoint, plcs in self.plcs.items()
        }
        self._ticked_s = time.monotonic()

    @contextlib.asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        """The scenario's clock starts when every server is up."""
        # The libraries log a traceback whenever a client goes away.
        for library in "asyncua", "pymodbus":
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
        self._scan()
        async with contextlib.AsyncExitStack() as running:
            for endpoint, server in self.servers.items():
                try:
                    await server.start()
                except OSError as error:
                    raise InputError(
                        f"link {endpoint.name}: cannot serve {endpoint.address}: {in_words(error)}"
                    ) from None
                running.push_async_callback(server.stop)
            self._ticked_s = time.monotonic()
            yield

    async def keep_ticking(self) -> None:
        shortest_s, longest_s = _TICK_S
        while True:
            start_s = time.thread_time()
            await self.tick()
            await asyncio.sleep(min(max((time.thread_time() - start_s) / _TICK_LOAD, shortest_s), longest_s))

    async def tick(self) -> None:
        now_s = time.monotonic()
        self.plant.advance(now_s - self._ticked_s)
        self._ticked_s = now_s
        self._scan()
        for server in self.servers.values():
            await server.publish()

    def all_plcs(self) -> list[Plc]:
        return [plc for plcs in self.plcs.values() for plc in plcs]

    def plc(self, name: str) -> Plc:
        for plc in self.all_plcs():
            if plc.device.name == name:
                return plc
        raise InputError(f"there is no PLC {name!r}; name a turbine, or the meter")

    def _scan(self) -> None:
        snapshot = self.plant.snapshot()
        for plc in self.all_plcs():
            plc.scan(snapshot)

    def _on_setpoint(self, plc: Plc) -> None:
        assert plc.device.index is not None
        self.plant.write_setpoint(plc.device.index, plc.setpoint_kw)
        number = self.setpoint_log[-1].number + 1 if self.setpoint_log else 1
        self.setpoint_log.append(HeldSetpoint(number, time.time(), plc.device.name, plc.setpoint_kw))


def _server(
    endpoint: Endpoint, plcs: list[Plc], host: str | None, identity: Certificates | None
) -> ModbusPlcs | OpcuaPlcs:
    link = endpoint.link
    if host is None and not is_loopback(endpoint.host):
        raise InputError(
            f"link {endpoint.name} leads to {endpoint.host}, which is not loopback. "
            "Give --host to listen there, or --protocol for links of the simulator's own"
        )
    host = host or endpoint.host
    if isinstance(link, ModbusLink):
        return ModbusPlcs(plcs, host, endpoint.port)
    if link.certificates and not identity:
        raise InputError(f"link {endpoint.name} is encrypted, so give the simulator its own --certificate")
    url = urlsplit(endpoint.address)._replace(netloc=authority(host, endpoint.port)).geturl()
    passwords = {link.user: link.password.reveal()} if link.user and link.password else {}
    return OpcuaPlcs(plcs, url, identity if link.certificates else None, passwords)
