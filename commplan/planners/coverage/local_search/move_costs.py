"""The move rules in the kernels' terms.

With lat/lon a length is the chord, so costs are slightly low; every plan is scored in true distance afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.geometry.space import SMALLEST_CURVATURE_RADIUS
from commplan.planners.coverage.instance import Instance
from commplan.planners.coverage.placements.gains import BLOCKED, UNITS, in_units
from commplan.planners.coverage.schema import NOWHERE
from commplan.solving.kernels import kernel

UNLIMITED = 2**40
TIE_COST = 256
"""A cost in units that only settles ties: above the rounding of gains, and under 1e-10 of the objective's scale."""


class MoveCostTable(NamedTuple):
    """Costs are in the units of gains. `listed` and `places` are empty where the rules have no use for them."""

    fixed: float
    per_distance: float
    longest: float
    listed: Floats
    places: Floats
    by_pair: bool
    most: int
    factors: Floats
    initial: Ints
    extra: int
    """Added to every move, whatever the facility's factor."""


def move_cost_table(instance: Instance, extra: int = 0) -> MoveCostTable:
    moves, longest = instance.moves, instance.moves.longest
    if moves.space.geographic:
        # No geodesic with a chord this short is too long.
        longest = longest * max(0.6, 1 - (longest / SMALLEST_CURVATURE_RADIUS) ** 2 / 24) - 1e-6
    listed, places = np.empty((0, 0)), np.empty((0, 0, 0))
    if moves.listed is not None:
        listed = np.where(moves.listed < math.inf, in_units(instance, moves.listed), math.inf)
    if moves.places is not None:
        places = moves.space.embed(moves.places)
    return MoveCostTable(
        fixed=float(in_units(instance, moves.fixed)),
        per_distance=float(in_units(instance, moves.per_distance)),
        longest=float(longest),
        listed=np.ascontiguousarray(listed),
        places=np.ascontiguousarray(places),
        by_pair=moves.by_pair,
        most=UNLIMITED if moves.most is None else moves.most,
        factors=moves.factors,
        initial=moves.initial,
        extra=extra,
    )


@kernel
def flat_move_cost(costs: MoveCostTable, facility: int) -> int:
    return int(min(costs.fixed * costs.factors[facility], 2.0 * UNITS)) + costs.extra


@kernel
def move_cost(costs: MoveCostTable, facility: int, period: int, origin: int, target: int) -> int:
    """The cost of being at `target` in `period` after `origin`; BLOCKED if that is forbidden."""
    if origin == target or min(origin, target) == NOWHERE:
        return 0
    cost, squared, places = costs.fixed, 0.0, costs.places
    moment = min(period, len(places) - 1)
    for axis in range(places.shape[2]):
        squared += (places[moment, origin, axis] - places[moment, target, axis]) ** 2
    if len(costs.listed):
        cost += costs.listed[origin, target]
    length = math.sqrt(squared)
    if cost == math.inf or (len(places) > 0 and length > costs.longest):
        return BLOCKED
    return int(min((cost + costs.per_distance * length) * costs.factors[facility], 2.0 * UNITS)) + costs.extra
