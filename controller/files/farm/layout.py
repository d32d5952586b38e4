"""Where the turbines stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from controller.errors import InputError
from controller.files.tables.numbers import is_number
from controller.files.tables.table import Column, Table, TableOptions, open_table
from controller.files.text import quoted
from controller.model.arrays import Floats
from controller.section import RelativePath, Section

MOST_TURBINES = 5000
_MOST_BYTES = 5_000_000
_LONGEST_NAME = 64
_WIDEST_M = 500_000.0

_NAME = (
    *("name", "turbine", "turbine name", "turbine id", "title", "label", "wtg", "wtg id", "wtg name"),
    *("wt", "wt id", "id", "turbine number", "turbine no", "asset", "asset id", "asset name"),
)
_X = (
    "x",
    "easting",
    "eastings",
    "east",
    "utm x",
    "x utm",
    "utm easting",
    "utm e",
    "x coordinate",
    "layout x",
)
_Y = (
    "y",
    "northing",
    "northings",
    "north",
    "utm y",
    "y utm",
    "utm northing",
    "utm n",
    "y coordinate",
    "layout y",
)
_TYPE = ("type", "turbine type", "wtg type", "model", "turbine model")
_LONGITUDE = ("longitude", "lon", "long", "lng", "xlong")
_LATITUDE = ("latitude", "lat", "ylat")
_METRES_IN = {"m": 1.0, "metres": 1.0, "meters": 1.0, "utm": 1.0, "km": 1000.0, "ft": 0.3048}
_DEGREES = ("deg", "degrees", "°")


class Position(Section):
    name: str
    x: float
    """Metres east."""
    y: float
    """Metres north."""
    type: str | None = None
    """A name in `turbine_types`, or a built-in type."""


class LayoutFile(TableOptions):
    """A layout file, with what its header leaves open."""

    file: RelativePath
    coordinates: Literal["metres", "degrees"] | None = None
    """With degrees, x is the longitude and y the latitude."""
    name_column: str | None = None
    """A column's name, or its number from 1."""
    x_column: str | None = None
    y_column: str | None = None
    type_column: str | None = None
    """Read only if the farm file has `turbine_types`."""


@dataclass(frozen=True, eq=False)
class Layout:
    names: Sequence[str]
    x_m: Floats
    y_m: Floats
    places: Sequence[str]
    """Where each turbine is written, for messages."""
    types: Sequence[str] = ()
    """The name of each turbine's type, or "" where it names none. Empty if the layout has no types."""

    def check(self, rotor_diameters_m: Floats) -> None:
        if len(self.names) > MOST_TURBINES:
            raise InputError(f"{self.places[MOST_TURBINES]}: a farm has at most {MOST_TURBINES:,} turbines")
        first: dict[str, int] = {}
        for index, (name, place) in enumerate(zip(self.names, self.places, strict=True)):
            if first.setdefault(name, index) != index:
                raise InputError(
                    f"{place}: the name {quoted(name)} is already used at {self.places[first[name]]}"
                )
            if cause := _name_problem(name) or self._position_problem(index, rotor_diameters_m):
                raise InputError(f"{place}: {cause}")

    def _position_problem(self, index: int, diameters_m: Floats) -> str | None:
        name, x_m, y_m = self.names[index], self.x_m[index], self.y_m[index]
        if not max(abs(x_m), abs(y_m)) < 1e8:
            return f"{name} is not on Earth. Are x and y in metres?"
        if index == 0:
            return None
        apart_m = np.hypot(self.x_m[:index] - x_m, self.y_m[:index] - y_m)
        clearance_m = apart_m - (diameters_m[:index] + diameters_m[index]) / 2
        other = int(clearance_m.argmin())
        nearest, gap_m = self.names[other], apart_m[other]
        if gap_m == 0.0:
            return f"{name} stands where {nearest} does"
        if clearance_m[other] < 0.0:
            return f"{name} is {gap_m:.3g} m from {nearest}, less than a rotor. Are x and y in metres?"
        if gap_m > _WIDEST_M:
            return f"{name} is {gap_m / 1000:,.0f} km from {nearest}. Is a digit missing?"
        return None


