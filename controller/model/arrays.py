"""Array aliases, and the decorator for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(**options: object) -> Callable[[_Function], _Function]:
    """Compile with numba, cached on disk and free of the GIL, keeping the function's type."""
    jit = numba.njit(**{"cache": True, "nogil": True, "error_model": "numpy", **options})
    return cast(Callable[[_Function], _Function], jit)
