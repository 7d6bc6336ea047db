"""Large LPs, roughly: primal-dual hybrid gradient steps with Halpern's anchor and restarts.

A step is a pass over the matrix, and the duals are smooth where the simplex method's jump about. They need not be
exact: any duals give a Lagrangian bound, so `bound` is true however early the method stops.

    lp = FirstOrderLp(model)
    lp.improve(control, 2_000)  # then read lp.bound, lp.reduced_costs and lp.point
    lp.add_rows(cuts, lower=1)  # and improve again, from the same point
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array, csr_array, sparray, vstack

from commplan.arrays import Floats, Ints
from commplan.solving.control import RunControl
from commplan.solving.covering import Incidence, incidence_of
from commplan.solving.highs import LinearModel
from commplan.solving.kernels import StopFlag, kernel, stopped

BATCH = 25
"""Iterations between two looks at the bound."""
RESTART_SHARE = 0.3
"""The anchor moves once this share of all iterations has passed since it last did."""
STALL_SHARE, FEWEST_ITERATIONS = 2e-5, 300
"""The bound has stalled if it gains under this share between two restarts, after that many iterations."""


@dataclass
class PrimalDualPoint:
    """Can be carried to a model with more rows or columns at its end, whose entries start at 0."""

    values: Floats = field(default_factory=lambda: np.zeros(0))
    """Within the columns' bounds, but they keep the rows only roughly."""
    duals: Floats = field(default_factory=lambda: np.zeros(0))
    """The objective's change for each unit of a row's bound, as in HiGHS."""
    balance: float = 1.0
    """How much longer the dual steps are than the primal ones."""


class DemandRewards(NamedTuple):
    """A further term in a maximum: a demand earns `worth` for its first link, and `decay` times the last for the next.

    The sites are the model's first columns. A demand's price has a step in closed form, so its links need no columns.
    With columns, a bound for 500 sensors, 1,000 sites and 15 periods of `coverage` took four times as long.
    """

    links: Incidence
    worth: Floats
    decay: float
    most_links: Ints


class _Program(NamedTuple):
    """Arrays over rows go on over the demands, except for the rows' bounds."""

    sign: float
    starts: NDArray[np.uint32]
    rows: NDArray[np.uint32]
    entries: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    rewards: DemandRewards
    shares: Floats
    """What one more link earns as a share of the first, by the links that a demand has."""


class _Pair(NamedTuple):
    """A number for each column, and one for each row and then each demand."""

    primal: Floats
    dual: Floats


class _Iterates(NamedTuple):
    anchor: _Pair
    current: _Pair
    stepped: _Pair
    """One plain step from `current`. Unlike that, it keeps the columns' bounds."""
    levels: Ints
    """How many of each demand's links were worth more than its price at the last step."""


