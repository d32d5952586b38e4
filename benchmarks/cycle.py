"""The whole cycle (read, decide, write) over real sockets, beside a bare batched read of the same tags.

The simulator runs in another process on the same machine. The demand changes every cycle, so that every
setpoint is written every cycle.
"""

import argparse
import asyncio
import json
import sys
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

import numpy as np
from asyncua import Client
from pymodbus.client import AsyncModbusTcpClient

from benchmarks.cycle_release import beside_release
from benchmarks.cycle_site import write_site
from benchmarks.report import Targets, print_table
from controller.control.settings import Source
from controller.field.devices import Endpoint
from controller.field.maps.wiring import wire
from controller.files.farm_file import Site
from controller.service.commands.command import Author
from controller.service.commands.farm import SetDemand
from controller.service.demo.simulator import simulate
from controller.service.service import Service
from controller.service.status.cache import CycleRecord

TARGET_MS = {80: 150, 800: 1000}
CLIENTS = 50
_SETTLING_CYCLES = 3
_BARE_READS = 7

_Read = Callable[[], Awaitable[object]]


@asynccontextmanager
async def simulated(turbines: int, protocol: str) -> AsyncIterator[Site]:
    with TemporaryDirectory() as folder:
        # Without a rate limit, so that every busy client is really served.
        site = write_site(Path(folder), turbines, http={"port": 0, "reads_per_s": 1e9})
        async with simulate(site.path, None, protocol, 0) as simulator:
            yield simulator.wired(site)


async def cycles(service: Service, count: int) -> list[CycleRecord]:
    records = []
    for number in range(count):
        demand_kw = service.status_cache.site.rated_kw * (0.4 + 0.02 * (number % 2))
        next_record = asyncio.create_task(service.status_cache.next_record())
        await service.handler.give(SetDemand(power_kw=demand_kw, source=Source.GRID), Author("benchmark"))
        records.append(await next_record)
    return records


async def bare_opcua(endpoint: Endpoint, stack: AsyncExitStack) -> _Read:
    client = await stack.enter_async_context(Client(endpoint.address, timeout=30, watchdog_intervall=30))
    places = [point.place for device in endpoint.devices for point in device.points]
    index = await client.get_namespace_index(places[0].namespace)
    return partial(client.read_attributes, [client.get_node(f"ns={index};{place}") for place in places])


async def bare_modbus(endpoint: Endpoint, stack: AsyncExitStack) -> _Read:
    client = await stack.enter_async_context(AsyncModbusTcpClient(endpoint.host, port=endpoint.port))
    units = [
        (d.points[0].place.unit_id, max(point.place.end for point in d.points)) for d in endpoint.devices
    ]

    async def read() -> None:
        for unit, count in units:
            assert not (await client.read_holding_registers(0, count=count, device_id=unit)).isError()

    return read


async def bare_read_ms(site: Site, protocol: str) -> float:
    connect = bare_opcua if protocol == "opcua" else bare_modbus
    async with AsyncExitStack() as stack:
        reads = [await connect(endpoint, stack) for endpoint in wire(site.farm, site.settings)]
        times_ms = []
        for _ in range(_BARE_READS):
            started_s = time.perf_counter()
            await asyncio.gather(*(read() for read in reads))
            times_ms.append(1000 * (time.perf_counter() - started_s))
    return float(np.median(times_ms))


def summary(records: list[CycleRecord]) -> tuple[int, int, int, int]:
    """Median and p99 in ms, overruns, and the cycles that gave up on some turbine's answer."""
    times_ms = [1000 * record.duration_s for record in records]
    median, p99 = np.percentile(times_ms, [50, 99], method="higher")
    partial_reads = sum(not record.snapshot.online.all() for record in records)
    return round(median), round(p99), sum(record.overrun for record in records), partial_reads


async def timed(turbines: int, protocol: str, count: int) -> tuple[object, ...]:
    async with simulated(turbines, protocol) as site:
        async with Service(site, operator_token="unused").running() as service:
            await cycles(service, _SETTLING_CYCLES)
            median, p99, overruns, partial_reads = summary(await cycles(service, count))
        bare_ms = await bare_read_ms(site, protocol)
    target = f"≤ {TARGET_MS[turbines]}" if turbines in TARGET_MS else "–"
    ratio = f"{median / bare_ms:.1f}"
    return turbines, protocol, median, p99, target, round(bare_ms), ratio, overruns, partial_reads


async def under_load(turbines: int, seconds: int) -> tuple[object, ...]:
    async with (
        simulated(turbines, "mixed") as site,
        Service(site, operator_token="unused").running() as service,
    ):
        await cycles(service, _SETTLING_CYCLES)
        arguments = map(str, (urlsplit(service.url).port, CLIENTS, seconds))
        clients = await asyncio.create_subprocess_exec(
            sys.executable, "-m", "benchmarks.cycle_clients", *arguments, stdout=asyncio.subprocess.PIPE
        )
        median, p99, overruns, partial_reads = summary(await cycles(service, seconds))
        answers = json.loads((await clients.communicate())[0])
    served = answers.pop("200", 0)
    return turbines, CLIENTS, served // seconds, sum(answers.values()), median, p99, overruns, partial_reads


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, nargs="+", default=list(TARGET_MS))
    parser.add_argument("--cycles", type=int, default=45, help="for each case; up to 100, p99 is the worst")
    parser.add_argument("--release", help="only compare with this checkout or git revision, such as 5a17595")
    options = parser.parse_args()
    with Targets() as targets:
        if options.release:
            await beside_release(options.release, options.turbines, options.cycles, targets)
        else:
            await beside_bare_reads(options, targets)


async def beside_bare_reads(options: argparse.Namespace, targets: Targets) -> None:
    rows = [
        await timed(n, protocol, options.cycles) for n in options.turbines for protocol in ("opcua", "modbus")
    ]
    header = "Turbines", "Protocol", "Median", "p99", "Target", "Bare read", "Median / bare"
    print_table(
        f"{options.cycles} one-second cycles a row, in ms", (*header, "Overruns", "Partial reads"), rows
    )
    header = "Turbines", "REST clients", "Answers a second", "Errors", "Median", "p99"
    loaded = await under_load(options.turbines[0], max(options.cycles // 2, 1))
    print_table("Under busy clients (target: no overrun)", (*header, "Overruns", "Partial reads"), [loaded])
    for turbines, protocol, _, p99, *_ in rows:
        if turbines in TARGET_MS:
            targets.at_most(f"p99 of {turbines} turbines on {protocol}, ms", p99, TARGET_MS[turbines])
    targets.at_most("Overruns under busy clients", loaded[-2], 0)


if __name__ == "__main__":
    asyncio.run(main())
