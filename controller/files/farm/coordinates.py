"""Finding a layout table's coordinates, and bringing them to metres."""

import re
from collections.abc import Sequence

import numpy as np

from controller.errors import InputError
from controller.files.farm.degrees import Axis, parse_angle, parse_pair
from controller.files.farm.layout import LayoutFile
from controller.files.tables.header import key
from controller.files.tables.numbers import is_number, parse_number
from controller.files.tables.table import Cells, Column, Table
from controller.files.text import quoted
from controller.model.arrays import Floats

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
    *("y", "northing", "northings", "north", "utm y", "y utm", "utm northing", "utm n", "y coordinate"),
    "layout y",
)
_LONGITUDE = ("longitude", "lon", "long", "lng", "xlong")
_LATITUDE = ("latitude", "lat", "ylat")
NAMES = (
    *(*_X, *_Y, *_LONGITUDE, *_LATITUDE, "koordinate breitengrad", "koordinate längengrad", "coordinates"),
    *("breitengrad", "längengrad", "laengengrad", "rechtswert", "hochwert"),
    *("koordinaten", "position", "geometry"),
    *(f"{axis} UTM 32 Euref89" for axis in ("X øst koordinat", "Y nord koordinat")),
    *(f"{axis} UTM 32 Euref89" for axis in ("X east coordinate", "Y north coordinate")),
)
# These match a title without its case, spaces and punctuation.
_LIKE_LONGITUDE = r"longitude|l(ä|ae|a|æ)ng(en|de)grad|^(geogr.*)?l(ä|ae)nge(wgs|$)|^lo?ng?(wgs|dd|dms)"
_LIKE_LATITUDE = r"latitude|breitengrad|breddegrad|^(geogr.*)?breite(wgs|$)|^lat(wgs|dd|dms)"
_LIKE_X = (
    r"easting|(rechts|ost)wert|^(x|utm\d*)?(east|ost|øst|oest)($|koord|coord|utm)|^x(koord|utm|wgs|etrs)"
)
_LIKE_Y = r"northing|(hoch|nord)wert|^(y|utm\d*)?(north|nord)($|koord|coord|utm)|^y(koord|utm|wgs|etrs)"
_LIKE_BOTH = (
    r"^(geo|gps|utm)?([ck]oord|position|location|standort|geom|wkt|point|gps)|lat.*lo?n|lo?n.*lat|^xy$"
)
_METRES_IN = {"m": 1.0, "metres": 1.0, "meters": 1.0, "meter": 1.0, "km": 1000.0, "ft": 0.3048}
_DEGREES = re.compile(r"°|deg|grad|dd$|dms$")
_DATUM = re.compile(r"wgs|etrs|euref|utm|epsg:?(4326|4258|258\d\d|32[67]\d\d)$")
"""It stands where a unit would, and the values show whether they are degrees or metres."""


def usual_columns(table: Table, source: LayoutFile) -> list[Column]:
    """Those that the user names, or that have a usual English name."""
    metric, angular = (_X, _Y), (_LONGITUDE, _LATITUDE)
    for x_names, y_names in (angular, metric) if source.coordinates == "degrees" else (metric, angular):
        x = table.column(source.x_column) if source.x_column else table.find(*x_names)
        y = table.column(source.y_column) if source.y_column else table.find(*y_names)
        if x and y:
            return [x] if x == y else [x, y]
    return []


def other_columns(table: Table, source: LayoutFile) -> list[Column]:
    """A register's, or one column with both coordinates."""
    metric, angular = (_LIKE_X, _LIKE_Y), (_LIKE_LONGITUDE, _LIKE_LATITUDE)
    for patterns in (metric, angular) if source.coordinates == "metres" else (angular, metric):
        xs, ys = (_like(table, pattern) for pattern in patterns)
        if len(xs) == len(ys) == 1 and xs != ys:
            return xs + ys
    for column in _like(table, _LIKE_BOTH):
        if any(map(parse_pair, next(table.chunks([column], rows=20))[0].raw)):
            return [column]
    raise InputError(
        f"{source.file}: a layout needs the columns x and y, or latitude and longitude; "
        f"it has {table.titles()}. For other names, "
        f"write `layout: {{file: {source.file.name}, x_column: …, y_column: …}}`"
    )


def _like(table: Table, pattern: str) -> list[Column]:
    return [column for column in table.header.columns if re.search(pattern, key(column.title))]


