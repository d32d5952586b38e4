"""From registers and nodes to readings, and from setpoints back."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.field.channel import Sample
from controller.field.device_state import DeviceState
from controller.field.devices import NoValue, Point, Register
from controller.field.maps.number_types import raw_setpoint
from controller.field.maps.wiring import wire
from controller.field.modbus.channel import ModbusChannel
from controller.field.modbus.registers import Block, from_words, plan_blocks, to_words
from tests.field.rig import farm_of, sections


def point(kind, address=0, order="high-first", scale=0.1, invalid=None):
    return Point("power_kw", "power_kw", Register(1, "holding", address, kind, order), scale, 0, invalid, {})


def decoded(words, *points):
    return list(Block(points).decode(words).values())


@pytest.mark.parametrize(
    ("kind", "raw", "words"),
    [
        ("int16", -3, [0xFFFD]),
        ("uint16", 0x8000, [0x8000]),
        ("int32", -70000, [0xFFFE, 0xEE90]),
        ("uint32", 0x0001FFFF, [0x0001, 0xFFFF]),
        ("float32", 5000.0, [0x459C, 0x4000]),
        ("float64", 1.5, [0x3FF8, 0, 0, 0]),
    ],
)
def test_registers_hold_each_type_in_either_word_order(kind, raw, words):
    for order, ordered in ("high-first", words), ("low-first", words[::-1]):
        tag = point(kind, order=order)
        assert to_words(tag.place, raw) == ordered
        assert [from_words(tag.place, ordered)] == decoded(ordered, tag) == [raw]


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("uint16", [0xFFFF]),
        ("int16", [0x8000]),
        ("int16", [0x7FFF]),
        ("uint32", [0xFFFF] * 2),
        ("int32", [0x8000, 0]),
    ],
)
def test_a_types_mark_for_no_value_is_caught_before_scaling(kind, words):
    (raw,) = decoded(words, point(kind, scale=1e-9))
    assert isinstance(raw, NoValue)


@pytest.mark.parametrize("word", [0xFFFF, 0x8000])
def test_a_device_that_fills_its_registers_with_one_mark_gives_no_number_of_any_type(word):
    points = point("int16", 0), point("uint16", 1), point("int32", 2), point("float32", 4)
    assert all(isinstance(raw, NoValue) for raw in decoded([word] * 6, *points))


def test_a_tag_may_name_its_own_marks():
    points = (point("uint16", at, invalid=frozenset({9999})) for at in (0, 1))
    own, usual = decoded([9999, 0xFFFF], *points)
    assert isinstance(own, NoValue)
    assert usual == 0xFFFF


def test_near_registers_share_a_request_of_at_most_125():
    blocks = plan_blocks([point("float32", at) for at in (*range(0, 200, 10), 1000)])
    assert [(block.first.address, block.count) for block in blocks] == [(0, 122), (130, 62), (1000, 2)]


@given(
    st.floats(0, 5000),
    st.sampled_from(["int16", "int32", "float32", "float64"]),
    st.sampled_from([0.2, 1, 50, 1000, -1, -50]),
)
def test_rounding_never_lifts_a_setpoint(setpoint_kw, kind, scale):
    tag = point(kind, scale=scale)
    words = to_words(tag.place, raw_setpoint(tag, setpoint_kw, kind))
    assert setpoint_kw - abs(scale) <= tag.from_raw(from_words(tag.place, words)) <= setpoint_kw + 1e-6


class Turbine:
    """A station on the default register map, fed with made-up samples."""

    def __init__(self):
        farm = farm_of("WT1")
        (endpoint,) = wire(farm, sections({"a": {"protocol": "modbus", "host": "127.0.0.1"}}))
        self.station = DeviceState(farm, endpoint.devices[0], ModbusChannel(endpoint, 1), 1)
        self.now_s = 0
        self.raws = {
            "power_kw": 3000.0,
            "wind_speed_ms": 10.0,
            "setpoint_kw": 5000.0,
            "life_counter": math.nan,
        }

    def poll(self, **raws):
        self.now_s += 1
        self.raws |= {label.replace("codes_", "codes "): raw for label, raw in raws.items()}
        values = {point: self.raws.get(point.label, 0) for point in self.station.device.points}
        self.station.channel.samples[self.station.device] = Sample(values, self.now_s)
        self.station.refresh(self.now_s)
        return self.station.reading

    def send(self, setpoint_kw):
        write = self.station.command({"setpoint_kw": setpoint_kw}, 0)
        for point in write.values:
            write.raw(point, "float32")
        write.on_done(write, {})
        return write.values.get(self.station.device.setpoint)

    def alarms(self):
        return {alarm.kind for alarm in self.station.alarms(self.now_s)}


@pytest.mark.parametrize("raw", [math.nan, math.inf, 4e9, -600.0, "5000", [1.0]])
def test_an_impossible_power_is_left_out_and_the_rest_is_kept(raw):
    numbers = Turbine().poll(power_kw=raw).numbers
    assert "power_kw" not in numbers
    assert numbers["wind_speed_ms"] == 10


def test_an_unreadable_code_word_neither_clears_its_fault_nor_hides_another():
    turbine = Turbine()
    turbine.poll(fault_codes_1=202)
    assert turbine.station.codes()[:2] == (202, 0)
    turbine.poll(fault_codes_1=NoValue(""))
    assert turbine.station.codes() is None
    turbine.poll(fault_codes_2=301)
    assert turbine.station.codes()[:2] == (202, 301)


def test_the_top_bit_of_a_signed_alarm_word_is_a_bit():
    turbine = Turbine()
    turbine.poll(fault_codes_1=-32767)
    assert turbine.station.codes()[0] == 0x8001


def test_a_reading_outlives_one_lost_poll_but_not_three():
    turbine = Turbine()
    turbine.poll()
    turbine.station.refresh(turbine.now_s + 1)
    assert turbine.station.reading
    turbine.station.refresh(turbine.now_s + 3)
    assert turbine.station.reading is None


def gusty_then_still(turbine, speed_ms):
    for step in range(20):
        turbine.poll(wind_speed_ms=speed_ms + step % 2 / 10, wind_direction_deg=270.0 + step % 3)
    return [turbine.poll() is not None for _ in range(40)]


def test_without_a_counter_a_gusty_wind_that_stands_still_is_frozen_until_it_moves():
    turbine = Turbine()
    assert gusty_then_still(turbine, 10) == [True] * 30 + [False] * 10
    assert turbine.poll(setpoint_kw=4000.0) is None
    assert turbine.poll(wind_speed_ms=9.0)


def test_without_a_counter_a_becalmed_turbine_is_not_frozen():
    assert all(gusty_then_still(Turbine(), 0.5))


def test_without_a_counter_a_steady_wind_is_not_frozen_when_the_wakes_have_settled():
    turbine = Turbine()
    for step in range(20):
        turbine.poll(wind_speed_ms=10 + step / 100)
    assert all(turbine.poll() for _ in range(300))


def test_with_a_counter_only_the_counter_counts():
    turbine = Turbine()
    assert all(turbine.poll(life_counter=count % 2) for count in range(100))
    alive = [turbine.poll(wind_speed_ms=10 + step / 10) is not None for step in range(7)]
    assert alive == [True] * 5 + [False] * 2


def test_a_plc_that_shows_its_setpoint_two_cycles_late_raises_no_alarm():
    turbine, sent = Turbine(), [5000.0, 5000.0, 5000.0]
    for setpoint_kw in [3000.0, 3020.0, 3000.0, 3020.0, 3040.0, 3020.0, 0.0, 0.0, 0.0, 0.0, 0.0]:
        turbine.poll(setpoint_kw=sent[-3])
        turbine.send(setpoint_kw)
        sent.append(setpoint_kw)
        assert not turbine.alarms()


def test_a_write_lost_in_an_outage_is_no_mismatch():
    turbine = Turbine()
    turbine.poll()
    turbine.send(3000.0)
    turbine.now_s += 600
    turbine.poll()
    assert not turbine.alarms()
    assert turbine.send(3000.0) == 3000


def test_a_mismatch_stands_long_enough_to_be_seen():
    turbine = Turbine()
    turbine.send(4000.0)
    for held_kw in 4000.0, 5000.0, 4000.0:
        turbine.poll(setpoint_kw=held_kw)
    assert turbine.alarms() == {"setpoint-mismatch"}
    turbine.now_s += 30
    turbine.poll()
    assert not turbine.alarms()