class FirstOrderLp:
    """The LP relaxation of a model. Give each column finite bounds: without them `bound` may stay infinite."""

    iterations: int
    stalled: bool
    _since_restart: int
    _bound_at_restart: float

    def __init__(
        self,
        model: LinearModel,
        point: PrimalDualPoint | None = None,
        row_weights: Floats | None = None,
        rewards: DemandRewards | None = None,
    ) -> None:
        """`point` is the start, and is kept up to date. `row_weights` says how large each dual is likely to be."""
        self.point, self._sign = point or PrimalDualPoint(), 1.0 if model.sense == "max" else -1.0
        none = DemandRewards(incidence_of(csr_array((0, 0))), np.zeros(0), 0.0, np.zeros(0, dtype=np.int64))
        self._rewards = rewards or none
        self.bound, self.reduced_costs = self._sign * math.inf, np.zeros(len(model.cost))
        """The best bound so far, and the reduced costs that go with it."""
        self._load(model, _likely_duals(model, model.matrix) if row_weights is None else row_weights)

    def add_rows(self, entries: sparray, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> None:
        """The point and the bound are kept; the count of iterations starts again."""
        model, program, count = self._model, self._program, entries.shape[0]
        longer = replace(
            model,
            matrix=vstack([model.matrix, entries]),
            row_lower=np.append(program.row_lower, np.full(count, lower)),
            row_upper=np.append(program.row_upper, np.full(count, upper)),
        )
        self._load(longer, np.append(self._row_weights, _likely_duals(model, entries)))

    def improve(self, control: RunControl[Any], iterations: int, enough: Callable[[float], bool] | None = None) -> None:
        """Iterate until the bound has `stalled` or is `enough`, which is asked after each batch."""
        for _ in range(-(-iterations // BATCH)):
            if self.stalled or control.should_stop():
                return
            self.advance(BATCH, control.stop_flag)
            self._measure()
            if self._since_restart >= RESTART_SHARE * self.iterations:
                gain, self._bound_at_restart = abs(self._bound_at_restart - self.bound), self.bound
                self.stalled = self.iterations >= FEWEST_ITERATIONS and gain <= STALL_SHARE * abs(self.bound) < math.inf
                self.restart()
            if enough is not None and enough(self.bound):
                return

    def advance(self, iterations: int, stop: StopFlag) -> None:
        """With `restart`, for a caller that keeps its own schedule and needs no bound."""
        steps = _Pair(self._scales.primal / self.point.balance, self._scales.dual * self.point.balance)
        _advance(self._program, self._iterates, steps, self._since_restart, iterations, stop)
        self.iterations, self._since_restart = self.iterations + iterations, self._since_restart + iterations

    def restart(self) -> None:
        """Anchor at the point, and balance the primal and dual steps by how far each side has come."""
        anchor, current, stepped, _ = self._iterates
        primal, dual = (
            ((now - then) ** 2 / scale).sum() for now, then, scale in zip(stepped, anchor, self._scales, strict=True)
        )
        if min(primal, dual) > 1e-12:
            self.point.balance = float(np.clip(self.point.balance**0.7 * (dual / primal) ** 0.15, 1e-2, 1e3))
        for side in range(2):
            anchor[side][:] = current[side][:] = stepped[side]
        self._since_restart = 0

    def _load(self, model: LinearModel, row_weights: Floats) -> None:
        self._model, self._row_weights, point, rewards = model, row_weights, self.point, self._rewards
        self._program = _program(model, self._sign, rewards)
        self._scales = _step_scales(self._program, row_weights)
        rows, columns = model.matrix.shape
        start = _Pair(
            np.append(point.values, np.zeros(columns - len(point.values))),
            np.concatenate([point.duals, np.zeros(rows - len(point.duals)), rewards.worth / 2]),
        )
        anchor, current = (_Pair(start.primal.copy(), start.dual.copy()) for _ in range(2))
        self._iterates = _Iterates(anchor, current, start, np.zeros(len(rewards.worth), dtype=np.int64))
        point.values, point.duals = start.primal, start.dual[:rows]
        self.iterations, self.stalled, self._since_restart, self._bound_at_restart = 0, False, 0, self._sign * math.inf

    def _measure(self) -> None:
        program, duals, sign = self._program, self.point.duals, self._sign
        reduced = _reduced_costs(program, self._iterates.stepped.dual)
        parts = (
            _at_best_bound(reduced, sign, program.lower, program.upper),
            _at_best_bound(duals, sign, program.row_lower, program.row_upper),
            _surplus(self._rewards, self._iterates.stepped.dual[len(duals) :]),
        )
        # Large terms can cancel, so the bound allows for their rounding.
        bound = float(sum(part.sum() + sign * 1e-14 * abs(part).sum() for part in parts)) + self._model.offset
        if sign * bound < sign * self.bound:
            self.bound, self.reduced_costs = bound, reduced


def _program(model: LinearModel, sign: float, rewards: DemandRewards) -> _Program:
    matrix, (rows, columns) = csc_array(model.matrix, dtype=np.float64), model.matrix.shape
    return _Program(
        sign=sign,
        starts=matrix.indptr.astype(np.uint32),
        rows=matrix.indices.astype(np.uint32),
        entries=matrix.data,
        cost=np.full(columns, model.cost, dtype=np.float64),
        lower=np.full(columns, model.lower, dtype=np.float64),
        upper=np.full(columns, model.upper, dtype=np.float64),
        row_lower=np.full(rows, model.row_lower, dtype=np.float64),
        row_upper=np.full(rows, model.row_upper, dtype=np.float64),
        rewards=rewards,
        shares=np.power(rewards.decay, np.arange(rewards.most_links.max(initial=0) + 1)),
    )


def _likely_duals(model: LinearModel, rows: sparray) -> Floats:
    """A typical cost over the row's mean entry, so that neither the objective's unit nor a row's matters."""
    sizes, costs = abs(csr_array(rows, dtype=np.float64)), abs(model.cost[model.cost != 0])
    totals = sizes.sum(axis=1)
    typical = float(np.median(costs)) if len(costs) else 1.0
    return np.asarray(typical * np.divide(np.diff(sizes.indptr), totals, out=np.ones(len(totals)), where=totals > 0))


def _step_scales(program: _Program, row_weights: Floats) -> _Pair:
    """Pock and Chambolle's diagonal steps, once each row has its weight, and each demand its worth."""
    sizes, rewards = abs(program.entries), program.rewards
    weights = np.append(row_weights, np.maximum(rewards.worth, 1e-12))
    loads = _reduced_costs(program._replace(cost=0 * program.cost, entries=-sizes), weights)
    totals = np.append(np.bincount(program.rows, sizes, len(row_weights)), np.diff(rewards.links.demand_starts))
    # A column in no row can take any step.
    return _Pair(
        1 / np.where(loads > 0, loads, 1e-9 * loads.max(initial=0) or 1), weights / np.where(totals > 0, totals, 1)
    )


def _at_best_bound(prices: Floats, sign: float, lower: Floats, upper: Floats) -> Floats:
    return prices * np.where(sign * prices > 0, upper, np.where(prices == 0, 0, lower))


def _surplus(rewards: DemandRewards, prices: Floats) -> Floats:
    """What each demand's links are worth above its price."""
    if not 0 < rewards.decay < 1:
        return np.maximum(rewards.worth - prices, 0) * (rewards.most_links if rewards.decay else 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        links = np.fmin(np.ceil(np.log(prices / rewards.worth) / math.log(rewards.decay)), rewards.most_links).clip(0)
    return np.asarray(rewards.worth * -np.expm1(links * math.log(rewards.decay)) / (1 - rewards.decay) - links * prices)


@kernel(allocates=True)
def _reduced_costs(program: _Program, dual: Floats) -> Floats:
    reduced = np.empty(len(program.cost))
    _fill_reduced_costs(program, dual, reduced)
    return reduced


@kernel(allocates=True)
def _advance(program: _Program, iterates: _Iterates, steps: _Pair, done: int, count: int, stop: StopFlag) -> None:
    reduced, activity = np.empty(len(steps.primal)), np.zeros(len(steps.dual))
    anchor, current, stepped, _ = iterates
    for iteration in range(done, done + count):
        if stopped(stop):
            return
        _fill_reduced_costs(program, current.dual, reduced)
        _step_values(program, iterates, steps.primal, reduced, activity)
        _step_duals(program, iterates, steps.dual, activity)
        _step_prices(program, iterates, steps.dual, activity)
        _reflect(current.primal, stepped.primal, anchor.primal, 1 / (iteration + 2))
        _reflect(current.dual, stepped.dual, anchor.dual, 1 / (iteration + 2))


@kernel
def _fill_reduced_costs(program: _Program, dual: Floats, reduced: Floats) -> None:
    starts, rows, entries, prices = program.starts, program.rows, program.entries, dual[len(program.row_lower) :]
    for column in range(len(reduced)):
        total = program.cost[column]
        for entry in range(starts[column], starts[column + 1]):
            total -= entries[entry] * dual[rows[entry]]
        reduced[column] = total
    site_starts, site_demands, _, _ = program.rewards.links
    for site in range(len(site_starts) - 1):
        total = 0.0
        for entry in range(site_starts[site], site_starts[site + 1]):
            total += prices[site_demands[entry]]
        reduced[site] += total


@kernel
def _step_values(program: _Program, iterates: _Iterates, steps: Floats, reduced: Floats, activity: Floats) -> None:
    """Also sums each row and demand at the reflected values. Most of those are 0, and cost nothing."""
    starts, rows, entries, links = program.starts, program.rows, program.entries, activity[len(program.row_lower) :]
    site_starts, site_demands, _, _ = program.rewards.links
    values, stepped = iterates.current.primal, iterates.stepped.primal
    for column in range(len(values)):
        moved = values[column] + program.sign * steps[column] * reduced[column]
        stepped[column] = min(max(moved, program.lower[column]), program.upper[column])
    activity[:] = 0.0
    for column in range(len(values)):
        reflected = 2 * stepped[column] - values[column]
        if reflected != 0:
            for entry in range(starts[column], starts[column + 1]):
                activity[rows[entry]] += entries[entry] * reflected
            if column < len(site_starts) - 1:
                for entry in range(site_starts[column], site_starts[column + 1]):
                    links[site_demands[entry]] += reflected


@kernel
def _step_duals(program: _Program, iterates: _Iterates, steps: Floats, activity: Floats) -> None:
    duals, stepped, sign = iterates.current.dual, iterates.stepped.dual, program.sign
    for row in range(len(program.row_lower)):
        over = sign * duals[row] + steps[row] * (activity[row] - program.row_upper[row])
        under = sign * duals[row] + steps[row] * (activity[row] - program.row_lower[row])
        stepped[row] = sign * (max(over, 0.0) + min(under, 0.0))


@kernel
def _step_prices(program: _Program, iterates: _Iterates, steps: Floats, activity: Floats) -> None:
    shares, rewards = program.shares, program.rewards
    for demand in range(len(rewards.worth)):
        row, worth, level = len(program.row_lower) + demand, rewards.worth[demand], iterates.levels[demand]
        step = steps[row]
        base = iterates.current.dual[row] - step * activity[row]
        # The price rises by a step for each link that it leaves worth having.
        while level > 0 and base + step * (level - 1) >= worth * shares[level - 1]:
            level -= 1
        while level < rewards.most_links[demand] and base + step * level < worth * shares[level]:
            level += 1
        iterates.stepped.dual[row] = max(0.0, min(base + step * level, worth * shares[max(0, level - 1)]))
        iterates.levels[demand] = level


@kernel
def _reflect(current: Floats, stepped: Floats, anchor: Floats, pull: float) -> None:
    for index in range(len(current)):
        current[index] = (1 - pull) * (2 * stepped[index] - current[index]) + pull * anchor[index]
