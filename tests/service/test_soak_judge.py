"""A soak run proves nothing unless its judge can find fault."""

import pytest

from benchmarks import soak_judge
from benchmarks.soak_judge import Ceiling, Judge


def took(turbine, kw, time=20):
    return [{"turbine": turbine, "setpoint_kw": kw, "time": time}]


@pytest.mark.parametrize(
    ("sight", "rule"),
    [
        (lambda judge: judge.see_setpoints(took("A", 2000)), None),
        (lambda judge: judge.see_setpoints(took("A", 2001, time=0.5)), None),
        (lambda judge: judge.see_setpoints(took("A", 2001)), soak_judge.ABOVE_LIMIT),
        (lambda judge: judge.see_setpoints(took("B", 1)), soak_judge.RESTARTED),
        (lambda judge: judge.see_plc(took("A", 3000)[0] | {"name": "A"}, 15, 20), None),
        (lambda judge: judge.see_plc(took("A", 3000)[0] | {"name": "A"}, 5, 20), soak_judge.NOT_APPLIED),
        (lambda judge: judge.see_status({"demand_kw": None, "turbines": []}, 20), soak_judge.LOST),
        (lambda judge: judge.see_journal(set()), soak_judge.LOST),
        (lambda judge: judge.see_recovery("plc", 10.5), soak_judge.SLOW),
        (lambda judge: judge.see_memory(list(range(200, 240))), soak_judge.LEAK),
    ],
)
def test_the_judge_finds_each_kind_of_violation(sight, rule):
    ceilings = {"A": Ceiling(2000, 0, set_s=1), "B": Ceiling(0, 0, is_trip=True, set_s=1)}
    judge = Judge(ceilings, demand_kw=9000, acknowledged=["command 0"])
    sight(judge)
    assert [name for name, cases in judge.violations.items() if cases] == ([rule] if rule else [])
