"""All that a program can rely on, found from outside, as one line for each name.

`python -m tests.release.interfaces` prints the list; a release keeps it in a folder of its own.
"""

import asyncio
import importlib
import inspect
import json
import re
import struct
import tempfile
from enum import Enum
from pathlib import Path

import httpx
import yaml
from asyncua import Client
from prometheus_client.parser import text_string_to_metric_families
from pymodbus.client import ModbusTcpClient

from tests.processes import farmctl, wait_for
from tests.support import result_of, run_command
from turbine_sim.plc.links import free_port
from turbine_sim.scenario import Scenario

FILES = Path(__file__).parent / "0.1.0"
PYTHON_NAMES = {
    "controller.files.farm_file": ["load_site", "Site"],
    "controller.files.assembly": ["build_controller"],
    "controller.control.step": ["Controller", "Controller.step", "Controller.save"],
    "controller.control.commands": ["Commands", "Demand", "Override"],
    "controller.control.decision": ["Decision", "Solved", "PlanRequest", "Target", "GuardStatus"],
    "controller.control.settings": ["Source"],
    "controller.dispatch.dispatcher": ["Dispatcher", "Dispatcher.solve", "Dispatcher.warm_up"],
    "controller.dispatch.strategy": ["Strategy"],
    "controller.model.snapshot": ["Snapshot", "Status"],
    "controller.errors": ["InputError"],
}


def python():
    for module, names in PYTHON_NAMES.items():
        for name in names:
            thing = importlib.import_module(module)
            for part in name.split("."):
                thing = getattr(thing, part)
            yield f"{module}.{name}"
            if isinstance(thing, type) and issubclass(thing, Enum):
                yield from (f"{module}.{name}.{member.name} = {member.value}" for member in thing)
            elif name != "InputError":
                parameters = inspect.signature(thing).parameters.values()
                # As one line, so that a new argument without a default is a break.
                yield f"{module}.{name} needs {[p.name for p in parameters if p.default is p.empty]}"
                for place, one in enumerate(parameters):
                    by_place = "" if one.kind == one.KEYWORD_ONLY else f" at {place}"
                    yield f"{module}.{name} takes {one.name}{by_place}"


def commands():
    for program in "farmctl", "turbine-sim":
        overview, _, listed = run_command(program, "--help").stdout.partition("Commands:")
        yield from (f"{program} {flag}" for flag in _flags(overview))
        for command in re.findall(r"(?m)^  (\S+)", listed):
            yield from (
                f"{program} {command} {f}" for f in _flags(run_command(program, command, "--help").stdout)
            )


def _flags(help_text):
    return re.findall(r"(?m)^  (--[\w-]+)", help_text)


def keys():
    farm = json.loads(run_command("farmctl", "schema").stdout)
    for name, schema in ("farm", farm), ("scenario", Scenario.model_json_schema()):
        yield from _schema_lines(schema, schema, name)


def _schema_lines(schema, root, path):
    """Every key under `path`, with each type and choice that it takes."""
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        target = root
        for part in schema["$ref"].split("/")[1:]:
            target = target[part]
        yield from _schema_lines(target, root, path)
    choices = schema.get("enum", [schema["const"]] if "const" in schema else [])
    yield from (f"{path} = {choice}" for choice in choices)
    if "type" in schema and not choices:
        yield f"{path}: {schema['type']}"
    for form in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from _schema_lines(form, root, path)
    for key, inner in schema.get("properties", {}).items():
        yield from _schema_lines(inner, root, f"{path}.{key}")
    yield from _schema_lines(schema.get("items"), root, f"{path}[]")
    yield from _schema_lines(schema.get("additionalProperties"), root, f"{path}.*")


def results():
    """The fields that commands print with --json."""
    farm = FILES / "farm.yaml"
    with tempfile.TemporaryDirectory() as folder:
        export = Path(folder, "export.csv")
        export.write_text(_export())
        for command in (
            ("farmctl", "dispatch", farm, "--wind-speed", 10, "--wind-direction", 270),
            ("farmctl", "check", farm),
            ("farmctl", "study"),
            ("farmctl", "replay", export, "--rated-kw", 2000),
            ("turbine-sim", "run", farm, "--scenario", FILES / "scenario.yaml"),
        ):
            yield from _fields(result_of(*command), f"{command[0]} {command[1]} --json ")


