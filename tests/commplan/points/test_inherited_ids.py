from itertools import permutations

import numpy as np
import pytest

from commplan.points.inherited_ids import matched_ids


@pytest.mark.parametrize("shape", [(4, 4), (2, 5), (5, 2), (3, 0), (0, 3)])
def test_as_many_nodes_as_can_be_are_paired_at_the_least_cost(shape):
    costs = np.random.default_rng(0).random(shape)
    matched = matched_ids(costs)
    rows = np.flatnonzero(matched >= 0)
    assert (len(matched), len(rows), len(set(matched[rows]))) == (shape[0], min(shape), min(shape))
    wide = costs if shape[0] <= shape[1] else costs.T
    least = min(wide[range(len(wide)), order].sum() for order in map(list, permutations(range(max(shape)), min(shape))))
    assert costs[rows, matched[rows]].sum() == pytest.approx(least)
