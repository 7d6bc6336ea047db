"""A channel for each sensor, when channels have a largest share: a packing at least Σ share · route cost · factor.

If traffic could be divided, the dearest routes would fill the cheapest channels. That gives a first packing, and the
bound for a depth-first branch and bound. A MILP takes over where that does not finish.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.solving.control import RunControl
from commplan.solving.highs import Highs
from commplan.solving.kernels import kernel
from commplan.solving.model_builder import ModelBuilder

SHUFFLES = 100
SHUFFLED_SENSORS = 1_000_000
BRANCHED_SENSORS = 100
QUICK_BRANCHES, THOROUGH_BRANCHES = 1000, 300_000
CORE_SENSORS, CORE_BRANCHES = 90, 100
MILP_GAP = 1e-5
MOST_COLUMNS = 1_000_000
FULL = 1e3
"""A cap in a MILP's rows. With `TOLERANCE`, what HiGHS lets pass stays far below the evaluator's slack."""
TOLERANCE = 1e-9


class Packing(NamedTuple):
    channels: Ints
    overload: float
    least: bool = False
    """Whether it is proved the cheapest."""


class _Sorted(NamedTuple):
    """Sensors by falling route cost, and channels by rising factor."""

    shares: Floats
    costs: Floats
    shares_before: Floats
    costs_before: Floats
    """Running sums of share, and of share · cost."""
    factors: Floats


@kernel(allocates=True)
def _first_fit(shares: Floats, order: Ints, caps: Floats, preferred: Ints) -> tuple[Ints, float]:
    """Each sensor's channel, the first preferred one with room or else the roomiest, and the overload in all."""
    room, channels, overload = caps.copy(), np.empty(len(shares), np.int64), 0.0
    for sensor in order:
        chosen = preferred[0]
        for channel in preferred:
            if room[channel] > room[chosen]:
                chosen = channel
            if room[chosen] >= shares[sensor]:
                break
        room[chosen] -= shares[sensor]
        channels[sensor] = chosen
    for channel in preferred:
        overload += max(-room[channel], 0.0) / caps[channel]
    return channels, overload


@kernel
def _divided_cost(items: _Sorted, first: int, room: Floats) -> float:
    """The least that the sensors from `first` on could cost if their traffic could be divided."""
    filled, paid, total, sensor = items.shares_before[first], items.costs_before[first], 0.0, first
    for channel in range(len(room)):
        filled += room[channel]
        while sensor < len(items.shares) and items.shares_before[sensor + 1] <= filled:
            sensor += 1
        if sensor == len(items.shares):
            return float(total + items.factors[channel] * (items.costs_before[sensor] - paid))
        reached = items.costs_before[sensor] + (filled - items.shares_before[sensor]) * items.costs[sensor]
        total, paid = total + items.factors[channel] * (reached - paid), reached
    return np.inf


@kernel(allocates=True)
def _branch_and_bound(items: _Sorted, caps: Floats, best: Ints, least: float, branches: int) -> bool:
    """Overwrite `best`, which costs `least`, with each cheaper packing. Returns whether the search finished."""
    count, sensor = len(best), 0
    chosen, spent, room = np.full(count, -1, np.int64), np.zeros(count + 1), caps.copy()
    for _ in range(branches):
        share, channel = items.shares[sensor], chosen[sensor] + 1
        if channel:
            room[channel - 1] += share
        while channel < len(room) and room[channel] < share:
            channel += 1
        if channel == len(room):
            chosen[sensor], sensor = -1, sensor - 1
            if sensor < 0:
                return True
            continue
        chosen[sensor] = channel
        room[channel] -= share
        spent[sensor + 1] = spent[sensor] + share * items.costs[sensor] * items.factors[channel]
        if spent[sensor + 1] + _divided_cost(items, sensor + 1, room) >= least * (1 - 1e-10):
            continue
        if sensor + 1 < count:
            sensor += 1
        else:
            least = spent[count]
            for row in range(count):
                best[row] = chosen[row]
    return False