def _export():
    """Three weeks of a healthy generator, whose load changes every five hours."""
    rows, rise_k = ["time,power_kw,winding,ambient"], 40.0
    for row in range(3000):
        load = (0.2, 1.0, 0.5, 0.9, 0.3, 0.7)[row // 30 % 6]
        rise_k += (30 + 60 * load**2 - rise_k) * 0.15
        rows.append(f"{1_700_000_000 + 600 * row},{2000 * load},{10 + rise_k:.2f},10")
    return "\n".join(rows)


def _fields(value, path):
    if isinstance(value, list):
        for item in value:
            yield from _fields(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _fields(inner, f"{path}.{key}")


def service():
    """Routes, metrics and SCADA points of a running demo."""
    opcua_port, modbus_port, sim_port = free_port(), free_port(), free_port()
    with tempfile.TemporaryDirectory() as name:
        farm = yaml.safe_load((FILES / "farm.yaml").read_text())
        farm["health"] = {}
        farm["scada"] = {
            "opcua": {"port": opcua_port},
            "modbus": {"port": modbus_port, "write_from": ["127.0.0.1"]},
        }
        Path(name, "farm.yaml").write_text(yaml.safe_dump(farm))
        demo = "demo", "farm.yaml", "--protocol", "modbus", "--sim-port", sim_port
        with farmctl(Path(name), *demo) as (process, http):
            wait_for(lambda: http.get("/readyz").is_success, process)
            yield from _routes(http.get("/openapi.json").json())
            yield from _metrics(http.get("/metrics").text)
            plcs = httpx.get(f"http://127.0.0.1:{sim_port}/plcs", trust_env=False).json()
            yield from _fields(plcs, "simulator GET /plcs ")
            yield from _points(opcua_port, modbus_port, process)


def _routes(openapi):
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            yield route
            yield from (f"{route} ?{one['name']}" for one in operation.get("parameters", ()))
            for part, body in (
                ("takes", operation.get("requestBody", {})),
                ("gives", operation["responses"]["200"]),
            ):
                schema = body.get("content", {}).get("application/json", {}).get("schema")
                yield from _schema_lines(schema, openapi, f"{route} {part} ")


def _metrics(text):
    for family in text_string_to_metric_families(text):
        if family.name.startswith("farmctl_") and not family.name.endswith("_created"):
            yield f"metric {family.name}: {family.type}"
            for sample in family.samples if family.name != "farmctl_alarm" else ():
                yield f"metric {family.name} has labels {sorted(sample.labels)}"


def _points(opcua_port, modbus_port, process):
    """Each command's register is found by writing it, and seeing which node shows the value."""
    with ModbusTcpClient("127.0.0.1", port=modbus_port) as modbus:
        wait_for(modbus.connect, process)
        for register in range(0, 10, 2):
            words = struct.unpack(">2H", struct.pack(">f", 21_000 + 100 * register))
            assert not modbus.write_registers(register, list(words)).isError()
        for register in *range(100, 114, 2), *range(1000, 1010, 2), 1016:
            if not modbus.read_holding_registers(register, count=2).isError():
                yield f"register {register}"
    nodes = wait_for(
        lambda: (n := asyncio.run(_nodes(opcua_port)))["farm.reserve_kw"] == 21_800 and n, process
    )
    yield from (f"node {name}" for name in nodes)
    for name, value in nodes.items():
        if name.removeprefix("farm.") in _COMMANDS:
            yield f"register {(value - 21_000) / 100:g} sets {name}"


_COMMANDS = "grid_demand_kw", "market_demand_kw", "operator_demand_kw", "emergency_kw", "reserve_kw"


async def _nodes(port):
    async with Client(f"opc.tcp://127.0.0.1:{port}", timeout=30, watchdog_intervall=30) as client:
        index = await client.get_namespace_index("urn:farmctl:scada")
        parents = [client.get_node(f"ns={index};s={name}") for name in ("farm", "turbines.WT1")]
        nodes = [node for parent in parents for node in await parent.get_variables()]
        values = await client.read_attributes(nodes)
        return {node.nodeid.Identifier: value.Value.Value for node, value in zip(nodes, values, strict=True)}


KINDS = python, commands, keys, results, service

if __name__ == "__main__":
    for kind in KINDS:
        print(*(f"{kind.__name__}: {line}" for line in sorted(set(kind()))), sep="\n")
