"""A small backbone request."""

from typing import Any

import numpy as np


def example() -> dict[str, Any]:
    """Thirty sensors on a square kilometre, and five nodes that can each serve six of them out to about 140 m."""
    positions = np.random.default_rng(4).integers(0, 1000, (30, 2)).tolist()
    return {
        "problem": {
            "sensors": [{"id": f"s{row}", "x": x, "y": y} for row, (x, y) in enumerate(positions)],
            "nodes": 5,
            "min_throughput": 3,
            "radio": {"model": "aloha", "scale": 1_000_000, "min_distance": 10},
        },
        "options": {"time_limit": 10},
    }
