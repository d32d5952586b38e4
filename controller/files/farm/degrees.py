"""Latitudes and longitudes as people and registers write them."""

import re
import unicodedata
from typing import Literal, NamedTuple

Axis = Literal["latitude", "longitude"]

# O and Ø are east in German and Danish, and V is west in Danish.
_HEMISPHERES: dict[str, tuple[Axis, int]] = {
    "N": ("latitude", 1),
    "S": ("latitude", -1),
    **dict.fromkeys("EOØ", ("longitude", 1)),
    **dict.fromkeys("WV", ("longitude", -1)),
}
_NUMBER = r"\d{1,8}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEOØWV])? ?(?P<sign>[+-])?(?P<degrees>{_NUMBER})"
    rf"(?:(?: ?[°D:] ?| )(?P<minutes>{_NUMBER})(?:(?: ?[':] ?| )(?P<seconds>{_NUMBER}) ?\"?| ?')?| ?°)?"
    r" ?(?P<after>[NSEOØWV])?"
)
_MARKS = str.maketrans("º˚′’´`″”“−", "°°''''\"\"\"-")
_SEPARATORS = (r"\s*[;/|]\s*", r",\s+", r"\s+", r",", r"(?<=[NS])(?=\d)")
_POINT = re.compile(r"(?:SRID=\d+;)?POINT ?Z? ?\( ?(\S+) (\S+)(?: \S+)? ?\)")
_LONGEST = 120


class Angle(NamedTuple):
    degrees: float
    axis: Axis | None
    """Known where a letter such as N stands with it."""


def _plain(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell.translate(_MARKS)).replace("''", '"')
    return " ".join(text.upper().split())


def parse_angle(cell: str) -> Angle | None:
    """Reads 52.51, 52,51°, 52°30.6'N, N 52 30 36 and the like; None for anything else."""
    match = _ANGLE.fullmatch(_plain(cell))
    if not match or sum(map(bool, match.group("before", "sign", "after"))) > 1:
        return None
    parts = [float(part.replace(",", ".")) for part in match.group("degrees", "minutes", "seconds") if part]
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        return None
    letter = match["before"] or match["after"]
    axis, sign = _HEMISPHERES[letter] if letter else (None, -1 if match["sign"] == "-" else 1)
    return Angle(sign * sum(part / 60**k for k, part in enumerate(parts)), axis)


def parse_pair(cell: str) -> tuple[Angle, Angle] | None:
    """Two coordinates in one cell, in the order in which they are written."""
    if len(text := _plain(cell)) > _LONGEST:
        return None
    if point := _POINT.fullmatch(text):
        x, y = parse_angle(point[1]), parse_angle(point[2])
        return (x._replace(axis="longitude"), y._replace(axis="latitude")) if x and y else None
    text = text.strip("()[] ")
    for separator in _SEPARATORS:
        cuts = list(re.finditer(separator, text))
        halves = [(parse_angle(text[: cut.start()]), parse_angle(text[cut.end() :])) for cut in cuts]
        pairs = [(a, b) for a, b in halves if a and b and bool(a.axis) == bool(b.axis)]
        if len(pairs) == 1:
            return pairs[0]
    return None
