"""The time of every leg that a vehicle might make, in periods."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Floats, Ints
from commplan.planners.mobile_mesh.mission.sites import Sites
from commplan.planners.mobile_mesh.mission.travel import OpenTravel, Travel, travel_of
from commplan.radio.links import cache
from commplan.solving.control import RunControl
from commplan.solving.kernels import fingerprint

PAIRS_AT_ONCE = 100_000
WORTH_KEEPING = 20_000
"""From this many flights over terrain, their times are kept on disk for a replan."""


def leg_periods(
    sites: Sites, used: Ints, kinds: list[tuple[Travel, float]], slack: float, control: RunControl[Any]
) -> tuple[NDArray[np.float32], Floats] | None:
    """Between the `used` sites, for each way to travel with its setup time; and from each of `vehicles`' homes.

    None if the run was stopped first.
    """
    problem, places, step = sites.problem, sites.points.coordinates[used], sites.problem.period_length
    travels, from_home = travel_of(problem), np.full((len(problem.vehicles), len(used)), np.inf)
    legs = np.full((len(kinds), len(used), len(used)), np.inf, dtype=np.float32)
    for travel in dict.fromkeys(travel for travel, _ in kinds):
        rows = [row for row, one in enumerate(travels) if one is travel]
        ends = np.vstack([travel.stations(places), travel.homes(problem.homes[rows])])
        homes, there = np.indices((len(rows), len(used))).reshape(2, -1)
        from_home[rows] = travel.seconds(ends, len(used) + homes, there, control.map).reshape(len(rows), -1) / step
        first, second = sites.possible_legs(used, rows)
        if (seconds := _seconds(travel, ends[: len(used)], first, second, control)) is None:
            return None
        for matrix, (kind, setup) in zip(legs, kinds, strict=True):
            if kind is travel:
                matrix[first, second] = matrix[second, first] = _shortened((seconds + setup) / step, slack)
                np.fill_diagonal(matrix, _shortened(np.array([setup / step]), slack))
    return legs, from_home


def _shortened(periods: Floats, slack: float) -> NDArray[np.float32]:
    """In half the bytes, and still within the same whole number of periods."""
    with np.errstate(over="ignore"):
        whole = np.ceil(periods - slack).clip(1).astype(np.float32)
        return np.clip(periods.astype(np.float32), np.nextafter(whole - 1, whole), whole)


def _seconds(travel: Travel, places: Floats, first: Ints, second: Ints, control: RunControl[Any]) -> Floats | None:
    if not (isinstance(travel, OpenTravel) and travel.follows_ground and len(first) >= WORTH_KEEPING):
        return travel.seconds(places, first, second, control.map)
    code = [fingerprint(f"commplan.travel.{module}") for module in ("airspace", "climbs")]
    key = cache.key_of(repr(code).encode(), travel.description, places.tobytes(), first.tobytes(), second.tobytes())
    if (kept := cache.recall(key)) is not None:
        return kept.view(np.float64)
    seconds = np.full(len(first), np.inf)
    for start in range(0, len(first), PAIRS_AT_ONCE):
        if control.should_stop():
            return None
        part = slice(start, start + PAIRS_AT_ONCE)
        seconds[part] = travel.seconds(places, first[part], second[part], control.map)
    cache.keep(key, seconds.view(np.uint8))
    return seconds
