from types import SimpleNamespace

import numpy as np
import pytest

from controller.control.active.stops import StopRecord
from tests.support import grid_farm

NAN = np.nan
NOBODY, ALL = np.zeros(3, bool), np.ones(3, bool)


def record(explained=None, memory_lost=False):
    return StopRecord(grid_farm(3), explained, memory_lost)


def seen(setpoints_kw, powers_kw=(0, 0, 0)):
    return SimpleNamespace(setpoint_kw=np.array(setpoints_kw, float), power_kw=np.array(powers_kw, float))


def test_on_a_first_start_no_stop_is_unexplained():
    assert record().unexplained(seen([0, 0, 0]), NOBODY) == []


def test_after_a_restart_a_stop_that_is_not_on_record_is_named_once():
    stops = record(["WT1"])
    assert stops.stopped == ["WT1"]
    assert stops.unexplained(seen([0, 0, 0.5]), NOBODY) == ["WT2"]
    assert stops.unexplained(seen([0, 0, 0]), NOBODY) == []


def test_an_excluded_turbines_stop_needs_no_record():
    assert record([]).unexplained(seen([0, 0, 0]), np.array([True, False, True])) == ["WT2"]


def test_a_turbine_is_judged_when_its_setpoint_or_power_is_first_seen():
    stops = record([])
    assert stops.unexplained(seen([NAN, 900, NAN], [NAN, NAN, 900]), NOBODY) == []
    assert stops.unexplained(seen([0, 0, 0]), NOBODY) == ["WT1"]


@pytest.mark.parametrize(("memory_lost", "found"), [(True, ["WT1"]), (False, [])])
def test_without_a_read_back_only_a_lost_memory_makes_a_standstill_suspect(memory_lost, found):
    stops = record(None if memory_lost else [], memory_lost)
    assert stops.unexplained(seen([NAN, NAN, 900], [0, 0.5, 0]), NOBODY) == found


def test_a_stop_is_on_record_from_its_command_until_the_plc_is_seen_to_leave_it():
    stops = record()
    for held_kw, sent_kw, changed, stopped in (
        (900, 0, True, ["WT1"]),
        (0, 0, False, ["WT1"]),
        (0, 900, False, ["WT1"]),
        (0.5, 0.5, True, []),
    ):
        assert stops.note(seen([held_kw, 900, 900]), np.array([sent_kw, 900, 900]), ALL) is changed
        assert stops.stopped == stopped


def test_without_a_read_back_a_stop_stays_on_record_until_a_start_is_commanded():
    stops = record(["WT1", "WT2"])
    stops.note(seen([NAN] * 3), np.array([900, 900, 0]), np.array([True, False, False]))
    assert stops.stopped == ["WT2"]


def test_only_a_setpoint_of_zero_is_a_stop():
    stops = record()
    stops.note(seen([900, 0.5, 0]), np.array([0.5, 900, 900]), ALL)
    assert stops.stopped == ["WT3"]


def test_a_turbine_that_was_judged_is_not_judged_again_after_a_lost_link():
    stops = record([])
    for setpoints_kw in [900, NAN, 900], [NAN, NAN, 900], [0, NAN, 900]:
        assert stops.unexplained(seen(setpoints_kw, setpoints_kw), NOBODY) == []
