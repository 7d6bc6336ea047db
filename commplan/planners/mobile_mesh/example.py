"""Three teams walk over the made-up hills for two hours, with two drones, a truck and a carried repeater to help."""

from typing import Any


def example() -> dict[str, Any]:
    routes = {
        "red": [(35.252, -40.252), (35.275, -40.28), (35.29, -40.31)],
        "green": [(35.248, -40.248), (35.225, -40.275), (35.205, -40.29)],
        "blue": [(35.25, -40.246), (35.255, -40.21), (35.28, -40.19)],
    }
    road = [[-40.25, 35.25], [-40.235, 35.24], [-40.22, 35.243], [-40.205, 35.235]]
    trail = [[-40.25, 35.25], [-40.258, 35.247], [-40.266, 35.25]]
    corners = [[-40.31, 35.21], [-40.19, 35.21], [-40.19, 35.29], [-40.31, 35.29], [-40.31, 35.21]]
    ground = {"kind": "ground", "setup_time": 300}
    return {
        "problem": {
            "sensors": [
                {"id": name, "track": [{"t": 3600 * hour, "lat": a, "lon": b} for hour, (a, b) in enumerate(route)]}
                for name, route in routes.items()
            ],
            "bases": [{"id": "command", "lat": 35.25, "lon": -40.25, "antenna_height": 10}],
            "vehicles": [
                {"id": "drone", "count": 2, "speed": 12, "antenna_height": 120, "endurance": 2100, "turnaround": 300},
                {"id": "truck", "speed": 8, "antenna_height": 12, "along": _line(road)} | ground,
                {"id": "repeater", "speed": 1, "antenna_height": 3, "along": _line(trail)} | ground,
            ],
            "site_area": {"type": "Polygon", "coordinates": [corners]},
            "max_sites": 20,
            "periods": 24,
            "period_length": 300,
            "terrain": ["demo"],
            "link_budget": {"preset": "manet", "surroundings": "open"},
        },
        "options": {"time_limit": 10},
    }


def _line(vertices: list[list[float]]) -> dict[str, Any]:
    return {"type": "LineString", "coordinates": vertices}
