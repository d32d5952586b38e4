"""The running service: its parts, and the order in which they start and stop."""

import gc
import logging
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import replace
from pathlib import Path
from socket import socket
from typing import TYPE_CHECKING

from controller.dispatch.dispatcher import Dispatcher
from controller.errors import InputError
from controller.field.field import Field
from controller.field.opcua.security import server_alarms
from controller.files.farm.scada_access import is_loopback
from controller.files.farm.scada_sections import ScadaSettings
from controller.files.farm.service_sections import HttpSettings
from controller.files.farm_file import Site
from controller.model.faults import Alarm
from controller.service.api import server as http_server
from controller.service.api.access import load_tokens
from controller.service.api.app import create_app
from controller.service.api.commands import reload_routes
from controller.service.api.middleware import AccessMiddleware
from controller.service.commands.handler import CommandHandler
from controller.service.cycle import Cycle
from controller.service.history.history import History
from controller.service.history.routes import history_routes
from controller.service.reload import Reloader
from controller.service.runtime import systemd
from controller.service.runtime.listening import reserve
from controller.service.runtime.warm_up import compile_kernels
from controller.service.scada import iec104, modbus, opcua
from controller.service.scada.points import scada_points
from controller.service.scada.registers import RegisterMap
from controller.service.solver import Solver
from controller.service.status.cache import StatusCache
from controller.service.status.metrics import Metrics
from controller.service.storage.database import Database
from controller.service.storage.journal import Entry
from controller.service.storage.recovery import identity, recover
from controller.service.storage.store import Store, exclusive

if TYPE_CHECKING:
    from controller.service.standby.standby import Standby

_log = logging.getLogger(__name__)


def with_options(
    site: Site, *, host: str | None = None, port: int | None = None, state_dir: Path | None = None
) -> Site:
    """The site with the command line's options in place of the farm file's."""
    settings = site.settings
    http = settings.http.model_copy(
        update={"host": host or settings.http.host, "port": settings.http.port if port is None else port}
    )
    changes = {"http": http, "state_dir": state_dir or settings.state_dir}
    return replace(site, settings=settings.model_copy(update=changes))


def reserve_ports(site: Site) -> socket:
    """See that every server's port is free, and return the HTTP socket."""
    http, scada = site.settings.http, site.settings.scada
    servers = (scada.opcua, opcua.SETTING), (scada.modbus, modbus.SETTING), (scada.iec104, iec104.SETTING)
    for settings, setting in servers:
        if settings:
            reserve(settings.host, settings.port, setting).close()
    return reserve(http.host, http.port, http_server.SETTING)


