"""Four robots search a yard round two buildings, reporting through two drones."""

from typing import Any


def example() -> dict[str, Any]:
    yard = [[0, 0], [300, 0], [300, 180], [0, 180], [0, 0]]
    shed = [[60, 50], [60, 120], [120, 120], [120, 50], [60, 50]]
    barn = [[180, 70], [180, 130], [250, 130], [250, 70], [180, 70]]
    return {
        "name": "Search a yard",
        "problem": {
            "sensors": [{"id": f"robot-{number + 1}", "x": 20 + 30 * number, "y": 10} for number in range(4)],
            "area": {"type": "Polygon", "coordinates": [yard, shed, barn]},
            "sensing_range": 35,
            "reach": 90,
            "nodes": 2,
            "min_throughput": 100,
            "radio": {"scale": 1_000_000},
        },
    }
