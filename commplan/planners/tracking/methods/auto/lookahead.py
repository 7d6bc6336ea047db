"""Plans whole flights, for when a speed limit or the velocity metric ties the periods together.

It alternates between giving each sensor its nearest resource and giving each resource the best flight for its sensors.
That sees the whole horizon, so a resource leaves early for a group that it could not catch later. Local search then
sends a resource to another group for a while, or lets two resources trade the rest of their flights.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.tracking.assignment.linking import chase, link
from commplan.planners.tracking.assignment.nearest import Assignment
from commplan.planners.tracking.instance import Control, Instance
from commplan.planners.tracking.methods.auto.flight import FlightRules, fly
from commplan.solving.random_numbers import random_state
from commplan.solving.relocation import ClusterMasses, draw_by_cost, spare_centre

MOST_ALTERNATIONS = 200
MOST_RELABELLED, RELABELLING_PATIENCE = 200, 600
"""Periods × sensors × resources of a tiny problem, and the trials without a gain that end its search."""
ROUGH = 2e-3
"""The gain of one alternation, as a share of the cost, at which a trial is judged."""


class Solution(NamedTuple):
    cost: float
    tracks: Floats
    assignment: Assignment
    multipliers: Floats


class FlightPlanner:
    def __init__(self, instance: Instance, control: Control) -> None:
        self._instance, self._control = instance, control
        self._rules = FlightRules(instance.longest_step, instance.problem.step_weight, instance.origins is not None)

    def scored(self, tracks: Floats, multipliers: Floats | None = None) -> Solution:
        """The cost is infinite after a stop."""
        assignment = self._instance.assign(tracks, self._control)
        multipliers = np.zeros_like(tracks.transpose(1, 0, 2), order="C") if multipliers is None else multipliers
        return Solution(float(assignment.costs.mean()), tracks, assignment, multipliers)

    def chasing(self, targets: Floats, used: Bools) -> Solution:
        return self.scored(chase(self._instance, targets, self._control, used))

    def anticipating(self, targets: Floats, first: Solution) -> Solution:
        """The flights that come nearest to tracks that ignore the limit."""
        ideal = self.scored(link(self._instance, targets, self._control)).assignment
        return self._flown(first, ideal.mass, ideal.means)

    def following(self, labels: Ints, first: Solution) -> Solution:
        """The flights that stay with the same sensors throughout, as `labels` group them."""
        instance, origins, rows = self._instance, self._instance.origins, np.arange(len(labels))
        members = csr_array((np.ones(len(rows)), (labels, rows)), shape=(instance.problem.resources, len(rows)))
        mass = np.broadcast_to((members @ instance.weights.T).T, instance.shape[:2])
        sums = [
            members @ (instance.weights_in(period)[:, None] * states) for period, states in enumerate(instance.sensors)
        ]
        means = np.stack(sums) / np.where(mass > 0, mass, 1)[..., None]
        if origins is not None:
            arrivals = means[(mass > 0).argmax(axis=0), np.arange(mass.shape[1]), : instance.axes]
            _, order = linear_sum_assignment(mass.mean(axis=0) * cdist(origins, arrivals, "sqeuclidean"))
            mass, means = mass[:, order], means[:, order]
        return self._flown(first, mass, means)

    def descend(self, solution: Solution, precision: float, rival: float = math.inf) -> Solution:
        """Alternate until the gain is under `precision` of the cost, or too slow ever to beat `rival`."""
        for _ in range(MOST_ALTERNATIONS):
            if self._control.should_stop():
                break
            moved = self._flown(solution, solution.assignment.mass, solution.assignment.means)
            gain = solution.cost - moved.cost
            solution = moved if gain > 0 else solution
            if not gain > precision * solution.cost or solution.cost - 4 * gain > rival:
                break
        return solution

    def relabelled(self, solution: Solution, rng: np.random.Generator) -> Solution:
        """For a tiny problem with velocities: anneals over who serves whom, until many changes in a row gain nothing.

        Alternating does not see such changes, since a resource that flew for other sensors is never the nearest.
        """
        instance, (periods, count, _) = self._instance, self._instance.shape
        sensors = instance.sensors.shape[1]
        if count == 1 or not instance.problem.velocity_weight or periods * sensors * count > MOST_RELABELLED:
            return solution
        weights, current, failures = np.broadcast_to(instance.weights, (periods, sensors)), solution, 0
        while failures < RELABELLING_PATIENCE and not self._control.should_stop():
            states = instance.states(current.tracks)
            labels = np.square(instance.sensors[:, :, None] - states[:, None]).sum(axis=-1).argmin(axis=-1)
            for _ in range(rng.integers(1, 5)):
                _relabel(labels, count, rng)
            shares = weights[..., None] * (labels[..., None] == np.arange(count))
            mass = shares.sum(axis=1)
            means = np.einsum("psr,psa->pra", shares, instance.sensors) / np.where(mass > 0, mass, 1)[..., None]
            tolerated = current.cost * (1 + 0.1 * rng.exponential())
            trial, failures = self.descend(self._flown(current, mass, means), ROUGH, tolerated), failures + 1
            current = trial if trial.cost < tolerated else current
            if trial.cost < solution.cost * (1 - 1e-5):
                solution, failures = trial, 0
        return solution

    def perturbed(self, solution: Solution, rng: np.random.Generator) -> Solution:
        mass, means = solution.assignment.mass.copy(), solution.assignment.means.copy()
        if mass.shape[1] > 1 and len(mass) > 1 and rng.random() < 0.25:
            self._trade_tails(solution, mass, means, rng)
        else:
            self._divert(solution, mass, means, rng)
        return self._flown(solution, mass, means)

    def _trade_tails(self, solution: Solution, mass: Floats, means: Floats, rng: np.random.Generator) -> None:
        """A resource that strains against the limit swaps its later sensors with a neighbour."""
        lag = mass * np.square(means - self._instance.states(solution.tracks)).sum(axis=-1)
        period, one = _drawn(lag, rng)
        period = max(period, 1)
        apart = np.square(solution.tracks[period] - solution.tracks[period, one]).sum(axis=-1)
        apart[one] = np.inf
        other = int(np.argsort(apart)[min(int(rng.exponential()), len(apart) - 2)])
        for values in (mass, means):
            values[period:, [one, other]] = values[period:, [other, one]]

    def _divert(self, solution: Solution, mass: Floats, means: Floats, rng: np.random.Generator) -> None:
        """A resource that is little missed, or near, follows a badly served sensor for a while."""
        instance, periods = self._instance, len(mass)
        period, costly = _drawn(solution.assignment.scatter, rng)
        states = instance.states(solution.tracks)[period]
        weights = instance.weights_in(period)
        present = np.flatnonzero(weights) if weights.any() else np.arange(len(weights))
        rows = present[rng.integers(len(present), size=min(20 * len(states), 2000))]
        costs = np.square(instance.sensors[period, rows, None] - states).sum(axis=-1)
        need = weights[rows] * costs.min(axis=1) * np.where(costs.argmin(axis=1) == costly, 1, 0.01)
        sensor = rows[_drawn(need[None], rng)[1]]
        before, after = (periods * rng.random(2) ** 2 * 1.5).astype(int)
        window = slice(max(period - before, 0), period + after + 1)
        if rng.random() < 0.5:
            clusters = ClusterMasses(states, mass[window].mean(axis=0), np.zeros(len(states)), 2.0, 1)
            resource = spare_centre(clusters, np.arange(len(states)), random_state(rng))
        else:
            ranking = np.argsort(np.square(states - instance.sensors[period, sensor]).sum(axis=-1))
            resource = ranking[int(rng.random() ** 3 * len(ranking))]
        mass[:, resource] *= 0.1
        mass[window, resource], means[window, resource] = 1 / len(states), instance.sensors[window, sensor]

    def _flown(self, solution: Solution, mass: Floats, means: Floats) -> Solution:
        tracks, multipliers = solution.tracks.transpose(1, 0, 2).copy(), solution.multipliers.copy()
        mass, means = np.array(mass, order="C"), np.array(means, order="C")
        fly(mass, means, tracks, multipliers, self._rules, self._control.stop_flag)
        return self.scored(tracks.transpose(1, 0, 2).copy(), multipliers)


def _relabel(labels: Ints, count: int, rng: np.random.Generator) -> None:
    """For some periods, gives one sensor to a random resource, or lets two resources trade theirs."""
    first, last = np.sort(rng.integers(len(labels), size=2))
    window, (one, other) = labels[first : last + 1], rng.permutation(count)[:2]
    if rng.random() < 0.6:
        window[:, rng.integers(labels.shape[1])] = one
    else:
        window[:] = np.where(window == one, other, np.where(window == other, one, window))


def _drawn(chances: Floats, rng: np.random.Generator) -> tuple[int, int]:
    """A row and column, drawn in proportion to their entry."""
    return divmod(draw_by_cost(chances.ravel(), random_state(rng)), len(chances[0]))
