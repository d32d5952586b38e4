"""Walking another tool's YAML, with errors that name the line."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.errors import InputError
from controller.files.text import quoted
from controller.files.validation import Keys
from controller.files.yaml_file import Document, Include, read_yaml
from controller.model.arrays import Floats


@dataclass(frozen=True)
class Node:
    """A value that knows where it is written."""

    document: Document
    keys: Keys
    value: Any

    @property
    def place(self) -> str:
        return self.document.place(*self.keys)

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def __getitem__(self, key: str) -> "Node":
        if key not in self:
            raise InputError(f"{self.place}: the key {key!r} is required")
        return self._child(key)

    def _child(self, key: str | int) -> "Node":
        value = self.value[key]
        if isinstance(value, Include):
            return root_of(read_yaml(value.path))
        return Node(self.document, (*self.keys, key), value)

    def items(self) -> Iterator["Node"]:
        """A list's items; anything else is a list of one."""
        if self.value == []:
            raise InputError(f"{self.place}: the list is empty")
        return map(self._child, range(len(self.value))) if isinstance(self.value, list) else iter([self])

    def for_each(self, turbines: int) -> list["Node"]:
        """A list of types, where a single one stands for all turbines."""
        items = list(self.items())
        if len(items) not in (1, turbines):
            raise InputError(f"{self.place}: it has {len(items)} types, and the layout {turbines} turbines")
        return items * (turbines // len(items))

    def numbers(self, count: int | None = None) -> Floats:
        values = np.array([item.number(-np.inf) for item in self.items()])
        if count not in (None, len(values)):
            raise InputError(
                f"{self.place}: it has {len(values)} values, where the list beside it has {count}"
            )
        return values

    def number(self, above: float = 0.0) -> float:
        try:
            value = np.nan if isinstance(self.value, bool) else float(self.value)
        except (TypeError, ValueError, OverflowError):
            value = np.nan
        if not above < value < 1e12:
            kind = "a positive number" if above == 0.0 else "a number"
            raise InputError(f"{self.place}: it must be {kind}, not {quoted(self.value)}")
        return value


def root_of(document: Document) -> Node:
    return Node(document, (), document.data)
