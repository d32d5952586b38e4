"""The chaos run's judge can fail, and a takeover makes no bump."""

import pytest

from benchmarks.standby import EVENTS, plan
from benchmarks.standby_bump import moves
from benchmarks.standby_judge import Record, Write


def beats(controller, *times_s):
    return [Write(time_s, controller, "WT1", "heartbeat", 5, 5) for time_s in times_s]


def test_a_raise_while_the_other_controller_leads_is_found_but_a_takeover_or_a_lowering_is_not():
    late_raise, lowering = (
        Write(5.5, "a", "WT1", "setpoint_kw", 5, 9),
        Write(4.5, "a", "WT1", "setpoint_kw", 9, 5),
    )
    writes = [*beats("a", 1, 2), *beats("b", 2.3, 3.3, 4.3, 5.3, 6.3), lowering]
    assert Record(sorted(writes)).overlaps() == []
    assert Record(sorted([*writes, late_raise])).overlaps() == [late_raise]


def test_a_tripped_turbine_must_stop_and_stay_stopped():
    def restarts(*held_kw):
        writes = [Write(at_s, "a", "WT1", "setpoint_kw", 0, kw) for at_s, kw in enumerate(held_kw, 1)]
        return Record(writes, trips_s={"WT1": 0}).restarts()

    assert (restarts(5, 0, 0), restarts(5, 0, 1, 0), restarts(5, 5)) == ([], ["WT1"], ["WT1"])


def test_the_full_run_has_every_kind_of_event():
    kinds = [kind for kind, _ in plan(100, 1)]
    assert {kind: kinds.count(kind) for kind in kinds} == EVENTS


@pytest.mark.slow
def test_a_takeover_in_a_lull_moves_the_meter_by_under_half_a_percent():
    assert moves(5, 1, 12, 0.72, count=2, seed=3)[:, 0].max() < 0.5
