"""Craparo's one-step lookahead (4.5). Each step takes the most unvisited value that it can.

A sensor with nothing unvisited in reach goes where its summed moves to the unvisited locations are fewest.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.backbone.mobile.matching import matched, mobile_sensors
from commplan.planners.backbone.mobile.step import Step, StepSolver
from commplan.planners.exploration.instance import Instance, MoveGraph, Solution
from commplan.planners.exploration.rollout.travel import make_room
from commplan.planners.exploration.schema import ExplorationOptions
from commplan.solving.control import ROUNDING_GAP, RunControl
from commplan.solving.kernels import kernel

_LARGEST_PROVED = 2_500
"""Sensors × their moves onto unvisited locations. Above it, ruling out one further visit can take minutes."""
_BRANCHES = 20
_LEAST_VALUE = 1e-6
"""As a share of the largest. A location with no weight must be visited all the same."""


class Stepwise(ABC):
    greedy = False

    def __init__(self, instance: Instance, solver: StepSolver, options: ExplorationOptions, control: RunControl[Any]):
        self._instance, self._solver, self._prove_all, self._control = instance, solver, options.prove_steps, control
        self.open_gaps: list[float] = []
        """Of the steps that were left unproved."""
        self._values = np.maximum(instance.values, _LEAST_VALUE)
        self._ties = np.random.default_rng(options.seed).permutation(instance.stops)
        self._summed_hops = np.zeros(instance.stops, np.int64)
        self._summed_over = np.zeros(instance.stops, bool)

    def steps(self) -> Iterator[Solution]:
        """The solution after each further step. It ends early on a stop."""
        solution, waypoints = self._instance.empty_solution(), (0, self._instance.stops - self._instance.locations)
        while (unvisited := solution.step_of < 0).any():
            places = self._instance.places_after(solution)
            if unvisited[(within := self._instance.graph[places][:, : len(unvisited)]).indices].any():
                occupied, node_at = self._visits(within, unvisited, first=not solution.steps)
            else:
                occupied, node_at = self._advance(places, np.pad(unvisited, waypoints)), np.full(len(unvisited), -1)
            left = unvisited & (node_at < 0)
            self._place_the_rest(places, occupied, np.pad(left, waypoints), np.pad(unvisited, waypoints))
            if self._control.should_stop():
                return
            step_of = np.where(node_at >= 0, solution.steps, solution.step_of)
            solution = Solution(
                np.vstack([solution.occupied, occupied]), step_of, np.maximum(node_at, solution.node_of)
            )
            yield solution

    @abstractmethod
    def _visits(self, within: csr_array, unvisited: Bools, first: bool) -> tuple[Ints, Ints]:
        """Where the sensors go that have a task, −1 for the others; and the node that serves each location."""

    def _best_step(self, values: Floats, reach: csr_array) -> Step:
        """Small steps are solved to the end, and large ones with an effort that is counted, not timed."""
        if self.greedy:
            return self._solver.greedy(values, reach)
        if self._prove_all or reach.shape[0] * np.count_nonzero(values[reach.indices]) <= _LARGEST_PROVED:
            return self._solver.exact(values, reach)
        step = self._solver.exact(values, reach, _BRANCHES)
        gap = step.bound / step.value - 1
        if gap > max(self._control.gap, ROUNDING_GAP) and not self._control.should_stop():
            self.open_gaps.append(gap)
        return step

    def _misses_a_group(self, occupied: Ints, first: bool) -> bool:
        """A group of locations that the first step does not enter can never be reached."""
        groups = self._instance.reachability.groups
        return first and len(np.unique(groups[occupied[occupied >= 0]])) < len(self._instance.entrances)

    def _matched(self, within: csr_array, required: Ints, wanted: Bools) -> Ints:
        """Sensors for the `required` locations, then for the most valuable of the `wanted` that can still have one."""
        others = np.setdiff1d(np.flatnonzero(wanted), required)
        order = others[np.lexsort((self._ties[others], -self._values[others]))]
        return matched(mobile_sensors(within), np.concatenate([required, order]))

    def _served_at(self, occupied: Ints) -> Step:
        sensors, shape = np.flatnonzero(occupied >= 0), (len(occupied), self._instance.locations)
        reach = csr_array((np.ones(len(sensors), bool), (sensors, occupied[sensors])), shape)
        return self._best_step(self._values, reach)

    def _advance(self, places: Ints, unvisited: Bools) -> Ints:
        """When all are stuck, the nearest takes a shortest path. The thesis's rule alone can park them for ever."""
        hops = hops_from(self._instance.moves, np.flatnonzero(unvisited), len(unvisited))
        hops[hops < 0] = len(hops)
        leader, occupied = hops[places].argmin(), np.full(len(places), -1)
        choices = self._choices(places[leader])
        occupied[leader] = choices[np.lexsort((self._ties[choices], hops[choices]))[0]]
        return occupied

    def _place_the_rest(self, places: Ints, occupied: Ints, left: Bools, unvisited: Bools) -> None:
        """A sensor that is stuck goes where the summed moves to the locations `left` are fewest. Others wait."""
        holder = np.full(self._instance.stops, -1)
        holder[occupied[occupied >= 0]] = np.flatnonzero(occupied >= 0)
        for sensor in np.flatnonzero(occupied < 0).tolist():
            choices = self._choices(places[sensor])
            free = choices[holder[choices] < 0]
            if not len(free):
                make_room(self._instance.moves, holder, places, occupied, sensor)
                continue
            cost = ~left[free] if unvisited[choices].any() else self._hops_to_all(left)[free]
            occupied[sensor] = free[np.lexsort((self._ties[free], free != places[sensor], cost))[0]]
            holder[occupied[sensor]] = sensor

    def _hops_to_all(self, left: Bools) -> Ints:
        """From each location, summed over those `left` in its group. Only the changes are searched from."""
        for location in np.flatnonzero(left != self._summed_over):
            if not self._control.should_stop():
                hops = hops_from(self._instance.moves, np.array([location]), len(left)).clip(0)
                self._summed_hops += hops if left[location] else -hops
        self._summed_over = left
        return self._summed_hops

    def _choices(self, place: int) -> Ints:
        starts, targets = self._instance.moves
        return targets[starts[place] : starts[place + 1]]


@kernel(allocates=True)
def hops_from(moves: MoveGraph, sources: Ints, locations: int) -> Ints:
    """The fewest moves from any source to each location; −1 where there is no way."""
    hops, queue, done, reached = np.full(locations, -1), np.empty(locations, np.int64), 0, 0
    for source in sources:
        hops[source], queue[reached], reached = 0, source, reached + 1
    while done < reached < locations:
        place, done = queue[done], done + 1
        for location in moves.targets[moves.starts[place] : moves.starts[place + 1]]:
            if hops[location] < 0:
                hops[location], queue[reached], reached = hops[place] + 1, location, reached + 1
    return hops
