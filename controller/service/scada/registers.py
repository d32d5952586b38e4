"""The Modbus server's register map: where each point is, and how its value is coded."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.errors import InputError
from controller.files.farm.scada_sections import REGISTER_FORMATS, ModbusServerSettings
from controller.model.farm import Farm
from controller.service.commands.command import Command
from controller.service.scada.points import TURBINE_REGISTERS, TURBINES_AT, scada_points
from controller.service.scada.scaling import ScaledPoint
from controller.service.status.cache import StatusCache

_SMALLEST = 1e-3
_TINY_SHARE = 1e-3
"""Of rated power."""


@dataclass(frozen=True)
class MappedPoint:
    scaled: ScaledPoint
    type: str
    low_first: bool
    not_set: float | None
    """As a raw value."""

    @property
    def size(self) -> int:
        return struct.calcsize(">" + REGISTER_FORMATS[self.type]) // 2

    def words(self, status_cache: StatusCache) -> list[int]:
        packed = struct.pack(
            ">" + REGISTER_FORMATS[self.type], self._raw(self.scaled.point.read(status_cache))
        )
        words = list(struct.unpack(f">{self.size}H", packed))
        return words[::-1] if self.low_first else words

    def command(self, words: Sequence[int]) -> Command:
        point = self.scaled.point
        assert point.command
        raw = self._unpack(words)
        if raw == self.not_set:
            return point.command(None)
        value, swapped = self.scaled.from_raw(raw), self.scaled.from_raw(self._unpack(words[::-1]))
        # An integer read as a float is almost 0, and would stop the farm.
        is_almost_zero = self.type.startswith("float") and 0 < abs(value) < _SMALLEST
        if is_almost_zero or (self.scaled.is_power and _is_swapped(value, swapped, point.rated_kw)):
            raise InputError(
                f"{point.name}: {value:.7g} looks wrong; with its words swapped it is {swapped:.7g}. "
                f"Check scada.modbus.word_order, and that the SCADA writes {self.type}"
            )
        return point.command(round(value, 3 if self.scaled.is_power else 6))

    def _raw(self, value: float | None) -> float:
        is_float = self.type.startswith("float")
        if value is None and self.not_set is not None:
            return self.not_set if is_float else int(self.not_set)
        if is_float:
            return math.nan if value is None else min(max(self.scaled.to_raw(value), -3e38), 3e38)
        low, high = int(np.iinfo(self.type).min), int(np.iinfo(self.type).max)
        if value is None:
            return low or high
        raw = round(self.scaled.to_raw(value))
        if self.scaled.point.name == "farm.heartbeat":
            return raw % (high + 1)
        # A type's end stands for "unknown", so no value may reach it.
        return min(max(raw, low + 1), high) if low else min(max(raw, 0), high - 1)

    def _unpack(self, words: Sequence[int]) -> float:
        packed = struct.pack(f">{len(words)}H", *(words[::-1] if self.low_first else words))
        raw: float = struct.unpack(">" + REGISTER_FORMATS[self.type], packed)[0]
        return raw


def _is_swapped(value_kw: float, swapped_kw: float, rated_kw: float) -> bool:
    """Whether the words make far more sense in the other order. 20,000 kW, swapped, reads as 2.004 kW."""
    value_kw, swapped_kw, tiny_kw = abs(value_kw), abs(swapped_kw), _TINY_SHARE * rated_kw
    is_usual = value_kw <= rated_kw and _is_round(value_kw, 1)
    if is_usual or not tiny_kw <= swapped_kw <= 2 * rated_kw:
        return False
    # A large float32 has few decimals, and is too often whole by chance.
    is_meant = _is_round(swapped_kw, 0 if swapped_kw < 2**16 else -1)
    return is_meant or value_kw < tiny_kw or value_kw > 2 * rated_kw


def _is_round(value: float, digits: int) -> bool:
    """Within the precision of a float32."""
    return math.isclose(value, round(value, digits), rel_tol=6e-8)


class RegisterMap:
    def __init__(self, settings: ModbusServerSettings, farm: Farm) -> None:
        points, low_first = scada_points(farm), settings.word_order == "low-first"
        self._starts: dict[int, MappedPoint] = {}
        if settings.points is None:
            for point in points.values():
                self._starts[point.register] = MappedPoint(
                    ScaledPoint(point), "float32", low_first, point.not_set
                )
        for place, one in enumerate(settings.points or (), 1):
            try:
                scaled = ScaledPoint.of(one, points)
                not_set = _not_set(one.not_set, scaled, one.type)
            except InputError as error:
                raise InputError(f"scada.modbus.points, entry {place}: {error}") from None
            self._starts[one.address] = MappedPoint(scaled, one.type, low_first, not_set)
        self._start_of = {at + word: at for at, one in self._starts.items() for word in range(one.size)}
        # Spare registers read 0, so that one request can span several points.
        self._spare = (
            range(TURBINES_AT, TURBINES_AT + TURBINE_REGISTERS * farm.size)
            if settings.points is None
            else range(min(self._start_of), max(self._start_of))
        )

    def read(self, address: int, count: int, status_cache: StatusCache) -> list[int] | None:
        """None if a register does not exist."""
        words: list[int] = []
        while len(words) < count:
            at = address + len(words)
            if (start := self._start_of.get(at)) is not None:
                words += self._starts[start].words(status_cache)[at - start :]
            elif at in self._spare:
                words.append(0)
            else:
                return None
        return words[:count]

    def commands(self, address: int, words: Sequence[int]) -> list[Command] | None:
        """None unless the registers are whole commands. Raises InputError for a wrong value."""
        parts, at = [], 0
        while at < len(words):
            one = self._starts.get(address + at)
            if one is None or one.scaled.point.command is None or at + one.size > len(words):
                return None
            parts.append((one, words[at : at + one.size]))
            at += one.size
        return [one.command(own) for one, own in parts]


def _not_set(given: float | None, scaled: ScaledPoint, number_type: str) -> float | None:
    if scaled.point.not_set is None:
        if given is not None:
            raise InputError(f"{scaled.point.name} has no value for not_set")
        return None
    if given is not None:
        return float(np.dtype(number_type).type(given)) if number_type.startswith("float") else given
    return int(np.iinfo(number_type).max) if number_type.startswith("uint") else scaled.point.not_set