class Service:
    url: str
    handler: CommandHandler
    status_cache: StatusCache

    def __init__(self, site: Site, *, shadow: bool = False, operator_token: str | None = None) -> None:
        self._site, self._shadow = site, shadow
        self._standby: Standby | None = None
        self._operator_token = operator_token
        self._tokens = load_tokens(site.settings.http, operator_token)
        scada = site.settings.scada
        try:
            self._registers = RegisterMap(scada.modbus, site.farm) if scada.modbus else None
            self._station = iec104.open_station(scada.iec104, site.farm) if scada.iec104 else None
            self._field = Field(
                site.farm,
                site.settings,
                cycle_s=site.settings.control.cycle_s,
                shadow=shadow,
                bit_words={rule.word for rule in site.fault_codes.rules if rule.is_mask},
            )
        except InputError as error:
            raise InputError(f"{site.path}: {error}") from None

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Service"]:
        """Entered after the first cycle. On the way out nothing is written: turbines hold their setpoints."""
        settings = self._site.settings
        async with AsyncExitStack() as stack:
            stack.enter_context(exclusive(settings.state_dir))
            http_socket = stack.enter_context(reserve_ports(self._site))
            for note in self._site.notes:
                _log.warning("%s", note)
            self._assemble()
            stack.callback(self._solver.close)
            if self._standby:
                stack.push_async_callback(self._standby.close)
            servers = [self._http(settings.http, http_socket), *await self._scada(settings.scada)]
            compile_kernels(self._site)
            await stack.enter_async_context(self._controlling())
            for server in servers:
                await stack.enter_async_context(server)
            if self._standby:
                stack.push_async_callback(self._standby.leave)
            systemd.notify("READY=1")
            stack.callback(systemd.notify, "STOPPING=1")
            _log.info("Console and API at %s", self.url)
            yield self

    def _assemble(self) -> None:
        site, settings, metrics = self._site, self._site.settings, Metrics()
        # What is tried in shadow mode must not come into force when the site goes live.
        path = settings.state_dir / ("shadow.db" if self._shadow else "farmctl.db")
        database = Database(path, settings.journal.max_entries)
        controller, stored_commands = recover(site, database, shadow=self._shadow or bool(settings.standby))
        if settings.standby and not self._shadow:
            from controller.service.standby.standby import Standby

            self._standby = Standby(site, database)
        self._store = store = self._standby.store if self._standby else Store(database)
        store.remember("farm", identity(site.farm))
        self._solver = Solver(Dispatcher(settings.dispatch), metrics)
        self.handler = CommandHandler(site, stored_commands, controller, store, metrics)
        self.reloader = Reloader(self.handler, store, self._tokens, self._operator_token)
        self.status_cache = StatusCache(
            site, self.handler, metrics, self._field.link_names, shadow=self._shadow
        )
        self._history = History(site, metrics.registry, shadow=self._shadow)
        self._cycle = Cycle(
            self._field,
            solver=self._solver,
            handler=self.handler,
            store=store,
            status_cache=self.status_cache,
            metrics=metrics,
            server_alarms=self._server_alarms,
        )

    def _server_alarms(self) -> tuple[Alarm, ...]:
        settings = self._site.settings.scada.opcua
        alarms = server_alarms("scada.opcua", settings.certificates) if settings else ()
        alarms += self.reloader.alarms()
        return (*alarms, *self._history.alarms(), *(self._standby.role.alarms() if self._standby else ()))

    def _http(self, settings: HttpSettings, reserved: socket) -> AbstractAsyncContextManager[None]:
        app = create_app(
            self.status_cache,
            self.handler,
            self._store,
            self._cycle,
            self._site.settings.simulator_url,
            history_routes(self._history),
            more_writes=[reload_routes(self.reloader)],
        )
        server = http_server.HttpServer(
            AccessMiddleware(app, settings, self._tokens, self._cycle.wait_for_cycle), settings, reserved
        )
        self.url = server.url
        if self._standby:
            self._standby.attach(server.url, self.handler, self._field, self._cycle, self.status_cache)
            self._standby.add_routes(app)
        if not self._tokens:
            _log.warning("There is no token, so REST takes no commands. Set FARMCTL_TOKEN or http.tokens")
        elif not (settings.tls or is_loopback(settings.host)):
            _log.warning("Tokens cross the network unencrypted. Set http.tls")
        return server.serving()

    async def _scada(self, settings: ScadaSettings) -> list[AbstractAsyncContextManager[None]]:
        servers: list[AbstractAsyncContextManager[None]] = []
        if settings.opcua:
            points = scada_points(self._site.farm)
            server = await opcua.OpcuaServer.create(settings.opcua, points, self.status_cache, self.handler)
            servers.append(server.serving())
        if settings.modbus and self._registers:
            servers.append(
                modbus.serve_modbus(settings.modbus, self._registers, self.status_cache, self.handler)
            )
        if self._station:
            servers.append(self._station.serving(self.status_cache, self.handler))
        return servers

    @asynccontextmanager
    async def _controlling(self) -> AsyncIterator[None]:
        site, mode = self.status_cache.site, " in shadow mode" if self._shadow else ""
        message = f"farmctl {site.version} started{mode} for {site.name}, {len(site.turbines)} turbines"
        self._store.note(Entry(kind="start", message=message))
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self._store.close)
            stack.push_async_callback(self._field.close)
            await self._field.start(standby=self._standby is not None)
            # What start-up built lives for ever; a full collection that walked it would stall a cycle.
            gc.collect()
            gc.freeze()
            await stack.enter_async_context(self._cycle.running())
            await stack.enter_async_context(self._history.recording(self.status_cache))
            await self._store.flush()
            if self._standby:
                await stack.enter_async_context(self._standby.running())
            yield
