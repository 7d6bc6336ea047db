"""Where vehicles may relay: the listed sites, those made in the area and on roads, and a plan's own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import BrokenPlanError, some
from commplan.network.memo import once_per_problem
from commplan.network.tables import stacked
from commplan.planners.mobile_mesh.mission.travel import RoadTravel, barred, travel_of
from commplan.planners.mobile_mesh.schema import MobileMeshProblem, MobileMeshVehicle
from commplan.points.placed import Placed, coordinates_of, fresh_ids, index_of
from commplan.points.table import Points
from commplan.travel.path import level_distance

STRAIGHT_SHARE = 0.999
"""No way is shorter than this share of the straight line, however it is rounded."""
ROAD_SPACING = 250.0
"""Metres between the sites made on a road, unless `max_sites` asks for fewer. By `range` it is at most a quarter."""


@dataclass(frozen=True, eq=False)
class Sites:
    problem: MobileMeshProblem
    points: Points
    """The problem's `sites` come first, with those inside `keep_out`, since a plan's past may have used them."""
    candidates: int
    """How many are the problem's own. The rest come from a plan."""

    @cached_property
    def allowed(self) -> Bools:
        """Rows of `vehicles` × sites."""
        problem, places = self.problem, self.points.coordinates
        anyone = ~barred(problem, places)
        lawful = np.arange(len(places)) < self.candidates
        if problem.site_area is not None:
            lawful[self.candidates :] = problem.in_site_area(places[self.candidates :])
        reached = {travel: travel.within_reach(places) for travel in travel_of(problem)}
        for travel, near in reached.items():
            lawful |= near & isinstance(travel, RoadTravel)
        rows = []
        for vehicle, travel in zip(problem.vehicles, travel_of(problem), strict=True):
            named = True if vehicle.sites is None else np.isin(self.points.ids, vehicle.sites)
            rows.append(anyone & lawful & reached[travel] & named)
        return np.array(rows, dtype=bool)

    @cached_property
    def antenna_of(self) -> Ints:
        """For each of `vehicles`, the first one whose links are the same at every site."""
        antennas = [(self._own_height(one), one.type) for one in self.problem.vehicles]
        return np.array([antennas.index(antenna) for antenna in antennas])

    def _own_height(self, vehicle: MobileMeshVehicle) -> float | None:
        """Where this is None, the height of the site, the type or the link budget holds."""
        if self.problem.link_budget is None:
            return None
        return self.problem.height_of(vehicle) if vehicle.kind == "drone" else vehicle.antenna_height

    def station(self, vehicles: Ints | int, sites: Ints) -> Ints:
        """A *station* is a site with one kind of antenna on it. These are their numbers, by rows of `vehicles`."""
        return np.asarray(self.antenna_of[vehicles] * len(self.points) + sites)

    def antennas(self, stations: Ints) -> Points:
        """Stations, which must ascend, as ends of links. They have their sites' ids."""
        problem, (rows, sites) = self.problem, np.divmod(stations, max(len(self.points), 1))
        parts = [self.points.taken(sites[:0])]
        for row in np.unique(rows):
            vehicle, points = problem.vehicles[row], self.points.taken(sites[rows == row])
            if (height := self._own_height(vehicle)) is not None:
                points = with_heights(points, np.full(len(points), float(height)))
            parts.append(problem.equipped(points, problem.type_of(vehicle)))
        return stacked(parts, problem.space)

    @cached_property
    def usable(self) -> Bools:
        """Those that are `allowed`, and that a straight way there and back would not put beyond the `endurance`."""
        problem, usable = self.problem, self.allowed.copy()
        for row, vehicle in enumerate(problem.vehicles):
            seconds = level_distance(problem.space, problem.homes[row], self.points.coordinates) / vehicle.speed
            usable[row] &= STRAIGHT_SHARE * 2 * seconds + vehicle.setup_time <= (vehicle.endurance or np.inf)
            usable[row] &= vehicle.count > 0
        return usable

    @cached_property
    def stations(self) -> Ints:
        """Those that some vehicle can use."""
        return np.unique(self.station(*np.nonzero(self.usable)))

    def possible_legs(self, used: Ints, rows: list[int]) -> tuple[Ints, Ints]:
        """The pairs of `used` that one of these rows of `vehicles` could visit in one sortie, if ways were straight."""
        problem, possible = self.problem, np.zeros((len(used), len(used)), dtype=bool)
        flat = problem.space.embed(np.vstack([self.points.coordinates[used], problem.homes[rows]]) * (1, 1, 0))
        apart = np.sqrt(sum(np.square(axis[:, None] - axis[: len(used)]) for axis in flat.T)) * STRAIGHT_SHARE
        for row, home in zip(rows, apart[len(used) :], strict=True):
            vehicle, usable = problem.vehicles[row], self.usable[row, used] | (used >= self.candidates)
            longest = (vehicle.endurance or np.inf) * vehicle.speed
            possible |= (usable[:, None] | usable) & (home[:, None] + apart[: len(used)] + home <= longest)
        first, second = np.nonzero(np.triu(possible, 1))
        return first, second

    def placed(self, rows: Ints) -> list[Placed]:
        """Those of these sites that were made, as a plan carries them."""
        fields = ("lon", "lat") if self.problem.space.geographic else ("x", "y")
        return [
            Placed(id=self.points.ids[row], **dict(zip(fields, self.points.coordinates[row, :2].tolist(), strict=True)))
            for row in np.unique(rows[rows >= len(self.problem.given_sites)])
        ]

    def with_placed(self, placed: Sequence[Placed]) -> "Sites":
        """With a plan's own sites. A made site that has the id of one of them and another place is named anew."""
        ids, places, known = list(index_of(placed, "site")), coordinates_of(self.problem.space, placed), self.points
        if raised := [ids[row] for row in np.flatnonzero(places[:, 2])]:
            raise BrokenPlanError(
                f"The plan gives {some(raised)} a height. Remove it, because the height comes from the vehicle."
            )
        rows = [known.index.get(name) for name in ids]
        new = [one for one, row in enumerate(rows) if row is None or (known.coordinates[row] != places[one])[:2].any()]
        if not new:
            return self
        clashing = [ids[one] for one in new if rows[one] is not None]
        if listed := [name for name in clashing if name in self.problem.given_sites.index]:
            raise BrokenPlanError(
                f"The plan places {some(listed)} anew, though `sites` already has that id. Give the new place another "
                "id."
            )
        renamed = dict(
            zip(
                clashing,
                fresh_ids("area" if self.problem.site_area else "road", len(clashing), known.ids + ids),
                strict=True,
            )
        )
        known = replace(known, ids=[renamed.get(name, name) for name in known.ids])
        return Sites(self.problem, known.with_more([ids[one] for one in new], places[new]), self.candidates)


