"""Seeded problems for `mesh`, and the public graphs."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.suites.terrain.scenes import MOST_LOSS, Scene

Problem = dict[str, Any]


def region(seed: int, sensors: int, sites: int, **fields: Any) -> Problem:
    """A square of side 1,000 with the base in its middle. Three sensors in five stand in one of 40 villages."""
    draw = np.random.default_rng(seed)
    villages = draw.uniform(0, 1000, (40, 2))[draw.integers(40, size=sensors)] + draw.normal(0, 30, (sensors, 2))
    places = np.where(draw.random((sensors, 1)) < 0.6, villages, draw.uniform(0, 1000, (sensors, 2))).clip(0, 1000)
    weights = draw.integers(1, 10, sensors).tolist()
    problem = {
        "sensors": [{"x": x, "y": y, "weight": w} for (x, y), w in zip(places.tolist(), weights, strict=True)],
        "sites": draw.uniform(0, 1000, (sites, 2)).tolist(),
        "bases": [[500, 500]],
    }
    return problem | fields | ({"goal": "most-served"} if "budget" in fields else {})


def on_mountains(scene: Scene, most_loss: float) -> Problem:
    """A link has an even chance at that loss, and holds at 10 dB less."""
    problem = scene.problem()
    for end in ("node", "sensor"):
        problem["link_budget"][end]["power_dbm"] += most_loss - 10 - MOST_LOSS
    for sensor, weight in zip(
        problem["sensors"], () if scene.weights is None else scene.weights.tolist(), strict=False
    ):
        sensor["weight"] = weight
    return problem | {"bases": [problem["sites"].pop(scene.base)]}


def graph(file: Path) -> Problem:
    """A line with the counts of vertices and edges, then one edge to a line."""
    edges = [line.split() for line in file.read_text().splitlines()[1:] if line.strip()]
    return {"sensors": [{"id": vertex} for vertex in sorted({end for edge in edges for end in edge})], "links": edges}
