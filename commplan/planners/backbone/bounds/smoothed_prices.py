"""Prices for the LP that serves everyone with a pool's clusters, by coordinate ascent on its smoothed dual.

A cluster is used exp((its points' prices − its node's price) / smoothing) times. Each point in turn takes the price at
which it is served once, as in Sinkhorn's scaling, but is held back near the price that it began with. Such prices lie
amid the pool's best ones, so few clusters outside the pool beat them. Nothing here proves: any prices give a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.clusters.discs import Discs, by_point, summed
from commplan.planners.backbone.instance import Instance
from commplan.planners.backbone.mobile.matching import Reach
from commplan.solving.kernels import StopFlag, kernel, stopped

_SWEEPS = 40
_OVER_RELAXATION = 1.3
_LARGEST_STEP = 3.0
"""In the logarithm of how often a point is served. It keeps a point that the pool lacks from taking any price."""
_TINY, _LARGEST_EXPONENT = 1e-200, 100


class Prices(NamedTuple):
    """In a unit that makes the mean node's price 1."""

    points: Floats
    nodes: Floats
    """Of a new node, and then of each existing one."""
    premiums: Floats
    """What a mobile sensor pays on top at a location that several want."""
    typical: Floats
    """The scale of each point's price: one over the size of the clusters around it."""


class _Sweep(NamedTuple):
    starts: Ints
    clusters: Ints
    """Those of point k are `clusters[starts[k] : starts[k + 1]]`."""
    kind: Ints
    """Of each cluster's node: 0 for a new one, and then each existing one."""
    nodes: Floats
    """How many there are of each kind."""
    uses: Floats
    """Of each cluster."""
    idle: Floats
    """The use of each kind's empty cluster."""
    moves: Floats
    """The use of each sensor and location pair within reach."""
    began: Floats
    stiffness: Floats
    """How hard each price is held to where it `began`."""
    smoothing: float


def node_counts(instance: Instance) -> Floats:
    """How many new nodes there are, and then a 1 for each existing one."""
    return np.concatenate([[float(instance.nodes)], np.ones(instance.existing)])


def smoothed(instance: Instance, pool: Discs, start: Prices, smoothing: float, stop: StopFlag) -> tuple[Prices, Floats]:
    """Better prices, and how much each cluster is used at them."""
    prices, nodes, kind = Prices(*map(np.copy, start)), node_counts(instance), pool.owner + 1
    excess = summed(pool, prices.points) - prices.nodes[kind]
    smoothing = max(smoothing, max(excess.max(initial=0), -prices.nodes.min()) / _LARGEST_EXPONENT)
    uses, idle = np.exp(excess / smoothing), np.exp(-prices.nodes / smoothing)
    starts, clusters = by_point(pool, len(prices.points))
    moves, began = _moves(instance.reach, prices, smoothing), prices.points.copy()
    sweep = _Sweep(starts, clusters, kind, nodes, uses, idle, moves, began, 2 / (began + prices.typical), smoothing)
    _ascend(sweep, instance.reach, prices, stop)
    return prices, uses


def _moves(reach: Reach, prices: Prices, smoothing: float) -> Floats:
    if not reach.mobile:
        return np.zeros(0)
    cost, least = np.repeat(prices.points + prices.premiums, np.diff(reach.starts)), np.full(reach.sensor_count, np.inf)
    np.minimum.at(least, reach.sensors, cost)
    return np.asarray(np.exp((least[reach.sensors] - cost) / smoothing))


@kernel(allocates=True)
def _ascend(sweep: _Sweep, reach: Reach, prices: Prices, stop: StopFlag) -> None:
    by_kind, by_sensor = np.empty(len(sweep.nodes)), np.empty(reach.sensor_count)
    for _ in range(_SWEEPS):
        if stopped(stop):
            return
        if len(by_kind) > 1:
            _balance_nodes(sweep, prices.nodes, by_kind)
        _balance_sensors(sweep.moves, reach.sensors, by_sensor)
        for point in range(len(prices.points)):
            if not reach.mobile or reach.starts[point] < reach.starts[point + 1]:
                _reprice(sweep, reach, prices, point)


@kernel
def _balance_nodes(sweep: _Sweep, node_prices: Floats, totals: Floats) -> None:
    """Shift the nodes' prices, but not their sum, so that all nodes are used equally often."""
    kind, nodes, uses, idle, mean, count = sweep.kind, sweep.nodes, sweep.uses, sweep.idle, 0.0, 0.0
    for row in range(len(nodes)):
        totals[row] = idle[row] + _TINY
    for cluster in range(len(uses)):
        totals[kind[cluster]] += uses[cluster]
    for row in range(len(nodes)):
        if nodes[row]:
            mean, count = mean + nodes[row] * math.log(totals[row] / nodes[row]), count + nodes[row]
    for row in range(len(nodes)):
        step = min(max(math.log(totals[row] / max(nodes[row], 1)) - mean / count, -_LARGEST_STEP), _LARGEST_STEP)
        node_prices[row] += step * sweep.smoothing * (nodes[row] > 0)
        totals[row] = math.exp(-step) * (nodes[row] > 0)
        idle[row] *= totals[row]
    for cluster in range(len(uses)):
        uses[cluster] *= totals[kind[cluster]]


@kernel
def _balance_sensors(moves: Floats, sensors: Ints, totals: Floats) -> None:
    """Each mobile sensor makes one move in all."""
    totals[:] = _TINY
    for move in range(len(moves)):
        totals[sensors[move]] += moves[move]
    for move in range(len(moves)):
        moves[move] /= totals[sensors[move]]


@kernel
def _reprice(sweep: _Sweep, reach: Reach, prices: Prices, point: int) -> None:
    """Serve the point as often as a sensor is there: once, or less at a location that few sensors want."""
    uses, clusters, smoothing, served, wanted = sweep.uses, sweep.clusters, sweep.smoothing, _TINY, _TINY
    for place in range(sweep.starts[point], sweep.starts[point + 1]):
        served += uses[clusters[place]]
    price, premium, stiffness = prices.points[point], prices.premiums[point], sweep.stiffness[point]
    pull = stiffness * (price - sweep.began[point])
    step = _OVER_RELAXATION * (min(-math.log(served), _LARGEST_STEP) - pull) / (1 / smoothing + stiffness)
    if reach.mobile:
        for move in range(reach.starts[point], reach.starts[point + 1]):
            wanted += sweep.moves[move]
        shortage = math.log(wanted) + premium / smoothing - math.log(served)
        step = min(step, (min(max(shortage, -_LARGEST_STEP), _LARGEST_STEP) - pull) / (2 / smoothing + stiffness))
    step = max(step, -price)
    prices.points[point], factor = price + step, math.exp(step / smoothing)
    for place in range(sweep.starts[point], sweep.starts[point + 1]):
        uses[clusters[place]] *= factor
    if reach.mobile:
        prices.premiums[point] = max(0.0, premium - step + smoothing * math.log(wanted))
        factor = math.exp((premium - prices.premiums[point] - step) / smoothing)
        for move in range(reach.starts[point], reach.starts[point + 1]):
            sweep.moves[move] *= factor
