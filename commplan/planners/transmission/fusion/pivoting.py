"""Gauss-Jordan pivots on positive definite matrices, and the choice of a message's states that they make cheap."""

import math

import numpy as np

from commplan.arrays import Bools, Floats
from commplan.solving.kernels import StopFlag, kernel, stopped


@kernel
def _pivot(matrix: Floats, size: int, index: int) -> None:
    """Exchange one row and column of the leading square. Doing it twice restores the matrix."""
    lead = matrix[index]
    reciprocal = 1.0 / lead[index]
    lead[index] = 1.0
    for column in range(size):
        lead[column] *= reciprocal
    for other in range(size):
        if other != index:
            row = matrix[other]
            factor = row[index]
            row[index] = 0.0
            for column in range(size):
                row[column] -= factor * lead[column]


@kernel
def invert(matrix: Floats, size: int, stop: StopFlag) -> float:
    """Invert the leading square in place and return its log determinant: −∞ if it is not definite, or on a stop."""
    log_determinant = 0.0
    for index in range(size):
        if not matrix[index, index] > 0.0 or stopped(stop):
            return -math.inf
        log_determinant += math.log(matrix[index, index])
        _pivot(matrix, size, index)
    return log_determinant


@kernel
def _toggle(numerator: Floats, denominator: Floats, chosen: Bools, state: int) -> None:
    _pivot(numerator, len(chosen), state)
    _pivot(denominator, len(chosen), state)
    chosen[state] = not chosen[state]


@kernel
def _best_toggle(numerator: Floats, denominator: Floats, chosen: Bools, among_chosen: bool) -> int:
    best, best_ratio = -1, 0.0
    for state in range(len(chosen)):
        ratio = numerator[state, state] / denominator[state, state]
        if chosen[state] == among_chosen and (best < 0 or ratio > best_ratio):
            best, best_ratio = state, ratio
    return best


@kernel
def _best_exchange(numerator: Floats, denominator: Floats, chosen: Bools) -> tuple[int, int]:
    leaving, entering, best_ratio = -1, -1, 1.0 + 1e-9
    for old in range(len(chosen)):
        if chosen[old]:
            for new in range(len(chosen)):
                if not chosen[new]:
                    gained = numerator[old, old] * numerator[new, new] + numerator[old, new] ** 2
                    lost = denominator[old, old] * denominator[new, new] + denominator[old, new] ** 2
                    if gained > best_ratio * lost:
                        leaving, entering, best_ratio = old, new, gained / lost
    return leaving, entering


@kernel(allocates=True)
def choose_states(
    numerator: Floats, denominator: Floats, first: Bools, size: int, exchanges: int, stop: StopFlag
) -> Bools:
    """`size` states on which det `numerator` / det `denominator` is large: greedily from `first`, then by exchanges.

    Once pivoted on the chosen states, a diagonal entry is the factor by which adding or removing that state changes
    the determinant, and a 2 × 2 minor is the factor of an exchange. Both matrices are overwritten.
    """
    chosen, count = np.zeros(len(first), np.bool_), 0
    for state in range(len(first)):
        if first[state] and not stopped(stop):
            _toggle(numerator, denominator, chosen, state)
            count += 1
    while count != size and not stopped(stop):
        _toggle(numerator, denominator, chosen, _best_toggle(numerator, denominator, chosen, count > size))
        count += -1 if count > size else 1
    for _ in range(exchanges):
        leaving, entering = _best_exchange(numerator, denominator, chosen)
        if leaving < 0 or stopped(stop):
            break
        _toggle(numerator, denominator, chosen, entering)
        _toggle(numerator, denominator, chosen, leaving)
    return chosen
