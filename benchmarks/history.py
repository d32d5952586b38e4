"""Queries, exports and a report on years of history, while the service controls a simulated farm."""

import argparse
import asyncio
import os
import sqlite3
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from benchmarks.cycle_site import write_site
from benchmarks.history_data import fill
from benchmarks.report import Targets, print_table
from controller.service.demo.simulator import simulate
from controller.service.history.schema import DAY_S, history_path
from controller.service.service import Service
from tests.support import BIN

SPANS_DAYS = {
    "1 hour": 1 / 24,
    "1 day": 1.04,
    "1 week": 7,
    "1 month": 31.9,
    "1 year": 365,
    "all": 100_000 / 9,
}


def iso(unix_s):
    return datetime.fromtimestamp(unix_s, UTC).isoformat()


async def query_ms(http, route, **query):
    """The slowest of three."""
    times_s = []
    for _ in range(3):
        began_s = time.perf_counter()
        (await http.get(f"/api/v1/{route}", params=query)).raise_for_status()
        times_s.append(time.perf_counter() - began_s)
    return 1000 * max(times_s)


async def download(http, route, **query):
    began_s, size = time.perf_counter(), 0
    async with http.stream("GET", f"/api/v1/{route}", params=query) as answer:
        async for chunk in answer.raise_for_status().aiter_bytes():
            size += len(chunk)
    return f"{size / 1e6:.0f} MB in {time.perf_counter() - began_s:.1f} s"


async def report_s(site, month):
    began_s = time.perf_counter()
    command = BIN / "farmctl", "report", site.path, "--month", month, "--output", site.path.parent
    process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.DEVNULL)
    assert await process.wait() == 0
    return time.perf_counter() - began_s


def plain_sum_ms(path):
    """The baseline: one sum over every quarter-hour."""
    began_s = time.perf_counter()
    with closing(sqlite3.connect(path)) as sql:
        sql.execute("SELECT total(wh) FROM totals_900").fetchone()
    return 1000 * (time.perf_counter() - began_s)


def forget_cached(path):
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


async def measure(site, targets):
    async with (
        simulate(site.path, None, "modbus", 0) as simulator,
        Service(simulator.wired(site)).running() as service,
        httpx.AsyncClient(base_url=service.url, trust_env=False, timeout=60) as http,
    ):
        for _ in range(3):
            before = await service.status_cache.next_record()
        rows, one, end_s = [], {"turbine": site.farm.names[-1]}, time.time() - 1000
        for name, days in SPANS_DAYS.items():
            span = {"from": iso(end_s - days * DAY_S), "to": iso(end_s)}
            asked = [(route, span | more) for route in ("history", "energy") for more in ({}, one)]
            rows.append([name, *[round(await query_ms(http, route, **query)) for route, query in asked]])
        titles = "Period", "Farm's trend", "Turbine's trend", "Farm's energy", "Turbine's energy"
        print_table("The slowest of three answers, in ms", titles, rows)
        slowest_ms = max(
            await query_ms(http, "history", seconds=3600), *(ms for row in rows for ms in row[1:])
        )
        targets.at_most("slowest query, ms", slowest_ms, 500)
        targets.at_most("a month's report, s", await report_s(site, iso(end_s - 40 * DAY_S)[:7]), 10)
        for route in "history.csv", "energy.csv":
            print(f"A month of {route}: {await download(http, route, **{'from': iso(end_s - 30 * DAY_S)})}")
        after = await service.status_cache.next_record()
        targets.at_most(
            f"overruns in {after.number - before.number} cycles", after.overruns - before.overruns, 0
        )
        targets.at_most("history's alarms", sum(alarm.kind == "history-failing" for alarm in after.alarms), 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=80)
    parser.add_argument("--days", type=int, default=1096)
    parser.add_argument("--folder", type=Path, help="Keep the data here for the next run.")
    options = parser.parse_args()
    with TemporaryDirectory() as folder, Targets() as targets:
        site = write_site(options.folder or Path(folder), options.turbines, http={"port": 0})
        path = history_path(site.settings.state_dir, shadow=False)
        if not path.exists():
            path.parent.mkdir()
            fill(path, site.farm.names, options.days, int(time.time()))
        print(
            f"{path.stat().st_size / 1e6:,.0f} MB. A plain sum over it takes {plain_sum_ms(path):,.0f} ms.\n"
        )
        forget_cached(path)
        asyncio.run(measure(site, targets))


if __name__ == "__main__":
    main()
