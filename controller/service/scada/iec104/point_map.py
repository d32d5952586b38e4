"""The station's addresses: which command each one gives, and which value each one reports."""

import math
from dataclasses import dataclass

import numpy as np

from controller.errors import InputError
from controller.files.farm.iec104 import SWITCHES, Iec104Point, Iec104Settings
from controller.model.farm import Farm
from controller.service.commands.command import Command
from controller.service.scada.points import scada_points
from controller.service.scada.scaling import ScaledPoint
from controller.service.status.cache import StatusCache

RANGES = {"float": (-3e38, 3e38), "scaled": (-32768, 32767), "normalized": (-1.0, 32767 / 32768)}
_DEADBAND = 0.001
"""Of rated power."""
_MOST_PERCENT = 200


@dataclass(frozen=True, eq=False)
class MappedPoint:
    settings: Iec104Point
    scaled: ScaledPoint
    not_set: float | None
    """As a raw value."""

    @property
    def is_switch(self) -> bool:
        return self.settings.value_type in SWITCHES

    @property
    def is_command(self) -> bool:
        return self.scaled.point.command is not None

    def raw(self, status_cache: StatusCache) -> float | None:
        """1 or 0 for a switch. None if unknown."""
        value = self.scaled.point.read(status_cache)
        if value is None:
            return (
                (0.0 if self.is_command or self.not_set is not None else None)
                if self.is_switch
                else self.not_set
            )
        if not self.is_switch:
            return self.scaled.to_raw(value)
        if self.settings.value is None:
            return float(value != 0)
        return float(math.isclose(value, self._value(self.settings.value), abs_tol=1e-3))

    def has_moved(self, sent: float | None, raw: float | None) -> bool:
        if sent is None or raw is None or self.is_switch or {sent, raw} & {0, self.not_set}:
            return raw != sent
        deadband = self.settings.deadband
        if deadband is None:
            is_measured = self.scaled.is_power and not self.is_command
            deadband = self.scaled.to_raw(_DEADBAND * self.scaled.point.rated_kw) if is_measured else 0.0
        return abs(raw - sent) > deadband

    def command(self, raw: float) -> Command:
        """For a switch, 1 gives its value and 0 takes it back. Raises InputError."""
        point = self.scaled.point
        assert point.command
        if self.settings.value is not None:
            return point.command(self._value(self.settings.value) if raw else None)
        # The shortest decimal that gives this float32 is the one that the operator typed.
        raw = float(str(np.float32(raw)))
        if raw == self.not_set:
            return point.command(None)
        if self.settings.unit == "percent" and abs(raw * self.settings.scale) > _MOST_PERCENT:
            raise InputError(f"{point.name}: {raw * self.settings.scale:g} is too much. Is it in percent?")
        return point.command(self._value(raw))

    def _value(self, raw: float) -> float:
        return round(self.scaled.from_raw(raw), 6)


class PointMap:
    def __init__(self, settings: Iec104Settings, farm: Farm) -> None:
        points = scada_points(farm)
        self.commands: dict[int, MappedPoint] = {}
        self.reported: dict[int, MappedPoint] = {}
        for place, one in enumerate(settings.points, 1):
            try:
                mapped = _mapped(one, ScaledPoint.of(one, points))
            except InputError as error:
                raise InputError(f"scada.iec104.points, entry {place}: {error}") from None
            (self.commands if mapped.is_command else self.reported)[one.address] = mapped
            if one.mirror:
                self.reported[one.mirror] = mapped


def _mapped(settings: Iec104Point, scaled: ScaledPoint) -> MappedPoint:
    point = scaled.point
    if settings.not_set is not None and point.not_set is None:
        raise InputError(f"{point.name} has no value for not_set")
    mapped = MappedPoint(settings, scaled, point.not_set if settings.not_set is None else settings.not_set)
    low, high = RANGES.get(settings.value_type, (-math.inf, math.inf))
    if mapped.not_set is not None and not low <= mapped.not_set <= high:
        raise InputError(f"not_set: the type {settings.value_type} cannot hold {mapped.not_set:g}")
    if not mapped.is_command and (settings.mirror or settings.select):
        raise InputError(f"{point.name} is only read, so it has no mirror and no select")
    if mapped.is_command and mapped.is_switch:
        if settings.value is None:
            raise InputError(f"a {settings.type} command needs the value that ON stands for")
        mapped.command(1)
    return mapped
