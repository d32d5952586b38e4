"""Turbine types from WAsP's .wtg files."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

import numpy as np

from controller.errors import InputError
from controller.files.farm.curves import Curves, Loading
from controller.files.tables.numbers import parse_number
from controller.files.text import decoded, open_text, quoted
from controller.model.rotor import AIR_DENSITY
from controller.model.turbine import TurbineType

_MOST_BYTES = 5_000_000


@dataclass
class _Element:
    tag: str
    place: str
    attributes: dict[str, str]
    """By name in lower case."""
    text: list[str] = field(default_factory=list)

    def number(self, name: str | None = None, default: float | None = None) -> float:
        """An attribute, or else the text."""
        written = self.attributes.get(name.lower(), "") if name else "".join(self.text)
        if not written.strip() and default is not None:
            return default
        try:
            value = parse_number(written.strip(), "comma" if "," in written else "point")
        except ValueError:
            value = math.nan
        if not abs(value) < 1e12:
            raise InputError(f"{self.place}: {name or self.tag} must be a number, not {quoted(written)}")
        return value


def is_wtg(path: Path) -> bool:
    return path.suffix.lower() == ".wtg"


def read_wtg(path: Path, loading: Loading) -> TurbineType:
    """Of several performance tables, the first at the air density nearest to the standard one."""
    root, *elements = _elements(path)
    if root.tag != "WindTurbineGenerator":
        raise InputError(
            f"{root.place}: this XML file is no WAsP turbine, which starts with WindTurbineGenerator"
        )
    tables: list[tuple[_Element, list[_Element]]] = []
    for element in elements:
        if element.tag == "PerformanceTable":
            tables.append((element, []))
        elif tables:
            tables[-1][1].append(element)
    if not tables:
        raise InputError(f"{path}: there is no PerformanceTable in it")
    densities = [table.number("AirDensity", AIR_DENSITY) for table, _ in tables]
    chosen = int(np.abs(np.array(densities) - AIR_DENSITY).argmin())
    if tables[1:] or densities[0] != AIR_DENSITY:
        loading.notes.append(
            f"{path.name}: table {chosen + 1} of {len(tables)} is used, "
            f"which is for an air density of {densities[chosen]:g} kg/m³."
        )
    heights_m = (element.number(default=0.0) for element in elements if element.tag == "Height")
    hub_height_m = loading.hub_height_m or next(heights_m, 0.0)
    if not 1 <= hub_height_m <= 500:
        raise InputError(f"{path}: it suggests no hub height. Write `{{base: {path.name}, hub_height_m: …}}`")
    if not 1 <= (diameter_m := root.number("RotorDiameter")) <= 500:
        raise InputError(f"{root.place}: RotorDiameter must be from 1 to 500 m, not {diameter_m:g}")
    name = " ".join(root.attributes.get("description", "").split())[:100] or path.stem
    return _curves(path, *tables[chosen]).turbine(name, diameter_m, hub_height_m, loading)


def _curves(path: Path, table: _Element, inside: list[_Element]) -> Curves:
    strategies = (element for element in inside if element.tag == "StartStopStrategy")
    cut_out_ms = next((strategy.number("HighSpeedCutOut", 0.0) for strategy in strategies), 0.0) or math.inf
    points = [e for e in inside if e.tag == "DataPoint" and e.number("WindSpeed") <= cut_out_ms]
    if not points:
        raise InputError(f"{table.place}: the table has no DataPoint")
    has_ct = any("thrustcoefficient" in point.attributes for point in points)
    return Curves(
        path,
        np.array([point.number("WindSpeed") for point in points]),
        np.array([point.number("PowerOutput") / 1000.0 for point in points]),
        np.array([point.number("ThrustCoEfficient") for point in points]) if has_ct else None,
        [point.place for point in points],
    )


def _elements(path: Path) -> list[_Element]:
    """All, in the order in which they start."""
    with open_text(path, _MOST_BYTES) as file:
        text = "".join(decoded(line) or line.encode("ascii", "replace").decode() for line in file)
    parser, elements = expat.ParserCreate(), list[_Element]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        lower = {name.lower(): value for name, value in attributes.items()}
        elements.append(_Element(tag, f"{path} line {parser.CurrentLineNumber}", lower))

    def refuse_doctype(*_: object) -> None:
        raise InputError(f"{path} line {parser.CurrentLineNumber}: a DOCTYPE is not read. Remove it")

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse_doctype
    parser.CharacterDataHandler = lambda data: elements[-1].text.append(data)
    try:
        parser.Parse(text.strip(" \t\n\0\x1a"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path} line {error.lineno}: this is not a WAsP turbine file, which is XML: "
            f"{expat.ErrorString(error.code)}"
        ) from None
    return elements
