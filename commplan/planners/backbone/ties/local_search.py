"""Changes to a few clusters at a time that cost nothing: a shorter move, one more sensor, one node fewer."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.clusters.ball import Ball, around, at, enclosing, put, squared_distance
from commplan.planners.backbone.clusters.boxes import Ranges, allowed_radius
from commplan.planners.backbone.clusters.geometry import Solution
from commplan.planners.backbone.instance import Instance
from commplan.planners.backbone.mobile.moves import PossibleMoves
from commplan.solving.kernels import kernel

_NEAR_NODES = 8
_LARGEST_RECENTRED = 64
"""A larger cluster takes a point only where its node stands, which needs no pass over its members."""


class LinkedClusters(NamedTuple):
    """A solution that the kernels change in place."""

    ranges: Ranges
    existing: int
    near: Ints
    """For each point, the nodes that it may try, nearest first."""
    widest: Floats
    """For each node, the radius that it must keep to, whatever its load."""
    centres: Floats
    radius: Floats
    """At least the distance from the centre to each member."""
    load: Ints
    node_of: Ints
    first: Ints
    following: Ints
    """A node's members are `first[node]`, then `following` of that, until −1."""
    members: Ints
    """Room to list one cluster."""


def linked_clusters(instance: Instance, solution: Solution) -> LinkedClusters:
    """The solution must have a node. For total throughput, no cluster may grow so wide that its rate falls."""
    geometry, points, nodes = instance.geometry, len(solution.node_of), len(solution.centres)
    _, load, radius = geometry.recentred(solution)
    widest = np.full(nodes, math.inf)
    if instance.goal == "throughput":
        rates, kind = np.unique(geometry.radio.throughput(1, radius), return_inverse=True)
        level_up_to = np.array([geometry.radio.widest_radius(1, rate) for rate in rates.tolist()])
        widest = np.maximum(level_up_to[kind], radius) * (1 + 1e-13)
    ranks = list(range(1, min(nodes, _NEAR_NODES) + 1))
    near = np.ascontiguousarray(KDTree(solution.centres).query(geometry.points, k=ranks)[1], dtype=np.int64)
    centres, lists = solution.centres.copy(), [np.full(count, -1) for count in (points, nodes, points, points)]
    clusters = LinkedClusters(instance.ranges.safe, instance.existing, near, widest, centres, radius, 0 * load, *lists)
    _link_all(clusters, solution.node_of)
    return clusters


@kernel
def _link(clusters: LinkedClusters, point: int, node: int) -> None:
    clusters.following[point], clusters.first[node], clusters.node_of[point] = clusters.first[node], point, node
    clusters.load[node] += 1


@kernel
def _link_all(clusters: LinkedClusters, node_of: Ints) -> None:
    for point in range(len(node_of)):
        if node_of[point] >= 0:
            _link(clusters, point, node_of[point])


@kernel
def _unlink(clusters: LinkedClusters, point: int) -> None:
    node, following = clusters.node_of[point], clusters.following
    before = clusters.first[node]
    if before == point:
        clusters.first[node] = following[point]
    else:
        while following[before] != point:
            before = following[before]
        following[before] = following[point]
    clusters.node_of[point] = -1
    clusters.load[node] -= 1


@kernel
def _join(clusters: LinkedClusters, point: int, node: int) -> bool:
    """Give the point to the node if they still form a cluster. A new node may move for that."""
    points, size, centre = clusters.ranges.points, clusters.load[node] + 1, at(clusters.centres, node)
    if size >= len(clusters.ranges.radii):
        return False
    limit = min(allowed_radius(clusters.ranges, size), clusters.widest[node])
    distance = math.sqrt(squared_distance(at(points, point), centre))
    ball = Ball(centre, max(distance, clusters.radius[node]), (-1, -1, -1, -1))
    if (
        ball.radius > limit
        and size <= _LARGEST_RECENTRED
        and (size == 1 or distance <= 2 * limit + clusters.radius[node])
    ):
        members, member = clusters.members[:size], clusters.first[node]
        members[0] = point
        for place in range(1, size):
            members[place], member = member, clusters.following[member]
        ball = around(points, members, centre) if node < clusters.existing else enclosing(points, members, limit)
    if ball.radius > limit:
        return False
    put(clusters.centres, node, ball.centre)
    clusters.radius[node] = ball.radius
    _link(clusters, point, node)
    return True


