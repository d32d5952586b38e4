"""The power flow through turbine transformers, cables, the farm's transformer and the grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from power_grid_model import ComponentType, DatasetType, PowerGridModel, initialize_array
from power_grid_model.errors import PowerGridError  # type: ignore[attr-defined]

from controller.model.arrays import Floats
from controller.model.farm import Farm
from turbine_sim.grid import layout
from turbine_sim.grid.settings import NetworkSettings

_CONNECTION, _BUSBAR = 0, 1
_RIDE_THROUGH = 1.0, 0.8, 0.6, 0.4, 0.2, 0.1, 0.0
"""If the grid cannot take the turbines' power, they give the first of these shares that it can."""


@dataclass(frozen=True, eq=False)
class Flow:
    """At the grid connection, positive toward the grid."""

    power_kw: float
    reactive_kvar: float
    voltage_pu: float
    terminals_pu: Floats


class Network:
    def __init__(self, farm: Farm, settings: NetworkSettings, nominal_hz: float = 50.0) -> None:
        size, rated_w, collector_v = farm.size, 1e3 * farm.rated_kw, 1e3 * settings.collector_kv
        collector = layout.collector_of(farm, settings)
        cable_ends, self._terminals = 2 + np.arange(size), 2 + size + np.arange(size)
        self._next_id = 0
        grid_v, terminal_v = 1e3 * layout.GRID_KV, 1e3 * layout.TERMINAL_KV
        nodes = self._rows(
            "node", 2 + 2 * size, u_rated=[grid_v] + [collector_v] * (size + 1) + [terminal_v] * size
        )
        cables = self._rows(
            "line",
            size,
            from_node=np.where(collector.toward < 0, _BUSBAR, 2 + collector.toward),
            to_node=cable_ends,
            from_status=1,
            to_status=1,
            r1=layout.CABLE_OHM_PER_KM.real * collector.lengths_km,
            x1=layout.CABLE_OHM_PER_KM.imag * collector.lengths_km,
            c1=layout.CABLE_FARAD_PER_KM * collector.lengths_km,
            tan1=0,
        )
        ratings_w = np.append(rated_w, 1e3 * farm.ratings_kw)
        impedances = np.array([settings.transformer_pu] + [settings.turbine_transformer_pu] * size)
        r_over_z = np.array([layout.TRANSFORMER_R_OVER_Z] + [layout.TURBINE_TRANSFORMER_R_OVER_Z] * size)
        transformers = self._rows(
            "transformer",
            size + 1,
            from_node=np.append(_CONNECTION, cable_ends),
            to_node=np.append(_BUSBAR, self._terminals),
            u1=[grid_v] + [collector_v * layout.TURBINE_TAP] * size,
            u2=[collector_v] + [terminal_v] * size,
            sn=ratings_w,
            uk=impedances,
            pk=r_over_z * impedances * ratings_w,
            **dict.fromkeys(("from_status", "to_status", "winding_from", "winding_to"), 1),
            **dict.fromkeys(
                ("i0", "p0", "clock", "tap_side", "tap_pos", "tap_min", "tap_max", "tap_size"), 0
            ),
        )
        turbines = self._rows(
            "sym_gen", size, node=self._terminals, status=1, type=0, p_specified=0, q_specified=0
        )
        grid = self._rows(
            "source",
            1,
            node=_CONNECTION,
            status=1,
            u_ref=1,
            sk=settings.short_circuit_ratio * rated_w,
            rx_ratio=1 / settings.x_over_r,
        )
        parts: Any = {
            "node": nodes,
            "line": cables,
            "transformer": transformers,
            "sym_gen": turbines,
            "source": grid,
        }
        self._model = PowerGridModel(parts, system_frequency=nominal_hz)
        self._turbines = initialize_array(DatasetType.update, ComponentType.sym_gen, size)
        self._grid = initialize_array(DatasetType.update, ComponentType.source, 1)
        self._turbines["id"], self._grid["id"] = turbines["id"], grid["id"]

    def solve(self, power_kw: Floats, reactive_kvar: Floats, source_pu: float) -> Flow:
        """`source_pu` is the grid's voltage without the farm."""
        self._grid["u_ref"] = source_pu
        for share in _RIDE_THROUGH:
            self._turbines["p_specified"] = 1e3 * share * power_kw
            self._turbines["q_specified"] = 1e3 * share * reactive_kvar
            self._model.update(
                update_data={ComponentType.sym_gen: self._turbines, ComponentType.source: self._grid}
            )
            try:
                result = self._model.calculate_power_flow(
                    output_component_types=[ComponentType.node, ComponentType.source]
                )
                break
            except PowerGridError:
                if not share:
                    raise
        voltages_pu, grid = result[ComponentType.node]["u_pu"], result[ComponentType.source][0]
        return Flow(
            -1e-3 * float(grid["p"]),
            -1e-3 * float(grid["q"]),
            float(voltages_pu[_CONNECTION]),
            voltages_pu[self._terminals],
        )

    def _rows(self, component: str, count: int, **columns: object) -> Any:
        rows = initialize_array(DatasetType.input, ComponentType(component), count)
        rows["id"] = self._next_id + np.arange(count)
        self._next_id += count
        for name, values in columns.items():
            rows[name] = values
        return rows