class ChannelPacker:
    def __init__(self, shares: Floats, factors: Floats, caps: Floats, rng: np.random.Generator) -> None:
        self._shares, self._factors, self._caps = shares, factors, caps
        self._cheapest, self._heaviest = np.argsort(factors, kind="stable"), np.argsort(-shares, kind="stable")
        self._equal_shares = bool(np.ptp(shares[shares > 0]) == 0)
        # Whether the sensors fit depends on no route, so one packing is kept for when the cost order does not fit.
        self.fallback = Packing(*_first_fit(shares, self._heaviest, caps, self._cheapest))
        for _ in range(min(SHUFFLES * len(caps), SHUFFLED_SENSORS // len(shares))):
            if self.can_fit:
                break
            order = np.argsort(-shares * rng.lognormal(0, 0.7, len(shares)), kind="stable")
            packed = Packing(*_first_fit(shares, order, caps, rng.permutation(len(caps))))
            self.fallback = min(self.fallback, packed, key=lambda packing: packing.overload)

    @property
    def can_fit(self) -> bool:
        return not self.fallback.overload

    def fit_exactly(self, control: RunControl[Any]) -> None:
        """Find a packing that fits if there is one, for as long as the run allows."""
        if not self.can_fit and len(self._shares) * len(self._caps) <= MOST_COLUMNS:
            self.fallback = self._by_milp(self.fallback, self._heaviest, np.zeros(len(self._shares)), control, None)

    def pack(self, route_costs: Floats, branches: int = QUICK_BRANCHES) -> Packing:
        if not self.can_fit:
            return self.fallback
        packing = self._greedy(route_costs)
        if self._equal_shares or len(route_costs) > BRANCHED_SENSORS:
            return packing._replace(least=self._equal_shares)
        order = np.argsort(-route_costs, kind="stable")
        order = order[self._shares[order] > 0]
        shares, costs, ranks = self._shares[order], route_costs[order], np.argsort(self._cheapest)
        sums = np.append(0, shares.cumsum()), np.append(0, (shares * costs).cumsum())
        items, best = _Sorted(shares, costs, *sums, self._factors[self._cheapest]), ranks[packing.channels[order]]
        least = _branch_and_bound(items, self._caps[self._cheapest], best, self._cost(packing, route_costs), branches)
        channels = np.full(len(route_costs), self._cheapest[0])
        channels[order] = self._cheapest[best]
        return Packing(channels, 0.0, least)

    def pack_thoroughly(self, route_costs: Floats, control: RunControl[Any]) -> Packing:
        """Of many sensors, the MILP repacks the heaviest and those nearest to where a channel fills up."""
        packing = self.pack(route_costs, THOROUGH_BRANCHES)
        if packing.least or packing.overload:
            return packing
        order = np.argsort(-route_costs, kind="stable")
        full_at = np.searchsorted(self._shares[order].cumsum(), self._caps[self._cheapest].cumsum()[:-1])
        away = abs(np.arange(len(order))[:, None] - full_at).min(axis=1, initial=len(order))
        marginal = order[np.argsort(away, kind="stable")[:CORE_SENSORS]]
        core = np.union1d(marginal, self._heaviest[: CORE_SENSORS // 3])
        found = self._by_milp(packing, core, route_costs, control, CORE_BRANCHES)
        return min(packing, found, key=lambda each: self._cost(each, route_costs))

    def _cost(self, packing: Packing, route_costs: Floats) -> float:
        return float((self._shares * route_costs) @ self._factors[packing.channels])

    def _greedy(self, route_costs: Floats) -> Packing:
        """The best first fit in order of cost, with some of the lightest kept back to fill what room is left."""
        best, least, late = self.fallback, self._cost(self.fallback, route_costs), np.zeros(len(route_costs), bool)
        dearest = np.argsort(-route_costs, kind="stable")
        for kept_back in (0.0,) if self._equal_shares else (0.0, 0.1, 0.3, 0.6):
            lightest = self._heaviest[round(len(route_costs) * (1 - kept_back)) :]
            late[lightest] = True
            order = np.concatenate([dearest[~late[dearest]], lightest])
            packing = Packing(*_first_fit(self._shares, order, self._caps, self._cheapest))
            if not packing.overload and (cost := self._cost(packing, route_costs)) <= least:
                best, least = packing, cost
        return best

    def _by_milp(
        self, packing: Packing, core: Ints, route_costs: Floats, control: RunControl[Any], branches: int | None
    ) -> Packing:
        """Repack the sensors of the `core` into the room that the others leave. `packing` itself if that fails."""
        shares, caps, channels = self._shares, self._caps, packing.channels.copy()
        room = caps - np.bincount(np.delete(channels, core), np.delete(shares, core), len(caps))
        rows, choices = np.nonzero(shares[core, None] <= room)
        sensors, builder = core[rows], ModelBuilder()
        extra = (shares * route_costs)[sensors] * (self._factors - self._factors.min())[choices]
        columns = builder.columns(len(rows), extra, 0, 1, integer=True)
        builder.enter(builder.rows(len(core), 1, 1)[rows], columns, 1)
        loads = builder.rows(len(caps), -np.inf, FULL * (room / caps))
        builder.enter(loads[choices], columns, FULL * (shares[sensors] / caps[choices]))
        others = np.delete(shares * route_costs * self._factors[channels], core).sum()
        model = replace(builder.model("min"), offset=others + (shares * route_costs)[core].sum() * self._factors.min())
        milp = Highs(model, control, mip_feasibility_tolerance=TOLERANCE, mip_allow_restart=False)
        if (values := milp.solve(node_limit=branches, gap=MILP_GAP).values) is None:
            return packing
        channels[sensors[values > 0.5]] = choices[values > 0.5]
        return Packing(channels, 0.0) if (np.bincount(channels, shares, len(caps)) <= caps).all() else packing
