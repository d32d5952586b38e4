"""Turbine types from FLORIS v4 files."""

from importlib.util import find_spec
from pathlib import Path

from controller.errors import InputError
from controller.files.farm.curves import Curves, Loading
from controller.files.farm.formats.node import Node, root_of
from controller.files.text import quoted
from controller.files.yaml_file import read_yaml
from controller.model.catalogue import built_in
from controller.model.turbine import TurbineType


def farm_types(farm: Node, loading: Loading) -> list[TurbineType]:
    """One type for all turbines, or one for each."""
    loaded: dict[str, TurbineType] = {}
    for item in farm["turbine_type"].items():
        if (written := repr(item.value)) not in loaded:
            loaded[written] = _entry(farm, item, loading)
    if len(loaded) == 1:
        return list(loaded.values())
    return [
        loaded[repr(item.value)] for item in farm["turbine_type"].for_each(len(farm["layout_x"].numbers()))
    ]


def _entry(farm: Node, item: Node, loading: Loading) -> TurbineType:
    if not isinstance(item.value, str):
        return turbine(item, loading)
    folders = [farm.document.path.parent]
    if "turbine_library_path" in farm:
        folders.insert(0, folders[0] / str(farm["turbine_library_path"].value))
    if (floris := find_spec("floris")) and floris.origin:
        folders.append(Path(floris.origin).parent / "turbine_library")
    file_name = item.value.removesuffix(".yaml") + ".yaml"
    for folder in folders:
        if (folder / file_name).is_file():
            return turbine(root_of(read_yaml(folder / file_name)), loading)
    if item.value == "nrel_5MW":
        return built_in("nrel-5mw")
    raise InputError(f"{item.place}: put FLORIS's turbine file {quoted(file_name)} beside this file")


def turbine(node: Node, loading: Loading) -> TurbineType:
    # In v3, a multi-dimensional turbine names its file at the top, and may have no table.
    beside = "power_thrust_data_file" in node and "power_thrust_table" not in node
    table = node if beside else node["power_thrust_table"]
    if "thrust" in table and "thrust_coefficient" not in table:
        raise InputError(f"{table.place}: this is a FLORIS v3 turbine; convert it to v4")
    if "wind_speed" not in table and ("power_thrust_data_file" in table or "power_thrust_data_file" in node):
        raise InputError(
            f"{table.place}: FLORIS's multi-dimensional tables are not supported. Save the rows of one "
            "condition as a table, and write `{curves: …, rotor_diameter_m: …, hub_height_m: …}`"
        )
    speeds = table["wind_speed"].numbers()
    ct = table["thrust_coefficient"].numbers(len(speeds)) if "thrust_coefficient" in table else None
    curves = Curves(
        node.document.path, speeds, table["power"].numbers(len(speeds)), ct, [table.place] * len(speeds)
    )
    return curves.turbine(
        str(node["turbine_type"].value), node["rotor_diameter"].number(), node["hub_height"].number(), loading
    )
