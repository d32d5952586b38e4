"""Array aliases, and the decorator for compiled kernels."""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from controller.model.compiling import announce

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def stacked(tables: list[Floats]) -> Floats:
    """Tables of any sizes in one array. A smaller one has its last values repeated."""
    shape = np.max([table.shape for table in tables], axis=0)
    padded = [np.pad(table, [(0, more) for more in shape - table.shape], "edge") for table in tables]
    return np.array(padded, np.float64, order="C")


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, event: object) -> None:
        announce()

    def on_end(self, event: object) -> None:
        pass


event.register("numba:compile", _CompileListener())


def kernel(*other_folders: Path, **options: object) -> Callable[[_Function], _Function]:
    """Compile with numba, cached on disk and free of the GIL, keeping the function's type.

    A kernel may call those of its own folder, of the model's top folder, and of `other_folders`.
    """

    def compiled(function: _Function) -> _Function:
        # numba notices a change only in a kernel's own file, so an upgrade would keep stale callees.
        folders = Path(inspect.getfile(function)).parent, Path(__file__).parent, *other_folders
        function.__qualname__ += "_" + "".join(map(_checksum, folders))
        # Unless it is set, a kernel takes fastmath from whichever caller compiles it first.
        jit = {"nogil": True, "fastmath": False, "error_model": "numpy", **options}
        try:
            return cast(_Function, numba.njit(function, cache=True, **jit))
        except RuntimeError:  # No folder for the cache can be written.
            return cast(_Function, numba.njit(function, **jit))

    return compiled


@cache
def _checksum(folder: Path) -> str:
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in sorted(folder.glob('*.py')))):08x}"
