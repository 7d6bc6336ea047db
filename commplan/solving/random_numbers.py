"""Random numbers for kernels: SplitMix64, whose state is one array entry."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from commplan.solving.kernels import kernel

RandomState: TypeAlias = NDArray[np.uint64]


def random_state(rng: np.random.Generator) -> RandomState:
    return rng.integers(1, 2**63, size=1, dtype=np.uint64)


@kernel
def uniform(random: RandomState) -> float:
    """From 0 up to, and without, 1."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@kernel
def below(random: RandomState, count: int | np.int64) -> int:
    return int(uniform(random) * count)


@kernel
def tolerated_loss(random: RandomState, temperature: float) -> float:
    """Metropolis's rule, drawn ahead of the move: it is accepted if it loses less than this."""
    return float(-temperature * np.log1p(-uniform(random)))
