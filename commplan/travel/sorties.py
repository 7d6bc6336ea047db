"""A vehicle's journeys through time. Times count from a plan's first period, in its own unit, and may be negative."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.travel.aircraft import Aircraft
from commplan.travel.path import Path


class Leg(NamedTuple):
    path: Path
    departure: float

    @property
    def arrival(self) -> float:
        return self.departure + self.path.duration


class Stay(NamedTuple):
    site: str
    at: Floats
    arrival: float
    departure: float


@dataclass(frozen=True, eq=False)
class Sortie:
    """From home to each of its sites in turn, and home again. It stays at a site from one leg's end to the next."""

    vehicle: str
    legs: Sequence[Leg]
    """One more than there are sites."""
    sites: Sequence[str]
    aircraft: Aircraft | None = None
    """None for a vehicle on the ground."""
    details: Mapping[str, str | float | bool | None] = field(default_factory=dict)
    crosses_zone: bool = False
    """True only in the past of a replan, where `keep_out` has grown since. It then gets no mission."""

    @property
    def home(self) -> Floats:
        return np.asarray(self.legs[0].path.vertices[0])

    @property
    def launch(self) -> float:
        return self.legs[0].departure

    @property
    def landing(self) -> float:
        return self.legs[-1].arrival

    @property
    def stays(self) -> list[Stay]:
        between = zip(self.sites, self.legs[:-1], self.legs[1:], strict=True)
        return [Stay(site, there.path.vertices[-1], there.arrival, on.departure) for site, there, on in between]


def track(sorties: Sequence[Sortie]) -> Path:
    """One vehicle's sorties, in order, as one path whose seconds are the plan's times."""
    legs = [leg for sortie in sorties for leg in sortie.legs]
    vertices = np.concatenate([leg.path.vertices for leg in legs])
    seconds = np.maximum.accumulate(np.concatenate([leg.departure + leg.path.seconds for leg in legs]))
    kept = np.append(True, (np.diff(seconds) > 1e-6) | np.diff(vertices, axis=0).any(axis=1))
    return Path(legs[0].path.space, vertices[kept], seconds[kept])
