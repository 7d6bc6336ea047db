"""A request to start from."""

import math
from typing import Any


def example() -> dict[str, Any]:
    """Three search teams leave a camp together, fan out, and two of them meet again. Three drones relay for them."""
    routes = {
        "north": [(0, 0), (400, 100), (900, 900), (1800, 600)],
        "east": [(0, 0), (400, 0), (1200, 0), (1800, 550)],
        "south": [(0, 0), (400, -100), (700, -800), (1500, -1100)],
    }
    sensors = []
    for team, route in routes.items():
        for member in range(6):
            east, north = round(60 * math.cos(member)), round(60 * math.sin(member))
            track = [{"t": 600 * leg, "x": x + east, "y": y + north} for leg, (x, y) in enumerate(route)]
            sensors.append({"id": f"{team}-{member}", "track": track})
    problem = {
        "sensors": sensors,
        "resources": 3,
        "periods": 31,
        "period_length": 60,
        "max_speed": 1.4,
        "initial_positions": [{"x": 0, "y": 0}],
    }
    return {"problem": problem, "options": {"time_limit": 10}}
