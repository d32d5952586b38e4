import pytest

from tests.service.rig import until


async def test_a_mixed_farm_meets_a_demand_and_shows_each_turbine_s_own_type(rig):
    layout = [{"name": f"T{n}", "x": 0, "y": 700 * n, **({} if n else {"type": "big"})} for n in range(3)]
    await rig.start(turbine_type="v80", turbine_types={"big": "nrel-5mw"}, layout=layout)
    await rig.command("PUT", "demand", {"power_kw": 6000})
    await until(lambda: rig.simulator.plant.meter_kw == pytest.approx(6000, rel=0.01))

    site = await rig.get("site")
    for turbines in site["turbines"], (await rig.get("farm"))["turbines"]:
        shown = [(one["type"], one["rated_kw"], one["rotor_diameter_m"]) for one in turbines]
        assert shown == [("big", 5000, 126), ("v80", 2000, 80), ("v80", 2000, 80)]
    assert (site["turbine_type"], site["turbine_rated_kw"], site["rated_kw"]) == ("v80", 2000, 9000)
    assert "fatigue-bounded" in site["strategies"]
    metrics = (await rig.http.get("/metrics")).text
    assert 'farmctl_turbine_info{turbine="T0",type="big"} 1.0' in metrics
    assert 'farmctl_turbine_rated_kw{turbine="T1"} 2000.0' in metrics
