"""A small request to start from."""

from typing import Any

import numpy as np


def example() -> dict[str, Any]:
    """Sixty soil probes in a 600 m by 400 m field, each linked to two of eight heads. One head is on the barn."""
    positions = np.random.default_rng(7).uniform((46.98, 7.14), (46.9836, 7.148), (60, 2)).round(5).tolist()
    return {
        "problem": {
            "sensors": [
                {"id": f"probe-{number}", "lat": lat, "lon": lon} for number, (lat, lon) in enumerate(positions)
            ],
            "heads": 8,
            "links_per_sensor": 2,
            "capacity": 16,
            "existing_heads": [{"id": "barn", "lat": 46.9807, "lon": 7.1416}],
        },
        "options": {"time_limit": 5},
    }
