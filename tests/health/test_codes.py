import pytest

from controller.errors import InputError
from controller.health.code_watch import CodeWatch
from controller.health.codes import DEFAULT_CODES, CodeRule, FaultCodeTable, pair_code
from controller.health.settings import HealthSettings
from controller.model.faults import FaultLevel
from tests.health.rig import Rig
from tests.support import mixed_farm

OK, FL1, FL2, FL3 = FaultLevel


def verdict(report):
    return report.levels[0], report.limits_kw[0]


@pytest.mark.parametrize(
    ("codes", "level", "limit_kw"),
    [((0, 0), OK, 5000), ((102,), FL1, 5000), ((101, 202), FL2, 2000), ((202, 301, 101), FL3, 0)],
)
def test_the_gravest_code_sets_the_level_at_once(codes, level, limit_kw):
    rig = Rig()
    rig.codes = [codes]
    assert verdict(rig.run(1)) == (level, limit_kw)


@pytest.mark.parametrize(("level", "limit_kw"), [(FL1, 5000), (FL2, 2500), (FL3, 0)])
def test_an_unknown_code_raises_an_alarm_and_gets_the_configured_level(level, limit_kw):
    rig = Rig(unknown_code_level=level.name)
    rig.codes = [(777,)]
    assert verdict(rig.run(1)) == (level, limit_kw)
    assert "unknown code 777" in rig.report.alarms[0].message


def test_a_single_code_beats_its_range_and_bits_stand_side_by_side():
    table = FaultCodeTable(
        [
            CodeRule(300, 399, FL3),
            CodeRule(310, 310, OK),
            CodeRule(0x1, 0x1, FL1, is_mask=True, word=2),
            CodeRule(0x6, 0x6, FL2, is_mask=True, word=2),
        ]
    )

    def levels(*words):
        return [code.rule and code.rule.level for code in table.decode(words)]

    assert (levels(350, 0), levels(310, 0), levels(0, 0x13), levels(0, 320)) == (
        [FL3],
        [],
        [FL1, FL2, None],
        [None],
    )


def test_a_flickering_code_holds_its_limit():
    rig = Rig()
    for second in range(20):
        rig.codes = [(202,) if second % 4 == 0 else (0,)]
        assert verdict(rig.run(1)) == (FL2, 2000)
    assert verdict(rig.run(6)) == (OK, 5000)


def test_neither_silence_nor_a_restart_clears_a_code():
    rig = Rig()
    rig.codes = [(202,)]
    rig.run(1)
    rig.go_offline()
    rig.restart()
    assert verdict(rig.run(600)) == (FL2, 2000)


def test_fl3_latches_until_a_reset_that_sees_its_cause_gone():
    rig = Rig()
    rig.codes = [(301,)]
    rig.run(1)
    with pytest.raises(InputError, match="still reports phase-to-phase short"):
        rig.monitor.reset("WT1")
    rig.codes = [(0,)]
    rig.run(60)
    rig.restart()
    rig.go_offline()
    assert verdict(rig.run(60)) == (FL3, 0)
    assert "offline" in rig.monitor.reset_refusal("WT1")
    rig.restore_readings()
    rig.run(1)
    rig.monitor.reset("WT1")
    assert verdict(rig.run(1)) == (OK, 5000)


def test_a_plcs_first_two_words_are_the_main_and_sub_code_of_a_table_that_has_such_codes():
    table = FaultCodeTable([CodeRule(pair_code(9, 3), pair_code(9, 3), FL3), CodeRule(7, 7, FL1)])
    assert [(code.label, code.rule.level) for code in table.decode((9, 3, 7))] == [
        ("code 9:3", FL3),
        ("code 7", FL1),
    ]
    assert (table.decode((0, 0)), table.decode((9, 4))[0].rule) == ((), None)


def test_a_codes_limit_is_a_share_of_each_turbines_own_rating():
    watch = CodeWatch(mixed_farm(columns=2, rows=1), HealthSettings(), DEFAULT_CODES)
    watch.update(((202,), (202,)), 1.0)
    assert [finding.limit_kw for index in (0, 1) for finding in watch.findings(index)] == [800, 920]
