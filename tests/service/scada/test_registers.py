"""How values are coded in the Modbus server's registers."""

import random
import struct
from types import SimpleNamespace

import pytest

from controller.errors import InputError
from controller.files.farm.scada_sections import ModbusServerSettings
from controller.service.commands.command import Command, CommandPoint
from controller.service.scada import points
from controller.service.scada.registers import RegisterMap
from tests.support import grid_farm, mixed_farm

ROW, LARGE = grid_farm(), grid_farm(10, 8)
GRID = {"address": 0, "point": "farm.grid_demand_kw"}


def register_map(*entries, farm=ROW, **settings):
    return RegisterMap(ModbusServerSettings(points=list(entries) or None, **settings), farm)


def words(value, code="f"):
    packed = struct.pack(f">{code}", value)
    return struct.unpack(f">{len(packed) // 2}H", packed)


def taken_kw(registers, given):
    try:
        return registers.commands(0, given)[0].power_kw
    except InputError:
        return "refused"


@pytest.mark.parametrize("farm", [ROW, LARGE], ids=["25 MW", "400 MW"])
@pytest.mark.parametrize(("entry", "code"), [({}, "f"), ({"type": "int32"}, "i")])
def test_round_powers_pass_and_none_passes_with_its_words_swapped(farm, entry, code):
    registers = register_map(GRID | entry, farm=farm)
    for kw in range(500, int(farm.rated_kw) + 1, 100 if farm is ROW else 500):
        assert taken_kw(registers, words(kw, code)) == kw
        assert taken_kw(registers, words(kw, code)[::-1]) == "refused", kw


def test_small_powers_and_a_regulator_s_values_are_not_taken_for_swapped_ones():
    registers, draw = register_map(), random.Random(1)
    for kw in (*(n / 10 for n in range(1000)), 999_999, *(draw.uniform(100, 25000) for _ in range(2000))):
        assert taken_kw(registers, words(kw)) == pytest.approx(kw, abs=0.002)


@pytest.mark.parametrize(
    ("entry", "given", "kw"),
    [
        ({"type": "uint16", "unit": "percent"}, [60], 15000),
        ({"type": "uint16", "unit": "percent", "not_set": 100}, [100], None),
        ({"type": "uint16"}, [0xFFFF], None),
        ({"type": "int16", "scale": 10}, [0xFFFF], None),
        ({"type": "int16"}, [0x8000], "refused"),
        ({"type": "uint32", "unit": "W"}, words(12_345_678, "I"), 12345.678),
        ({"type": "int64", "unit": "W"}, words(9_000_000, "q"), 9000),
        ({"unit": "MW"}, words(12.3), 12300),
        ({"unit": "MW"}, words(12.5)[::-1], "refused"),
        ({"unit": "MW"}, words(-1), None),
    ],
)
def test_a_written_value_is_converted_to_kw(entry, given, kw):
    assert taken_kw(register_map(GRID | entry), given) == kw


@pytest.mark.parametrize(
    ("number_type", "power_kw", "word"),
    [
        *(("int16", kw, word) for kw, word in ((-3, 0xFFFD), (4e4, 0x7FFF), (-4e4, 0x8001), (None, 0x8000))),
        *(("uint16", kw, word) for kw, word in ((-3, 0), (7e4, 0xFFFE), (None, 0xFFFF))),
    ],
)
def test_an_integer_reading_never_wraps_and_marks_an_unknown_value(number_type, power_kw, word):
    registers = register_map({"address": 0, "point": "farm.power_kw", "type": number_type})
    cache = SimpleNamespace(page=lambda: SimpleNamespace(status=SimpleNamespace(power_kw=power_kw)))
    assert registers.read(0, 1, cache) == [word]


def test_a_turbine_s_percent_is_of_its_own_rating():
    found = points.scada_points(mixed_farm())
    assert [found[f"turbines.{name}.power_kw"].rated_kw for name in ("WT1", "WT2")] == [2000, 2300]


@pytest.mark.parametrize(
    ("entries", "error"),
    [
        (
            [GRID | {"point": "farm.grid_demand"}],
            "entry 1: there is no point .* Did you mean farm.grid_demand_kw",
        ),
        ([GRID | {"unit": "mw"}], "use W, kW, MW, percent"),
        ([{"address": 0, "point": "farm.alarms", "unit": "MW"}], "takes no unit"),
        ([GRID, GRID | {"address": 1}], "both use register 1"),
        ([GRID | {"address": 65535}], "past the last register"),
        ([GRID | {"type": "uint16", "not_set": -1}], "cannot hold -1"),
    ],
)
def test_a_wrong_map_is_refused_in_words(entries, error):
    with pytest.raises(ValueError, match=error):
        register_map(*entries)


def test_minus_one_is_a_value_for_a_signed_command(monkeypatch):
    class SetSigned(Command):
        kvar: float | None

    point = CommandPoint("kvar", 0, "", "kvar", None, lambda _: None, lambda value: {"kvar": value})
    monkeypatch.setattr(points, "_WRITABLE", ((SetSigned, point),))
    assert register_map().commands(0, words(-1)) == [SetSigned(kvar=-1)]


def test_no_two_points_share_a_default_register():
    registers = [point.register for point in points.scada_points(ROW).values()]
    assert len({register // 2 for register in registers}) == len(registers)
