"""A bound on the expected weight that takes every trunk to work.

The weight that hears some node is then submodular, so no plan adds more to a set of nodes than its nodes do one by one
(Nemhauser and Wolsey). The best such sum within the budget is a fractional knapsack.
"""

import numpy as np
from scipy.special import ndtr

from commplan.arrays import Bools, Floats
from commplan.planners.mesh.expected.instance import DEVIATIONS, STEP, Chances
from commplan.radio.links.model import SHARED_VARIANCE

NOISE = 0.01
"""Of all weight. The evaluator's draws may favour a plan by a part of this."""


def expected_bound(chances: Chances, nodes: Bools) -> float:
    """It is tightest when `nodes` is a good plan."""
    errors, shares = np.polynomial.hermite_e.hermegauss(7)
    weights, heard, everywhere, gains = chances.weights, 0.0, 0.0, np.zeros(len(nodes))
    for error, share in zip(errors, shares / shares.sum(), strict=True):
        works = ndtr((DEVIATIONS + STEP - SHARED_VARIANCE**0.5 * error) / (1 - SHARED_VARIANCE) ** 0.5)[chances.access]
        missed = (1 - works[nodes]).prod(axis=0)
        heard += share * (1 - missed) @ weights
        everywhere += share * (1 - (1 - works).prod(axis=0)) @ weights
        gains += share * (works @ (missed * weights))
    affordable = ~nodes & (chances.sites.costs <= chances.budget)
    most = heard + _knapsack(gains[affordable], chances.sites.costs[affordable], chances.budget)
    return float(min(most, everywhere) + NOISE * weights.sum())


def _knapsack(gains: Floats, costs: Floats, budget: float) -> float:
    paid = np.flatnonzero(costs > 0)
    order = paid[np.argsort(-gains[paid] / costs[paid])]
    bought = np.interp(budget, np.append(0, costs[order].cumsum()), np.append(0, gains[order].cumsum()))
    return float(gains[costs == 0].sum() + bought)
