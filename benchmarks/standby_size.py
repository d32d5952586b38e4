"""What the state of 1,000 turbines costs in one real etcd node, beside the same write to SQLite alone.

Every turbine is learning its thermal baseline, which is the largest that the state gets.
"""

import asyncio
import json
import random
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.cycle_site import write_site
from benchmarks.report import Targets, print_table
from controller.files.assembly import build_controller
from controller.service.commands.handler import CommandHandler
from controller.service.commands.stored import StoredCommands
from controller.service.standby.election import Election
from controller.service.standby.etcd import Etcd
from controller.service.standby.records import PARTS, Member
from controller.service.standby.state import SharedState
from controller.service.standby.store import SharedStore
from controller.service.status.metrics import Metrics
from controller.service.storage.database import Database
from controller.service.storage.store import Store
from tests.service.standby.etcd import cluster

TURBINES, ROUNDS = 1000, 5


def learned(saved, chance):
    """Sums with all their digits, which compress as badly as real ones."""
    for turbine in saved["health"]["turbines"].values():
        learning = turbine["thermal"]["learning"]
        for key in [key for key, value in learning.items() if isinstance(value, list)]:
            learning[key] = [chance.uniform(1, 1e5) for _ in learning[key]]
    return saved


async def member(site, folder, name):
    etcd = Etcd(site.settings.standby, "size")
    election = Election(etcd, name, 60)
    store = SharedStore(Database(folder / f"{name}.db", 1000), etcd, election)
    handler = CommandHandler(site, StoredCommands(), build_controller(site, shadow=True), store, Metrics())
    await election.look(Member(run=name, url=f"http://{name}"))
    return etcd, election, store, SharedState(handler, store)


async def timed(work):
    """In CPU time, without etcd's own."""
    began_s = time.process_time()
    await work
    return time.process_time() - began_s


async def measure(folder, node):
    await node.ready()
    site = write_site(
        folder, TURBINES, standby={"etcd": [node.url]}, health={"thermal": {"baseline": "learn"}}
    )
    (etcd, leader, store, _), (_, follower, _, shared) = [await member(site, folder, name) for name in "ab"]
    await leader.campaign()
    await store.begin_term(leader.view, ())
    alone, chance, times_s = Store(Database(folder / "alone.db", 1000)), random.Random(1), []
    delays_s = []
    for _ in range(ROUNDS):
        saved = learned(build_controller(site).save(), chance)
        for one in store, alone:
            one.remember("controller", saved)
        began_s = time.monotonic()
        row = [await timed(alone.flush()), await timed(store.flush())]
        row.append(await timed(store.commit(lambda: {"orders": {"reserve_kw": chance.random()}}, ())))
        await follower.look(Member(run="b", url="http://b"))
        times_s.append(
            [*row, await timed(shared.copy(follower.view)), await timed(shared.rebuild(leading=True))]
        )
        delays_s.append(time.monotonic() - began_s)
        assert store.pushing
        assert not shared.unreadable
    sizes = [len(one.value) for one in (await etcd.transact([etcd.get(PARTS)])).found.values()]
    names = (
        "Baseline: a save to SQLite alone",
        "A save to etcd and SQLite",
        "A command",
        "A copy",
        "A takeover",
    )
    rows = [
        (name, f"{1000 * median(column):.0f} ms")
        for name, column in zip(names, zip(*times_s, strict=True), strict=True)
    ]
    rows.append(("The state as JSON", f"{len(json.dumps(saved)) / 1e6:.1f} MB"))
    rows.append(("In etcd", f"{sum(sizes) / 1e6:.1f} MB in {len(sizes)} values"))
    print_table(f"{TURBINES} turbines: CPU time, medians of {ROUNDS}", ("What", "Figure"), rows)
    with Targets() as targets:
        targets.at_most("The largest value, MB", max(sizes) / 1e6, 1.5)
        targets.at_most("From a save until the standby has it, s", max(delays_s), 50)


def main():
    with TemporaryDirectory() as folder, cluster(Path(folder), 1) as (node,):
        asyncio.run(measure(Path(folder), node))


if __name__ == "__main__":
    main()
