"""Random numbers for kernels, from a seed that the run's generator gives."""

import numpy as np
from numpy.typing import NDArray

from commplan.kernels import kernel

Dice = NDArray[np.uint64]


def dice_from(rng: np.random.Generator) -> Dice:
    return rng.integers(1, 2**63, size=1, dtype=np.uint64)


@kernel
def uniform(dice: Dice) -> float:
    """In (0, 1), by Marsaglia's xorshift."""
    state = dice[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    dice[0] = state
    return float(((state * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(12)) + 0.5) / 2.0**52


@kernel
def below(dice: Dice, count: int) -> int:
    return int(uniform(dice) * count)


@kernel
def tolerated_loss(dice: Dice, temperature: float) -> float:
    """Metropolis's rule, drawn ahead of the move: it is accepted if it loses less than this."""
    return float(-temperature * np.log(uniform(dice)))
