"""The problem as arrays, and the way back to a plan. Every time here is in periods, from 0 at the first."""

import math
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Bools, Floats, Ints
from commplan.network.tables import ABSENT
from commplan.planners.mobile_mesh.mission.graph import StationGraph
from commplan.planners.mobile_mesh.mission.timetable import AWAY, ROUNDING, dated, time_at
from commplan.planners.mobile_mesh.mission.travel import travel_of
from commplan.planners.mobile_mesh.schedules.legs import leg_periods
from commplan.planners.mobile_mesh.schedules.links import Network, network_of
from commplan.planners.mobile_mesh.schema import (
    MobileMeshPlan,
    MobileMeshSchedule,
    MobileMeshSortie,
    MobileMeshStay,
)
from commplan.solving.bits import Words, packed
from commplan.solving.control import RunControl

Control: TypeAlias = RunControl[MobileMeshPlan]
SLACK = ROUNDING / 4
"""A time may be off by this much, which the evaluator then surely allows."""


class Fleet(NamedTuple):
    """Arrays have a row for each vehicle, but for `site_of` and `legs`."""

    site_of: Ints
    """For each station. These sites are numbered among those that have a station."""
    usable: Words
    """Its stations."""
    from_home: Floats
    """To each site; infinite with no way."""
    legs: NDArray[np.float32]
    """For each kind of travel, sites × sites: from the last period of one stay until the next stay can begin."""
    travel_kind: Ints
    model: Ints
    """Equal for vehicles that can take over each other's sorties."""
    setup: Floats
    endurance: Floats
    turnaround: Floats
    ready: Floats
    """Its first launch is no earlier."""
    first_free: Ints
    """The periods before this one are settled by `frozen_until`."""
    end: Ints
    """It relays in no period from this one on."""
    settled_launch: Floats
    """Of its last sortie that began in those periods."""
    overdue: Bools
    """Whether its settled sortie cannot end within its endurance, and must simply end."""
    now: float
    """Nothing sets off before this."""


class Goal(NamedTuple):
    """Both goals minimise a *loss*: the weight × periods out of contact, or the weight × periods of silence."""

    weights: Floats
    counts_silence: bool


class Solution(NamedTuple):
    """Vehicles × periods."""

    at: Ints
    """The station at which it relays, or AWAY."""
    launches: Bools
    """Whether that period is the first of a sortie."""

    def copy(self) -> "Solution":
        return Solution(self.at.copy(), self.launches.copy())


@dataclass(frozen=True, eq=False)
class Instance:
    graph: StationGraph
    network: Network
    fleet: Fleet
    goal: Goal
    past_launches: dict[tuple[int, int], float] = field(default_factory=dict)
    """By vehicle and first period."""

    @property
    def periods(self) -> int:
        return self.graph.problem.periods

    @property
    def vehicles(self) -> int:
        return len(self.fleet.model)

    def empty(self) -> Solution:
        shape = self.vehicles, self.periods
        return Solution(np.full(shape, AWAY, dtype=np.int64), np.zeros(shape, dtype=bool))

    @cached_property
    def _whole(self) -> float:
        return float((self.graph.positions.sensor_rows != ABSENT).sum(axis=0) @ self.goal.weights)

    def objective(self, loss: float) -> float:
        if self.goal.counts_silence:
            return loss
        return 0.0 if self._whole - loss <= 1e-12 * self._whole else self._whole - loss

    def plan(self, solution: Solution) -> MobileMeshPlan:
        sites, schedules = self.graph.sites, []
        rows = self.graph.stations % max(len(sites.points), 1)
        for vehicle, (name, at, launches) in enumerate(zip(self.graph.problem.fleet, *solution, strict=True)):
            sorties: list[MobileMeshSortie] = []
            firsts = np.flatnonzero(launches | (np.diff(at, prepend=AWAY - 1) != 0)).tolist()
            for first, end in zip(firsts, [*firsts[1:], len(at)], strict=True):
                if at[first] != AWAY:
                    stay = MobileMeshStay(
                        site=sites.points.ids[rows[at[first]]], first_period=first, last_period=end - 1
                    )
                    if launches[first]:
                        sorties.append(MobileMeshSortie(stays=[stay], launch=self._launch(vehicle, first, at[first])))
                    else:
                        sorties[-1].stays.append(stay)
            schedules.append(MobileMeshSchedule(id=name, sorties=sorties))
        placed = sites.placed(rows[solution.at[solution.at != AWAY]])
        return dated(self.graph.problem, MobileMeshPlan(vehicles=schedules, sites=placed))

    def _launch(self, vehicle: int, period: int, station: int) -> float | datetime:
        fleet, problem = self.fleet, self.graph.problem
        launch = period - fleet.setup[vehicle] - fleet.from_home[vehicle, fleet.site_of[station]]
        return time_at(problem, float(self.past_launches.get((vehicle, period), launch)) * problem.period_length)


