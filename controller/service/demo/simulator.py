"""`turbine-sim serve` in a process of its own. The controller sees it only through sockets."""

import asyncio
import sys
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import BaseModel

from controller.errors import InputError
from controller.field.settings import FieldSections
from controller.files.farm_file import Site

_LONGEST_LINE_BYTES = 2**28
_EXIT_S = 3.0


class Ready(BaseModel):
    """The line that the simulator prints once its servers listen."""

    control_url: str
    field: FieldSections
    demands: list[tuple[float, float | None]]
    reactive: list[tuple[float, dict[str, object]]] = []


@dataclass(frozen=True)
class Simulator:
    ready: Ready
    started_s: float
    ended: asyncio.Task[str]
    """Gives its last words."""

    def wired(self, site: Site) -> Site:
        changes = {**dict(self.ready.field), "simulator_url": self.ready.control_url}
        return replace(site, settings=site.settings.model_copy(update=changes))


@asynccontextmanager
async def simulate(
    farm: Path, scenario: Path | None, protocol: str | None, port: int
) -> AsyncIterator[Simulator]:
    options = {"--scenario": scenario, "--protocol": protocol, "--port": port}
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "turbine_sim.cli.main", "serve", "--json", "--exit-with-stdin"),
        *(f"{flag}={value}" for flag, value in options.items() if value is not None),
        *("--", farm),
        # The kernel closes this pipe however we die, and the simulator then exits.
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
        limit=_LONGEST_LINE_BYTES,
        # Ctrl-C is for us alone, so that the controller stops first and sees no links fail.
        start_new_session=True,
    )
    assert process.stdin
    assert process.stdout
    assert process.stderr
    ended = asyncio.create_task(_last_words(process.stderr))
    try:
        if not (line := await process.stdout.readline()):
            raise InputError(
                (await ended).removeprefix("Error: ") or "the simulator stopped before it was ready"
            )
        yield Simulator(Ready.model_validate_json(line), time.monotonic(), ended)
    finally:
        process.stdin.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(process.wait(), _EXIT_S)
        if process.returncode is None:
            process.kill()
            await process.wait()


async def _last_words(stream: asyncio.StreamReader) -> str:
    lines: deque[bytes] = deque(maxlen=30)
    async for line in stream:
        lines.append(line)
    return b"".join(lines).decode(errors="replace").strip()
