"""The network, against hand formulas and against pandapower."""

import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from controller.errors import InputError
from tests.support import grid_farm, mixed_farm, require_peer, site_for
from turbine_sim.grid import layout
from turbine_sim.grid.network import Network
from turbine_sim.grid.settings import NetworkSettings
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import Scenario
from turbine_sim.virtual import VirtualFarm


def by_pandapower(farm, settings, power_kw, reactive_kvar, source_pu):
    import pandapower as pp

    net, rated_mw, kv = pp.create_empty_network(), farm.rated_kw / 1000, settings.collector_kv
    source, connection, busbar = (pp.create_bus(net, level) for level in (110, 110, kv))
    pp.create_ext_grid(net, source, vm_pu=source_pu)
    r_pu = 1 / settings.short_circuit_ratio / np.hypot(1, settings.x_over_r)
    pp.create_impedance(net, source, connection, r_pu, r_pu * settings.x_over_r, rated_mw)
    uk = 100 * settings.transformer_pu
    pp.create_transformer_from_parameters(
        net, connection, busbar, rated_mw, 110, kv, layout.TRANSFORMER_R_OVER_Z * uk, uk, 0, 0
    )
    collector, ends = layout.collector_of(farm, settings), pp.create_buses(net, farm.size, kv)
    terminals, uk, ohm = (
        pp.create_buses(net, farm.size, 0.69),
        100 * settings.turbine_transformer_pu,
        layout.CABLE_OHM_PER_KM,
    )
    for i, (toward, km) in enumerate(zip(collector.toward, collector.lengths_km, strict=True)):
        start = busbar if toward < 0 else ends[toward]
        pp.create_line_from_parameters(
            net, start, ends[i], km, ohm.real, ohm.imag, 1e9 * layout.CABLE_FARAD_PER_KM, 1
        )
        rating = farm.ratings_kw[i] / 1000, kv * layout.TURBINE_TAP, 0.69
        pp.create_transformer_from_parameters(
            net, ends[i], terminals[i], *rating, layout.TURBINE_TRANSFORMER_R_OVER_Z * uk, uk, 0, 0
        )
        pp.create_sgen(net, terminals[i], power_kw[i] / 1000, reactive_kvar[i] / 1000)
    pp.runpp(net, numba=False)
    meter, voltages_pu = net.res_impedance.iloc[0], net.res_bus.vm_pu
    return (
        1000 * meter.p_to_mw,
        1000 * meter.q_to_mvar,
        voltages_pu[connection],
        voltages_pu[terminals].to_numpy(),
    )


@pytest.mark.slow
@pytest.mark.parametrize(("ratio", "source_pu"), [(3, 1.0), (5, 0.95), (20, 1.05)])
def test_the_power_flow_agrees_with_pandapower(ratio, source_pu):
    require_peer(find_spec("pandapower"), "pandapower")
    farm, settings = mixed_farm(columns=6, rows=3), NetworkSettings(short_circuit_ratio=ratio)
    random = np.random.default_rng(ratio)
    injected = (
        farm.ratings_kw * random.random(farm.size),
        farm.ratings_kw * random.uniform(-0.3, 0.45, farm.size),
    )
    ours = Network(farm, settings).solve(*injected, source_pu)
    power_kw, kvar, voltage_pu, terminals_pu = by_pandapower(farm, settings, *injected, source_pu)
    assert (ours.power_kw, ours.reactive_kvar) == pytest.approx((power_kw, kvar), abs=0.1)
    assert [ours.voltage_pu, *ours.terminals_pu] == pytest.approx([voltage_pu, *terminals_pu], abs=1e-6)


@pytest.mark.parametrize("ratio", [3, 20])
def test_reactive_power_moves_the_voltage_by_one_over_the_short_circuit_ratio(ratio):
    network = Network(grid_farm(), NetworkSettings(short_circuit_ratio=ratio))
    low, high = (network.solve(np.zeros(5), np.full(5, kvar), 1.0) for kvar in (-100.0, 100.0))
    slope = (high.voltage_pu - low.voltage_pu) / (high.reactive_kvar - low.reactive_kvar) * 25_000
    assert slope == pytest.approx(1 / ratio, rel=0.02)


@pytest.mark.parametrize("farm", [grid_farm(1), mixed_farm(), grid_farm(10, 8, turbine="v80"), grid_farm(30)])
def test_any_layout_gets_a_plausible_network(farm):
    flow = Network(farm, NetworkSettings()).solve(farm.ratings_kw, np.zeros(farm.size), 1.0)
    assert 0.005 < 1 - flow.power_kw / farm.rated_kw < 0.03
    assert -0.2 < flow.reactive_kvar / farm.rated_kw < -0.1
    assert flow.terminals_pu == pytest.approx(1, abs=0.04)


def test_a_deep_dip_cuts_the_export_and_the_plant_goes_on():
    events = [{"at_s": 1, "voltage_pu": 0.2}, {"at_s": 2, "voltage_pu": 1}]
    plant = Plant(grid_farm(), Scenario(events=events))
    before_kw = plant.meter_kw
    plant.advance(1)
    assert plant.snapshot().meter_voltage_pu < 0.3
    assert plant.meter_kw < before_kw / 2
    plant.advance(1)
    assert plant.meter_kw == pytest.approx(before_kw)


def test_typical_turbines_wait_ramp_and_round_their_reactive_power():
    plant = Plant(grid_farm(), Scenario(plant={"turbines": "typical", "grid": {}}))
    plant.grid.write(np.full(5, 1510.0))
    kvar = np.array([plant.advance(1) or plant.grid.reactive_kvar for _ in range(15)])
    assert not kvar[0].any()
    assert np.diff(kvar, axis=0).max() <= 250
    assert kvar[-1] == pytest.approx(1500)


def test_a_scenario_gives_reactive_commands_only_to_a_farm_that_takes_them():
    events = [{"at_s": 0, "reactive": {"kvar": 2000}}, {"at_s": 2, "reactive": {"mode": "q"}}]
    site = site_for(grid_farm(), grid={"reactive": {"mode": "q-of-u"}}, dispatch={"strategy": "proportional"})
    *_, last = VirtualFarm(site, Scenario(duration_s=35, events=events)).cycles()
    assert last.plant.grid.flow.reactive_kvar == pytest.approx(2000, abs=100)
    with pytest.raises(InputError, match="reactive control is off"):
        VirtualFarm(site_for(grid_farm()), Scenario(events=events))


@pytest.mark.slow
def test_a_plant_without_a_network_does_not_load_the_solver():
    program = "import sys, turbine_sim.virtual; sys.exit('power_grid_model' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
