"""The command handler on a real database, without sockets or cycles."""

import pytest

from controller.service.commands.command import Author
from controller.service.commands.handler import CommandHandler
from controller.service.status.metrics import Metrics
from controller.service.storage.database import Database
from controller.service.storage.recovery import identity, recover
from controller.service.storage.store import Store
from tests.support import grid_farm, site_for

OPERATOR = Author("operator")


class Bench:
    def __init__(self, path):
        self.path, self.store = path, None

    async def start(self, farm=None, **sections):
        await self.stop()
        site, database = site_for(farm or grid_farm(), **sections), Database(self.path, 1000)
        self.controller, stored = recover(site, database, shadow=False)
        self.store = Store(database)
        self.store.remember("farm", identity(site.farm))
        self.handler = CommandHandler(site, stored, self.controller, self.store, Metrics())
        await self.store.flush()
        return self

    async def stop(self):
        if self.store:
            self.store.remember("controller", self.controller.save())
            await self.store.close()
            self.store = None

    def give(self, command, turbine="WT1", author=OPERATOR):
        return self.handler.give(command, author, turbine)

    def on_disk(self):
        return Database(self.path, 1000).load()["orders"]

    async def journal(self):
        await self.store.flush()
        return [entry.message for entry in reversed(await self.store.entries(limit=1000))]


@pytest.fixture
async def bench(tmp_path):
    bench = await Bench(tmp_path / "farmctl.db").start()
    yield bench
    await bench.stop()
