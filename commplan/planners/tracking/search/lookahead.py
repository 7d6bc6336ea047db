"""Plans whole flights, for when a speed limit or the velocity metric ties the periods together.

It alternates between giving each sensor its nearest resource and giving each resource the best flight for its sensors.
That sees the whole horizon, so a resource leaves early for a group that it could not catch later. Local search then
sends a resource to another group for a while, or lets two resources trade the rest of their flights.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from commplan.arrays import Floats, Ints
from commplan.planners.tracking.linking import link
from commplan.planners.tracking.matching import cheapest_matching
from commplan.planners.tracking.scene import Control, Scene
from commplan.planners.tracking.search.flight import Rules, fly
from commplan.planners.tracking.service import Service, serve

MOST_ALTERNATIONS = 200
ROUGH = 2e-3
"""The gain of one alternation, as a share of the cost, at which a trial is judged."""


class Flights(NamedTuple):
    cost: float
    tracks: Floats
    service: Service
    tensions: Floats


class Lookahead:
    def __init__(self, scene: Scene, control: Control) -> None:
        self._scene, self._control = scene, control
        self._rules = Rules(scene.longest_step, scene.problem.step_weight, scene.homes is not None)

    def scored(self, tracks: Floats, tensions: Floats | None = None) -> Flights:
        """The cost is infinite after a stop."""
        scene = self._scene
        service = serve(scene.sensors, scene.weights, scene.states(tracks), self._control.stop_flag)
        tensions = np.zeros((tracks.shape[1], len(tracks), scene.axes)) if tensions is None else tensions
        return Flights(float(service.costs.mean()), tracks, service, tensions)

    def chasing(self, targets: Floats) -> Flights:
        return self.scored(link(self._scene, targets, self._control, self._scene.longest_step))

    def anticipating(self, targets: Floats, chase: Flights) -> Flights:
        """The flights that come nearest to tracks that ignore the limit."""
        ideal = self.scored(link(self._scene, targets, self._control, math.inf)).service
        return self._flown(chase, ideal.mass, ideal.means)

    def escorting(self, labels: Ints, chase: Flights) -> Flights:
        """The flights that stay with the same sensors throughout, as `labels` group them."""
        scene = self._scene
        rows = np.arange(len(labels))
        members = csr_array((scene.weights, (labels, rows)), shape=(scene.problem.resources, len(labels)))
        mass = members.sum(axis=1)
        means = np.stack([members @ states for states in scene.sensors]) / np.where(mass > 0, mass, 1)[:, None]
        if scene.homes is not None:
            order = cheapest_matching(mass * cdist(scene.homes, means[0, :, : scene.axes], "sqeuclidean"))
            mass, means = mass[order], means[:, order]
        return self._flown(chase, np.broadcast_to(mass, means.shape[:2]), means)

    def descend(self, flights: Flights, precision: float, rival: float = math.inf) -> Flights:
        """Alternate until the gain is under `precision` of the cost, or too slow ever to beat `rival`."""
        for _ in range(MOST_ALTERNATIONS):
            if self._control.should_stop():
                break
            moved = self._flown(flights, flights.service.mass, flights.service.means)
            gain = flights.cost - moved.cost
            flights = moved if gain > 0 else flights
            if not gain > precision * flights.cost or flights.cost - 4 * gain > rival:
                break
        return flights

    def perturbed(self, flights: Flights, rng: np.random.Generator) -> Flights:
        mass, means = flights.service.mass.copy(), flights.service.means.copy()
        if mass.shape[1] > 1 and len(mass) > 1 and rng.random() < 0.25:
            self._trade_tails(flights, mass, means, rng)
        else:
            self._divert(flights, mass, means, rng)
        return self._flown(flights, mass, means)

    def _trade_tails(self, flights: Flights, mass: Floats, means: Floats, rng: np.random.Generator) -> None:
        """A resource that strains against the limit swaps its later sensors with a neighbour."""
        lag = mass * np.square(means - self._scene.states(flights.tracks)).sum(axis=-1)
        period, one = _drawn(lag, rng)
        period = max(period, 1)
        apart = np.square(flights.tracks[period] - flights.tracks[period, one]).sum(axis=-1)
        apart[one] = np.inf
        other = int(np.argsort(apart)[min(int(rng.exponential()), len(apart) - 2)])
        for values in (mass, means):
            values[period:, [one, other]] = values[period:, [other, one]]

    def _divert(self, flights: Flights, mass: Floats, means: Floats, rng: np.random.Generator) -> None:
        """A resource that is little missed follows a badly served sensor for a while."""
        scene, periods = self._scene, len(mass)
        period, crowded = _drawn(flights.service.scatter, rng)
        states = scene.states(flights.tracks)[period]
        rows = rng.integers(len(scene.weights), size=min(20 * len(states), 2000))
        costs = np.square(scene.sensors[period, rows, None] - states).sum(axis=-1)
        need = scene.weights[rows] * costs.min(axis=1) * np.where(costs.argmin(axis=1) == crowded, 1, 0.01)
        sensor = rows[_drawn(need[None], rng)[1]]
        before, after = (periods * rng.random(2) ** 2 * 1.5).astype(int)
        window = slice(max(period - before, 0), period + after + 1)
        # What a resource's sensors would lose is judged by its distance to the next resource.
        apart = np.square(states[:, None] - states).sum(axis=-1) + np.diag(np.full(len(states), 1e6))
        missed = mass[window].mean(axis=0) * apart.min(axis=1)
        reach = np.square(states - scene.sensors[period, sensor]).sum(axis=-1)
        ranking = np.argsort(missed if rng.random() < 0.5 else reach)
        resource = ranking[int(rng.random() ** 3 * len(ranking))]
        mass[:, resource] *= 0.1
        mass[window, resource], means[window, resource] = 1 / len(states), scene.sensors[window, sensor]

    def _flown(self, flights: Flights, mass: Floats, means: Floats) -> Flights:
        tracks, tensions = flights.tracks.transpose(1, 0, 2).copy(), flights.tensions.copy()
        mass, means = np.array(mass, order="C"), np.array(means, order="C")
        fly(mass, means, tracks, tensions, self._rules, self._control.stop_flag)
        return self.scored(tracks.transpose(1, 0, 2).copy(), tensions)


def _drawn(chances: Floats, rng: np.random.Generator) -> tuple[int, int]:
    """A row and column, drawn in proportion to their entry."""
    running = np.cumsum(chances)
    return divmod(min(int(np.searchsorted(running, rng.random() * running[-1])), chances.size - 1), len(chances[0]))
