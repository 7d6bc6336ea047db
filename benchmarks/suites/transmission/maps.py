"""Map estimates of two agents that each drive a straight leg across a field of features, measuring as they go."""

from typing import Any

import numpy as np
from scipy.linalg import block_diag

from commplan.arrays import Floats

SIDE = 100.0
STOPS = 5
BEARING_NOISE = np.radians(2)
RANGE_NOISE = 0.05
"""As a share of the range."""
POSITION_NOISE = 0.5


def bearing_maps(seed: int, features: int, budget: int) -> dict[str, Any]:
    """The agents know where they are and take bearings, so each feature is a 2 × 2 block."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, SIDE, (features, 2))
    matrices = []
    for _ in range(2):
        slopes = _sight_lines(places, rng)[1] / BEARING_NOISE
        matrices.append(block_diag(*np.einsum("sfi,sfj->fij", slopes, slopes) + np.eye(2) / SIDE**2))
    return {"sender": matrices[0].tolist(), "receiver": matrices[1].tolist(), "budget": budget}


def slam_maps(seed: int, features: int, budget: int, sight: float = 30.0) -> dict[str, Any]:
    """Ranges and bearings from uncertain positions, which ties every feature to every other.

    Beyond `sight` a measurement's information fades quickly, so each agent knows its own part of the field well.
    """
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, SIDE, (features, 2))
    matrices = []
    for _ in range(2):
        information = np.eye(2 * features) / SIDE**2
        for outward, across in zip(*_sight_lines(places, rng), strict=True):
            fading = 1 / (1 + (1 / np.linalg.norm(outward, axis=1) / sight) ** 8)
            slopes = np.stack([outward / RANGE_NOISE, across / BEARING_NOISE])
            seen = np.einsum("f,mfi,mfj->fij", fading, slopes, slopes)
            coupling, position = seen.reshape(-1, 2), seen.sum(axis=0) + np.eye(2) / POSITION_NOISE**2
            information += block_diag(*seen) - coupling @ np.linalg.solve(position, coupling.T)
        matrices.append((information + information.T) / 2)
    return {"sender": matrices[0].tolist(), "receiver": matrices[1].tolist(), "budget": budget}


def _sight_lines(places: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """By stop and feature, how log range and bearing change as the feature moves."""
    offsets = places - np.linspace(*rng.uniform(0, SIDE, (2, 2)), STOPS)[:, None]
    outward = offsets / np.square(offsets).sum(axis=2, keepdims=True)
    return outward, outward[..., ::-1] * [-1, 1]
