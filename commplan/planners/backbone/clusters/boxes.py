"""Branch and bound over where a node could stand, which replaces listing the O(N³) 1-centres.

A box is a block of positions with a range of levels, each level having a radius. Its members are the points within the
widest radius of any of its positions, so no node in the box does better than one that had them all. If the members
that such a node would choose fit in one ball, the box is solved. Otherwise it is split.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.clusters.ball import (
    Ball,
    Vector,
    around,
    at,
    enclosing,
    minus,
    shifted,
    squared_distance,
)
from commplan.solving.kernels import kernel

FIT_ROUNDING = 1e-9
_DEEPEST = 250
_FEW_DOUBTFUL = 4
_LARGE_CLUSTER = 40


class Ranges(NamedTuple):
    points: Floats
    radii: Floats
    """By level, never rising. Where the level is a cluster size, entry 0 repeats entry 1."""
    rounding: float
    """Of a position, as a length."""


class Box(NamedTuple):
    low: Vector
    high: Vector
    first: int
    last: int
    """The range of levels."""
    start: int
    end: int
    """Where its members are in the search's list: until it is opened, those of its parent."""
    banned: int
    """A point that its clusters do without, or −1."""
    fixed: bool
    """Whether it is an existing node, which cannot move to the middle of its cluster."""


@kernel(allocates=True)
def member_lists(order: Ints) -> Ints:
    """Room for the members of every box on one branch, starting with `order`. All lists keep that order."""
    lists = np.empty(_DEEPEST * (len(order) + 1), dtype=np.int64)
    for place in range(len(order)):
        lists[place] = order[place]
    return lists


@kernel
def root_box(regions: Floats, row: int, existing: int, levels: int, points: int) -> Box:
    """`regions` has each region's low corner and then its high one. The first `existing` regions are existing nodes."""
    return Box(at(regions, 2 * row), at(regions, 2 * row + 1), 1, levels - 1, 0, points, -1, row < existing)


@kernel
def opened(box: Box, ranges: Ranges, lists: Ints) -> Box:
    """The box with members of its own."""
    points, low, high, end = ranges.points, box.low, box.high, box.end
    squared_radius = ranges.radii[box.first] ** 2
    for place in range(box.start, box.end):
        x, y, z = at(points, lists[place])
        gap = max(low[0] - x, x - high[0], 0.0) ** 2 + max(low[1] - y, y - high[1], 0.0) ** 2
        gap += max(low[2] - z, z - high[2], 0.0) ** 2
        lists[end] = lists[place]
        end += gap <= squared_radius and (box.banned < 0 or squared_distance((x, y, z), at(points, box.banned)) > 0)
    return Box(low, high, box.first, box.last, box.end, end, -1, box.fixed)


@kernel
def capped(box: Box) -> Box:
    """An opened box without the sizes that it cannot fill: a smaller size has a wider radius, and does as well."""
    return Box(box.low, box.high, box.first, min(box.last, box.end - box.start), box.start, box.end, -1, box.fixed)


@kernel
def allowed_radius(ranges: Ranges, level: int) -> float:
    return float(ranges.radii[level] * (1 + FIT_ROUNDING) + ranges.rounding)


@kernel
def ball_for(box: Box, points: Floats, members: Ints, limit: float) -> Ball:
    return around(points, members, box.low) if box.fixed else enclosing(points, members, limit)


@kernel
def _in_doubt(box: Box, position: Vector, radius: float) -> bool:
    """Whether some position in the box is out of the position's range."""
    squared = 0.0
    for axis in range(3):
        squared += max(position[axis] - box.low[axis], box.high[axis] - position[axis]) ** 2
    return squared > radius**2


@kernel
def _few_in_doubt(box: Box, ranges: Ranges, lists: Ints) -> bool:
    """Coincident points count once."""
    points, radius, count = ranges.points, ranges.radii[box.first], 0
    for place in range(box.start, box.end):
        position = at(points, lists[place])
        new = _in_doubt(box, position, radius)
        for seen in range(count):
            new = new and squared_distance(position, at(points, lists[box.end + seen])) > 0
        lists[box.end + count] = lists[place]
        count += new
        if count > _FEW_DOUBTFUL:
            return False
    return True


@kernel
def _with(position: Vector, axis: int, value: float) -> Vector:
    return value if axis == 0 else position[0], value if axis == 1 else position[1], value if axis == 2 else position[2]


@kernel(allocates=True)
def split(stack: list[Box], box: Box, ranges: Ranges, lists: Ints, misfit: Ball) -> bool:
    """Push the parts of an opened box whose choice did not fit. False if it is too small to split."""
    low, high, first, last, start, end, _, fixed = box
    widest, narrowest = ranges.radii[first], ranges.radii[last]
    diagonal = math.sqrt(squared_distance(low, high))
    if 2 * end - start + _FEW_DOUBTFUL >= len(lists):
        return False
    if widest - narrowest > diagonal / 2:
        middle = (first + last) // 2
        stack.append(Box(low, high, middle + 1, last, start, end, -1, fixed))
        stack.append(Box(low, high, first, middle, start, end, -1, fixed))
    elif diagonal <= widest * FIT_ROUNDING / 4 + ranges.rounding:
        return False
    elif widest == narrowest and _few_in_doubt(box, ranges, lists):
        # Halving would crawl along two circles that almost touch. A cluster must do without one of the support.
        for point in misfit.support:
            if point >= 0 and _in_doubt(box, at(ranges.points, point), widest):
                stack.append(Box(low, high, first, last, start, end, point, fixed))
    else:
        axis = 0 if high[0] - low[0] >= high[1] - low[1] else 1
        axis = axis if high[axis] - low[axis] >= high[2] - low[2] else 2
        cut = (low[axis] + high[axis]) / 2
        lower = Box(low, _with(high, axis, cut), first, last, start, end, -1, fixed)
        upper = Box(_with(low, axis, cut), high, first, last, start, end, -1, fixed)
        stack.append(upper if misfit.centre[axis] < cut else lower)
        stack.append(lower if misfit.centre[axis] < cut else upper)
    return True


@kernel(allocates=True)
def push_probe(stack: list[Box], box: Box) -> None:
    """Try one node in the middle of a box next. A large cluster's choice fits only deep down, too late to prune by."""
    if box.last > _LARGE_CLUSTER:
        middle, size = shifted(box.low, minus(box.high, box.low), 0.5), (box.first + box.last + 1) // 2
        stack.append(Box(middle, middle, size, size, box.start, box.end, -1, box.fixed))


@kernel
def price_of(members: Ints, prices: Floats) -> float:
    total = 0.0
    for point in members:
        total += prices[point]
    return total
