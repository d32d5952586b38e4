"""The controller that the soak run kills and starts again."""

import asyncio
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx


class Controller:
    """`farmctl run`, in a process of its own."""

    def __init__(self, farm: Path, http: httpx.AsyncClient, token: str) -> None:
        self._farm, self.http, self._token = farm, http, token
        self.log = farm.with_name("controller.log")
        self.starts_s: list[float] = []

    async def start(self) -> None:
        began_s = time.time()
        with self.log.open("a") as log:
            self.process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-m", "controller.cli.main", "run", self._farm),
                env={**os.environ, "FARMCTL_TOKEN": self._token},
                stderr=log,
            )
        while not await self._answers():
            if self.process.returncode is not None:
                raise SystemExit(f"The controller did not start:\n{self.log.read_text()[-3000:]}")
            await asyncio.sleep(0.1)
        self.up_s = time.time()
        self.starts_s.append(self.up_s - began_s)
        self.memory_mb: list[float] = []

    async def kill(self) -> None:
        with suppress(ProcessLookupError):
            self.process.kill()
        await self.process.wait()

    async def _answers(self) -> bool:
        with suppress(httpx.TransportError):
            return (await self.http.get("/healthz")).is_success
        return False
