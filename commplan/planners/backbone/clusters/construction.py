"""Solutions that take next to no time, so that there is always a plan."""

import numpy as np

from commplan.arrays import Ints
from commplan.planners.backbone.bounds.incumbent import BoundedIncumbent
from commplan.planners.backbone.clusters.ball import Ball, at, enclosing, squared_distance
from commplan.planners.backbone.clusters.boxes import Ranges, allowed_radius
from commplan.planners.backbone.clusters.geometry import Solution
from commplan.planners.backbone.instance import Instance
from commplan.solving.kernels import kernel


def neighbourly_order(instance: Instance) -> Ints:
    """The most valuable points that can all have a sensor, with neighbours mostly next to each other."""
    points = instance.best_matched(instance.values)
    return instance.geometry.regions(points, 2 * instance.nodes + 1)[1] if len(points) else points


def runs_solution(instance: Instance) -> Solution:
    """Cuts the points into runs that are clusters, and serves the most valuable runs, or all if nodes are the goal."""
    points = neighbourly_order(instance)
    runs = _runs(instance.ranges.safe, points)
    if instance.goal == "nodes" or not len(points):
        return instance.from_groups(points, runs)
    rank = np.argsort(np.argsort(-np.bincount(runs, instance.values[points]), kind="stable"))[runs]
    return instance.from_groups(points[rank < instance.nodes], rank[rank < instance.nodes])


def begin_incumbent(incumbent: BoundedIncumbent) -> None:
    """Give an incumbent for weight or nodes its first solution, and the bound that counting gives."""
    instance = incumbent.instance
    incumbent.consider(runs_solution(instance))
    largest = len(instance.ranges.generous.radii) - 1
    if instance.goal == "nodes":
        incumbent.prove(min(0.0, instance.existing - instance.reach.sensor_count / largest))
    else:
        values = np.sort(instance.values[instance.best_matched(instance.values)])[::-1]
        incumbent.prove(float(values[: (instance.existing + instance.nodes) * largest].sum()))


def even_solution(instance: Instance) -> Solution:
    """Everyone, in compact groups of equal size: cut across the longer side, in proportion to the nodes on each."""
    points, groups = instance.best_matched(instance.values), np.zeros(len(instance.weights), dtype=np.int64)
    waiting = [(points, 0, min(instance.nodes or instance.existing, len(points)))]
    while waiting:
        inside, first, count = waiting.pop()
        groups[inside] = first
        if count > 1:
            positions, fewer = instance.geometry.points[inside], count // 2
            inside = inside[np.argsort(positions[:, np.ptp(positions, axis=0).argmax()], kind="stable")]
            cut = len(inside) * fewer // count
            waiting += [(inside[:cut], first, fewer), (inside[cut:], first + fewer, count - fewer)]
    return instance.from_groups(points, groups[points], existing_serve=instance.nodes == 0)


@kernel(allocates=True)
def _runs(ranges: Ranges, order: Ints) -> Ints:
    runs, start, run = np.empty(len(order), dtype=np.int64), 0, -1
    ball = Ball((0.0, 0.0, 0.0), -1.0, (-1, -1, -1, -1))
    for place in range(len(order)):
        position, size = at(ranges.points, order[place]), place - start + 1
        if run >= 0 and squared_distance(position, ball.centre) > ball.radius**2:
            ball = enclosing(ranges.points, order[start : place + 1], np.inf)
        if run < 0 or size >= len(ranges.radii) or ball.radius > allowed_radius(ranges, size) * (1 - 1e-10):
            ball, start, run = Ball(position, 0.0, ball.support), place, run + 1
        runs[place] = run
    return runs