def read_metres(columns: list[Cells], source: LayoutFile, notes: list[str]) -> tuple[Floats, Floats]:
    places = [columns[0].place(row) for row in range(len(columns[0]))]
    if len(columns) == 1:
        east, north = _pairs(columns[0], source, notes)
        in_degrees = source.coordinates == "degrees" or (not source.coordinates and _are_angles(east, north))
        return project(east, north, places) if in_degrees else (east, north)
    x, y = columns
    if source.coordinates == "degrees" or (source.coordinates is None and _in_degrees(x, y)):
        return project(_angles(x, "longitude"), _angles(y, "latitude"), places)
    unitless = _DATUM.search(x.column.unit) or (source.coordinates and x.column.unit not in _METRES_IN)
    x_m, y_m = (cells.numbers(units=None if unitless else _METRES_IN) for cells in columns)
    if source.coordinates is None and not x.column.unit and looks_like_degrees(x_m, y_m):
        raise InputError(
            f"{source.file}: x and y may be degrees or metres. If x is the longitude and y the latitude, "
            f"write `layout: {{file: {source.file.name}, coordinates: degrees}}`"
        )
    return x_m, y_m


def _in_degrees(x: Cells, y: Cells) -> bool:
    title = x.column.title
    if _DEGREES.match(x.column.unit) or any(map(x.column.is_called, _LONGITUDE)):
        return True
    first_x, first_y = parse_angle(x.texts()[0]), parse_angle(y.texts()[0])
    if re.search(_LIKE_LONGITUDE, key(title)) or (first_x and "°" in x.texts()[0]):
        return True
    small = first_x and first_y and abs(first_x.degrees) <= 180 and abs(first_y.degrees) <= 90
    return bool(small and re.search("wgs|4326", key(title + x.column.unit)) and "utm" not in key(title))


def _are_angles(x: Floats, y: Floats) -> bool:
    return bool(max(abs(x).max(), abs(y).max()) <= 360)


def _angles(cells: Cells, axis: Axis) -> Floats:
    values = []
    # A header such as "Longitude (°W)" counts the other way.
    header_sign = -1 if re.fullmatch(r"(°|deg|degrees)_?[ws]|w|west|south", cells.column.unit) else 1
    for row, text in enumerate(cells.texts()):
        if (angle := parse_angle(text)) is None:
            if is_number(text):
                values.append(parse_number(text, "point"))
                continue
            found = f"{quoted(text)} is not" if text else "it is empty, and needs"
            raise cells.error(row, f"{found} a {axis} such as 52.51 or 52°30'36\"")
        if angle.axis not in (None, axis):
            raise cells.error(row, f"{quoted(text)} is a {angle.axis}, but this column is the {axis}")
        values.append(angle.degrees * (header_sign if angle.degrees > 0 and not angle.axis else 1))
    return np.array(values)


def _pairs(cells: Cells, source: LayoutFile, notes: list[str]) -> tuple[Floats, Floats]:
    """East and north, in degrees or metres."""
    pairs = []
    for row, text in enumerate(cells.texts()):
        pair = parse_pair(text)
        if pair is None or (pair[0].axis and pair[0].axis == pair[1].axis):
            raise cells.error(row, f"{quoted(text)} is not two coordinates such as 52.51, 13.42")
        pairs.append(pair)
    first, second = np.array([a.degrees for a, _ in pairs]), np.array([b.degrees for _, b in pairs])
    title = key(cells.column.title)
    if source.coordinate_order:
        north_first = source.coordinate_order == "north-east"
    elif named := re.search("lat.*lo?n|breit.*l(ä|ae)ng|(?P<east>lo?n.*lat|l(ä|ae)ng.*breit|xy)", title):
        north_first = not named["east"]
    else:
        north_first = _are_angles(first, second) and bool(abs(first).max() <= 90)
        if not all(a.axis for a, _ in pairs):
            taken, other = ("latitude", "east-north") if north_first else ("x or longitude", "north-east")
            notes.append(
                f"{source.file.name}: the first number in {quoted(cells.column.title)} is taken as "
                f"the {taken}. If that is wrong, give the layout `coordinate_order: {other}`."
            )
    swapped = np.array([a.axis == "latitude" if a.axis else north_first for a, _ in pairs])
    return np.where(swapped, second, first), np.where(swapped, first, second)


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
