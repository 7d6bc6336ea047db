"""Path loss by a power law, for kernels."""

import math

from commplan.solving.kernels import kernel


@kernel
def path_loss(squared: float, exponent: float) -> float:
    """distance^exponent from the squared distance, sparing the usual exponents a call to `pow`."""
    if exponent == 2:
        return squared
    if exponent == 1:
        return math.sqrt(squared)
    if exponent == 3:
        return squared * math.sqrt(squared)
    if exponent == 4:
        return squared * squared
    return math.pow(squared, exponent / 2)
