"""Local search over a pool of clusters, for fixed sensors: swap a chosen cluster for another.

Part of a cluster is a cluster too, so chosen clusters may overlap, and the problem is one of maximum coverage
(simulated annealing) or, if all must be served, of set cover (weights that grow on the points left out).
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.clusters.discs import Discs, by_point, counts, disc_of_member, taken
from commplan.planners.backbone.clusters.geometry import Solution
from commplan.planners.backbone.instance import Instance
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.random_numbers import RandomState, below, tolerated_loss, uniform


class _Pool(NamedTuple):
    starts: Ints
    members: Ints
    point_starts: Ints
    point_clusters: Ints
    weights: Floats


class _Cover(NamedTuple):
    chosen: Ints
    times: Ints
    """How many chosen clusters hold each point."""
    slot_sum: Ints
    """The sum of their slots, which names the slot when there is just one."""
    loss: Floats
    """The weight that only this slot's cluster holds."""


def swapped(
    instance: Instance, pool: Discs, around: Solution, chosen: Ints, moves: int, random: RandomState, stop: StopFlag
) -> Solution:
    """The best solution of a run from the `chosen` clusters. Existing nodes keep what they serve in `around`."""
    kept = (around.node_of >= 0) & (around.node_of < instance.existing)
    weights = instance.values / instance.values[instance.usable].mean() * ~kept
    annealed = _Pool(pool.starts, pool.members, *by_point(pool, len(weights)), weights)
    if instance.serve_all:
        best = taken(pool, _reweight(annealed, chosen.copy(), moves // 40 + 1, random, stop))
    else:
        hottest = 0.11 * float(counts(pool).mean()) ** 0.5
        best = taken(pool, _anneal(annealed, chosen.copy(), moves, hottest, random, stop))
    node_of = np.full(len(weights), -1)
    node_of[best.members] = instance.existing + disc_of_member(best)
    return Solution(np.concatenate([instance.geometry.existing, best.centres]), np.where(kept, around.node_of, node_of))


@kernel
def _toggle(pool: _Pool, cover: _Cover, slot: int, change: int) -> float:
    """Add the slot's cluster (1) or remove it (−1), and return the weight that it alone holds."""
    cluster, alone = cover.chosen[slot], 0.0
    for place in range(pool.starts[cluster], pool.starts[cluster + 1]):
        point = pool.members[place]
        others = cover.times[point] - (change < 0)
        if others == 0:
            alone += pool.weights[point]
        elif others == 1:
            cover.loss[cover.slot_sum[point] - slot * (change < 0)] -= change * pool.weights[point]
        cover.times[point] += change
        cover.slot_sum[point] += change * slot
    cover.loss[slot] = alone
    return alone


@kernel(allocates=True)
def _anneal(pool: _Pool, chosen: Ints, moves: int, hottest: float, random: RandomState, stop: StopFlag) -> Ints:
    starts, members, _, _, weights = pool
    times, slot_sum = np.zeros(len(weights), dtype=np.int64), np.zeros(len(weights), dtype=np.int64)
    cover, value, whole = _Cover(chosen, times, slot_sum, np.zeros(len(chosen))), 0.0, 0.0
    for weight in weights:
        whole += weight
    for slot in range(len(chosen)):
        value += _toggle(pool, cover, slot, 1)
    best, best_chosen, temperature = value, chosen.copy(), hottest
    for move in range(moves):
        if move % 1024 == 0:
            temperature = hottest * 0.25 ** (move / moves)
            if stopped(stop) or best >= whole - 1e-7:
                break
        cluster = below(random, len(starts) - 1)
        first, last = starts[cluster], starts[cluster + 1]
        met = members[first + below(random, last - first)]
        slot = slot_sum[met] if times[met] == 1 and uniform(random) < 0.9 else below(random, len(chosen))
        change = -cover.loss[slot]
        for place in range(first, last):
            point = members[place]
            change += weights[point] * ((times[point] == 0) | ((times[point] == 1) & (slot_sum[point] == slot)))
        if change >= 0 or (change > -12 * temperature and -change < tolerated_loss(random, temperature)):
            value -= _toggle(pool, cover, slot, -1)
            chosen[slot] = cluster
            value += _toggle(pool, cover, slot, 1)
            if value > best + 1e-9:
                best = value
                for other in range(len(chosen)):
                    best_chosen[other] = chosen[other]
    return best_chosen


@kernel
def _best_cover_of(pool: _Pool, times: Ints, point: int, last_used: Ints, barred: int) -> int:
    """The cluster around a point that holds the most weight that is not held yet; the longest unused among equals."""
    best, best_gain = barred, -1.0
    for cluster in pool.point_clusters[pool.point_starts[point] : pool.point_starts[point + 1]]:
        gain = 0.0
        for place in range(pool.starts[cluster], pool.starts[cluster + 1]):
            gain += pool.weights[pool.members[place]] * (times[pool.members[place]] == 0)
        if cluster != barred and (gain > best_gain or (gain == best_gain and last_used[cluster] < last_used[best])):
            best, best_gain = cluster, gain
    return best


@kernel(allocates=True)
def _reweight(pool: _Pool, chosen: Ints, moves: int, random: RandomState, stop: StopFlag) -> Ints:
    """To hold every point: drop the least missed cluster, add one for a point left out, and make those left heavier."""
    weights, last_used = pool.weights, np.zeros(len(pool.starts), dtype=np.int64)
    times, slot_sum = np.zeros(len(weights), dtype=np.int64), np.zeros(len(weights), dtype=np.int64)
    cover, left_out = _Cover(chosen, times, slot_sum, np.zeros(len(chosen))), np.empty(len(weights), dtype=np.int64)
    for slot in range(len(chosen)):
        _toggle(pool, cover, slot, 1)
    fewest, best_chosen, slot = len(weights) + 1, chosen.copy(), -1
    for move in range(moves):
        count = 0
        for point in range(len(weights)):
            if times[point] == 0 and weights[point] > 0:
                left_out[count], count = point, count + 1
                weights[point] += 1
        if count < fewest:
            fewest, best_chosen = count, chosen.copy()
        if count == 0 or stopped(stop):
            break
        newest, slot = slot, (slot + 1) % len(chosen)
        for other in range(len(chosen)):
            slot = other if other != newest and cover.loss[other] < cover.loss[slot] else slot
        _toggle(pool, cover, slot, -1)
        last_used[chosen[slot]] = move + 1
        chosen[slot] = _best_cover_of(pool, times, left_out[below(random, count)], last_used, chosen[slot])
        _toggle(pool, cover, slot, 1)
    return best_chosen
