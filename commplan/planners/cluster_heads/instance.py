"""From a problem to the solvers' arrays, and from their arrays back to a plan."""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.geometry.frame import LocalFrame
from commplan.planners.cluster_heads.checks import immovable
from commplan.planners.cluster_heads.network.ordering import sort_spatially
from commplan.planners.cluster_heads.network.state import (
    HEAD,
    SENSOR,
    Records,
    new_network,
    positions_of,
    set_positions,
)
from commplan.planners.cluster_heads.schema import ClusterHead, ClusterHeadsPlan, ClusterHeadsProblem, are_fixed

VANISHING_LENGTH = 1e-145
"""The square of a much shorter length underflows, and the link scores zero."""
PROJECTION_ROUNDING = 5e-8
"""Metres that rounding may add to a projected link. Each geodesic is good to about 15 nanometres."""


class Solution(NamedTuple):
    power: float
    """The objective, by true distances and in the user's units."""
    coordinates: Floats
    link_heads: Ints


class Instance:
    """Sensors in spatial order, in a flat frame about one unit wide, with weights of at most 1."""

    def __init__(self, problem: ClusterHeadsProblem) -> None:
        self.problem = problem
        given = immovable(problem)
        self._frame = LocalFrame.around(problem.space, *given) if problem.space.geographic else None
        self._unit = 1.0
        flat = self.flatten(np.concatenate(given))
        heights = flat[:, 2] if problem.node_level is None else np.append(flat[:, 2], problem.node_level)
        # A power of two, so that planar coordinates keep every digit.
        self._unit = 2.0 ** max(-300, math.frexp(max(np.ptp(flat, axis=0).max(), np.ptp(heights)))[1])
        positions, self.rows = flat[: len(problem.sensors)] / self._unit, np.arange(len(problem.sensors))
        sort_spatially(positions, self.rows, 4)
        self.low, self.high = positions.min(axis=0), positions.max(axis=0)
        """The box in which heads are placed."""
        height = math.nan
        if problem.node_level is not None:
            height = self.low[2] = self.high[2] = problem.node_level / self._unit
        self._coordinates, self._weights = problem.sensors.coordinates[self.rows], problem.sensors.weights[self.rows]
        self._heaviest = float(self._weights.max()) or 1.0

        sensors = np.zeros(len(positions), SENSOR)
        set_positions(sensors, slice(None), positions)
        sensors["weight"] = self._weights / self._heaviest
        heads = np.zeros(problem.heads, HEAD)
        if existing := problem.existing_heads:
            heads["fixed"][: len(existing)] = are_fixed(existing)
            set_positions(heads, slice(len(existing)), self.flatten(existing.coordinates))
        rules = problem.links_per_sensor, problem.path_loss_exponent, height
        self.network = new_network(sensors, heads, problem.usable_capacities, *rules)
        """Not linked, and with only the existing heads in position."""

    def flatten(self, coordinates: Floats) -> Floats:
        if self._frame is None:
            return coordinates / self._unit
        return np.column_stack([self._frame.flatten(coordinates)[:, :2], coordinates[:, 2]]) / self._unit

    def true_bound(self, flat_bound: float) -> float:
        """A lower bound in the flat frame as one on the objective."""
        shortest_unit = self._unit / (self._frame.stretch if self._frame else 1)
        exponent, scale = self.problem.path_loss_exponent, self.problem.power_coefficient * self._heaviest
        vanishing = scale * len(self.network.links) * max(VANISHING_LENGTH**exponent, 1e-300) + 1e-300
        if self._frame is not None:
            # By Minkowski's inequality, shortening every link takes no more than this off the root of the power.
            weight = self.network.sensors["weight"].sum() * self.problem.links_per_sensor
            slack = PROJECTION_ROUNDING / self._unit * weight ** (1 / exponent)
            flat_bound = max(0.0, flat_bound ** (1 / exponent) - slack) ** exponent
        return max(0.0, flat_bound * scale * math.pow(shortest_unit, exponent) - vanishing)

    def solution(self, heads: Records, link_heads: Ints) -> Solution:
        problem, flat = self.problem, positions_of(heads)
        by_sensor = link_heads.reshape(len(self.rows), -1)
        coordinates = flat * self._unit
        if self._frame is not None:
            coordinates = self._frame.restore(coordinates)
            # The projection rounds, and a head that stands on a sensor should do so exactly.
            sensor, rank = np.nonzero(flat[by_sensor, 0] == self.network.sensors["x"][:, None])
            on_top = (flat[by_sensor[sensor, rank]] == positions_of(self.network.sensors[sensor])).all(axis=1)
            coordinates[by_sensor[sensor, rank][on_top]] = self._coordinates[sensor[on_top]]
        if problem.node_level is not None:
            coordinates[:, 2] = problem.node_level
        if existing := problem.existing_heads:
            fixed = np.flatnonzero(are_fixed(existing))
            coordinates[fixed] = existing.coordinates[fixed]
        power = problem.power_coefficient * self.link_powers(coordinates, link_heads).sum()
        return Solution(float(power), coordinates, link_heads.copy())

    def link_powers(self, coordinates: Floats, link_heads: Ints) -> Floats:
        """By true distances, and without the `power_coefficient`."""
        ends = coordinates.take(link_heads.reshape(len(self.rows), -1), axis=0)
        lengths = self.problem.space.distance(ends, self._coordinates[:, None])
        return np.ravel(self._weights[:, None] * lengths**self.problem.path_loss_exponent)

    @property
    def weightless(self) -> Bools:
        return np.equal(self._weights, 0)

    def plan(self, solution: Solution, ids: list[str]) -> ClusterHeadsPlan:
        sensors, space = self.problem.sensors, self.problem.space
        rows = np.repeat(self.rows, self.problem.links_per_sensor)
        pairs = np.sort(solution.link_heads.astype(np.int64) * len(sensors) + rows)
        members = np.split(pairs % len(sensors), np.searchsorted(pairs, np.arange(1, len(ids)) * len(sensors)))
        return ClusterHeadsPlan(
            heads=[
                ClusterHead.model_construct(id=name, sensors=sensors.named(linked), **space.fields(at))
                for name, at, linked in zip(ids, solution.coordinates, members, strict=True)
            ]
        )
