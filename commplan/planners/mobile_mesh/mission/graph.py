"""The links that a mission could have: between all of its stations, and to its bases and sensors in each period."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Ints
from commplan.network.linking import links_of
from commplan.network.links import Links
from commplan.network.memo import once_per_problem
from commplan.network.tables import ABSENT, distinct_positions, stacked
from commplan.planners.mobile_mesh.mission.sites import Sites, sites_of
from commplan.planners.mobile_mesh.schema import MobileMeshProblem
from commplan.points.table import Points

PLACES_IN_A_PART = 32
"""A sensor with this many places has a link matrix of its own, which a replan finds again if its track is the same."""


class Positions(NamedTuple):
    """Each table has a row for every place where a point is. Its `rows` are instants × points."""

    sensors: Points
    sensor_rows: Ints
    bases: Points
    base_rows: Ints


def positions_at(problem: MobileMeshProblem, periods: list[float] | None = None) -> Positions:
    """By default at every period. A fraction is an instant between two."""
    return Positions(
        *distinct_positions(problem, problem.sensors, periods),
        *distinct_positions(problem, problem.bases, periods, always=True),
    )


@once_per_problem
def positions_of(problem: MobileMeshProblem) -> Positions:
    return positions_at(problem)


def existing_nodes(problem: MobileMeshProblem) -> Points:
    return problem.existing_nodes or problem.bases.taken(np.zeros(0, dtype=np.int64))


class StationGraph:
    """Its *nodes* are some stations, and then the existing nodes."""

    def __init__(self, sites: Sites, stations: Ints) -> None:
        self.problem, self.sites, self.stations = sites.problem, sites, stations
        self.positions = positions_of(self.problem)
        self.nodes = stacked([sites.antennas(stations), existing_nodes(self.problem)], self.problem.space)
        self.trunk_links = links_of(self.problem, self.nodes, self.positions.sensors, kinds=("trunk",))
        with_bases = stacked([self.nodes, self.positions.bases], self.problem.space)
        self.links = links_of(self.problem, with_bases, self.positions.sensors)
        """For single pairs. The places of the bases follow the nodes."""

    @cached_property
    def uplinks(self) -> Bools:
        """Periods × nodes: which have a trunk to a base."""
        nodes, places = np.indices((len(self.nodes), len(self.positions.bases))).reshape(2, -1)
        holds = self.links.margins("trunk", nodes, len(self.nodes) + places) >= 0
        return np.asarray(holds.reshape(-1, len(self.positions.bases)).T[self.positions.base_rows].any(axis=1))

    @cached_property
    def sensor_of_place(self) -> Ints:
        return self.problem.sensors.rows(self.positions.sensors.ids, "sensor")

    @cached_property
    def parts(self) -> list[Ints]:
        """The rows of the sensors' places, in groups that each get one matrix of links."""
        parts, few = list[Ints](), list[Ints]()
        for rows in self.positions.sensor_rows.T:
            places = np.unique(rows[rows != ABSENT])
            (parts if len(places) >= PLACES_IN_A_PART else few).append(places)
        return [part for part in (*parts, np.concatenate([np.zeros(0, dtype=np.int64), *few])) if len(part)]

    def peers(self, period: int) -> Bools:
        """Which sensors hear each other."""
        rows = self.positions.sensor_rows[period]
        first, second = np.nonzero(np.triu((rows != ABSENT) & (rows != ABSENT)[:, None], 1))
        holds = np.zeros((len(rows), len(rows)), dtype=bool)
        holds[first, second] = self.links.margins("peer", rows[first], rows[second]) >= 0
        return holds | holds.T

    def access_links(self, part: Ints) -> Links:
        return links_of(self.problem, self.nodes, self.positions.sensors.taken(part), kinds=("access",))


@once_per_problem
def graph_of(problem: MobileMeshProblem) -> StationGraph:
    return StationGraph(sites_of(problem), sites_of(problem).stations)
