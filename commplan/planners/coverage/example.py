"""Two relay vans follow a convoy past a camp, over links that fail one time in five."""

from typing import Any


def example() -> dict[str, Any]:
    camp = [
        {"id": f"camp-{k}", "x": x, "y": y, "weight": 2} for k, (x, y) in enumerate([(90, 310), (160, 380), (220, 300)])
    ]
    convoy = [{"id": f"truck-{k}", "x": 60 * k, "y": 20 * k, "velocity": [250, 0], "weight": 3} for k in range(3)]
    mast = {"id": "weather-mast", "x": 760, "y": 480}
    sites = {"hill": (150, 320), "bridge": (80, 60), "ford": (330, 90), "quarry": (600, 40), "tower": (520, 330)}
    return {
        "problem": {
            "sensors": [*camp, *convoy, mast],
            "sites": [{"id": name, "x": x, "y": y} for name, (x, y) in sites.items()],
            "facilities": 2,
            "range": 150,
            "failure_probability": 0.2,
            "periods": 3,
            "move_cost": 1,
        },
        "options": {"time_limit": 10},
    }
