"""Turbine types from windIO files."""

import numpy as np

from controller.errors import InputError
from controller.files.farm.curves import Curves, Loading
from controller.files.farm.formats.node import Node
from controller.files.farm.thrust import wind_power_kw
from controller.files.text import quoted
from controller.model.arrays import Floats
from controller.model.turbine import TurbineType


def _farm(root: Node) -> Node:
    if "wind_farm" not in root:
        return root
    farms = list(root["wind_farm"].items())
    if farms[1:]:
        names = ", ".join(quoted(farm["name"].value) for farm in farms[:6] if "name" in farm)
        raise InputError(
            f"{farms[1].place}: this windIO file lists several farms ({names or len(farms)}). "
            "Save the one to control as a file of its own"
        )
    return farms[0]


def first_layout(root: Node) -> Node:
    layout = next(_farm(root)["layouts"].items())
    return layout["initial_layout"] if "initial_layout" in layout else layout  # noqa: SIM401


def farm_types(root: Node, loading: Loading) -> list[TurbineType]:
    """One type for all turbines, or one for each."""
    farm = _farm(root)
    if "performance" in farm or "assembly" in farm:
        return [_turbine(farm, loading)]
    if "turbine_types" not in farm or ("turbines" in farm and "turbine_types" not in first_layout(root)):
        return [_turbine(farm["turbines"], loading)]
    types, layout = farm["turbine_types"], first_layout(root)
    if isinstance(types.value, dict):
        nodes = {name: types[name] for name in types.value}
    else:
        nodes = {str(number): node for number, node in enumerate(types.items())}
    if len(nodes) == 1 and "turbines" not in farm:
        return [_turbine(next(iter(nodes.values())), loading)]
    items = layout["turbine_types"].for_each(len(layout["coordinates"]["x"].numbers()))
    loaded: dict[str, TurbineType] = {}
    for item in items:
        if (name := str(item.value)) not in nodes:
            raise InputError(f"{item.place}: `turbine_types` has no type {quoted(name)}")
        if name not in loaded:
            loaded[name] = _turbine(nodes[name], loading)
    return [loaded[str(item.value)] for item in items]


def _turbine(node: Node, loading: Loading) -> TurbineType:
    if "performance" not in node and "assembly" in node:
        raise InputError(
            f"{node.place}: this is a windIO turbine design, which has no power and Ct curves. Use windIO's "
            "plant turbine file (it has `performance`), "
            "or `{curves: …, rotor_diameter_m: …, hub_height_m: …}`"
        )
    performance, diameter_m = node["performance"], node["rotor_diameter"].number()
    if "power_curve" in performance:
        speeds, power_w = _curve(performance, "power")
    elif "Cp_curve" in performance:
        speeds, power_w = _from_cp(performance, diameter_m, loading)
    else:
        speeds, power_w = _from_rating(performance)
    ct = np.interp(speeds, *_curve(performance, "Ct")) if "Ct_curve" in performance else None
    curves = Curves(node.document.path, speeds, power_w / 1000.0, ct, [performance.place] * len(speeds))
    return curves.turbine(str(node["name"].value), diameter_m, node["hub_height"].number(), loading)


def _curve(performance: Node, name: str) -> tuple[Floats, Floats]:
    curve = performance[f"{name}_curve"]
    speeds = curve[f"{name}_wind_speeds"].numbers()
    order = np.argsort(speeds, kind="stable")
    return speeds[order], curve[f"{name}_values"].numbers(len(speeds))[order]


def _from_cp(performance: Node, diameter_m: float, loading: Loading) -> tuple[Floats, Floats]:
    speeds, cp = _curve(performance, "Cp")
    power_w = 1000.0 * wind_power_kw(diameter_m, speeds) * cp
    if "generator_efficiency" in performance:
        power_w *= performance["generator_efficiency"].number()
    if "rated_power" in performance:
        return speeds, np.minimum(power_w, performance["rated_power"].number())
    if loading.rated_kw:
        return speeds, np.minimum(power_w, 1000.0 * loading.rated_kw)
    path = performance.document.path
    advice = f"Add `rated_power` to it, or write the type as `{{base: {path.name}, rated_kw: …}}`"
    if power_w[-1] > 1.2 * np.interp(0.8 * speeds[-1], speeds, power_w):
        raise InputError(
            f"{performance.place}: there is no rated power, and by Cp the power rises up to cut-out. {advice}"
        )
    loading.notes.append(
        f"{path.name} has Cp but no rated power. The rating is taken as {power_w.max() / 1000:,.0f} kW, the "
        f"rotor's aerodynamic peak, which may be above the generator's rating. {advice}."
    )
    return speeds, power_w


def _from_rating(performance: Node) -> tuple[Floats, Floats]:
    cut_in, rated, cut_out = (
        performance[f"{name}_wind_speed"].number() for name in ("cutin", "rated", "cutout")
    )
    if not cut_in < rated < cut_out:
        raise InputError(f"{performance.place}: the rated wind speed must lie between cut-in and cut-out")
    # The cubic that IEA Wind Task 37 defines for a turbine known by its rating alone.
    speeds = np.r_[np.linspace(cut_in, rated, 60), np.linspace(rated, cut_out, 60)[1:]]
    return speeds, performance["rated_power"].number() * np.minimum(
        (speeds - cut_in) / (rated - cut_in), 1.0
    ) ** 3
