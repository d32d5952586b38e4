"""Everything about a signal follows from its one declaration."""

from dataclasses import fields

import pytest

from controller.field.maps.default_tags import default_map
from controller.field.maps.tags import MeterTags, TurbineTags
from controller.field.maps.wiring import wire
from controller.field.settings import CAPABILITIES
from controller.model.signals import METER_SIGNALS, TURBINE_SIGNALS, columns
from controller.model.snapshot import Snapshot
from tests.field.rig import farm_of, sections
from tests.support import ROOT, mixed_farm

RELEASED_REGISTERS = 31


def table(owner, signals):
    lines = [f"| {owner} | Meaning | Units | Range | Default node, register |", "|---|---|---|---|---|"]
    for signal in signals.values():
        notes = [signal.written and "written", signal.required and "required"]
        notes.append(signal.needs and f"needs `{signal.needs}`")
        units = sorted(signal.units, key=lambda unit: unit != signal.unit)
        low, high = signal.range
        limits = f"{low:g} to {high:g}" + (f" × {signal.range_of}" if signal.range_of else "")
        nodes = [signal.node] if isinstance(signal.node, str) else signal.node
        cells = [
            ", ".join([f"`{signal.name}`", *filter(None, notes)]),
            signal.meaning,
            ", ".join(f"`{unit}`" for unit in units),
            limits if "inf" not in limits else "",
            ", ".join([*(f"`{node}`" for node in nodes), str(signal.register)]) if nodes else "",
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


TABLES = f"{table('Turbine', TURBINE_SIGNALS)}\n\n{table('Meter', METER_SIGNALS)}"


def test_the_manual_has_the_table_of_signals():
    assert TABLES in (ROOT / "docs/links.md").read_text(), f"docs/links.md should have:\n{TABLES}"


def test_each_number_has_its_field_in_the_snapshot():
    wanted = [*columns(TURBINE_SIGNALS).values(), *columns(METER_SIGNALS).values()]
    assert len(set(wanted)) == len(wanted)
    assert set(wanted) <= {field.name for field in fields(Snapshot)}


def test_without_a_capability_the_default_map_asks_for_no_more_than_the_released_one():
    links = sections({"a": {"protocol": "modbus", "host": "127.0.0.1"}}, {"link": "a"})
    turbine, meter = wire(farm_of("WT1"), links)[0].devices
    assert max(point.place.end for point in turbine.points + turbine.written) == RELEASED_REGISTERS
    assert max(point.place.end for point in meter.points) == 5


@pytest.mark.parametrize("kind", [TurbineTags, MeterTags])
def test_no_two_default_registers_overlap(kind):
    taken = [
        tag.address + offset
        for _, tag in default_map(kind, "modbus", CAPABILITIES).tags()
        for offset in range(tag.count * int(tag.type[-2:]) // 16)
    ]
    assert len(taken) == len(set(taken))


def test_percent_is_of_each_turbines_own_rating():
    farm = mixed_farm()
    tags = {"power_kw": "{name}.P", "wind_speed_ms": "{name}.V"}
    tags["setpoint_kw"] = {"node": "{name}.L", "unit": "percent"}
    (endpoint,) = wire(
        farm, sections({"a": {"protocol": "opcua", "url": "opc.tcp://127.0.0.1", "tags": tags}})
    )
    assert [device.setpoint.from_raw(100) for device in endpoint.devices] == pytest.approx(farm.ratings_kw)
