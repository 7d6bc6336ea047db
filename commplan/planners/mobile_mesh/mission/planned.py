"""A plan's contact: in its periods, and at instants between them."""

from functools import cached_property

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.network.linking import links_of
from commplan.network.memo import once_per_problem
from commplan.network.tables import ABSENT, stacked
from commplan.planners.mobile_mesh.mission.contact import Contact, KnownMargins
from commplan.planners.mobile_mesh.mission.graph import Positions, existing_nodes, positions_at, positions_of
from commplan.planners.mobile_mesh.mission.sites import sites_of, with_heights
from commplan.planners.mobile_mesh.mission.timetable import AWAY, Timetable
from commplan.planners.mobile_mesh.schema import MobileMeshProblem
from commplan.points.table import Points
from commplan.travel.sorties import Sortie, track

INSTANTS = 5
"""Looked at inside each period."""
MOST_SENSOR_INSTANTS = 20_000
LEAST_PERIODS = 20
"""A larger plan is checked between some of its periods only, but never fewer than this."""
LOWEST_ANTENNA = 1.0
"""Metres. The propagation models hold from here up, and a drone that is taking off counts as this high."""


class PlannedMission(Timetable):
    @cached_property
    def node_ids(self) -> list[str]:
        """For the columns of a contact's `nodes`."""
        return [*self.problem.bases.ids, *existing_nodes(self.problem).ids, *self.problem.fleet]

    @cached_property
    def contact(self) -> Contact:
        return self._contact(positions_of(self.problem), self.at.T, [], np.full(self.at.T.shape, ABSENT))

    @cached_property
    def present(self) -> Bools:
        """Periods × sensors."""
        return np.asarray(self.contact.sensors != ABSENT)

    @cached_property
    def silent_periods(self) -> Ints:
        """Periods × sensors: how many have passed since the last contact. An absent sensor is not waited for."""
        periods = np.arange(self.problem.periods)[:, None]
        last = np.maximum.accumulate(np.where(self.contact.heard | ~self.present, periods, -1))
        return np.asarray(periods - last)

    def share(self, contact: Contact, instants: Ints | slice = slice(None)) -> float:
        """Of the weight that is present. It is 1 if there is none."""
        weights = self.problem.sensors.weights
        whole = float((contact.sensors[instants] != ABSENT).sum(axis=0) @ weights)
        return float(contact.heard[instants].sum(axis=0) @ weights) / whole if whole else 1.0

    @cached_property
    def periods_between(self) -> Ints:
        """Those after which the instants of `contact_between` lie."""
        most = max(LEAST_PERIODS, MOST_SENSOR_INSTANTS // (INSTANTS * len(self.problem.sensors)))
        count = self.problem.periods - 1
        return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)

    @cached_property
    def contact_between(self) -> Contact:
        """A vehicle relays at a site once it is set up. A drone that needs no setting up relays in flight too."""
        problem = self.problem
        periods = (self.periods_between[:, None] + np.arange(1, INSTANTS + 1) / (INSTANTS + 1)).ravel()
        times, flying, count = periods * problem.period_length, [], 0
        sites, rows = (np.full((len(times), len(problem.fleet)), empty) for empty in (AWAY, ABSENT))
        for column, (name, row) in enumerate(problem.fleet.items()):
            setup, out = problem.vehicles[row].setup_time, np.zeros(len(times), dtype=bool)
            for sortie in self.sorties[name]:
                out[slice(*np.searchsorted(times, (sortie.launch, sortie.landing)))] = True
                for stay in sortie.stays:
                    during = slice(*np.searchsorted(times, (stay.arrival + setup, stay.departure)))
                    sites[during, column] = self.sites.points.index[stay.site]
            moving = np.flatnonzero(out & (sites[:, column] == AWAY))
            if problem.vehicles[row].kind == "drone" and not setup and len(moving):
                antennas, known = self._in_flight(self.sorties[name], times[moving])
                rows[moving[known], column] = count + np.arange(len(antennas))
                flying.append(problem.equipped(antennas, problem.type_of(problem.vehicles[row])))
                count += len(antennas)
        return self._contact(positions_at(problem, periods.tolist()), sites, flying, rows)

    def _in_flight(self, sorties: list[Sortie], times: Floats) -> tuple[Points, Bools]:
        """A drone's antenna at those of these times at which the ground under it is known."""
        problem, places, aircraft = self.problem, track(sorties).at(times), sorties[0].aircraft
        assert aircraft is not None
        heights = np.full(len(times), aircraft.height)
        if problem.terrain is not None:
            heights = places[:, 2] - problem.ground.heights(places[:, 0], places[:, 1])
        if problem.space.geographic:  # a `range` is measured from the height that the sites give
            places[:, 2] = self.sites.points.coordinates[self.sites.points.index[sorties[0].sites[0]], 2]
        known = np.isfinite(heights)
        antennas = Points([sorties[0].vehicle] * int(known.sum()), places[known], np.ones(known.sum()), problem.space)
        return with_heights(antennas, heights[known].clip(min(LOWEST_ANTENNA, aircraft.height), aircraft.height)), known

    def _contact(self, positions: Positions, sites: Ints, flying: list[Points], flying_rows: Ints) -> Contact:
        """`sites` and `flying_rows` are instants × vehicles."""
        problem, existing = self.problem, existing_nodes(self.problem)
        vehicles = np.array(list(problem.fleet.values()), dtype=np.int64)
        used, inverse = np.unique(self.sites.station(vehicles, sites)[sites != AWAY], return_inverse=True)
        first_station = len(positions.bases) + len(existing)
        rows = np.where(flying_rows == ABSENT, ABSENT, first_station + len(used) + flying_rows)
        rows[sites != AWAY] = first_station + inverse
        standing = np.broadcast_to(len(positions.bases) + np.arange(len(existing)), (len(sites), len(existing)))
        table = stacked([positions.bases, existing, self.sites.antennas(used), *flying], problem.space)
        links = links_of(problem, table, positions.sensors)
        known = None
        if positions is positions_of(problem) and self.sites is sites_of(problem):
            known = _known_margins(problem), np.append(np.arange(first_station), first_station + used)
        return Contact(problem, links, np.hstack([positions.base_rows, standing, rows]), positions.sensor_rows, known)


@once_per_problem
def _known_margins(problem: MobileMeshProblem) -> KnownMargins:
    return KnownMargins()
