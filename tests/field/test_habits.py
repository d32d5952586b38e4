"""What is read from and written to a device with habits, in virtual time."""

import math

import pytest

from controller.field.channel import Sample
from controller.field.device_state import DeviceState
from controller.field.maps.wiring import wire
from controller.field.modbus.channel import ModbusChannel
from controller.field.modbus.registers import plan_blocks
from tests.field.rig import farm_of, sections

TAGS = {
    "power_kw": {"address": 0, "type": "int16"},
    "wind_speed_ms": {"address": 1, "type": "uint16", "scale": 0.01},
    "ambient_c": {"address": 2, "type": "int16"},
    "winding_c": {"address": 3, "type": "int16", "count": 3},
    "fault_codes": {"address": 6, "type": "uint16"},
    "available_kw": {"address": 7, "type": "uint16"},
    "setpoint_kw": {"address": 8, "type": "uint16"},
}
POWER, WIND, AMBIENT, WINDING, CODE, AVAILABLE, SETPOINT, ENABLE = 0, 1, 2, 3, 6, 7, 8, 9


class Device:
    def __init__(self, tags=None, bit_words=(), **keys):
        farm = farm_of("WT1")
        link = {"protocol": "modbus", "host": "127.0.0.1", "address_base": 0, "tags": TAGS | (tags or {})}
        (endpoint,) = wire(farm, sections({"a": link | keys}))
        channel = ModbusChannel(endpoint, 1)
        self.state = DeviceState(farm, endpoint.devices[0], channel, 1, bit_words, lambda: self.now_s)
        self.words = [3000, 1000, 15, 70, 70, 70, 0, 5000, 5000, 0]
        self.now_s = 0
        self.writes = []

    def cycle(self, setpoint_kw=math.nan, urgent=False, arrives=True):
        self.now_s += 1
        state = self.state
        (block,) = plan_blocks(state.device.points)
        state.channel.samples[state.device] = Sample(block.decode(self.words[: block.count]), self.now_s)
        state.refresh(self.now_s)
        if write := state.command({"setpoint_kw": setpoint_kw}, 0, urgent=urgent):
            raws = {point.place.address: write.raw(point, "uint16") for point in write.values}
            if arrives:
                self.words = [raws.get(at, word) for at, word in enumerate(self.words)]
                self.writes.append(raws[SETPOINT])
                write.on_done(write, {})
        return state.reading

    def alarms(self):
        return {alarm.kind for alarm in self.state.alarms(self.now_s)}


@pytest.mark.parametrize("kept", [(), (WIND, AMBIENT), (POWER,), (AMBIENT,)])
def test_zeros_in_all_or_most_signals_clear_no_fault(kept):
    device = Device()
    device.words[CODE] = 202
    device.cycle()
    device.words = [word if at in (*kept, SETPOINT) else 0 for at, word in enumerate(device.words)]
    for _ in range(300):
        assert device.cycle() is None
        assert device.state.codes() is None


def test_a_stopped_turbine_in_a_calm_at_freezing_point_is_still_read():
    device = Device()
    device.words[:3], device.words[AVAILABLE] = [0, 100, 1], 0
    device.cycle()
    device.words[:3] = 0, 0, 0
    assert device.cycle().numbers["power_kw"] == 0


@pytest.mark.parametrize(
    ("word", "bit_words"), [(0x8000, ()), (0x8000, (1,)), (0xFFFF, (1,)), (0xFFFF, (None,))]
)
def test_an_alarm_word_counts_whatever_its_neighbour_holds(word, bit_words):
    device = Device(bit_words=bit_words)
    device.words[CODE] = device.words[WINDING + 2] = word
    device.cycle()
    assert device.state.codes() == (word,)


@pytest.mark.parametrize("word", [0x8000, 0xFFFF])
def test_a_sleeping_device_raises_no_alarm_bit(word):
    device = Device({"available_kw": None, "wind_speed_ms": {"address": 1, "type": "int16"}}, bit_words=(1,))
    device.words = [word] * 10
    assert device.cycle() is None


def test_a_code_of_all_ones_is_no_value_and_clears_no_fault():
    device = Device()
    device.words[CODE] = 0xFFFF
    device.cycle()
    assert device.state.codes() is None


def test_flash_is_written_at_its_least_interval_but_a_stop_or_an_urgent_cut_does_not_wait():
    device = Device(min_write_interval_s=10)
    for step in range(21):
        device.cycle(4000 - step)
    device.cycle(3500, urgent=True)
    device.cycle(3600, urgent=True)
    device.cycle(0)
    assert device.writes == [4000, 3990, 3980, 3500, 0]


@pytest.mark.parametrize("told", [True, False])
def test_a_write_only_setpoint_is_written_once(told):
    device = Device({"setpoint_kw": TAGS["setpoint_kw"] | {"write_only": told}})
    for _ in range(20):
        device.words[SETPOINT] = 0xFFFF
        device.words[WIND] += 1
        device.cycle(4000)
    assert device.writes == [4000]
    assert device.alarms() == (set() if told else {"bad-reading"})


def test_an_enable_word_that_drops_is_written_again():
    device = Device({"setpoint_enable": {"address": ENABLE, "type": "uint16", "value": 1}})
    for _ in range(6):
        device.cycle(4000)
    device.words[ENABLE] = 0
    device.cycle(4000)
    assert (device.writes, device.words[ENABLE]) == ([4000, 4000], 1)
    assert device.alarms() == {"setpoint-mismatch"}


def test_a_write_that_never_arrived_is_no_mismatch():
    device = Device()
    for _ in range(10):
        device.cycle(4000, arrives=False)
    assert "setpoint-mismatch" not in device.alarms()


@pytest.mark.parametrize(("setpoint_kw", "most_lapses"), [(0, 1), (2000, 2)])
def test_a_limit_that_lapses_is_soon_refreshed_in_time(setpoint_kw, most_lapses):
    device, written_s, lapses = Device(), 0, 0
    for _ in range(200):
        before = len(device.writes)
        device.cycle(setpoint_kw)
        written_s = device.now_s if len(device.writes) > before else written_s
        lapsed = device.now_s - written_s >= 15
        lapses += lapsed
        device.words[POWER] = 5000 if lapsed else setpoint_kw
        device.words[WIND] += 1
    assert lapses == most_lapses
    assert device.alarms() == {"limit-lapses"}


def test_a_gust_above_the_limit_is_not_taken_for_a_lapse():
    device = Device()
    for step in range(200):
        device.words[POWER] = 2400 if step in (20, 70, 160) else 2000
        device.words[WIND] += 1
        device.cycle(2000)
    assert not device.alarms()


def test_a_loggers_values_are_used_and_an_alarm_says_how_slow_they_are():
    device = Device()
    for step in range(55):
        if step % 15 == 0:
            device.words[WIND] += 7
            device.words[WINDING] += 1
        assert device.cycle()
    assert device.alarms() == {"slow-readings"}


def test_a_power_that_drops_to_a_tenth_for_no_reason_is_left_out():
    device = Device()
    device.words[POWER] = 500
    readings = [device.cycle() for _ in range(12)]
    assert ["power_kw" in readings[at].numbers for at in (0, -1)] == [True, False]
    assert device.alarms() == {"bad-reading"}


@pytest.mark.parametrize(("keys", "stale"), [({}, True), ({"update_period_s": 15}, False)])
def test_a_loggers_life_counter_may_stand_still_for_its_period(keys, stale):
    device = Device({"life_counter": {"address": 9, "type": "uint16"}}, **keys)
    assert any(device.cycle() is None for _ in range(30)) == stale
    assert [device.cycle() for _ in range(10)][-1] is None
