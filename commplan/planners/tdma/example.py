"""Twelve loggers in a field have a minute to reach a gateway and one node that can be put anywhere."""

from typing import Any

_LOGGERS = (
    (40, 60, 30),
    (120, 30, 45),
    (90, 170, 20),
    (210, 120, 60),
    (60, 330, 25),
    (300, 260, 40),
    (420, 380, 55),
    (480, 300, 35),
    (520, 420, 50),
    (390, 470, 20),
    (560, 90, 30),
    (230, 520, 15),
)


def example() -> dict[str, Any]:
    return {
        "problem": {
            "sensors": [{"id": f"logger-{n}", "x": x, "y": y, "data": data} for n, (x, y, data) in enumerate(_LOGGERS)],
            "fixed_nodes": [{"id": "gateway", "x": 100, "y": 100}],
            "nodes": 1,
            "window": 60,
            "handoff_time": 0.5,
            "radio": {"scale": 50_000, "min_distance": 30},
        }
    }
