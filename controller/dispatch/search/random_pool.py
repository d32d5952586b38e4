"""Seeded random numbers that a kernel can draw a row at a time, without allocating."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.dispatch.search.lanes import Singles, inlined

_STARTS = 4096
_POOL = np.random.default_rng(0).random(_STARTS + 64, np.float32)


class RandomPool(NamedTuple):
    pool: Singles
    state: NDArray[np.uint64]

    @classmethod
    def of(cls, seed: int) -> "RandomPool":
        return cls(_POOL, np.array([seed % 2**64], np.uint64))


@inlined
def draw(randoms: RandomPool) -> Singles:
    """At least 64 numbers in [0, 1): the pool, from a place that a linear congruential generator picks."""
    randoms.state[0] = randoms.state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return randoms.pool[randoms.state[0] >> np.uint64(52) :]
