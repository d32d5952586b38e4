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
from controller.field.maps.wiring import wire
from controller.field.secrets import Certificates
from controller.field.settings import CAPABILITIES, FieldSections, ModbusLink
from controller.files.farm.service_sections import is_loopback
from controller.service.runtime.listening import authority
from turbine_sim.plant.plant import Plant
from turbine_sim.plc.habits import PlcEvent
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
        # The default maps serve every signal, unless a stride leaves no room for the newer ones.
        packed = any(isinstance(link, ModbusLink) and link.stride for link in links.links.values())
        capabilities = None if packed else CAPABILITIES
        self.plcs: dict[Endpoint, list[Plc]] = {
            endpoint: [
                Plc(device, plant.farm.ratings_kw.item(device.index or 0), self._on_write)
                for device in endpoint.devices
            ]
            for endpoint in wire(plant.farm, links, capabilities)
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

    def apply(self, plc: Plc, event: PlcEvent) -> None:
        server = next(self.servers[endpoint] for endpoint, plcs in self.plcs.items() if plc in plcs)
        if event.gateway and not isinstance(server, ModbusPlcs):
            raise InputError(f"gateway: {plc.device.name} is not behind a Modbus server")
        plc.apply(event)
        if event.gateway and isinstance(server, ModbusPlcs):
            server.habits = event.gateway

    def _scan(self) -> None:
        snapshot = self.plant.snapshot()
        for plc in self.all_plcs():
            plc.scan(snapshot)

    def _on_write(self, plc: Plc, signal: str, value: float) -> None:
        """The plant takes `setpoint_kw` by `write_setpoint`, and the others likewise."""
        getattr(self.plant, f"write_{signal.rpartition('_')[0]}")(plc.device.index, value)
        if signal != "setpoint_kw":
            return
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
        return ModbusPlcs(plcs, host, endpoint.port, link.framing)
    if link.certificates and not identity:
        raise InputError(f"link {endpoint.name} is encrypted, so give the simulator its own --certificate")
    url = urlsplit(endpoint.address)._replace(netloc=authority(host, endpoint.port)).geturl()
    passwords = {link.user: link.password.reveal()} if link.user and link.password else {}
    if not (identity and link.certificates):
        return OpcuaPlcs(plcs, url, None, passwords)
    security = {"policy": link.certificates.policy, "mode": link.certificates.mode}
    return OpcuaPlcs(plcs, url, identity.model_copy(update=security), passwords)
