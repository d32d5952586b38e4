"""A seeded chaos run of two controllers on three real etcd nodes, judged from the PLCs' side.

The turbines are `typical`, on OPC UA and Modbus. 100 events take about 15 minutes. Exits 1 on a miss.
"""

import argparse
import asyncio
import logging
import math
import os
import random
import sys
import time
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory

import httpx
import numpy as np

from benchmarks.report import Targets, print_table
from benchmarks.standby_chaos import SHARE, Chaos
from benchmarks.standby_judge import AFTER_S, BEFORE_S, SETTLES_S, Record
from benchmarks.standby_site import Controller, Plcs
from tests.service.standby.etcd import ETCD, cluster

EVENTS = {
    "kill": 18,
    "pause": 18,
    "cut from etcd": 16,
    "handover": 10,
    "lost quorum": 6,
    "kill with etcd leader": 8,
    "cut from plcs": 10,
    "dead etcd node": 8,
    "sigterm": 6,
}
"""How many of 100. A shorter run takes one of each first, in this order."""
DEATHS, HANDOVERS = ("kill", "pause", "cut from etcd"), ("handover", "sigterm")
_SETTLE_S = 8.0


def plan(count, seed):
    """Each event's kind, and whether a turbine trips during it."""
    chance = random.Random(seed)
    rest = [kind for kind, number in EVENTS.items() for _ in range(number - 1)] * math.ceil(count / 100)
    chance.shuffle(rest)
    kinds = [*list(EVENTS) * math.ceil(count / 100), *rest][:count]
    deaths = [number for number, kind in enumerate(kinds) if kind in DEATHS and number > len(EVENTS)]
    quorums = [number for number, kind in enumerate(kinds) if kind == "lost quorum"]
    trips = {*quorums[:2], *chance.sample(deaths, min(4, len(deaths)))}
    return [(kind, number in trips) for number, kind in enumerate(kinds)]


async def play(chaos, options, loads):
    """A run that is stuck or interrupted still reports what it saw."""
    try:
        for number, (kind, trip) in enumerate(plan(options.events, options.seed), 1):
            await chaos.play(kind, trip)
            loads.append(os.getloadavg()[0])
            last = chaos.takeovers[-1]
            print(
                f"{time.strftime('%X')} {number}: {kind}, {last.back_s - last.began_s:.1f} s", file=sys.stderr
            )
        await chaos.healthy()
    except (TimeoutError, httpx.HTTPError, asyncio.CancelledError) as error:
        chaos.unfinished.append(repr(error))


async def journalled(controller):
    with suppress(httpx.TransportError):
        return (await controller.http.get("/api/v1/events.csv", timeout=30)).text
    return ""


def report(chaos, record, controllers, journals, rated_kw, quiet, loads):
    def seconds(*kinds):
        return [one.back_s - one.began_s for one in chaos.takeovers if one.kind in kinds]

    def moves(*kinds):
        found = (
            record.meter_move_kw(o.began_s, o.back_s + AFTER_S) for o in chaos.takeovers if o.kind in kinds
        )
        return [100 * kw / rated_kw for kw in found if kw is not None]

    rows = [
        (
            kind,
            len(s),
            f"{median(s):.1f}",
            f"{max(s):.1f}",
            len(moves(kind)),
            f"{max(moves(kind), default=np.nan):.2f}",
        )
        for kind in EVENTS
        if (s := seconds(kind))
    ]
    header = (
        "Event",
        "Count",
        "Control back, median s",
        "Longest s",
        "Meter judged",
        "Largest move, % of rated",
    )
    print_table("The events", header, rows)
    starts_s = [one for controller in controllers for one in controller.starts_s]
    rows = [
        ("Baseline: starting a controller, median", f"{median(starts_s):.1f} s"),
        (
            "Baseline: the meter's move with no event",
            f"{100 * record.meter_move_kw(*quiet) / rated_kw:.2f} %",
        ),
        ("Setpoints raised", sum(one.raises for one in record.writes)),
        ("Commands acknowledged", len(chaos.acknowledged)),
        ("FL3 faults", len(record.trips_s)),
        ("Load average, mean and highest", f"{fmean(loads):.1f}, {max(loads):.1f} on {os.cpu_count()} cores"),
    ]
    print_table("The run", ("What", "Figure"), rows)
    violations = {
        "The run ended early": chaos.unfinished,
        "Writes of two controllers at once": record.overlaps(),
        "Raises or other signals without quorum": chaos.without_lease,
        "Emergencies or stops not followed without quorum": chaos.not_lowered,
        "Acknowledged commands not in force": chaos.lost,
        "Acknowledged commands not once in each journal": [
            reason for reason in chaos.acknowledged if any(text.count(reason) != 1 for text in journals)
        ],
        "FL3 turbines restarted, or not stopped": record.restarts(),
        "Logs with a traceback": [one.name for one in controllers if "Traceback" in one.log.read_text()],
    }
    with Targets() as targets:
        for name, kinds, percentile, most_s in (
            ("Control back after the leader's death, p95, s", DEATHS, 95, 4),
            ("The same with etcd's leader, longest, s", ("kill with etcd leader",), 100, 8),
            ("Handover, longest, cycles", HANDOVERS, 100, 2),
        ):
            if found := seconds(*kinds):
                targets.at_most(name, np.percentile(found, percentile), most_s)
        targets.at_most("The meter's largest move, % of rated", max(moves(*EVENTS), default=np.nan), 1)
        for name, cases in violations.items():
            targets.at_most(name, len(cases), 0)
            if cases:
                print(f"{name}: {cases[:5]}", file=sys.stderr)


async def run(folder, options):
    record, loads = Record(), []
    async with AsyncExitStack() as stack:
        nodes = stack.enter_context(cluster(folder, 3))
        plcs = Plcs(folder, options.turbines, options.seed, SHARE, record)
        controllers = [Controller(name, folder) for name in "ab"]
        await plcs.simulator.tick()
        for controller in controllers:
            await controller.set_up(stack, plcs, nodes)
        stack.callback(asyncio.create_task(plcs.keep_ticking()).cancel)
        chaos = Chaos(plcs, controllers, nodes, record, options.seed)
        await controllers[0].start()
        await chaos.begin()
        await asyncio.gather(controllers[1].start(), asyncio.sleep(_SETTLE_S + BEFORE_S))
        await asyncio.sleep(quiet_s := AFTER_S + options.events / 4)
        quiet = time.monotonic() - quiet_s, time.monotonic()
        await play(chaos, options, loads)
        await asyncio.sleep(2 if record.disturbed_s[-1:] > [time.monotonic() - SETTLES_S] else AFTER_S)
        journals = [await journalled(one) for one in controllers]
    report(chaos, record, controllers, journals, plcs.farm.rated_kw, quiet, loads)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=100)
    parser.add_argument("--turbines", type=int, default=24)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a new folder in which the logs stay")
    options = parser.parse_args()
    if not ETCD:
        raise SystemExit("etcd is not on the PATH. On Debian, it is in the package etcd-server")
    for library in "asyncua", "pymodbus":
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    with TemporaryDirectory() as temporary:
        folder = options.keep or Path(temporary)
        folder.mkdir(exist_ok=not options.keep)
        asyncio.run(run(folder, options))


if __name__ == "__main__":
    main()
