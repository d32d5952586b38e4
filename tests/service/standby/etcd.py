"""Real etcd nodes on loopback, for the tests and the chaos run."""

import asyncio
import shutil
import subprocess
from contextlib import contextmanager, suppress

import httpx

from turbine_sim.plc.links import free_port

ETCD = shutil.which("etcd")


class Node:
    def __init__(self, folder, name, scheme):
        self.name, self._folder, self.process = name, folder, None
        self.port = free_port()
        self.url, self.peer_url = f"{scheme}://127.0.0.1:{self.port}", f"http://127.0.0.1:{free_port()}"
        self.options = []

    def start(self):
        addresses = {
            "listen-client-urls": self.url,
            "advertise-client-urls": self.url,
            "listen-peer-urls": self.peer_url,
            "initial-advertise-peer-urls": self.peer_url,
        }
        command = [ETCD, f"--name={self.name}", f"--data-dir={self._folder / self.name}", *self.options]
        with (self._folder / f"{self.name}.log").open("a") as log:
            self.process = subprocess.Popen(
                [*command, *(f"--{key}={url}" for key, url in addresses.items())], stdout=log, stderr=log
            )

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    async def status(self, verify=False):
        """None until it answers and its cluster has a leader."""
        with suppress(httpx.HTTPError):
            async with httpx.AsyncClient(verify=verify, trust_env=False, timeout=1) as http:
                status = (await http.post(f"{self.url}/v3/maintenance/status", json={})).json()
                return status if "leader" in status else None
        return None

    async def ready(self, verify=False):
        async with asyncio.timeout(60):
            while not await self.status(verify):  # noqa: ASYNC110
                await asyncio.sleep(0.1)


@contextmanager
def cluster(folder, size, *options, scheme="http"):
    nodes = [Node(folder, f"etcd{number}", scheme) for number in range(1, size + 1)]
    members = ",".join(f"{node.name}={node.peer_url}" for node in nodes)
    try:
        for node in nodes:
            node.options = [f"--initial-cluster={members}", *options]
            node.start()
        yield nodes
    finally:
        for node in nodes:
            node.kill()
