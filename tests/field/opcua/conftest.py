"""OPC UA servers that run in the test's own process, so that it can give them habits."""

import shutil

import pytest
import pytest_asyncio
from asyncua.common.callback import CallbackType

from controller.field.opcua.certificates import make_certificates
from tests.field.rig import farm_of, sections
from turbine_sim.plant.plant import Plant
from turbine_sim.plc.links import free_port
from turbine_sim.plc.simulator import Simulator

PARTS = {
    "power_kw": {"node": "{name}.Data", "member": "Grid.P", "unit": "MW"},
    "status": {"node": "{name}.Data", "member": "State", "values": {"running": "Run"}},
    "winding_c": [{"node": "{name}.Data", "member": f"Phases[{at}].Temp"} for at in range(2)],
    "wind_speed_ms": {"node": "{name}.Met", "index": 1},
}
SETPOINTS = {
    "element": {"setpoint_kw": {"node": "Limits", "index": "{index}"}},
    "member": {"setpoint_kw": {"node": "Commands", "index": "{index}", "member": "Active.Limit"}},
    "method": {
        "setpoint_kw": {"node": "Park", "method": "Park.SetLimit", "arguments": ["{name}", "value", 1]},
        "setpoint_readback_kw": {"node": "{name}.Data", "member": "Limit"},
    },
}


@pytest.fixture(scope="session")
def pki(tmp_path_factory):
    """The controller and the PLC trust each other. The stranger trusts the PLC, which does not know it."""
    folder = tmp_path_factory.mktemp("pki")
    made = {
        name: make_certificates(folder / name, name, ["127.0.0.1"], 365)
        for name in ("ours", "plc", "stranger")
    }
    for who, whom in ("ours", "plc"), ("plc", "ours"), ("stranger", "plc"):
        shutil.copy(made[whom].certificate, made[who].trusted)
    (folder / "password").write_text("correct horse\n")
    (folder / "wrong").write_text("wrong horse\n")
    return made | {"folder": folder}


@pytest.fixture(scope="session")
def links(pki):
    sign_in = {"user": "farm", "password": {"file": pki["folder"] / "password"}, "certificates": pki["ours"]}
    links = {
        name: {"protocol": "opcua", "url": f"opc.tcp://127.0.0.1:{free_port()}", "turbines": turbines, **more}
        for name, turbines, more in (("open", ["A1", "A2"], {}), ("secure", ["B1"], sign_in))
    }
    return links | {
        form: links["open"] | {"turbines": [f"{form}1", f"{form}2"], "tags": PARTS | tags}
        for form, tags in SETPOINTS.items()
    }


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def plcs(links, pki):
    unwatched = {name: link | {"frozen_after_s": 3600} for name, link in links.items()}
    signing = {
        "secure": unwatched["secure"] | {"certificates": pki["ours"].model_copy(update={"mode": "Sign"})}
    }
    farm = farm_of(*(name for link in links.values() for name in link["turbines"]))
    simulator = Simulator(Plant(farm), sections(unwatched | signing), identity=pki["plc"])
    links.update(unwatched)
    async with simulator.serving():
        yield simulator


@pytest.fixture
def server(plcs):
    server = next(iter(plcs.servers.values())).server
    yield server
    for kind in CallbackType.PreRead, CallbackType.PreWrite:
        server.subscribe_server_callback(kind, lambda *_: None)
