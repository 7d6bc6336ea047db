"""The clusters whose points have the highest summed price, and every disc that holds a cluster above some price.

A set of n points is a cluster exactly when it fits in a ball of the radius allowed for n.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.backbone.clusters.boxes import (
    Box,
    Ranges,
    allowed_radius,
    ball_for,
    capped,
    member_lists,
    opened,
    price_of,
    push_probe,
    root_box,
    split,
)
from commplan.planners.backbone.clusters.discs import Discs, append
from commplan.solving.kernels import StopFlag, kernel, stopped

_FAR_BELOW = 0.97
"""A cluster below this share of the next one found in its region is not worth keeping."""


class PricingProblem(NamedTuple):
    """Where to look, and for what."""

    regions: Floats
    """Each region's low corner and then its high one; the existing nodes come first."""
    existing: int
    thresholds: Floats
    """For each region, the price that is of interest."""
    prices: Floats
    order: Ints
    """The points that may be served, highest price first."""
    boxes: int
    """How many boxes may be opened in one region."""


@kernel(allocates=True)
def price_clusters(ranges: Ranges, pricing: PricingProblem, found: Discs, upper_bounds: Floats, stop: StopFlag) -> int:
    """Write ever better clusters above each region's threshold, and a price that none exceeds. Returns how many."""
    lists, count = member_lists(pricing.order), 0
    for region in range(len(upper_bounds)):
        best = upper_bound = pricing.thresholds[region]
        stack = [root_box(pricing.regions, region, pricing.existing, len(ranges.radii), len(pricing.order))]
        boxes_left, earlier = pricing.boxes, count
        while stack:
            box, boxes_left = capped(opened(stack.pop(), ranges, lists)), boxes_left - 1
            chosen = lists[box.start : box.start + box.last]
            price = price_of(chosen, pricing.prices)
            if box.last < box.first or price <= best:
                continue
            limit = allowed_radius(ranges, box.last)
            ball = ball_for(box, ranges.points, chosen, limit)
            if ball.radius <= limit:
                count -= count > earlier and best < _FAR_BELOW * price
                best = price
                count += append(found, count, chosen, ball, box.last, region if box.fixed else -1)
            elif boxes_left <= 0 or stopped(stop) or not split(stack, box, ranges, lists, ball):
                upper_bound = max(upper_bound, price)
            else:
                push_probe(stack, box)
        upper_bounds[region] = max(upper_bound, best)
    return count


@kernel
def _worth_listing(box: Box, lists: Ints, prices: Floats, floor: float) -> Box:
    """An opened box without the members that are in no cluster of that price; with no size left if there is none."""
    box = capped(box)
    end, others = box.end, price_of(lists[box.start : box.start + max(box.last - 1, 0)], prices)
    while end > box.start and others + prices[lists[end - 1]] < floor:
        end -= 1
    last = box.last if end - box.start >= box.last else 0
    return Box(box.low, box.high, box.first, last, box.start, end, -1, box.fixed)


@kernel
def _first_sight(seen: Ints, key: int) -> bool:
    """Add to a hash table whose length is a power of two."""
    slot = key >> 8 & len(seen) - 1
    while seen[slot] != 0 and seen[slot] != key:
        slot = slot + 1 & len(seen) - 1
    new, seen[slot] = seen[slot] == 0, key
    return bool(new)


@kernel(allocates=True)
def list_discs(ranges: Ranges, pricing: PricingProblem, hash_codes: Ints, found: Discs, stop: StopFlag) -> int:
    """Write discs that between them hold every cluster priced at its threshold or more, lone points of new nodes apart.

    Returns how many, or −1 if it ran out of room, boxes or time. `hash_codes` has one more entry than there are points.
    """
    lists, count, table = member_lists(pricing.order), 0, 4
    while table < 2 * len(found.owner) + 2:
        table *= 2
    seen = np.zeros(table, dtype=np.int64)
    for region in range(len(pricing.thresholds)):
        stack = [root_box(pricing.regions, region, pricing.existing, len(ranges.radii), len(pricing.order))]
        boxes_left = pricing.boxes
        while stack:
            box = _worth_listing(opened(stack.pop(), ranges, lists), lists, pricing.prices, pricing.thresholds[region])
            boxes_left -= 1
            if boxes_left < 0 or stopped(stop):
                return -1
            if box.last < box.first or (box.last == 1 and not box.fixed):
                continue
            members, limit = lists[box.start : box.end], allowed_radius(ranges, box.last)
            ball = ball_for(box, ranges.points, members, limit)
            if ball.radius > limit and split(stack, box, ranges, lists, ball):
                continue
            key, owner = hash_codes[-1] * (box.last + len(hash_codes) * region), region if box.fixed else -1
            for point in members:
                key += hash_codes[point]
            if _first_sight(seen, key):
                if not append(found, count, members, ball, box.last, owner):
                    return -1
                count += 1
    return count
