"""The console in Chromium, on a leader and a standby with a real etcd."""

from contextlib import ExitStack

import pytest

from tests.processes import wait_for
from tests.service.console.demo import OPERATOR, press, run_demo, visit, write_farm
from tests.service.standby.etcd import ETCD, cluster
from tests.support import require_peer

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    """The leader. The standby's address is `other_url`."""
    require_peer(ETCD, "etcd (Debian's etcd-server)")
    with ExitStack() as stack:
        (etcd,) = stack.enter_context(cluster(tmp_path_factory.mktemp("etcd"), 1))
        standby = {"etcd": [etcd.url], "lease_s": 10}

        def start():
            farm_file = write_farm(tmp_path_factory.mktemp("pair"), "pair", [("WT1", 0, 0)], standby=standby)
            return stack.enter_context(run_demo(farm_file))

        leader = start()
        wait_for(lambda: leader.farm()["role"] == "leader")
        leader.other_url = start().url
        wait_for(lambda: sum(one["turbines"] for one in leader.farm()["standby"]["controllers"]) == 2)
        yield leader


def test_after_a_handover_the_console_says_who_leads_and_where_commands_go(page, expect, demo):
    visit(page, OPERATOR, "system")
    expect(page.locator("#role")).to_contain_text("Leader")
    expect(page.locator("#standby")).to_be_hidden()
    press(page, "Hand over control", "Review", "Confirm")
    expect(page.locator("#role")).to_contain_text("Standby")
    expect(page.locator("#standby a")).to_have_attribute("href", demo.other_url)
    press(page, "Emergency limit")
    page.locator("#field-power_kw").fill("0")
    press(page, "Review", "Confirm")
    expect(page.locator("#command-refusal")).to_contain_text(demo.other_url)
