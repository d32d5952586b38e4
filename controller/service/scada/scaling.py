"""A point in the unit and scale that a site's SCADA uses, on any protocol."""

from dataclasses import dataclass
from typing import Self

from controller.errors import InputError
from controller.files.farm.scada_access import PointSettings
from controller.service.scada.points import ScadaPoint, find_point

_UNITS = {
    "kW": {"W": 1e-3, "kW": 1.0, "MW": 1e3},
    "kvar": {"var": 1e-3, "kvar": 1.0, "Mvar": 1e3},
}


@dataclass(frozen=True)
class ScaledPoint:
    point: ScadaPoint
    factor: float = 1.0
    """What a raw value of 1 stands for, in the point's own unit."""

    @classmethod
    def of(cls, settings: PointSettings, points: dict[str, ScadaPoint]) -> Self:
        point = find_point(points, settings.point)
        if settings.unit is None:
            return cls(point, settings.scale)
        if point.unit not in _UNITS:
            raise InputError(f"{point.name} takes no unit")
        units = _UNITS[point.unit] | {"percent": point.rated_kw / 100}
        if settings.unit not in units:
            raise InputError(f"{point.name} cannot be in {settings.unit!r}; use {', '.join(units)}")
        return cls(point, settings.scale * units[settings.unit])

    @property
    def is_power(self) -> bool:
        return self.point.unit in _UNITS

    def to_raw(self, value: float) -> float:
        return value / self.factor

    def from_raw(self, raw: float) -> float:
        return raw * self.factor