def with_heights(points: Points, heights: Floats) -> Points:
    """With these heights above the ground in place of the points' own."""
    return replace(points, columns=points.columns | {"antenna_height": heights}, heights_given=None)


@once_per_problem
def sites_of(problem: MobileMeshProblem) -> Sites:
    in_area = problem.candidates.taken(np.arange(len(problem.listed_sites), len(problem.candidates)))
    points = stacked([problem.given_sites, in_area], problem.space)
    places = _on_roads(problem)
    taken = [*points.ids, *problem.fleet, *(name for one in problem.point_lists.values() for name in one.ids)]
    points = points.with_more(fresh_ids("road", len(places), taken), places)
    return Sites(problem, points, len(points))


def _on_roads(problem: MobileMeshProblem) -> Floats:
    spacing = ROAD_SPACING if problem.space.geographic else np.inf
    spacing = min(spacing, problem.range / 4) if problem.range is not None else spacing
    roads = (travel.roads for travel in dict.fromkeys(travel_of(problem)) if isinstance(travel, RoadTravel))
    places = np.concatenate([np.zeros((0, 3)), *(one.candidates(problem.max_sites, spacing) for one in roads)])
    if problem.terrain is not None:
        places = places[~np.isnan(problem.ground.heights(places[:, 0], places[:, 1]))]
    places = places.round(6) if problem.space.geographic else places
    return np.asarray(places[np.sort(np.unique(places, axis=0, return_index=True)[1])])
