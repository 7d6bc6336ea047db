import itertools

import numpy as np
import pytest

from tests.commplan.planners.tracking.cases import (
    problem_of,
    tracks_of,
    wandering,
)
from tests.solving import solve


@pytest.mark.parametrize("method", ["auto", "frame-by-frame"])
def test_identities_are_matched_for_the_least_travel(method):
    tracks = tracks_of(solve("tracking", problem_of(wandering(4, 6, 12, step=30), 4), method=method))
    for here, there in itertools.pairwise(tracks):
        travels = [np.linalg.norm(here - order, axis=1).sum() for order in itertools.permutations(there)]
        assert travels[0] == pytest.approx(min(travels))
