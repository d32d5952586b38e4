"""Where rules, reactive control and a restart or takeover meet."""

import numpy as np
import pytest

from tests.control.loop import Loop
from tests.control.reactive.plant import ReactiveLoop

CALM = {"name": "bats", "limit_kw": 0, "when": {"wind_below_ms": 4}}


def restarted_with_wt2_silent(rule):
    farm = Loop("proportional", rules=[rule])
    farm.run(3)
    farm.restart()
    farm.silence(1)
    return farm


def test_a_late_first_reading_after_a_restart_is_no_reason_for_a_rule_to_stop_a_turbine():
    farm = restarted_with_wt2_silent(CALM)
    farm.run(3)
    assert farm.setpoints[:, 1].min() == 5000
    farm.run(10)
    assert farm.setpoints[-1, 1] == 0


def test_a_rule_that_was_in_force_does_not_wait_for_the_first_reading():
    farm = restarted_with_wt2_silent(CALM | {"when": {"wind_below_ms": 20}})
    farm.run(1)
    assert farm.decision.limits_kw[1] == 0


def test_a_turbine_that_has_answered_since_the_restart_is_not_waited_for():
    farm = Loop("proportional", rules=[CALM])
    farm.run(3)
    farm.restart()
    farm.run(1)
    farm.silence(1)
    farm.run(1)
    assert farm.decision.limits_kw[1] == 0


def test_a_controller_that_cannot_write_reactive_power_limits_an_fl2_turbine_by_what_it_gives():
    farm = ReactiveLoop(ratio=100, kvar=6000)
    farm.kvar(30)
    farm.restart(shadow=True)
    farm.grid.write = lambda setpoints_kvar: None
    farm.happen(turbine="WT2", fault="cooling")
    farm.kvar(2)
    assert farm.grid.reactive_kvar[1] > 1000
    assert np.hypot(farm.decision.limits_kw[1], farm.grid.reactive_kvar[1]) == pytest.approx(2500, abs=25)


def test_a_restart_does_not_end_the_fallback_for_a_reactive_source_that_never_wrote():
    farm = ReactiveLoop(kvar=3000, timeout_s=10, on_silence="unity")
    farm.kvar(12)
    farm.restart()
    farm.kvar(1)
    assert (farm.decision.reactive.fallback, farm.decision.reactive.target_kvar) == ("source-silent", 0)
