"""The cycle of this checkout beside an earlier one's. Both run as `farmctl run`, against one simulator."""

import asyncio
import os
import re
import statistics
import subprocess
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from benchmarks.cycle_site import write_site
from benchmarks.report import Targets, print_table
from controller.service.demo.simulator import simulate
from turbine_sim.plc.links import free_port

ROOT = Path(__file__).parent.parent
_TOKEN = "cycle-benchmark-0123456789"
_SETTLING_CYCLES = 4
_TOTALS = re.compile(r"^farmctl_cycle_\w*seconds_(count|sum) (\S+)$", re.M)


def checkout(release: str, folder: Path) -> Path:
    if Path(release).is_dir():
        return Path(release).resolve()
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, check=True, stdout=subprocess.PIPE)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


@asynccontextmanager
async def running(code: Path, farm: Path, port: int) -> AsyncIterator[httpx.AsyncClient]:
    paths = os.pathsep.join([str(code), os.environ.get("PYTHONPATH", "")])
    environment = {**os.environ, "PYTHONPATH": paths, "FARMCTL_TOKEN": _TOKEN}
    headers = {"Authorization": f"Bearer {_TOKEN}"}
    with TemporaryDirectory() as state:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "controller.cli.main", "run", farm, "--state-dir", state),
            cwd=code,
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        try:
            url = f"http://127.0.0.1:{port}"
            async with httpx.AsyncClient(base_url=url, headers=headers, trust_env=False, timeout=30) as http:
                while not await _is_up(http):
                    if process.returncode is not None:
                        raise SystemExit(f"farmctl run of {code} ended with {process.returncode}")
                    await asyncio.sleep(0.3)
                yield http
        finally:
            with suppress(ProcessLookupError):
                process.terminate()
            await process.wait()


async def _is_up(http: httpx.AsyncClient) -> bool:
    with suppress(httpx.TransportError):
        return (await http.get("/healthz")).is_success
    return False


async def cycle_times_ms(http: httpx.AsyncClient, rated_kw: float, cycles: int) -> list[float]:
    totals = []
    # The first cycle has just ended, so this asks midway between two.
    await asyncio.sleep(0.4)
    began_s = asyncio.get_running_loop().time()
    for number in range(_SETTLING_CYCLES + cycles + 1):
        demand = {"power_kw": rated_kw * (0.4 + 0.02 * (number % 2))}
        (await http.put("/api/v1/demand", json=demand)).raise_for_status()
        found = dict(_TOTALS.findall((await http.get("/metrics")).text))
        totals.append((float(found["sum"]), float(found["count"])))
        await asyncio.sleep(began_s + number + 1 - asyncio.get_running_loop().time())
    steps = zip(totals[_SETTLING_CYCLES:], totals[_SETTLING_CYCLES + 1 :], strict=False)
    return [1000 * (new[0] - old[0]) / (new[1] - old[1]) for old, new in steps if new[1] > old[1]]


async def medians_ms(release: Path, turbines: int, protocol: str, cycles: int) -> list[float]:
    """The release's and ours. They take turns, so that a change in the machine's load meets both."""
    times_ms: dict[Path, list[float]] = {release: [], ROOT: []}
    with TemporaryDirectory() as folder:
        site, port = write_site(Path(folder), turbines), free_port()
        async with simulate(site.path, None, protocol, 0) as simulator:
            field = simulator.ready.field.model_dump(mode="json", exclude_defaults=True)
            write_site(Path(folder), turbines, http={"port": port}, **field)
            for code in release, ROOT, ROOT, release:
                async with running(code, site.path, port) as http:
                    times_ms[code] += await cycle_times_ms(http, site.farm.rated_kw, max(cycles // 2, 2))
    return [statistics.median(own) for own in times_ms.values()]


async def beside_release(release: str, sizes: list[int], cycles: int, targets: Targets) -> None:
    rows = []
    with TemporaryDirectory() as folder:
        code = checkout(release, Path(folder))
        for turbines in sizes:
            for protocol in "modbus", "opcua":
                theirs_ms, ours_ms = await medians_ms(code, turbines, protocol, cycles)
                rows.append((turbines, protocol, f"{theirs_ms:.1f}", f"{ours_ms:.1f}"))
                targets.at_most(f"{turbines} turbines on {protocol}, ours / release", ours_ms / theirs_ms, 1)
    print_table("Median cycle, in ms", ("Turbines", "Protocol", "Release", "This checkout"), rows)
