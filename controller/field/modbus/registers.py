"""Values in Modbus registers, and the fewest requests that fetch them."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from controller.field.devices import NoValue, Point, Raw, Register
from controller.field.number_types import marked, marks_of

MAX_READ = 125
MAX_GAP = 32  # Reading a few unused registers is cheaper than another request.
_FORMATS = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f", "float64": "d"}
_VALUES = {name: struct.Struct(f">{code}") for name, code in _FORMATS.items()}
_SLEEP_WORDS = 0xFFFF, 0x8000


def register_of(point: Point) -> Register:
    assert isinstance(point.place, Register)
    return point.place


def to_words(register: Register, raw: float) -> list[int]:
    packed = _VALUES[register.type].pack(raw)
    words = list(struct.unpack(f">{len(packed) // 2}H", packed))
    return words if register.word_order == "high-first" else words[::-1]


def from_words(register: Register, words: Sequence[int]) -> float:
    ordered = words if register.word_order == "high-first" else words[::-1]
    raw: float = _VALUES[register.type].unpack(struct.pack(f">{len(words)}H", *ordered))[0]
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

    def split(self) -> tuple[Self, Self]:
        """At the widest gap, which a device may refuse to read; else in the middle."""
        places = [register_of(point) for point in self.points]
        cut = max(
            range(1, len(places)),
            key=lambda i: (places[i].address - places[i - 1].end, -abs(2 * i - len(places))),
        )
        return type(self)(self.points[:cut]), type(self)(self.points[cut:])

    def decode(self, words: Sequence[int]) -> dict[Point, Raw]:
        # Indexed by "low word first": swapping the bytes of each word makes such values little-endian.
        packed = struct.pack(f">{len(words)}H", *words), struct.pack(f"<{len(words)}H", *words)
        values: dict[Point, Raw] = {}
        for point, unpacker, low_first, at, marks in self._layout:
            (raw,) = unpacker.unpack_from(packed[low_first], at)
            values[point] = marked(raw) if raw in marks else raw
        if any(word in words for word in _SLEEP_WORDS):
            values.update(self._asleep(words))
        return values

    @cached_property
    def _layout(self) -> list[tuple[Point, struct.Struct, bool, int, frozenset[float]]]:
        layout = []
        for point in self.points:
            register = register_of(point)
            low_first = register.word_order == "low-first"
            unpacker = struct.Struct(("<" if low_first else ">") + _FORMATS[register.type])
            at = 2 * (register.address - self.first.address)
            layout.append((point, unpacker, low_first, at, marks_of(point, register.type)))
        return layout

    def _asleep(self, words: Sequence[int]) -> dict[Point, Raw]:
        """0xFFFF in one signed register is −1. In several at once, it is a device without values."""
        filled: dict[Point, Raw] = {}
        for point in self.points:
            register = register_of(point)
            own = set(words[register.address - self.first.address : register.end - self.first.address])
            if len(own) == 1 and (word := own.pop()) in _SLEEP_WORDS and point.invalid is None:
                filled[point] = NoValue(f"0x{word:04X} is the device's mark for no value")
        return filled if len(filled) > 1 else {}


def plan_blocks(points: Sequence[Point]) -> list[Block]:
    groups: list[list[Point]] = []
    for point in sorted(points, key=lambda point: (register_of(point).table, register_of(point).address)):
        if groups and _can_join(groups[-1], register_of(point)):
            groups[-1].append(point)
        else:
            groups.append([point])
    return [Block(tuple(group)) for group in groups]


def _can_join(group: list[Point], register: Register) -> bool:
    first, last = register_of(group[0]), register_of(group[-1])
    return (
        register.table == first.table
        and register.address - last.end <= MAX_GAP
        and register.end - first.address <= MAX_READ
    )
