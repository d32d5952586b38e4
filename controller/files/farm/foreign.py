"""Layouts and turbine types from FLORIS v4 and windIO files."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from controller.errors import InputError
from controller.files.farm.curves import Curves
from controller.files.farm.layout import Layout, looks_like_degrees, numbered, project
from controller.files.text import quoted
from controller.files.validation import Keys
from controller.files.yaml_file import Document, Include, read_yaml
from controller.model.arrays import Floats
from controller.model.catalogue import built_in
from controller.model.rotor import AIR_DENSITY
from controller.model.turbine import TurbineType

_PLANT_KEYS = {"farm", "wind_farm", "layouts"}
_TURBINE_KEYS = {"power_thrust_table", "performance"}


def is_plant(document: Document) -> bool:
    return bool(_PLANT_KEYS & document.data.keys()) and not {"version", "layout"} & document.data.keys()


def is_foreign(document: Document) -> bool:
    return is_plant(document) or bool(_TURBINE_KEYS & document.data.keys())


@dataclass(frozen=True)
class _Node:
    """A value that knows where it is written."""

    document: Document
    keys: Keys
    value: Any

    @property
    def place(self) -> str:
        return self.document.place(*self.keys)

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def __getitem__(self, key: str) -> "_Node":
        if key not in self:
            raise InputError(f"{self.place}: the key {key!r} is required")
        return self._child(key)

    def _child(self, key: str | int) -> "_Node":
        value = self.value[key]
        if isinstance(value, Include):
            return _root(read_yaml(value.path))
        return _Node(self.document, (*self.keys, key), value)

    def items(self) -> Iterator["_Node"]:
        """A list's items; anything else is a list of one."""
        if self.value == []:
            raise InputError(f"{self.place}: the list is empty")
        return map(self._child, range(len(self.value))) if isinstance(self.value, list) else iter([self])

    def numbers(self, count: int | None = None) -> Floats:
        values = np.array([item.number(-np.inf) for item in self.items()])
        if count not in (None, len(values)):
            raise InputError(
                f"{self.place}: it has {len(values)} values, where the list beside it has {count}"
            )
        return values

    def number(self, above: float = 0.0) -> float:
        try:
            value = np.nan if isinstance(self.value, bool) else float(self.value)
        except (TypeError, ValueError, OverflowError):
            value = np.nan
        if not above < value < 1e12:
            kind = "a positive number" if above == 0.0 else "a number"
            raise InputError(f"{self.place}: it must be {kind}, not {quoted(self.value)}")
        return value


def _root(document: Document) -> _Node:
    return _Node(document, (), document.data)


def _windio_farm(root: _Node) -> _Node:
    return root["wind_farm"] if "wind_farm" in root else root  # noqa: SIM401


def _windio_layout(root: _Node) -> _Node:
    layout = next(_windio_farm(root)["layouts"].items())
    return layout["initial_layout"] if "initial_layout" in layout else layout  # noqa: SIM401


def foreign_layout(document: Document, coordinates: str | None = None, *, with_types: bool = False) -> Layout:
    """Of several windIO layouts, the first."""
    root, names = _root(document), None
    if not is_plant(document):
        raise InputError(f"{document.path}: a layout in YAML must be a FLORIS v4 input or a windIO plant")
    if "farm" in root:
        layout, types_key = root["farm"], "turbine_type"
        x, y = layout["layout_x"], layout["layout_y"]
    else:
        layout, types_key = _windio_layout(root), "turbine_types"
        x, y = layout["coordinates"]["x"], layout["coordinates"]["y"]
        if "turbine_identifiers" in layout:
            names = [str(item.value) for item in layout["turbine_identifiers"].items()]
    east = x.numbers(len(names) if names else None)
    north, places = y.numbers(len(east)), [item.place for item in x.items()]
    if coordinates == "degrees":
        east, north = project(east, north, places)
    elif coordinates is None and looks_like_degrees(east, north):
        raise InputError(f"{x.place}: x and y may be degrees. If so, give the layout `coordinates: degrees`")
    types = [_type_name(item) for item in _for_each(layout[types_key], len(east))] if with_types else []
    return Layout(names or numbered(len(east)), east, north, places, types)


