"""What is written without a lease. These need no etcd."""

from dataclasses import replace

import numpy as np
import pytest

from controller.field.field import Field
from controller.field.writing.permit import Permit
from controller.service.standby.gate import Lowering
from tests.control.loop import Loop
from tests.service.rig import until


@pytest.mark.parametrize("protocol", ["modbus", pytest.param("opcua", marks=pytest.mark.slow)])
async def test_the_links_hold_each_write_to_its_permit(rig, protocol):
    await rig.start_plant(protocol)
    site = rig.write()
    field, names = Field(site.farm, site.settings, cycle_s=1), site.farm.names

    async def held_after(setpoints_kw, permit, wanted_kw):
        async def met():
            await rig.simulator.tick()
            await field.read(0)
            await field.write({"setpoint_kw": np.array(setpoints_kw, float)}, permit=permit)
            return [rig.held_kw(name) for name in names] == wanted_kw

        await until(met)

    await field.start()
    try:
        await held_after([2000] * 5, Permit(), [2000] * 5)
        beats = [rig.simulator.plc(name).shown["heartbeat"] for name in names]
        await held_after([0, 1500, 2500, 5000, np.nan], Permit(lower_only=True), [0, 1500, 2000, 2000, 2000])
        assert beats == [rig.simulator.plc(name).shown["heartbeat"] for name in names]

        rig.simulator.setpoint_log.clear()
        asked = []
        await field.write({"setpoint_kw": np.full(5, 4000.0)}, permit=Permit(lambda: bool(asked.append(1))))
        await until(lambda: asked)
        await held_after([100] * 5, Permit(), [100] * 5)
        assert {write.setpoint_kw for write in rig.simulator.setpoint_log} == {100}
    finally:
        await field.close()


class WithoutLease(Loop):
    """Gusty wind, and a demand that was met when the lease ended."""

    def __init__(self):
        super().__init__(
            "proportional", scenario={"plant": {"turbines": "typical"}, "wind": {"speed_ms": 13}}
        )
        self.demand(14_000)
        self.run(60)
        self.restart(shadow=True)
        step, lowering = self.controller.step, Lowering(self.site.farm.ratings_kw)
        lowering.note_led(self.plant.snapshot(), self.decision)
        self.controller.step = lambda snapshot, *more: lowering.lowered(snapshot, step(snapshot, *more))


def test_gusts_do_not_walk_the_farm_down():
    loop = WithoutLease()
    before_kw = loop.plant.setpoints_kw.sum()
    loop.run(300)
    assert loop.plant.setpoints_kw.sum() > 0.97 * before_kw


def test_a_lower_demand_and_an_override_are_followed():
    loop = WithoutLease()
    loop.override("WT1", 1000)
    loop.run(2)
    assert loop.plant.setpoints_kw[0] == 1000
    loop.demand(8000)
    assert 7000 < loop.run(60)[-10:].mean() < 8000 + 0.01 * loop.site.farm.rated_kw
    assert np.diff(loop.setpoints, axis=0).max() <= 0


def test_a_read_back_that_is_late_does_not_let_a_setpoint_rise_again():
    loop = WithoutLease()
    loop.tamper = lambda snapshot: replace(snapshot, setpoint_kw=np.full(5, 2800.0))
    for limit_kw in 1000, 2000:
        loop.override("WT1", limit_kw)
        loop.run(1)
        assert loop.plant.setpoints_kw[0] == 1000


def test_a_limit_that_has_lapsed_is_written_again_a_little_lower():
    loop = WithoutLease()
    loop.tamper = lambda snapshot: replace(snapshot, power_kw=snapshot.power_kw + 1000 * np.eye(5)[2])
    before_kw = loop.plant.setpoints_kw.copy()
    loop.run(25)
    assert (loop.plant.setpoints_kw == before_kw).all()
    loop.run(10)
    assert (loop.plant.setpoints_kw != before_kw).tolist() == [False, False, True, False, False]
    assert loop.plant.setpoints_kw[2] == pytest.approx(before_kw[2], abs=50)
