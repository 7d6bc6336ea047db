"""The local search of `auto`: disturb a few heads, descend, and keep the result if it is better.

A descent works only where heads have changed, so a trial costs far less than a restart.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Ints
from commplan.planners.cluster_heads.descent.alternation import COARSE, MOST_STEPS, descend
from commplan.planners.cluster_heads.network.state import (
    RELINKED,
    HeadNetwork,
    Record,
    Records,
    avoidable_power,
    position_rows,
    squared_distance,
)
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.random_numbers import RandomState, below, uniform
from commplan.solving.relocation import ClusterMasses, costly_cluster, draw_by_cost, spare_centre

RELOCATE, SHAKE, CROSSOVER = KINDS = range(3)
LARGEST_CROSSOVER = 24
LARGEST_SHAKE = 7
BETWEEN_SHARE = 0.4
"""Of relocations among fixed heads, those that land between two sensors: a head on one may win that one alone."""
PROGRESS = 1e-4
"""A trial counts as a failure unless it saves this share of an average head's power."""


class TrialBudget(NamedTuple):
    work: int
    """The most for one call."""
    patience: int
    """The most failures in a row."""
    failures: int
    """Those in a row so far."""
    spent: Ints
    """The work spent on each kind of trial. They share work, not turns: under a tight capacity relocating is dear."""


@kernel
def local_search(
    network: HeadNetwork, trial: HeadNetwork, free: Ints, population: Records, budget: TrialBudget,
    random: RandomState, flag: StopFlag,
) -> int:  # fmt: skip
    """Run trials on a copy of a converged network until work or patience runs out. Returns the failures in a row.

    `free` lists the heads that may move. Each row of `population` holds the heads of another good plan.
    """
    best, work, failures, spent = 0.0, 0, budget.failures, budget.spent
    for head in range(len(network.heads)):
        best += network.heads[head].power
    while work < budget.work and failures < budget.patience and best > 0 and not stopped(flag):
        kind = RELOCATE if spent[RELOCATE] <= 2 * spent[SHAKE] else SHAKE
        if len(population) > 0 and 2 * spent[CROSSOVER] < spent[RELOCATE]:
            kind = CROSSOVER
            _cross_over(trial.heads, population[below(random, len(population))], free, random)
        elif kind == SHAKE:
            _shake(trial, free, random)
        else:
            _relocate(trial, free, random)
        power, used, _ = descend(trial, COARSE, MOST_STEPS, best, flag)
        used += len(network.links) // 16
        work, spent[kind] = work + used, spent[kind] + used
        failures = 0 if power < best * (1 - PROGRESS / len(network.heads)) else failures + 1
        winner, loser = (trial, network) if power < best else (network, trial)
        best = min(best, power)
        _copy(winner, loser)
    return failures


@kernel
def _copy(source: HeadNetwork, target: HeadNetwork) -> None:
    for row in range(len(source.heads)):
        target.heads[row] = source.heads[row]
    for row in range(len(source.links)):
        target.links[row] = source.links[row]
    for row in range(len(source.blocks)):
        target.blocks[row] = source.blocks[row]


@kernel(allocates=True)
def _nearest(heads: Records, among: Ints, centre: Record, count: int) -> Ints:
    """Some heads in order of their distance from `centre`."""
    count = min(count, len(among))
    nearest, apart, found = np.empty(count + 1, np.int64), np.empty(count + 1), 0
    for head in among:
        place, squared = found, squared_distance(heads[head], centre)
        while place > 0 and apart[place - 1] > squared:
            nearest[place], apart[place] = nearest[place - 1], apart[place - 1]
            place -= 1
        nearest[place], apart[place], found = head, squared, min(found + 1, count)
    return nearest[:count]


@kernel(allocates=True)
def _relocate(network: HeadNetwork, free: Ints, random: RandomState) -> None:
    """Move a head that adds little into a cluster that needs much power."""
    heads, count = network.heads, len(network.heads)
    masses, surcharges, costs = np.empty(count), np.empty(count), np.empty(count)
    for head in range(count):
        masses[head], surcharges[head] = heads[head].weight, heads[head].price * heads[head].load
        costs[head] = heads[head].power + surcharges[head]
    clusters = ClusterMasses(position_rows(heads), masses, surcharges, network.exponent, network.links_per_sensor)
    spare, costly = heads[spare_centre(clusters, free, random)], heads[costly_cluster(costs, random)]
    _move_toward(spare, _costly_sensor(network, costly, random), 1.0)
    spare.price = costly.price
    if len(free) < count and uniform(random) < BETWEEN_SHARE:
        other = heads[costly_cluster(costs, random)]
        _move_toward(spare, _costly_sensor(network, other, random), 0.5 * uniform(random) ** 0.25)


@kernel(allocates=True)
def _costly_sensor(network: HeadNetwork, head: Record, random: RandomState) -> Record:
    """One of a head's sensors, drawn in proportion to what its link could save; any sensor if it has none."""
    if head.load == 0:
        return network.sensors[below(random, len(network.sensors))]
    rows, powers, link = np.empty(head.load, np.int64), np.empty(head.load), head.first_link
    for place in range(head.load):
        rows[place], link = network.links[link].sensor, network.links[link].next
        powers[place] = avoidable_power(network, network.sensors[rows[place]], head)
    return network.sensors[rows[draw_by_cost(powers, random)]]


@kernel
def _move_toward(head: Record, sensor: Record, share: float) -> None:
    head.x += share * (sensor.x - head.x)
    head.y += share * (sensor.y - head.y)
    head.z += share * (sensor.z - head.z)
    head.state = RELINKED


@kernel(allocates=True)
def _shake(network: HeadNetwork, free: Ints, random: RandomState) -> None:
    """Pull a few neighbouring heads part of the way toward one of their sensors, or swap two of unequal capacity."""
    heads, share = network.heads, uniform(random)
    centre, count = heads[free[below(random, len(free))]], 1 + below(random, min(LARGEST_SHAKE, len(free)))
    other = heads[free[below(random, len(free))]]
    if other.capacity != centre.capacity and uniform(random) < 0.5:
        centre.x, centre.y, centre.z, other.x, other.y, other.z = (
            other.x,
            other.y,
            other.z,
            centre.x,
            centre.y,
            centre.z,
        )
        centre.state = other.state = RELINKED
        return
    for head in _nearest(heads, free, centre, count):
        _move_toward(heads[head], _costly_sensor(network, heads[head], random), share)


@kernel(allocates=True)
def _cross_over(heads: Records, parent: Records, free: Ints, random: RandomState) -> None:
    """Replace the heads in a disc by a parent's, in a disc where both have equally many if there is one."""
    centre, most = parent[free[below(random, len(free))]], 2 + below(random, min(LARGEST_CROSSOVER, len(free)))
    own, given = _nearest(heads, free, centre, most), _nearest(parent, free, centre, most)
    count = max(1, len(own) - 1)
    for inside in range(2, len(own)):
        last_own, last_given = heads[own[inside - 1]], parent[given[inside - 1]]
        last = max(squared_distance(last_own, centre), squared_distance(last_given, centre))
        if last < min(squared_distance(heads[own[inside]], centre), squared_distance(parent[given[inside]], centre)):
            count = inside
    for rank in range(count):
        head, model = heads[own[rank]], parent[given[rank]]
        head.x, head.y, head.z, head.price, head.state = model.x, model.y, model.z, model.price, RELINKED
