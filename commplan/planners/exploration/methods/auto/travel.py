"""Takes needless travel out of a finished mission, with no more steps and no less discounted value.

Three passes take turns. Sensors are alike, so in each step they are matched afresh to the stops that lead to a visit,
and the others stay put. The way between two visits of a sensor is made the shortest that the others leave free. And
runs of whole steps are reversed, as 2-opt does in a tour.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from commplan.arrays import Floats, Ints
from commplan.planners.exploration.instance import Instance, MoveGraph, Solution, visits_of
from commplan.planners.exploration.methods.auto.rescheduling.rerouting import can_move
from commplan.solving.kernels import kernel

_MOST_ROUNDS = 8
_QUICK_SENSOR_STEPS = 3_000
_QUICK_SENSORS = 100
"""A mission within both gets its first round even when the time is up."""
_LONGEST_WAY = 32
_MOST_STOPS_TRIED = 48
_MOST_REVERSALS_TRIED = 2_000
_NEGLIGIBLE = 1e-9


class TravelSearch:
    def __init__(self, instance: Instance, should_stop: Callable[[], bool]) -> None:
        self._instance, self._should_stop, self._hurried = instance, should_stop, should_stop
        problem = instance.problem
        points = problem.space.embed(np.concatenate([problem.stops.coordinates, problem.sensors.coordinates]))
        points = points - points.min(axis=0)
        self._points = points / (points.max() or 1)
        """Of the places, within a unit cube."""
        self._starts = instance.places_after(instance.empty_solution())

    def shortened(self, solution: Solution) -> Solution:
        quick = solution.occupied.size <= _QUICK_SENSOR_STEPS and len(self._starts) <= _QUICK_SENSORS
        self._hurried = (lambda: False) if quick else self._should_stop
        solution = self._rematched(solution)
        for _ in range(_MOST_ROUNDS):
            shorter = self._rematched(self._rerouted(self._reordered(solution)))
            gain, solution = self._length(solution) - self._length(shorter), shorter
            if gain <= _NEGLIGIBLE or self._should_stop():
                break
        return solution

    def _length(self, solution: Solution) -> float:
        tracks = self._points[np.vstack([self._starts, solution.occupied])]
        return float(np.linalg.norm(np.diff(tracks, axis=0), axis=2).sum())

    def _costs(self, origins: Ints, targets: Ints) -> Floats:
        origins, targets = np.ascontiguousarray(origins, np.int64), np.ascontiguousarray(targets, np.int64)
        return move_costs(self._instance.moves, self._points, origins, targets)

    def _rematched(self, solution: Solution) -> Solution:
        """A sensor in the way of another takes over its route, so there is always a matching in which the rest stay."""
        needed = np.logical_or.accumulate(visits_of(self._instance, solution)[::-1])[::-1]
        occupied, places = solution.occupied.copy(), self._starts
        for step, wanted in enumerate(needed):
            if self._hurried():
                return solution
            required = solution.occupied[step, wanted]
            idle_at = places if step else self._instance.graph[places].indices
            stops = np.concatenate([required, np.setdiff1d(idle_at, required)])
            costs = self._costs(places, stops)
            costs[:, : len(required)] -= 2 * len(places)  # more than all the moves together
            occupied[step] = places = stops[linear_sum_assignment(costs)[1]]
        return solution._replace(occupied=occupied)

    def _rerouted(self, solution: Solution) -> Solution:
        tracks, visits = np.vstack([self._starts, solution.occupied]), visits_of(self._instance, solution)
        for sensor, track in enumerate(tracks.T):
            for first, last in pairwise([0, *(np.flatnonzero(visits[:, sensor]) + 1).tolist()]):
                for begin in range(first, last - 1, _LONGEST_WAY // 2):
                    end = min(last, begin + _LONGEST_WAY)
                    if len(set(track[begin : end + 1].tolist())) > 1 and not self._hurried():
                        track[begin + 1 : end] = self._shortest_way(tracks[begin : end + 1], sensor)
        return solution._replace(occupied=tracks[1:])

    def _shortest_way(self, tracks: Ints, sensor: int) -> Ints:
        """The sensor's stops between the first row and the last, among those on or beside its present way."""
        way, (starts, targets) = tracks[:, sensor], self._instance.moves
        near = np.unique(np.concatenate([targets[starts[place] : starts[place + 1]] for place in np.unique(way)]))
        detour = np.linalg.norm(self._points[near, None] - self._points[way[[0, -1]]], axis=2).sum(axis=1)
        stops = np.union1d(way, near[np.argsort(detour, kind="stable")[:_MOST_STOPS_TRIED]])
        costs, came_from = self._costs(stops, stops), []
        lengths = np.where(stops == way[0], 0.0, np.inf)
        for row in tracks[1:]:
            taken = (stops[:, None] == row).any(axis=1) & (stops != row[sensor])
            reached = lengths[:, None] + costs
            came_from.append(reached.argmin(axis=0))
            lengths = np.where(taken, np.inf, reached.min(axis=0))
        path = [int(stops.searchsorted(way[-1]))]
        for earlier in came_from[:0:-1]:
            path.append(int(earlier[path[-1]]))
        return np.asarray(stops[path[:0:-1]])

    def _reordered(self, solution: Solution) -> Solution:
        rows, tried = np.vstack([self._starts, solution.occupied]), 0
        centres, order = self._points[rows].sum(axis=1), np.arange(len(rows))
        values = np.bincount(solution.step_of + 1, self._instance.values, len(rows))
        factors = np.append(0.0, float(self._instance.problem.discount) ** np.arange(solution.steps))
        links = np.append(np.linalg.norm(np.diff(self._points[rows], axis=0), axis=2).sum(axis=1), 0.0)
        for first in range(1, solution.steps):
            if tried > _MOST_REVERSALS_TRIED or self._should_stop():
                break
            # No matching of two steps is shorter than the move of their centroid, times the sensors.
            least = np.linalg.norm(centres[order[first + 1 :]] - centres[order[first - 1]], axis=1)
            least[:-1] += np.linalg.norm(centres[order[first + 2 :]] - centres[order[first]], axis=1)
            hoped = links[first - 1] + links[first + 1 :] - least
            for rank in np.argsort(-hoped, kind="stable")[: np.count_nonzero(hoped > _NEGLIGIBLE)].tolist():
                last, trial, tried = first + 1 + rank, order.copy(), tried + 1
                trial[first : last + 1] = order[first : last + 1][::-1]
                into = self._matching(rows[trial[first - 1]], rows[trial[first]])[0]
                out = self._matching(rows[trial[last]], rows[trial[last + 1]])[0] if last < solution.steps else 0.0
                shorter = into + out < links[first - 1] + links[last] - _NEGLIGIBLE
                if shorter and (values[trial] - values[order]) @ factors >= -1e-14 * (values[order] @ factors):
                    order, links[first - 1 : last + 1] = trial, [into, *links[first:last][::-1], out]
                    break
                if tried > _MOST_REVERSALS_TRIED or self._should_stop():
                    break
        if (np.diff(order) == 1).all():
            return solution
        rows, step_of = rows[order], np.argsort(order)[solution.step_of + 1] - 1
        for before, after in pairwise(rows):
            after[:] = after[self._matching(before, after)[1]]
        return Solution(rows[1 : step_of.max() + 2], step_of, solution.node_of)

    def _matching(self, origins: Ints, targets: Ints) -> tuple[float, Ints]:
        """The least travel from one step's stops to another's, ∞ if they are out of reach; and each origin's target."""
        costs = self._costs(origins, targets)
        rows, columns = linear_sum_assignment(np.minimum(costs, 2.0 * len(origins)))
        return float(costs[rows, columns].sum()), columns


@kernel(allocates=True)
def move_costs(moves: MoveGraph, points: Floats, origins: Ints, targets: Ints) -> Floats:
    """The length of each move, and a trifle for making it at all; ∞ where there is none."""
    costs = np.full((len(origins), len(targets)), np.inf)
    for row, origin in enumerate(origins):
        for column, target in enumerate(targets):
            if can_move(moves, origin, target):
                squared = 0.0
                for axis in range(points.shape[1]):
                    squared += (points[origin, axis] - points[target, axis]) ** 2
                costs[row, column] = np.sqrt(squared) + _NEGLIGIBLE * (origin != target)
    return costs
