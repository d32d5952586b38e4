"""A simulator process with every kind of link, and a loop that drives a Field against it."""

import asyncio
import contextlib
import json
import subprocess
import time
from dataclasses import replace

import httpx
import numpy as np
import yaml

from controller.field.field import Field
from controller.field.settings import FieldSections
from tests.support import BIN, grid_farm

CYCLE_S = 0.2
PATIENCE_S = 40

MAKER_TAGS = {
    "power_kw": {"address": 30001, "type": "int16"},
    "current_a": {"address": 30002, "type": "uint16"},
    "wind_speed_ms": {"address": 30003, "type": "float32"},
    "wind_direction_deg": {"address": 30005, "type": "float32"},
    "winding_c": {"address": 30011, "type": "int16", "count": 2, "scale": 0.1},
    "ambient_c": {"address": 30013, "type": "int16", "scale": 0.1},
    "status": {"address": 30014, "type": "uint16", "values": {"running": [7, 8], "stopped": 0}},
    "fault_codes": [{"address": 30015, "type": "uint16"}, {"address": 30016, "type": "uint32"}],
    "setpoint_kw": {"address": 40001, "type": "int32", "unit": "W"},
}
"""Integers, both tables, a gap that may not be read, two sensors, and no life counter or heartbeat."""

SWITCHED_TAGS = {
    "power_kw": {"address": 1, "type": "int16", "scale_factor": 2},
    "wind_speed_ms": {"address": 3, "type": "float32"},
    "available_kw": {"address": 5, "type": "int64", "unit": "W"},
    "fault_codes": [
        {"address": 1, "table": "discrete", "code": 202},
        {"address": 9, "type": "uint16", "bit": 15, "code": 301},
    ],
    "setpoint_mode": {"address": 20, "type": "uint32", "value": 1079},
    "setpoint_kw": {"address": 22, "type": "uint16", "scale_factor": 2},
    "setpoint_enable": {"address": 23, "type": "int16", "bit": 15, "value": 1},
    "heartbeat": {"address": 23, "type": "int16", "bit": 0},
    "stop": {"address": 5, "table": "coil", "value": 0},
    "start": {"address": 5, "table": "coil", "value": 1},
}
"""A scale factor, single bits, no windings, and a limit that acts only with its mode and enable words."""


def farm_of(*names):
    return replace(grid_farm(columns=len(names)), names=names)


def sections(links, meter=None):
    return FieldSections.model_validate({"links": links, "meter": meter})


def write_farm(path, names, **more):
    """Side by side across the wind, so that each turbine stands in the free stream."""
    layout = [{"name": name, "x": 0, "y": 900 * row} for row, name in enumerate(names)]
    path.write_text(
        yaml.safe_dump({"version": 1, "name": "rig", "turbine_type": "nrel-5mw", "layout": layout, **more})
    )
    return path


class Served:
    def __init__(self, ready):
        self.links = ready["field"]["links"]
        self.http = httpx.Client(base_url=ready["control_url"], trust_env=False, timeout=PATIENCE_S)

    def link(self, name, port=None, **changes):
        """As served; with a port, by way of a proxy."""
        link = {**self.links[name], **changes}
        if port:
            link |= {"url": f"opc.tcp://127.0.0.1:{port}"} if link["protocol"] == "opcua" else {"port": port}
        return link

    def port(self, name):
        return self.links[name].get("port") or int(self.links[name]["url"].rpartition(":")[2])

    def event(self, **event):
        self.http.post("/events", json=event).raise_for_status()

    def apply(self, name, fault=None, **force):
        self.http.post(f"/plcs/{name}", json={"fault": fault, "force": force}).raise_for_status()

    def habits(self, name, **habits):
        self.http.post(f"/plcs/{name}", json={"habits": habits}).raise_for_status()

    def gateway(self, name, **habits):
        self.http.post(f"/plcs/{name}", json={"gateway": habits}).raise_for_status()

    def plcs(self):
        return {plc["name"]: plc for plc in self.http.get("/plcs").json()["turbines"]}

    def held_kw(self, name):
        return self.plcs()[name]["setpoint_kw"]


@contextlib.contextmanager
def serving(farm_path, *options):
    command = [
        BIN / "turbine-sim",
        "serve",
        farm_path,
        "--port",
        "0",
        "--json",
        "--exit-with-stdin",
        *options,
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        served = Served(json.loads(process.stdout.readline()))
        with served.http:
            yield served
    assert process.returncode == 0


class Loop:
    """Reads, and writes `setpoints_kw` to the turbines that are online; if `blind`, to the others too."""

    def __init__(self, links, meter=None, *, shadow=False, blind=False):
        self.farm = farm_of(*(name for link in links.values() for name in link["turbines"]))
        self.field = Field(self.farm, sections(links, meter), cycle_s=CYCLE_S, shadow=shadow)
        self.blind = blind
        self.setpoints_kw = {}
        self.snapshot = None

    async def __aenter__(self):
        await self.field.start()
        return self

    async def __aexit__(self, *_):
        await self.field.close()

    async def cycle(self):
        self.snapshot = await self.field.read(time.monotonic())
        wanted = np.array([self.setpoints_kw.get(name, np.nan) for name in self.farm.names], dtype=float)
        await self.field.write({"setpoint_kw": np.where(self.snapshot.online | self.blind, wanted, np.nan)})
        await asyncio.sleep(0.03)

    async def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        await self.cycle()
        while not condition():
            assert time.monotonic() < deadline, f"gave up with {self.field.alarms()} and {self.snapshot}"
            await self.cycle()

    async def run_for(self, seconds):
        end_s = time.monotonic() + seconds
        await self.until(lambda: time.monotonic() > end_s)

    async def until_online(self):
        await self.until(lambda: self.snapshot.online.all())

    def read(self, signal, name):
        return getattr(self.snapshot, signal)[self.farm.index(name)]

    def alarm(self, kind, subject):
        """Its message, or nothing."""
        return next((a.message for a in self.field.alarms() if (a.kind, a.subject) == (kind, subject)), "")
