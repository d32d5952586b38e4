"""Who is told when a kernel has to be compiled. This imports nothing heavy, so any command may ask."""

from collections.abc import Callable

_waiting: list[Callable[[], object]] = []


def before_compiling(tell: Callable[[], object]) -> None:
    """Call `tell` once, before the next kernel is compiled. Loading one from the cache does not count."""
    _waiting.append(tell)


def announce() -> None:
    while _waiting:
        _waiting.pop()()
