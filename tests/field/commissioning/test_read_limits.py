import pytest

from controller.field.commissioning.read_limits import read_limits
from controller.field.maps.wiring import wire
from tests.field.commissioning.toy_plc import ToyPlc
from tests.field.rig import farm_of, sections


@pytest.mark.parametrize(
    ("longest", "missing", "keys"),
    [(125, (), {}), (13, (), {"max_registers": 13}), (125, (9,), {"max_gap": 0}), (125, (20,), {})],
    ids=["no limit", "a limit", "an unused register is missing", "a tag's address is wrong"],
)
async def test_a_read_limit_is_told_from_a_gap_and_from_a_wrong_address(longest, missing, keys):
    async with ToyPlc() as plc:
        plc.longest_read, plc.missing = longest, set(missing)
        link = plc.link(fault_codes={"address": 20, "type": "uint16"})
        (endpoint,) = wire(farm_of("WT1"), sections({"plc": link}))
        assert await read_limits(endpoint, endpoint.devices) == keys
