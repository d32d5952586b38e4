"""Where the turbines stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from controller.errors import InputError
from controller.files.tables.table import TableOptions
from controller.files.text import quoted
from controller.model.arrays import Floats
from controller.section import RelativePath, Section

MOST_TURBINES = 5000
_LONGEST_NAME = 64
_WIDEST_M = 500_000.0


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
    """The same as `x_column` for both coordinates in one cell."""
    coordinate_order: Literal["north-east", "east-north"] | None = None
    """For both coordinates in one cell; north-east has the latitude first."""
    only: dict[str, str | list[str]] = Field({}, max_length=10)
    """Use only the rows that have these values in these columns, such as one park of a register."""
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
    hint: str = ""
    """Follows the message of a failed check."""

    def check(self, rotor_diameters_m: Floats) -> None:
        if len(self.names) > MOST_TURBINES:
            raise InputError(f"{self.places[MOST_TURBINES]}: a farm has at most {MOST_TURBINES:,} turbines")
        first: dict[str, int] = {}
        for index, (name, place) in enumerate(zip(self.names, self.places, strict=True)):
            if first.setdefault(name, index) != index:
                raise InputError(
                    f"{place}: the name {quoted(name)} is already used at {self.places[first[name]]}"
                    + self.hint
                )
            if cause := _name_problem(name) or self._position_problem(index, rotor_diameters_m):
                raise InputError(f"{place}: {cause}{self.hint}")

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
