"""Values in Modbus registers, and the fewest requests that fetch them."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from controller.field.devices import SCALE_FACTOR, NoValue, Point, Raw, Register
from controller.field.maps.number_types import has_usual_marks, marked, marks_of
from controller.field.modbus.settings import MAX_GAP, MAX_REGISTERS

_FORMATS = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f", "float64": "d"}
_FORMATS |= {"int64": "q", "uint64": "Q", "bool": "H"}
_SLEEP_WORDS = frozenset({0xFFFF, 0x8000})


def register_of(point: Point) -> Register:
    assert isinstance(point.place, Register)
    return point.place


def _orders(register: Register) -> tuple[str, str]:
    """As `struct` spells them: the order of a value's bytes, and how to pack its words to get that order."""
    low_first = register.word_order == "low-first"
    return "><"[low_first], "><"[low_first != (register.byte_order == "swapped")]


def to_words(register: Register, raw: float) -> list[int]:
    of_value, of_words = _orders(register)
    packed = struct.pack(of_value + _FORMATS[register.type], raw)
    return list(struct.unpack(f"{of_words}{len(packed) // 2}H", packed))


def from_words(register: Register, words: Sequence[int]) -> float:
    of_value, of_words = _orders(register)
    packed = struct.pack(f"{of_words}{len(words)}H", *words)
    raw: float = struct.unpack(of_value + _FORMATS[register.type], packed)[0]
    return raw


@dataclass(frozen=True, eq=False)
class Block:
    """Points that one request reads, in the order of their addresses."""

    points: tuple[Point, ...]

    @cached_property
    def first(self) -> Register:
        return register_of(self.points[0])

    @cached_property
    def count(self) -> int:
        return max(register_of(point).end for point in self.points) - self.first.address

    @cached_property
    def has_gaps(self) -> bool:
        return len(plan_blocks(self.points, max_gap=0)) > 1

    def split(self) -> tuple[Self, Self]:
        """At the widest gap, which a device may refuse to read; else in the middle."""
        places = [register_of(point) for point in self.points]
        cut = max(
            range(1, len(places)),
            key=lambda i: (places[i].address - places[i - 1].end, -abs(2 * i - len(places))),
        )
        return type(self)(self.points[:cut]), type(self)(self.points[cut:])

    def decode(self, words: Sequence[int]) -> dict[Point, Raw]:
        packed = {order: packer.pack(*words) for order, packer in self._packers.items()}
        values: dict[Point, Raw] = {}
        for point, unpacker, order, at, marks in self._layout:
            (raw,) = unpacker.unpack_from(packed[order], at)
            values[point] = marked(raw) if raw in marks else raw
        if not _SLEEP_WORDS.isdisjoint(words):
            values.update(self._asleep(words))
        return values

    @cached_property
    def _packers(self) -> dict[str, struct.Struct]:
        return {order: struct.Struct(f"{order}{self.count}H") for _, _, order, _, _ in self._layout}

    @cached_property
    def _layout(self) -> list[tuple[Point, struct.Struct, str, int, frozenset[float]]]:
        layout = []
        for point in self.points:
            register = register_of(point)
            of_value, of_words = _orders(register)
            unpacker = struct.Struct(of_value + _FORMATS[register.type])
            at = 2 * (register.address - self.first.address)
            layout.append((point, unpacker, of_words, at, marks_of(point, register.type)))
        return layout

    def _asleep(self, words: Sequence[int]) -> dict[Point, Raw]:
        """0xFFFF in one signed register is −1. In several at once, it is a device without values."""
        filled: dict[Point, Raw] = {}
        for point in self.points:
            register = register_of(point)
            own = set(words[register.address - self.first.address : register.end - self.first.address])
            if (
                len(own) == 1
                and (word := own.pop()) in _SLEEP_WORDS
                and has_usual_marks(point)
                and not point.states
            ):
                filled[point] = NoValue(f"0x{word:04X} is the device's mark for no value", word)
        return filled if len(filled) > 1 else {}


def plan_blocks(
    points: Sequence[Point], max_registers: int = MAX_REGISTERS, max_gap: int = MAX_GAP
) -> list[Block]:
    groups: list[list[Point]] = []
    end = 0
    for point in sorted(points, key=lambda point: (register_of(point).table, register_of(point).address)):
        register = register_of(point)
        first = register_of(groups[-1][0]) if groups else None
        if (
            first
            and register.table == first.table
            and register.address - end <= max_gap
            and register.end - first.address <= max_registers
        ):
            groups[-1].append(point)
            end = max(end, register.end)
        else:
            groups.append([point])
            end = register.end
    # Scale factors come last: one that changes during a poll is then seen to have changed in that poll.
    groups.sort(key=lambda group: any(point.signal == SCALE_FACTOR for point in group))
    return [Block(tuple(group)) for group in groups]
