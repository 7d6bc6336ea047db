"""L-BFGS on the smoothed dual. It is a kernel because scipy's spends longer between steps than a step takes."""

import numpy as np

from commplan.arrays import Floats
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.placement.smoothed_dual import SmoothedDual, negated

MEMORY = 10
WINDOW = 10


@kernel(allocates=True)
def ascend(dual: SmoothedDual, steps: int, least_gain: float, flag: StopFlag) -> tuple[Floats, int]:
    """Better prices, and the count of evaluations. It ends when `WINDOW` steps gain less than `least_gain`."""
    count = len(dual.centre)
    prices, gradient, trial, trial_gradient = dual.centre.copy(), np.empty(count), np.empty(count), np.empty(count)
    moves, changes, direction = np.empty((MEMORY, count)), np.empty((MEMORY, count)), np.empty(count)
    curvatures, factors = np.empty(MEMORY), np.empty(MEMORY)
    value, evaluations, pairs, scale = negated(dual, prices, gradient), 1, 0, dual.width
    mark = value
    for step in range(1, steps + 1):
        for row in range(count):
            direction[row] = -gradient[row]
        for pair in range(pairs - 1, max(pairs - MEMORY, 0) - 1, -1):
            slot = pair % MEMORY
            factors[slot] = _dot(moves[slot], direction) / curvatures[slot]
            _add(direction, -factors[slot], changes[slot])
        for row in range(count):
            direction[row] *= scale
        for pair in range(max(pairs - MEMORY, 0), pairs):
            slot = pair % MEMORY
            _add(direction, factors[slot] - _dot(changes[slot], direction) / curvatures[slot], moves[slot])
        slope, length, reached = _dot(gradient, direction), 1.0, value
        while length > 1e-8:
            for row in range(count):
                trial[row] = prices[row] + length * direction[row]
            reached, evaluations = negated(dual, trial, trial_gradient), evaluations + 1
            if reached <= value + 1e-4 * length * slope or stopped(flag):
                break
            length *= 0.3
        if not reached < value or stopped(flag):
            break
        slot = pairs % MEMORY
        for row in range(count):
            moves[slot, row], changes[slot, row] = trial[row] - prices[row], trial_gradient[row] - gradient[row]
            prices[row], gradient[row] = trial[row], trial_gradient[row]
        value, curvatures[slot], pairs = reached, _dot(moves[slot], changes[slot]), pairs + 1
        if not curvatures[slot] > 0:
            break
        scale = curvatures[slot] / _dot(changes[slot], changes[slot])
        if step % WINDOW == 0:
            if mark - value < least_gain:
                break
            mark = value
    negated(dual, prices, gradient)
    return prices, evaluations


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for row in range(len(first)):
        total += first[row] * second[row]
    return total


@kernel
def _add(target: Floats, factor: float, source: Floats) -> None:
    for row in range(len(target)):
        target[row] += factor * source[row]
