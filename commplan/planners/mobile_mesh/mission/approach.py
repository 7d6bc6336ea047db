"""How near two drones come to each other."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.geometry.space import Space, earth_centred
from commplan.travel.sorties import Sortie, track


class Approach(NamedTuple):
    distance: float
    time: float
    vehicles: tuple[str, str]


class _Flight(NamedTuple):
    vehicle: str
    times: Floats
    places: Floats
    """Cartesian, so that the distance between two flights has a closed form from one vertex to the next."""
    launches_and_landings: Floats


def nearest_approach(space: Space, drones: list[list[Sortie]]) -> Approach | None:
    """While both are away from home."""
    flights = [_flight(space, sorties) for sorties in drones if sorties]
    return min(filter(None, (_approach(*pair) for pair in combinations(flights, 2))), default=None)


def _flight(space: Space, sorties: list[Sortie]) -> _Flight:
    path = track(sorties)
    places = np.column_stack([earth_centred(path.vertices), path.vertices[:, 2]]) if space.geographic else path.vertices
    return _Flight(sorties[0].vehicle, path.seconds, places, np.ravel([(one.launch, one.landing) for one in sorties]))


def _approach(one: _Flight, other: _Flight) -> Approach | None:
    times = np.union1d(one.times, other.times)
    middles = (times[:-1] + times[1:]) / 2
    out = [np.searchsorted(flight.launches_and_landings, middles) % 2 == 1 for flight in (one, other)]
    if not len(spans := np.flatnonzero(out[0] & out[1])):
        return None
    here, there = (np.array([np.interp(times, f.times, axis) for axis in f.places.T]).T for f in (one, other))
    starts, steps = (here - there)[spans], np.diff(here - there, axis=0)[spans]
    shares = (-(starts * steps).sum(axis=1) / np.square(steps).sum(axis=1).clip(1e-300)).clip(0, 1)
    distances = np.linalg.norm(starts + shares[:, None] * steps, axis=1)
    best = int(distances.argmin())
    time = times[spans[best]] + shares[best] * np.diff(times)[spans[best]]
    return Approach(float(distances[best]), float(time), (one.vehicle, other.vehicle))