def _for_each(node: _Node, count: int) -> list[_Node]:
    """A list of one stands for all turbines."""
    items = list(node.items())
    if len(items) not in (1, count):
        raise InputError(f"{node.place}: it has {len(items)} types, and the layout {count} turbines")
    return items * (count // len(items))


def _type_name(item: _Node) -> str:
    return str(item["turbine_type"].value if isinstance(item.value, dict) else item.value)


def foreign_types(document: Document) -> list[TurbineType]:
    """One type for all turbines, or one for each."""
    root = _root(document)
    if "farm" in root:
        return _floris_types(root["farm"])
    if "power_thrust_table" in root:
        return [_floris_turbine(root)]
    farm = _windio_farm(root)
    if "performance" in farm:
        return [_windio_turbine(farm)]
    if "turbine_types" not in farm:
        return [_windio_turbine(farm["turbines"])]
    types, layout = farm["turbine_types"], _windio_layout(root)
    if "turbine_types" not in layout and "turbines" in farm:
        return [_windio_turbine(farm["turbines"])]
    if isinstance(types.value, dict):
        nodes = {name: types[name] for name in types.value}
    else:
        nodes = {str(number): node for number, node in enumerate(types.items())}
    if len(nodes) == 1:
        return [_windio_turbine(*nodes.values())]
    items = _for_each(layout["turbine_types"], len(layout["coordinates"]["x"].numbers()))
    loaded: dict[str, TurbineType] = {}
    for item in items:
        if (name := str(item.value)) not in nodes:
            raise InputError(f"{item.place}: `turbine_types` has no type {quoted(name)}")
        if name not in loaded:
            loaded[name] = _windio_turbine(nodes[name])
    return [loaded[str(item.value)] for item in items]


def _floris_types(farm: _Node) -> list[TurbineType]:
    items = list(farm["turbine_type"].items())
    loaded: dict[str, TurbineType] = {}
    for item in items:
        if (written := repr(item.value)) not in loaded:
            loaded[written] = _floris_entry(farm, item)
    if len(loaded) == 1:
        return list(loaded.values())
    items = _for_each(farm["turbine_type"], len(farm["layout_x"].numbers()))
    return [loaded[repr(item.value)] for item in items]


def _floris_entry(farm: _Node, item: _Node) -> TurbineType:
    if not isinstance(item.value, str):
        return _floris_turbine(item)
    folders = [farm.document.path.parent]
    if "turbine_library_path" in farm:
        folders.insert(0, folders[0] / str(farm["turbine_library_path"].value))
    if (floris := find_spec("floris")) and floris.origin:
        folders.append(Path(floris.origin).parent / "turbine_library")
    file_name = item.value.removesuffix(".yaml") + ".yaml"
    for folder in folders:
        if (folder / file_name).is_file():
            return _floris_turbine(_root(read_yaml(folder / file_name)))
    if item.value == "nrel_5MW":
        return built_in("nrel-5mw")
    raise InputError(f"{item.place}: put FLORIS's turbine file {quoted(file_name)} beside this file")


def _floris_turbine(node: _Node) -> TurbineType:
    table = node["power_thrust_table"]
    if "thrust" in table and "thrust_coefficient" not in table:
        raise InputError(f"{table.place}: this is a FLORIS v3 turbine; convert it to v4")
    speeds = table["wind_speed"].numbers()
    power_kw, ct = table["power"].numbers(len(speeds)), table["thrust_coefficient"].numbers(len(speeds))
    curves = Curves(speeds, power_kw, ct, [table.place] * len(speeds))
    return curves.turbine(
        str(node["turbine_type"].value), node["rotor_diameter"].number(), node["hub_height"].number()
    )


def _windio_turbine(node: _Node) -> TurbineType:
    performance, diameter_m = node["performance"], node["rotor_diameter"].number()
    speeds, power_w = _windio_power(performance, diameter_m)
    ct = np.interp(speeds, *_windio_curve(performance, "Ct"))
    curves = Curves(speeds, power_w / 1000.0, ct, [performance.place] * len(speeds))
    return curves.turbine(str(node["name"].value), diameter_m, node["hub_height"].number())


def _windio_curve(performance: _Node, name: str) -> tuple[Floats, Floats]:
    curve = performance[f"{name}_curve"]
    speeds = curve[f"{name}_wind_speeds"].numbers()
    order = np.argsort(speeds, kind="stable")
    return speeds[order], curve[f"{name}_values"].numbers(len(speeds))[order]


def _windio_power(performance: _Node, diameter_m: float) -> tuple[Floats, Floats]:
    if "power_curve" in performance:
        return _windio_curve(performance, "power")
    if "Cp_curve" in performance:
        speeds, cp = _windio_curve(performance, "Cp")
        power_w = 0.5 * AIR_DENSITY * np.pi * (diameter_m / 2) ** 2 * speeds**3 * cp
        if "generator_efficiency" in performance:
            power_w *= performance["generator_efficiency"].number()
        return speeds, np.minimum(
            power_w, performance["rated_power"].number() if "rated_power" in performance else np.inf
        )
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
