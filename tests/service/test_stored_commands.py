import pytest

from controller.service.commands.stored import StoredCommands
from controller.service.storage.clock import Stamp

STORED = Stamp(boot_id="a", monotonic_s=1000)
ORDERS = StoredCommands.model_validate(
    {
        "demands": {"grid": {"power_kw": 5000, "actor": "tso", "written_s": 990}},
        "overrides": {"WT1": {"limit_kw": 0, "reason": "crane", "actor": "ops", "expires_s": 1600}},
        "excluded": ["WT1"],
    }
)


@pytest.mark.parametrize(
    ("now", "left_s"),
    [(Stamp(boot_id="a", monotonic_s=1200), 400), (Stamp(boot_id="b", monotonic_s=30), 600)],
)
def test_downtime_counts_against_an_override_only_when_it_can_be_measured(now, left_s):
    stored_commands = ORDERS.resumed(STORED, now)
    assert "WT1" in stored_commands.commands("auto", now.monotonic_s + left_s - 1).overrides
    assert "WT1" not in stored_commands.commands("auto", now.monotonic_s + left_s + 1).overrides


def test_the_controller_s_downtime_is_not_a_source_s_silence():
    stored_commands = ORDERS.resumed(STORED, Stamp(boot_id="a", monotonic_s=9000))
    assert stored_commands.commands("auto", 9000).demands["grid"].age_s == 10
