"""Several turbines, as people name them."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from controller.errors import InputError
from controller.model.farm import Farm


def choose(farm: Farm, choice: str) -> list[str]:
    """A name, a range in the layout's order (`A1..A3`), or a pattern (`A*`)."""
    if choice in farm.names:
        return [choice]
    if ".." in choice:
        first, last = (farm.index(end.strip()) for end in choice.split("..", 1))
        if first > last:
            raise InputError(f"the range {choice} runs against the layout's order")
        return list(farm.names[first : last + 1])
    return [name for name in farm.names if fnmatchcase(name, choice)] or [farm.names[farm.index(choice)]]


def select(farm: Farm, choices: Iterable[str]) -> list[str]:
    """Each chosen turbine once."""
    return list(dict.fromkeys(name for choice in choices for name in choose(farm, choice)))


def listed(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