def build_instance(graph: StationGraph, control: Control) -> Instance | None:
    """None if the run was stopped first. Nothing is settled yet."""
    problem, network = graph.problem, network_of(graph, control)
    if network is None or (fleet := _fleet(graph, control)) is None:
        return None
    return Instance(graph, network, fleet, Goal(problem.sensors.weights, problem.goal == "least-silence"))


def _fleet(graph: StationGraph, control: Control) -> Fleet | None:
    problem, sites, step = graph.problem, graph.sites, graph.problem.period_length
    antennas, rows = np.divmod(graph.stations, max(len(sites.points), 1))
    used, site_of = np.unique(rows, return_inverse=True)
    models = np.array(list(problem.fleet.values()), dtype=np.int64)
    vehicles = [problem.vehicles[row] for row in models]
    kinds = [(travel, one.setup_time) for travel, one in zip(travel_of(problem), problem.vehicles, strict=True)]
    distinct = list(dict.fromkeys(kinds[row] for row in models))
    control.phase = "timing the legs"
    if (timed := leg_periods(sites, used, distinct, SLACK, control)) is None:
        return None
    legs, from_home = timed
    now = -math.inf if problem.frozen_until is None else problem.elapsed(problem.frozen_until) / step
    until = [math.inf if one.available_until is None else problem.elapsed(one.available_until) for one in vehicles]
    ready = [0.0 if one.available_from is None else problem.elapsed(one.available_from) for one in vehicles]
    timings = np.array([(one.setup_time, one.endurance or math.inf, one.turnaround) for one in vehicles]) / step
    setup, endurance, turnaround = timings.reshape(-1, 3).T.copy()
    usable = sites.usable[models][:, rows]
    usable &= (sites.antenna_of[models, None] == antennas) & np.isfinite(from_home[models][:, site_of])
    return Fleet(
        site_of=site_of,
        usable=packed(usable),
        from_home=from_home[models],
        legs=legs,
        travel_kind=np.array([distinct.index(kinds[row]) for row in models], dtype=np.int64),
        model=_alike(models, [(*kinds[row], problem.homes[row].tobytes()) for row in models], graph),
        setup=setup,
        endurance=endurance + SLACK,
        turnaround=turnaround,
        ready=np.maximum(np.array(ready) / step, now),
        first_free=np.zeros(len(models), dtype=np.int64),
        end=(np.floor(np.array(until) / step + SLACK) + 1).clip(0, problem.periods).astype(np.int64),
        settled_launch=np.zeros(len(models)),
        overdue=np.zeros(len(models), dtype=bool),
        now=now - SLACK,
    )


def _alike(rows: Ints, ways: list[tuple[object, ...]], graph: StationGraph) -> Ints:
    vehicles, sites = graph.problem.vehicles, graph.sites
    keys = [
        (way, sites.antenna_of[row], sites.usable[row].tobytes(), one.endurance, one.turnaround, one.available_until)
        for way, row, one in ((way, row, vehicles[row]) for way, row in zip(ways, rows, strict=True))
    ]
    return np.array([keys.index(key) for key in keys], dtype=np.int64)
