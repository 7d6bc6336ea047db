"""Meshtastic repeaters among houses on the made-up hills let nine outposts reach a depot within three hops."""

from typing import Any


def example() -> dict[str, Any]:
    outposts = {
        "mill": (35.385, -40.357),
        "ford": (35.227, -40.306),
        "chapel": (35.223, -40.152),
        "weir": (35.108, -40.235),
        "farm": (35.261, -40.174),
        "lodge": (35.337, -40.301),
        "quarry": (35.221, -40.360),
        "school": (35.179, -40.339),
        "clinic": (35.184, -40.175),
    }
    corners = [[-40.4, 35.1], [-40.1, 35.1], [-40.1, 35.4], [-40.4, 35.4], [-40.4, 35.1]]
    return {
        "problem": {
            "sensors": [{"id": name, "lat": lat, "lon": lon} for name, (lat, lon) in outposts.items()],
            "bases": [{"id": "depot", "lat": 35.385, "lon": -40.246}],
            "site_area": {"type": "Polygon", "coordinates": [corners]},
            "max_sites": 60,
            "terrain": ["demo"],
            "link_budget": {"preset": "meshtastic-868", "surroundings": "suburban"},
            "max_hops": 3,
        },
        "options": {"time_limit": 10},
    }
