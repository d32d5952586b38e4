"""The network's figures in a run's trace and result. A plant without a network has none."""

from turbine_sim.virtual import Cycle


def farm_figures(cycle: Cycle) -> dict[str, float]:
    """The truth at the grid connection, and the controller's target."""
    grid, reactive = cycle.plant.grid, cycle.decision.reactive
    if grid is None:
        return {}
    figures = {
        "reactive_kvar": round(grid.flow.reactive_kvar, 1),
        "voltage_pu": round(grid.flow.voltage_pu, 5),
    }
    return figures | ({"reactive_target_kvar": round(reactive.target_kvar, 1)} if reactive else {})


def trace_columns(cycle: Cycle) -> dict[str, float]:
    columns, names = farm_figures(cycle), cycle.plant.farm.names
    if grid := cycle.plant.grid:
        for column, values in ("reactive_kvar", grid.reactive_kvar), ("voltage_pu", grid.flow.terminals_pu):
            columns |= {
                f"{column} {name}": round(one, 4) for name, one in zip(names, values.tolist(), strict=True)
            }
    return columns
