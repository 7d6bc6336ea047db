"""The coverage problems that are measured: drawn as Patel describes his, or read from public files."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.instances import points

Problem = dict[str, Any]
SPHERE_RADIUS = 6_378_100


def _drifting(seed: int, sites: int, sensors: int, speed: float, demand: tuple[int, int]) -> Problem:
    """Sensors start in one quarter of the area and drift across it, under sites at a height of 10."""
    draw = np.random.default_rng(seed)
    return {
        "sites": points(draw.uniform(0, 1000, (sites, 2)), z=np.full(sites, 10)),
        "sensors": points(
            draw.uniform(0, 500, (sensors, 2)),
            velocity=draw.uniform(0, speed, (sensors, 2)),
            weight=draw.integers(*demand, sensors, endpoint=True),
        ),
    }


def table_5_1(seed: int, failure: float) -> Problem:
    rules = {"facilities": 10, "periods": 11, "range": 100, "move_cost": 6, "failure_probability": failure}
    return _drifting(seed, 300, 200, 10, (10, 10)) | rules


def table_5_13(seed: int) -> Problem:
    """The upper end of each of its sizes."""
    rules = {"facilities": 30, "periods": 15, "range": 80, "move_cost": 160, "failure_probability": 0.2}
    return _drifting(seed, 1000, 500, 60, (50, 100)) | rules


def metropolis(seed: int) -> Problem:
    """50,000 moving sensors, 10,000 sites that each reach about 100 of them, and 24 periods."""
    draw = np.random.default_rng(seed)
    sensors = points(
        draw.uniform(0, 1000, (50_000, 2)),
        velocity=draw.uniform(-2, 2, (50_000, 2)),
        weight=draw.integers(1, 10, 50_000),
    )
    rules = {"facilities": 300, "periods": 24, "range": 25.8, "move_cost": 30, "failure_probability": 0.2}
    return {"sensors": sensors, "sites": points(draw.uniform(0, 1000, (10_000, 2)))} | rules


def sao_jose(blocks: Path, demands: Path, facilities: int, metres: float) -> Problem:
    sensors = points(np.loadtxt(blocks, skiprows=1), weight=np.loadtxt(demands))
    return {"sensors": sensors, "facilities": facilities, "range": metres}


def city(file: Path, facilities: int, metres: float) -> Problem:
    """The published values measure on a sphere, so points are put on it in 3-D and the range becomes a chord."""
    places, _, demands = file.read_text().partition("NODE_COORD_SECTION")[2].partition("DEMAND_SECTION")
    north, east = np.radians(np.loadtxt(places.splitlines()).T)
    unit = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    sensors = points(SPHERE_RADIUS * unit, weight=[float(word) for word in demands.split() if word != "EOF"])
    chord = 2 * SPHERE_RADIUS * math.sin(metres / (2 * SPHERE_RADIUS))
    return {"sensors": sensors, "facilities": facilities, "range": chord}
