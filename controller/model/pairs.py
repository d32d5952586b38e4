"""Which turbines stand in a cone behind which others. Wakes and added turbulence both begin with that."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Floats, Ints, kernel


class Hubs(NamedTuple):
    """Positions in metres, in the frame of the wind."""

    along: Floats
    across: Floats
    height: Floats


@kernel(inline="always")
def aside_m(hubs: Hubs, i: int, j: int) -> float:
    """The distance between two hubs, as seen along the wind."""
    return float(np.sqrt((hubs.across[i] - hubs.across[j]) ** 2 + (hubs.height[i] - hubs.height[j]) ** 2))


@kernel()
def grown(values: NDArray[Any], size: int) -> NDArray[Any]:
    """The same values, with room for at least `size`."""
    if size <= len(values):
        return values
    larger = np.empty(4 * size, values.dtype)
    for i in range(len(values)):
        larger[i] = values[i]
    return larger


@kernel()
def pairs_within(hubs: Hubs, upwind_m: Floats, downwind_m: Floats, growth: float) -> tuple[Ints, Ints]:
    """`source[start[i]:start[i + 1]]` are the turbines j that i stands x behind, and less than
    upwind_m[j] + downwind_m[i] + growth·x aside of."""
    along, across, height = hubs
    n = len(along)
    start, source, count = np.zeros(n + 1, np.int64), np.empty(16 * n, np.int64), 0
    words = np.zeros(n // 8 + 1, np.uint64)
    within = words.view(np.uint8)
    for i in range(n):
        # Without a branch, this loop compiles to vector instructions. The next skips eight misses at once.
        x, y, z, own_m = along[i], across[i], height[i], downwind_m[i]
        for j in range(n):
            behind = x - along[j]
            reach = upwind_m[j] + own_m + growth * behind
            within[j] = (behind > 1e-6) & ((y - across[j]) ** 2 + (z - height[j]) ** 2 < reach**2)
        source = grown(source, count + n + 1)
        for word in range(len(words)):
            if words[word]:
                for j in range(8 * word, 8 * word + 8):
                    source[count] = j
                    count += within[j]
        start[i + 1] = count
    return start, source[:count]
