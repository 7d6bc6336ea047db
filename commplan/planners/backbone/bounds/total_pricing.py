"""The clusters whose total throughput and prices are worth most, by branch and bound over position and radius."""

import numpy as np

from commplan.arrays import Floats
from commplan.planners.backbone.clusters.boxes import (
    allowed_radius,
    ball_for,
    member_lists,
    opened,
    price_of,
    root_box,
    split,
)
from commplan.planners.backbone.clusters.discs import Discs, append
from commplan.planners.backbone.clusters.pricing import PricingProblem
from commplan.planners.backbone.clusters.rates import RateTable, best_size, level_of, total_at
from commplan.solving.kernels import StopFlag, kernel, stopped

_CLOSE_ENOUGH = 1e-3
"""A box within this share of a cluster's throughput above the best is left, and counts toward the bound."""


@kernel(allocates=True)
def price_total_clusters(
    rates: RateTable, pricing: PricingProblem, found: Discs, upper_bounds: Floats, stop: StopFlag
) -> int:
    """As `price_clusters`, with each cluster's total throughput added to its price."""
    ranges, lists, count = rates.ranges, member_lists(pricing.order), 0
    for region in range(len(upper_bounds)):
        best = upper_bound = pricing.thresholds[region]
        stack = [root_box(pricing.regions, region, pricing.existing, len(ranges.radii), len(pricing.order))]
        boxes_left, written = pricing.boxes, False
        while stack:
            box, boxes_left = opened(stack.pop(), ranges, lists), boxes_left - 1
            # A narrower level has better rates, and allows at least as many sensors.
            worth, size, _ = best_size(rates, box.last, lists[box.start : box.end], pricing.prices)
            if worth <= best:
                continue
            chosen = lists[box.start : box.start + size]
            ball = ball_for(box, ranges.points, chosen, np.inf)
            fits, level = ball.radius <= allowed_radius(ranges, box.last), level_of(ranges.radii, ball.radius)
            level = max(level, box.last) if fits else level
            total, price = total_at(rates, level, size), price_of(chosen, pricing.prices)
            if total + price > best and size <= rates.most[level] and (fits or ball.radius <= ranges.radii[1]):
                best = total + price
                if append(found, count, chosen, ball, size, region if box.fixed else -1):
                    found.value[count], written = total, True
            settled = fits or worth <= best + _CLOSE_ENOUGH * total or boxes_left <= 0 or stopped(stop)
            if settled or not split(stack, box, ranges, lists, ball):
                upper_bound = max(upper_bound, worth)
        upper_bounds[region] = max(upper_bound, best)
        count += written
    return count
