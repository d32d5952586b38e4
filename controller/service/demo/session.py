"""One run of the demo."""

import asyncio
import logging
import os
import secrets
import signal
import time
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from controller.errors import InputError
from controller.files.farm_file import Site, load_site
from controller.service.commands.command import Author, Command
from controller.service.commands.farm import SetDemand
from controller.service.commands.handler import CommandHandler
from controller.service.commands.reactive.command import SetReactive
from controller.service.demo.screen import open_screen
from controller.service.demo.simulator import Simulator, simulate
from controller.service.runtime.listening import reserve
from controller.service.runtime.warm_up import compile_kernels
from controller.service.service import Service, reserve_ports, with_options
from controller.service.storage.store import StoreError, exclusive

FARM = Path(__file__).with_name("farm.yaml")
TOUR = Path(__file__).with_name("tour.yaml")
_TOUR_IN_WORDS = "Tour: demand 17 MW; at 30 s WT2 loses half its cooling; at 90 s WT4 has a short circuit."

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Demo:
    farm: Path | None
    scenario: Path | None
    protocol: str | None
    port: int | None
    sim_port: int
    state_dir: Path | None
    token: str | None

    async def run(self) -> None:
        hangup = _listen_for_hangup()
        loaded = site = with_options(load_site(self.farm or FARM), port=self.port)
        scenario = self.scenario or (None if self.farm else TOUR)
        token = self.token or secrets.token_urlsafe(16)
        self._fail_early(site)
        screen = open_screen()
        # Before the simulator starts, or its scenario would play to nobody.
        _log.info("Starting the demo")
        compile_kernels(site)
        async with AsyncExitStack() as stack:
            state_dir = self.state_dir or Path(
                stack.enter_context(TemporaryDirectory(prefix="farmctl-demo-"))
            )
            simulator = await stack.enter_async_context(
                simulate(site.path, scenario, self.protocol, self.sim_port)
            )
            site = with_options(simulator.wired(site), state_dir=state_dir)
            service = await stack.enter_async_context(Service(site, operator_token=token).running())
            service.reloader.at_start = loaded.settings
            notes = self._notes(service.url, token, simulator) + (
                [_TOUR_IN_WORDS] if scenario == TOUR else []
            )
            for job in (
                _give_demands(service.handler, simulator),
                service.reloader.follow(hangup),
                screen.show(service.status_cache, notes, simulator.started_s),
            ):
                task = asyncio.create_task(job)
                stack.push_async_callback(asyncio.wait, [task])
                stack.callback(task.cancel)
            last_words = await asyncio.shield(simulator.ended)
        raise SystemExit(f"Error: the simulator stopped. {last_words}".strip())

    def _fail_early(self, site: Site) -> None:
        """The service checks these too, but only after the wait for compiler and simulator."""
        if self.state_dir:
            with exclusive(self.state_dir):
                pass
        reserve_ports(site).close()
        reserve("127.0.0.1", self.sim_port, "--sim-port").close()
        if self.sim_port == site.settings.http.port != 0:
            raise InputError(f"--port and --sim-port are both {self.sim_port}; give each its own")

    def _notes(self, url: str, token: str, simulator: Simulator) -> list[str]:
        return [
            f"Console: {url}/" + ("" if self.token else f"#token={token}"),
            f"Token: {'as in FARMCTL_TOKEN' if self.token else token}",
            f"API docs: {url}/docs   Simulator: {simulator.ready.control_url}   Ctrl-C stops the demo.",
        ]


def _listen_for_hangup() -> asyncio.Event:
    """SIGHUP asks for a reload, as in the service. If it came from a closed terminal, it ends the demo."""
    loop, asked = asyncio.get_running_loop(), asyncio.Event()
    terminals = list(filter(os.isatty, (0, 1, 2)))

    def stop_if_closed() -> None:
        if not all(map(os.isatty, terminals)):
            signal.raise_signal(signal.SIGTERM)

    def on_signal() -> None:
        asked.set()
        loop.call_later(0.5, stop_if_closed)  # Some terminals send the signal first, and close afterwards.

    loop.add_signal_handler(signal.SIGHUP, on_signal)
    return asked


async def _give_demands(handler: CommandHandler, simulator: Simulator) -> None:
    schedule: list[tuple[float, Command]] = [
        (at_s, SetDemand(power_kw=kw)) for at_s, kw in simulator.ready.demands
    ]
    schedule += [(at_s, SetReactive.model_validate(keys)) for at_s, keys in simulator.ready.reactive]
    for at_s, command in sorted(schedule, key=lambda pair: pair[0]):
        await asyncio.sleep(simulator.started_s + at_s - time.monotonic())
        try:
            await handler.give(command, Author("scenario"))
        except (InputError, StoreError) as error:
            _log.warning("The scenario's command at %g s was refused: %s", at_s, error)
