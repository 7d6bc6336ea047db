"""A Lagrangian bound that allows for routes, travel and batteries together.

A sensor is in contact only if each of its separators holds a vehicle. Give each such rule a price, and drop it. A
sensor then buys contact when that costs less than the loss, and a vehicle earns the prices of the separators that it
stands in. What the sensors lose and pay, less the most that the vehicles can earn, is no more than any plan's loss.
The prices follow the subgradient, and separators are added where the vehicles' recent visits are thin.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.mobile_mesh.bounds.best_earnings import best_earnings, new_tables
from commplan.planners.mobile_mesh.bounds.buckets import BUCKETS
from commplan.planners.mobile_mesh.bounds.purchases import CERTAIN, IMPOSSIBLE, least_outlay
from commplan.planners.mobile_mesh.bounds.separators import (
    BEST,
    Periods,
    count_hops,
    find_separator,
    find_targets,
    new_periods,
)
from commplan.planners.mobile_mesh.bounds.vehicle_models import vehicle_models
from commplan.planners.mobile_mesh.instance import Goal, Solution
from commplan.planners.mobile_mesh.mission.timetable import AWAY
from commplan.planners.mobile_mesh.schedules.incumbent import MobileMeshIncumbent
from commplan.planners.mobile_mesh.schedules.links import Network
from commplan.solving.bits import Words, has, lowest_bit, packed, unpacked
from commplan.solving.kernels import StopFlag, kernel, stopped

MOST_SEPARATORS = 6
"""For one sensor in one period."""
MOST_BYTES = 800e6
"""A larger problem gets only the bound of the sensors that no route can serve."""
ROUND = 20
"""Iterations between two searches for separators."""
FIRST_STEP, HALF_LIFE = 0.1, 15
MOMENTUM, MEMORY = 0.75, 0.98
"""What a direction, and the mean of the visits, keep of themselves in each iteration."""
STALL = 0.001
"""The bound has stalled if the last half of the iterations gained less than this share of the objective."""
FEWEST_ITERATIONS, MOST_ITERATIONS = 200, 3000


class Separators(NamedTuple):
    """Periods × sensors × separators."""

    counts: Ints
    """How many each sensor has in each period; or CERTAIN, or IMPOSSIBLE."""
    members: Words
    prices: Floats
    mean_prices: Floats
    directions: Floats


class Means(NamedTuple):
    """Over the recent iterations."""

    visits: Floats
    """Periods × nodes."""
    contact: Floats
    """Periods × sensors."""


class PriceBound:
    def __init__(self, incumbent: MobileMeshIncumbent, past: Solution) -> None:
        instance, network = incumbent.instance, incumbent.instance.network
        self._incumbent, self._network, self._goal = incumbent, network, instance.goal
        self._models = vehicle_models(instance, past)
        nodes, shape = len(network.trunks), (instance.periods, len(instance.goal.weights))
        standing = np.tile(np.arange(nodes) >= network.stations, (instance.periods, 1))
        standing[np.nonzero(past.at != AWAY)[1], past.at[past.at != AWAY]] = True
        possible, times = standing.copy(), np.arange(instance.periods)[:, None]
        for model in self._models:
            possible[:, model.stations] |= (model.earliest <= times) & (times < model.end)
        most_hops = min(network.most_hops, instance.vehicles + nodes - network.stations)
        self._periods = new_periods(packed(possible), packed(standing), most_hops)
        counts = np.where(unpacked(network.direct, shape[1]), CERTAIN, 0)
        _mark_impossible(network, self._periods, counts)
        self._costs, self._bought = np.zeros(shape), np.zeros(shape)
        self.bound = least_outlay(self._goal, counts, self._costs, self._bought)
        incumbent.prove(self.bound)
        self.states = sum((model.end - model.first) * len(model.stations) for model in self._models)
        """Of the vehicles' programs, which is most of an iteration's work."""
        size = 8 * MOST_SEPARATORS * counts.size * (network.trunks.shape[1] + 3) + (4 * BUCKETS + 16) * standing.size
        self.iterations, self.stalled, self._history = 0, size > MOST_BYTES, [self.bound]
        if not self.stalled:
            slots = (*shape, MOST_SEPARATORS)
            members = np.zeros((*slots, network.trunks.shape[1]), dtype=np.int64)
            self._separators = Separators(counts, members, np.zeros(slots), np.zeros(slots), np.zeros(slots))
            self._means = Means(np.zeros(standing.shape), np.ones(shape))
            self._tables, self._prices = new_tables(self._models), np.zeros(standing.shape)
            self._visits = np.full(past.at.shape, AWAY)

    def improve(self) -> None:
        """One round. The mean of the recent prices often gives a better bound than any one of them."""
        control, separators = self._incumbent.control, self._separators
        _add_separators(self._network, self._periods, separators, self._means, control.stop_flag)
        for _ in range(ROUND):
            if control.should_stop():
                return
            self._measure(separators.prices)
            self.iterations += 1
            step, share = FIRST_STEP / (1 + self.iterations / HALF_LIFE), min(1.0, 5 / self.iterations)
            _step(self._goal, separators, self._means, self._visits, self._bought, self._costs, step, share)
        self._measure(separators.mean_prices)
        self._history.append(self.bound)
        gain = self.bound - self._history[len(self._history) // 2]
        small = gain <= STALL * abs(self._incumbent.instance.objective(self.bound))
        self.stalled = self.iterations >= MOST_ITERATIONS or (self.iterations >= FEWEST_ITERATIONS and small)

    def _measure(self, prices: Floats) -> None:
        _sum_prices(self._separators, prices, self._costs, self._prices)
        self._visits[:] = AWAY
        pairs = zip(self._models, self._tables, strict=True)
        earnings = sum(best_earnings(model, self._prices, tables, self._visits) for model, tables in pairs)
        outlay = least_outlay(self._goal, self._separators.counts, self._costs, self._bought)
        self.bound = max(self.bound, outlay * (1 - 1e-12) - earnings)
        self._incumbent.prove(self.bound)


@kernel
def _mark_impossible(network: Network, periods: Periods, counts: Ints) -> None:
    for period in range(counts.shape[0]):
        count_hops(network, periods, period)
        for sensor in range(counts.shape[1]):
            if counts[period, sensor] == 0 and not find_targets(network, periods, period, sensor):
                counts[period, sensor] = IMPOSSIBLE


@kernel
def _add_separators(network: Network, periods: Periods, separators: Separators, means: Means, stop: StopFlag) -> None:
    counts, members = separators.counts, separators.members
    for period in range(counts.shape[0]):
        if stopped(stop):
            return
        count_hops(network, periods, period)
        supported = _list_support(periods, means.visits, period)
        for sensor in range(counts.shape[1]):
            count, wanted = counts[period, sensor], means.contact[period, sensor] - 0.03
            if count < 0 or not find_separator(network, periods, period, sensor, means.visits, supported, wanted):
                continue
            slot, known = min(count, MOST_SEPARATORS - 1), False
            for other in range(count):
                differs = 0
                for word in range(members.shape[3]):
                    differs |= members[period, sensor, other, word] ^ periods.sets[BEST, word]
                known = known or not differs
                if (
                    count == MOST_SEPARATORS
                    and separators.prices[period, sensor, other] < separators.prices[period, sensor, slot]
                ):
                    slot = other
            if not known:
                # One that is replaced leaves its price, which is the least, to the new one.
                counts[period, sensor], separators.directions[period, sensor, slot] = max(count, slot + 1), 0.0
                for word in range(members.shape[3]):
                    members[period, sensor, slot, word] = periods.sets[BEST, word]


@kernel
def _list_support(periods: Periods, visits: Floats, period: int) -> int:
    count = 0
    for node in range(visits.shape[1]):
        if has(periods.standing, period, node):
            visits[period, node] = np.inf
        if visits[period, node] > 0.01:
            place, count = count, count + 1
            while place and visits[period, periods.support[place - 1]] < visits[period, node]:
                periods.support[place], place = periods.support[place - 1], place - 1
            periods.support[place] = node
    return count


@kernel
def _sum_prices(separators: Separators, prices: Floats, costs: Floats, earnings: Floats) -> None:
    """What contact costs each sensor, and what each station pays, in each period."""
    for period in range(costs.shape[0]):
        for node in range(earnings.shape[1]):
            earnings[period, node] = 0.0
        for sensor in range(costs.shape[1]):
            costs[period, sensor] = 0.0
            for slot in range(separators.counts[period, sensor]):
                price = prices[period, sensor, slot]
                costs[period, sensor] += price
                for word in range(separators.members.shape[3] if price else 0):
                    members = separators.members[period, sensor, slot, word]
                    while members:
                        earnings[period, 64 * word + lowest_bit(members)] += price
                        members &= members - 1


@kernel
def _step(
    goal: Goal,
    separators: Separators,
    means: Means,
    visits: Ints,
    bought: Floats,
    costs: Floats,
    step: float,
    share: float,
) -> None:
    """`share` is what the new prices count in their mean."""
    prices, directions, recent = separators.prices, separators.directions, max(1 - MEMORY, share / 5)
    for period in range(bought.shape[0]):
        for node in range(means.visits.shape[1]):
            means.visits[period, node] *= 1 - min(recent, 0.5)
        for vehicle in range(len(visits)):
            if visits[vehicle, period] != AWAY:
                means.visits[period, visits[vehicle, period]] += min(recent, 0.5)
        for sensor in range(bought.shape[1]):
            means.contact[period, sensor] += recent * (bought[period, sensor] - means.contact[period, sensor])
            length = step * max(goal.weights[sensor], costs[period, sensor] * goal.counts_silence)
            for slot in range(separators.counts[period, sensor]):
                lack = bought[period, sensor]
                for vehicle in range(len(visits)):
                    station = visits[vehicle, period]
                    if station != AWAY:
                        lack -= separators.members[period, sensor, slot, station >> 6] >> (station & 63) & 1
                directions[period, sensor, slot] += (1 - MOMENTUM) * (lack - directions[period, sensor, slot])
                price = max(0.0, prices[period, sensor, slot] + length * directions[period, sensor, slot])
                prices[period, sensor, slot] = price
                separators.mean_prices[period, sensor, slot] += share * (
                    price - separators.mean_prices[period, sensor, slot]
                )
