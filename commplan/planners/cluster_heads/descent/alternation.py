"""Sequential location and allocation (Ning and Cassandras, section 3): link, move, and repeat until nothing moves."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from commplan.planners.cluster_heads.assignment.cheapest_heads import choose_heads
from commplan.planners.cluster_heads.assignment.flow import balance_loads
from commplan.planners.cluster_heads.descent.location import hold_height, place_heads, rescue_unused_heads
from commplan.planners.cluster_heads.network.state import RELINKED, HeadNetwork, Records, new_network
from commplan.solving.kernels import StopFlag, kernel, stopped

MOST_STEPS = 2000
STEPS_AHEAD = 12.0
"""A descent is given up once this many more steps like its last would not reach the power to beat."""
STALE_PRICE = 100.0
"""Times the whole network's power. A flow that starts with no prices sets none above that power."""
MOST_REPRICINGS = 8
THINNING = 4
FEWEST_TO_THIN = 2000


class StepRule(NamedTuple):
    tolerance: float
    """A head stays when moving would save no more than this share of its power."""
    overshoot: float


EXACT = StepRule(1e-13, 1.0)
COARSE = StepRule(1e-6, 1.7)


@kernel
def descend(
    network: HeadNetwork, step_rule: StepRule, steps: int, to_beat: float, flag: StopFlag
) -> tuple[float, int, bool]:
    """Returns the power, a count of the work done, and whether the descent is over.

    After a stop the power is infinite and the links may break the capacity.
    """
    power, overshoot, work, repricings = math.inf, step_rule.overshoot, 0, 0
    while steps > 0:
        hold_height(network)
        work += choose_heads(network, flag)
        if network.limited:
            work += balance_loads(network, flag)
        moved = place_heads(network, step_rule.tolerance, overshoot, flag) + rescue_unused_heads(network)
        if stopped(flag):
            return math.inf, work, True
        before, power = power, 0.0
        for head in range(len(network.heads)):
            power += network.heads[head].power
        if repricings < MOST_REPRICINGS and _drop_stale_prices(network.heads, power):
            power, repricings = math.inf, repricings + 1
            continue
        steps -= 1
        if moved == 0 or power - to_beat > STEPS_AHEAD * abs(before - power):
            return power, work, True
        if power >= before:
            if overshoot == 1:
                return power, work, True
            overshoot, power = 1.0, math.inf
    return power, work, False


@kernel
def _drop_stale_prices(heads: Records, power: float) -> bool:
    """Whether the prices were so high that power + price had lost the digits which decide between links.

    Where every head of a remote site is full, nothing else lowers the prices left from a start with far longer links.
    """
    highest = 0.0
    for head in range(len(heads)):
        highest = max(highest, heads[head].price)
    if power == 0 or highest <= STALE_PRICE * power:
        return False
    for head in range(len(heads)):
        heads[head].price = 0.0
    return True


def converge(
    network: HeadNetwork, step_rule: StepRule, flag: StopFlag, report: Callable[[HeadNetwork], None] | None = None
) -> bool:
    """Descend to the end, reporting the network now and then. False if it was stopped, and so is of no use."""
    done, estimating = 0, True
    while done < MOST_STEPS:
        estimating = estimating and _estimate_prices(network, flag)
        steps = 1 if estimating else min(2 * done + 1, 32) if report else MOST_STEPS
        _, _, over = descend(network, step_rule, steps, math.inf, flag)
        if flag[0]:
            return False
        if report:
            report(network)
        if over:
            break
        done += steps
    return True


def polish(network: HeadNetwork, flag: StopFlag) -> bool:
    """Take a network that has converged coarsely the rest of the way."""
    network.heads["state"] = RELINKED
    return converge(network, EXACT, flag)


def thinned(network: HeadNetwork) -> HeadNetwork | None:
    """A network of every fourth sensor, with capacities to match; None if too few would be left to be of use."""
    if len(network.links) < max(FEWEST_TO_THIN, 4 * THINNING * len(network.heads)):
        return None
    sensors, per_sensor = network.sensors[::THINNING], network.links_per_sensor
    shares = network.heads["capacity"] * len(sensors) / len(network.sensors)
    capacities = np.maximum(np.round(shares), 1)
    if capacities.sum() < len(sensors) * per_sensor:
        capacities = np.ceil(shares)
    return new_network(sensors, network.heads, capacities.astype(int), per_sensor, network.exponent, network.height)


def _estimate_prices(network: HeadNetwork, flag: StopFlag) -> bool:
    """When the prices in hand are far off, take those of a thinned network, which spares the flow most of its paths."""
    if not network.limited or len(network.links) < FEWEST_TO_THIN:
        return False
    choose_heads(network, flag)
    overload = np.maximum(network.heads["load"] - network.heads["capacity"], 0).sum()
    if overload < len(network.links) / 20 or flag[0] or (sample := thinned(network)) is None:
        return False
    sample.heads["fixed"] = True
    converge(sample, EXACT, flag)
    network.heads["price"] = sample.heads["price"]
    return True