@kernel
def _join_near(clusters: LinkedClusters, point: int) -> bool:
    for node in clusters.near[point]:  # noqa: SIM110, as numba has no generators
        if _join(clusters, point, node):
            return True
    return False


@kernel
def serve_more(clusters: LinkedClusters, points: Ints) -> None:
    for point in points:
        _join_near(clusters, point)


@kernel(allocates=True)
def drop_nodes(clusters: LinkedClusters, order: Ints) -> None:
    """Empty each of these nodes whose points all find room on others."""
    left = np.empty(len(clusters.node_of), dtype=np.int64)
    for node in order:
        widest, count, placed = clusters.widest[node], 0, True
        clusters.widest[node] = -1.0
        while placed and clusters.load[node]:
            left[count] = clusters.first[node]
            _unlink(clusters, left[count])
            placed, count = _join_near(clusters, left[count]), count + 1
        if not placed:
            clusters.widest[node] = widest
            for point in left[:count][::-1]:
                if clusters.node_of[point] >= 0:
                    _unlink(clusters, point)
                _link(clusters, point, node)


@kernel
def _exchange(clusters: LinkedClusters, old: int, new: int, any_node: bool) -> bool:
    node = clusters.node_of[old]
    _unlink(clusters, old)
    if _join(clusters, new, node) or (any_node and _join_near(clusters, new)):
        return True
    _link(clusters, old, node)
    return False


@kernel
def _longest_move_on(clusters: LinkedClusters, node: int, lengths: Floats, values: Floats, value: float) -> int:
    """Among the node's points of this value; −1 if there is none."""
    longest, member = -1, clusters.first[node] if clusters.load[node] <= _LARGEST_RECENTRED else -1
    while member >= 0:
        if values[member] == value and (longest < 0 or lengths[member] > lengths[longest]):
            longest = member
        member = clusters.following[member]
    return longest


@kernel(allocates=True)
def shorten_moves(
    clusters: LinkedClusters, moves: PossibleMoves, point_of: Ints, values: Floats, lone: Ints, any_node: bool
) -> None:
    """Let each move, in their order, take the place of a longer one to a point of the same value.

    A sensor that is in use gives up its own point. An idle one relieves a sensor of the nearest node, or of the next
    of the `lone` nodes, which can go anywhere. With `any_node`, the point may join any node near it.
    """
    lengths, sensor_at, next_lone = np.zeros(len(values)), np.full(len(values), -1), 0
    for row in range(len(moves.point)):
        if point_of[moves.sensor[row]] == moves.point[row]:
            lengths[moves.point[row]], sensor_at[moves.point[row]] = moves.length[row], moves.sensor[row]
    for row in range(len(moves.point)):
        sensor, new, length = moves.sensor[row], moves.point[row], moves.length[row]
        if clusters.node_of[new] >= 0:
            continue
        near = far = point_of[sensor]
        if near < 0:
            near = _longest_move_on(clusters, clusters.near[new, 0], lengths, values, values[new])
            far = clusters.first[lone[next_lone]] if next_lone < len(lone) else -1
        for old in (far, near):
            if (
                old >= 0
                and length < lengths[old]
                and values[old] == values[new]
                and _exchange(clusters, old, new, any_node)
            ):
                next_lone += old == far and point_of[sensor] < 0
                point_of[sensor_at[old]] = -1
                point_of[sensor], sensor_at[new], lengths[new] = new, sensor, length
                break