def _name_problem(name: str) -> str | None:
    if not name.strip():
        return "the turbine has no name"
    if len(name) > _LONGEST_NAME:
        return f"the name {quoted(name)} has over {_LONGEST_NAME} characters"
    if any(letter < " " or "\x7f" <= letter <= "\x9f" for letter in name):
        return f"the name {quoted(name)} has a control character"
    return None


def numbered(count: int) -> list[str]:
    return [f"WT{number}" for number in range(1, count + 1)]


def read_layout_table(source: LayoutFile, *, with_types: bool = False) -> Layout:
    given = [name for name in (source.name_column, source.x_column, source.y_column) if name]
    expect = [*given, *_NAME, *_X, *_Y, *_LONGITUDE, *_LATITUDE]
    table = open_table(source.file, expect, source, most_bytes=_MOST_BYTES)
    x_column, y_column = _coordinate_columns(table, source)
    x, y = table.read(x_column, y_column)
    places = [x.place(row) for row in range(len(x))]
    names = _names(table, source) or numbered(len(x))
    types = _types(table, source) if with_types else ()
    angular = x_column.unit in _DEGREES or any(map(x_column.is_called, _LONGITUDE))
    if source.coordinates == "degrees" or (angular and source.coordinates is None):
        return Layout(names, *project(x.numbers(), y.numbers(), places), places, types)
    units = None if source.coordinates and x_column.unit not in _METRES_IN else _METRES_IN
    x_m, y_m = x.numbers(units=units), y.numbers(units=units)
    if source.coordinates is None and not x_column.unit and looks_like_degrees(x_m, y_m):
        raise InputError(
            f"{source.file}: x and y may be degrees or metres. If x is the longitude and y the latitude, "
            f"write `layout: {{file: {source.file.name}, coordinates: degrees}}`"
        )
    return Layout(names, x_m, y_m, places, types)


def _types(table: Table, source: LayoutFile) -> list[str]:
    column = table.column(source.type_column) if source.type_column else table.find(*_TYPE)
    if column is None:
        raise InputError(
            f"{source.file}: the farm file has `turbine_types`, so the layout needs a column `type`. "
            f"For another name, write `layout: {{file: {source.file.name}, type_column: …}}`"
        )
    return table.read(column)[0].texts()


def _coordinate_columns(table: Table, source: LayoutFile) -> tuple[Column, Column]:
    metric, angular = (_X, _Y), (_LONGITUDE, _LATITUDE)
    for x_names, y_names in (angular, metric) if source.coordinates == "degrees" else (metric, angular):
        x = table.column(source.x_column) if source.x_column else table.find(*x_names)
        y = table.column(source.y_column) if source.y_column else table.find(*y_names)
        if x and y:
            return x, y
    titles = ", ".join(quoted(column.title) for column in table.header.columns[:12])
    raise InputError(
        f"{source.file}: a layout needs the columns x and y, or latitude and longitude; it has {titles}. "
        f"For other names, write `layout: {{file: {source.file.name}, x_column: …, y_column: …}}`"
    )


def _names(table: Table, source: LayoutFile) -> list[str] | None:
    if column := table.column(source.name_column) if source.name_column else table.find(*_NAME):
        return table.read(column)[0].texts()
    for cells in table.read(*table.header.columns):
        if len(set(cells.raw)) == len(cells) and not any(map(is_number, cells.raw)):
            return cells.texts()
    return None


def looks_like_degrees(x: Floats, y: Floats) -> bool:
    return len(x) > 1 and bool(max(abs(x).max(), abs(y).max()) <= 180 and 0 < max(np.ptp(x), np.ptp(y)) < 2)


def project(longitude: Floats, latitude: Floats, places: Sequence[str]) -> tuple[Floats, Floats]:
    """Metres east and north of the first turbine, on the WGS 84 ellipsoid."""
    from pyproj import Geod

    for place, east, north in zip(places, longitude, latitude, strict=True):
        if not (abs(north) <= 90 and -180 <= east <= 360):
            raise InputError(f"{place}: latitude {north:g} and longitude {east:g} are not degrees on Earth")
    origin = np.full_like(longitude, longitude[0]), np.full_like(latitude, latitude[0])
    bearing_deg, _, distance_m = Geod(ellps="WGS84").inv(*origin, longitude, latitude)
    bearing = np.radians(bearing_deg)
    return np.round(distance_m * np.sin(bearing), 2) + 0.0, np.round(distance_m * np.cos(bearing), 2) + 0.0
