from types import SimpleNamespace

import numpy as np

from controller.control.commands import Commands, Override
from controller.control.limits import enforce, turbine_limits
from tests.support import mixed_farm

FARM = mixed_farm(columns=4, rows=1)


def limits(fault_limits_kw, **overrides_kw):
    commands = Commands(overrides={name: Override(kw, "a test") for name, kw in overrides_kw.items()})
    return turbine_limits(
        FARM, SimpleNamespace(limits_kw=np.array(fault_limits_kw, float)), commands
    ).tolist()


def test_each_turbine_is_limited_to_its_own_rating():
    assert limits([9000] * 4, WT1=5000) == [2000, 2300, 2000, 2300]


def test_the_lower_of_the_fault_limit_and_the_override_holds():
    assert limits([800, 800, 800, 2300], WT2=1500, WT3=300, WT4=0) == [800, 800, 300, 0]


def test_nothing_above_its_limit_negative_or_nan_gets_past():
    wanted_kw = np.array([900, 500, 0.5, -1, np.nan, np.inf, 500])
    assert enforce(wanted_kw, np.array([800] * 6 + [np.nan])).tolist() == [800, 500, 0.5, 0, 0, 800, 0]


def test_a_rule_lowers_a_limit_but_lifts_none():
    health = SimpleNamespace(limits_kw=np.array([800.0, 800, 9000, 9000]))
    rules = SimpleNamespace(limits_kw=np.array([500, 1500, np.inf, 1000]))
    commands = Commands(overrides={"WT4": Override(1200, "a test")})
    assert turbine_limits(FARM, health, commands, rules).tolist() == [500, 800, 2000, 1000]
