"""Groups of sensors far from their destination, drawn as in section 5 of Kale and Salapaka."""

from typing import Any

import numpy as np


def grouped_sensors(seed: int, groups: int, size: int) -> list[dict[str, Any]]:
    """Gaussian groups of differing spread over a 300 by 300 area."""
    rng = np.random.default_rng(seed)
    places = np.concatenate([rng.normal(rng.uniform(0, 300, 2), rng.uniform(2, 12), (size, 2)) for _ in range(groups)])
    return [{"id": f"s{row}", "x": x, "y": y} for row, (x, y) in enumerate(places.round(2).tolist())]


def example() -> dict[str, Any]:
    problem = {"sensors": grouped_sensors(3, 8, 6), "destination": {"id": "base", "x": 250, "y": 250}, "relays": 6}
    return {"problem": problem, "options": {"time_limit": 5}}
