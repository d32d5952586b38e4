"""Telling FLORIS v4 and windIO files apart, and their layouts."""

from controller.errors import InputError
from controller.files.farm.coordinates import looks_like_degrees, project
from controller.files.farm.curves import Loading
from controller.files.farm.formats import floris, windio
from controller.files.farm.formats.node import Node, root_of
from controller.files.farm.layout import Layout, numbered
from controller.files.yaml_file import Document
from controller.model.turbine import TurbineType

_PLANT_KEYS = {"farm", "wind_farm", "layouts"}
_FLORIS_KEYS = ("power_thrust_table", "power_thrust_data_file")
_TURBINE_KEYS = {*_FLORIS_KEYS, "performance", "assembly"}


def is_plant(document: Document) -> bool:
    return bool(_PLANT_KEYS & document.data.keys()) and not {"version", "layout"} & document.data.keys()


def is_foreign(document: Document) -> bool:
    return is_plant(document) or bool(_TURBINE_KEYS & document.data.keys())


def foreign_layout(document: Document, coordinates: str | None = None, *, with_types: bool = False) -> Layout:
    """Of several windIO layouts, the first."""
    root, names = root_of(document), None
    if "features" in root:
        raise InputError(f"{document.path}: this is a GeoJSON file. Save its points as CSV or .xlsx")
    if not is_plant(document):
        raise InputError(f"{document.path}: a layout in YAML must be a FLORIS v4 input or a windIO plant")
    if "farm" in root:
        layout, types_key = root["farm"], "turbine_type"
        x, y = layout["layout_x"], layout["layout_y"]
    else:
        layout, types_key = windio.first_layout(root), "turbine_types"
        x, y = layout["coordinates"]["x"], layout["coordinates"]["y"]
        if "turbine_identifiers" in layout:
            names = [str(item.value) for item in layout["turbine_identifiers"].items()]
    east = x.numbers(len(names) if names else None)
    north, places = y.numbers(len(east)), [item.place for item in x.items()]
    if coordinates == "degrees":
        east, north = project(east, north, places)
    elif coordinates is None and looks_like_degrees(east, north):
        raise InputError(f"{x.place}: x and y may be degrees. If so, give the layout `coordinates: degrees`")
    types = [_type_name(item) for item in layout[types_key].for_each(len(east))] if with_types else []
    return Layout(names or numbered(len(east)), east, north, places, types)


def _type_name(item: Node) -> str:
    return str(item["turbine_type"].value if isinstance(item.value, dict) else item.value)


def foreign_types(document: Document, loading: Loading) -> list[TurbineType]:
    """One type for all turbines, or one for each."""
    root = root_of(document)
    if "farm" in root:
        return floris.farm_types(root["farm"], loading)
    if any(name in root for name in _FLORIS_KEYS):
        return [floris.turbine(root, loading)]
    return windio.farm_types(root, loading)
