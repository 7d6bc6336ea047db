"""Each bound against the loss itself, over all of each model's range."""

import numpy as np
import pytest

from commplan.radio.propagation.bounds import is_free_space, loss_floor
from commplan.radio.propagation.loss import Path, free_space_loss, path_loss, propagation_of, workspace_for
from commplan.solving.kernels import kernel
from tests.commplan.radio.propagation.landscapes import random_case


@kernel
def bounds(propagation, path, ground, known):
    return loss_floor(propagation, path, ground, known), is_free_space(propagation, path, ground)


@pytest.mark.parametrize("model", ["p1812", "cautious", "longley-rice", "line-of-sight"])
def test_the_floor_is_never_over_the_loss_and_a_ray_called_free_loses_just_free_space(model):
    rng, workspace, tight, freed = np.random.default_rng(3), workspace_for(500), 0, 0
    for _ in range(4000 if model == "p1812" else 500):
        signal, path, ground = random_case(rng, model)
        propagation = propagation_of(model, *signal)
        known = 1 + np.flatnonzero(rng.random(path.steps - 1) < rng.choice([0.05, 0.3, 1]))
        loss = path_loss(propagation, path, ground, workspace)
        floor, free = bounds(propagation, path, ground, np.append(known, 1))
        slant = np.hypot(path.distance, ground[-1] + path.to_height - ground[0] - path.from_height)
        free_space = pytest.approx(free_space_loss(signal[0], slant), abs=1e-9)
        assert floor <= loss, (signal, path)
        assert not free or loss == free_space, (signal, path)
        tight, freed = tight + (floor >= loss - 0.1 and loss != free_space), freed + (free and path.distance > 1)
    assert model not in ("p1812", "line-of-sight") or min(tight, freed) > 10


@pytest.mark.parametrize("latitude", [0.0, 20.0, 45.0, 80.0])
def test_the_floor_holds_where_ducting_carries_the_signal_over_a_wall_of_clutter(latitude):
    rng, workspace = np.random.default_rng(4), workspace_for(60)
    for _ in range(300):
        steps, frequency = int(rng.integers(4, 60)), rng.uniform(300, 6000)
        path = Path(rng.uniform(5e3, 150e3), steps, *(10 ** rng.uniform(0, 2.5, 2)), latitude)
        propagation, ground = propagation_of("p1812", frequency, "vertical", 400), rng.uniform(0, 10, steps + 1)
        floor, _ = bounds(propagation, path, ground, np.arange(1, steps))
        assert floor <= path_loss(propagation, path, ground, workspace)
