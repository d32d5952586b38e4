from contextlib import AsyncExitStack

import pytest

from tests.field.proxy import Proxy
from tests.service.rig import Rig, until
from tests.service.standby.etcd import ETCD, cluster
from tests.support import require_peer


@pytest.fixture(scope="session")
def etcd(tmp_path_factory):
    require_peer(ETCD, "etcd (Debian's etcd-server)")
    quick = "--heartbeat-interval=20", "--election-timeout=200"
    with cluster(tmp_path_factory.mktemp("etcd"), 1, *quick) as (node,):
        yield node


class Pair:
    """Controllers `a` and `b` on one plant. Each reaches etcd through a proxy of its own."""

    def __init__(self, a, b, group):
        self.a, self.b, self._group = a, b, group

    async def start(self, rig, standby=(), **sections):
        settings = {"etcd": [f"http://127.0.0.1:{rig.to_etcd.port}"], "group": self._group}
        # Both share this process, so whatever holds one up would cost the other the default lease.
        return await rig.start(standby=settings | {"lease_s": 5} | dict(standby), **sections)

    async def start_both(self, **sections):
        """`a` leads, and `b` is ready."""
        await self.leads(await self.start(self.a, **sections))
        await self.start(self.b, **sections)
        await self.a.farm_when(
            lambda farm: sum(bool(c["turbines"]) for c in farm["standby"]["controllers"]) == 2
        )
        return self.a, self.b

    @staticmethod
    async def leads(rig):
        await rig.farm_when(lambda farm: farm["role"] == "leader")
        await rig.cycles(2)

    @staticmethod
    async def state(rig, state):
        await until(lambda: rig.service.handler.role.state == state)


@pytest.fixture
async def pair(etcd, tmp_path):
    await etcd.ready()
    async with AsyncExitStack() as stack:
        a, b = rigs = [Rig(tmp_path / name, stack) for name in "ab"]
        for rig in rigs:
            rig.folder.mkdir()
            rig.to_etcd = await stack.enter_async_context(Proxy(etcd.port))
        await a.start_plant()
        b.file, b.simulator = dict(a.file), a.simulator
        for rig in rigs:
            stack.push_async_callback(rig.stop)
        yield Pair(a, b, tmp_path.name)
