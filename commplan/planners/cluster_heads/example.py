"""A small request to start from."""

from typing import Any

import numpy as np


def example() -> dict[str, Any]:
    """Sixty soil probes in a 600 m by 400 m field, each linked to two of eight heads. One head is on the barn."""
    positions = np.random.default_rng(7).uniform(0, (600, 400), (60, 2)).round().tolist()
    return {
        "problem": {
            "sensors": [{"id": f"probe-{number}", "x": x, "y": y} for number, (x, y) in enumerate(positions)],
            "heads": 8,
            "links_per_sensor": 2,
            "capacity": 16,
            "existing_heads": [{"id": "barn", "x": 120, "y": 80}],
        },
        "options": {"time_limit": 5},
    }
