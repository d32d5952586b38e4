"""A soak run proves nothing unless its judge can find fault."""

import pytest

from benchmarks import soak_judge
from benchmarks.soak_judge import Judge, Limit


def took(turbine, kw, time=20):
    return [{"turbine": turbine, "setpoint_kw": kw, "time": time}]


def plc(setpoint_kw, power_kw=0):
    return {"name": "A", "setpoint_kw": setpoint_kw, "power_kw": power_kw}


def runs_at(judge, power_kw, until_s):
    for now_s in range(until_s):
        judge.see_plc(plc(2000, power_kw), 0, now_s)


def meter_shows(judge, power_kw, until_s):
    for now_s in range(until_s):
        judge.see_meter(power_kw, now_s)


@pytest.mark.parametrize(
    ("sight", "rule"),
    [
        (lambda judge: judge.see_setpoints(took("A", 2000)), None),
        (lambda judge: judge.see_setpoints(took("A", 2001, time=0.5)), None),
        (lambda judge: judge.see_setpoints(took("A", 2001)), soak_judge.ABOVE_LIMIT),
        (lambda judge: judge.see_setpoints(took("B", 1)), soak_judge.RESTARTED),
        (lambda judge: judge.see_plc(plc(3000), 15, 20), None),
        (lambda judge: judge.see_plc(plc(3000), 5, 20), soak_judge.NOT_APPLIED),
        (lambda judge: runs_at(judge, 5000, 10), None),
        (lambda judge: runs_at(judge, 2040, 60), None),
        (lambda judge: runs_at(judge, 2100, 60), soak_judge.TURBINE_POWER),
        (lambda judge: meter_shows(judge, 10000, 70), None),
        (lambda judge: meter_shows(judge, 9400, 75), soak_judge.FARM_POWER),
        (lambda judge: meter_shows(judge, 9100, 110), None),
        (lambda judge: meter_shows(judge, 9100, 125), soak_judge.FARM_POWER),
        (lambda judge: meter_shows(judge, 8900, 75) or judge.see_end(), None),
        (lambda judge: meter_shows(judge, 0, 75) or judge.see_end(), soak_judge.IDLE),
        (lambda judge: judge.see_status({"demand_kw": None, "turbines": []}, 20), soak_judge.LOST),
        (lambda judge: judge.see_journal(set()), soak_judge.LOST),
        (lambda judge: judge.see_recovery("plc", 10.5), soak_judge.SLOW),
        (lambda judge: judge.see_memory(list(range(200, 240))), soak_judge.LEAK),
    ],
)
def test_the_judge_finds_each_kind_of_violation(sight, rule):
    limits = {"A": Limit(2000, 0, set_s=1), "B": Limit(0, 0, is_trip=True, set_s=1)}
    judge = Judge(2, limits, demand_kw=9000, acknowledged=["command 0"])
    sight(judge)
    assert [name for name, cases in judge.violations.items() if cases] == ([rule] if rule else [])
