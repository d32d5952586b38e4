import pytest

from tests.field.rig import MAKER_TAGS, serving, write_farm
from turbine_sim.plc.links import free_port


# One for each file, so that no test depends on which files its process ran before.
@pytest.fixture(scope="module")
def _simulator(tmp_path_factory):
    modbus = {"protocol": "modbus", "host": "127.0.0.1"}
    maker = {"stride": 100, "address_base": 40001, "word_order": "low-first", "tags": MAKER_TAGS}
    links = {
        "opcua": {"protocol": "opcua", "url": f"opc.tcp://127.0.0.1:{free_port()}", "turbines": ["U1", "U2"]},
        "modbus": {**modbus, "port": free_port(), "turbines": ["M1", "M2", "M3", "M4"]},
        "maker": {**modbus, "port": free_port(), "turbines": ["K1", "K2"], **maker},
    }
    names = [name for link in links.values() for name in link["turbines"]]
    path = tmp_path_factory.mktemp("simulator") / "farm.yaml"
    with serving(write_farm(path, names, links=links, meter={"link": "modbus"})) as served:
        yield served


@pytest.fixture
def simulator(_simulator):
    """Steady wind of 12 m/s, and every turbine healthy and released."""
    _simulator.event(wind={"speed_ms": 12, "direction_deg": 270})
    _simulator.apply("meter", "none")
    _simulator.gateway("M1")
    for name in _simulator.plcs():
        _simulator.http.post(f"/plcs/{name}", json={"fault": "none", "habits": {}}).raise_for_status()
        # Always: a lapsed limit is not in force, but comes back when the habit ends.
        _simulator.apply(name, "drops-limit")
    assert {plc["power_kw"] for plc in _simulator.plcs().values()} == {5000}
    return _simulator
