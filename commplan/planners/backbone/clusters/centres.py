"""The 1-centres (Craparo 3.2.2) as discs: on one point, between two, around an acute triangle, or a tetrahedron."""

import numpy as np

from commplan.arrays import Ints
from commplan.planners.backbone.bounds.cluster_lp import Certificate
from commplan.planners.backbone.bounds.incumbent import BoundedIncumbent
from commplan.planners.backbone.clusters.ball import Ball, around, at, ball_on, squared_distance
from commplan.planners.backbone.clusters.discs import (
    Discs,
    DiscSizes,
    append,
    disc_of_member,
    hash_codes,
    room_for,
    summed,
    taken,
)
from commplan.planners.backbone.clusters.pricing import PricingProblem
from commplan.planners.backbone.clusters.rates import RateTable, best_size, level_of, lone_and_crowding, useful_sizes
from commplan.solving.kernels import StopFlag, kernel, stopped


def useful_centres(
    incumbent: BoundedIncumbent, rates: RateTable, certificate: Certificate | None, most: int
) -> tuple[Discs, DiscSizes] | None:
    """The discs and sizes that a solution which reaches the incumbent's target could use; None past `most` members."""
    instance, geometry = incumbent.instance, incumbent.instance.geometry
    prices, thresholds = np.zeros(len(instance.weights)), np.full(instance.existing + 1, -np.inf)
    if certificate is not None:
        prices, thresholds = certificate.prices, certificate.thresholds(instance, incumbent.target)
    pricing = PricingProblem(geometry.existing, instance.existing, thresholds, prices, instance.by_price(prices), 0)
    found = room_for(most // 2 + len(prices), most)
    corners = 0 if not instance.nodes else 4 if geometry.extent[2] else 3
    count = _list_centres(rates, pricing, corners, found, incumbent.control.stop_flag)
    if count < 0:
        return None
    discs = _distinct(taken(found, np.arange(count)), len(prices))
    disc = disc_of_member(discs)
    size, shortest = np.arange(1, len(disc) + 1) - discs.starts[disc], geometry.shortest(discs.radius)
    value = size * geometry.radio.throughput(size, shortest[disc])
    paid = np.concatenate([[0], np.cumsum(prices[discs.members])])
    useful = value + paid[1:] - paid[discs.starts[disc]] >= thresholds[discs.owner + 1][disc]
    useful &= size <= useful_sizes(instance, discs.radius, lone_and_crowding(geometry.radio, shortest)[1])[disc]
    useful &= (size > 1) | ((discs.radius == 0) | (discs.owner >= 0))[disc]
    longest = discs.radius * (1 + 1e-9) + 2 * geometry.rounding
    useful &= size * geometry.radio.throughput(size, longest[disc]) <= incumbent.bound * (1 + 1e-6)
    if instance.serve_all and instance.nodes + instance.existing == 1:
        useful &= size == instance.reach.sensor_count
    kept, renumbered = np.unique(disc[useful], return_inverse=True)
    return taken(discs, kept), DiscSizes(renumbered, size[useful], value[useful])


def _distinct(discs: Discs, points: int) -> Discs:
    """Points on one circle give the same disc many times. Of those with the same members, the smallest stays."""
    if not len(discs.owner):
        return discs
    codes = hash_codes(points + 1)
    keys = summed(discs, codes) + codes[-1] * discs.owner
    by_radius = np.argsort(discs.radius, kind="stable")
    return taken(discs, np.sort(by_radius[np.unique(keys[by_radius], return_index=True)[1]]))


@kernel
def _append_centre(
    rates: RateTable, pricing: PricingProblem, ball: Ball, owner: int, found: Discs, count: int, members: Ints
) -> int:
    """Add the disc if a cluster in it can reach its threshold. Returns the new count, or −1 if there is no room."""
    points, radii, rounding = rates.ranges
    if count < 0 or ball.radius < 0 or ball.radius > radii[1] * (1 + 1e-12):
        return count
    level, squared_radius, held = level_of(radii, ball.radius), (ball.radius * (1 + 1e-12) + rounding) ** 2, 0
    if rates.most[level] < 2 and ball.radius > 0 and owner < 0:
        return count
    for point in pricing.order:
        members[held] = point
        held += squared_distance(at(points, point), ball.centre) <= squared_radius
    worth, size, before_last = best_size(rates, level, members[:held], pricing.prices)
    if size == 0 or worth < pricing.thresholds[owner + 1]:
        return count
    while held > size and before_last + pricing.prices[members[held - 1]] < pricing.thresholds[owner + 1]:
        held -= 1
    return count + 1 if append(found, count, members[:held], ball, held, owner) else -1


@kernel(allocates=True)
def _list_centres(rates: RateTable, pricing: PricingProblem, corners: int, found: Discs, stop: StopFlag) -> int:
    """Balls through up to `corners` points, and around each existing node out to each point."""
    points, order = rates.ranges.points, pricing.order
    count, no_owner = int(np.int64(0)), int(np.int64(-1))  # literals would have the callee compiled again
    members = np.empty(len(order) + 1, dtype=np.int64)
    for first in range(len(order)):
        alone = order[first : first + 1]
        for owner in range(-1 if corners else 0, pricing.existing):
            centre = at(points, order[first]) if owner < 0 else at(pricing.regions, owner)
            count = _append_centre(rates, pricing, around(points, alone, centre), owner, found, count, members)
        for second in range(first if corners else 0):
            if count < 0 or stopped(stop):
                return -1
            for third in range(-1, second):
                for fourth in range(-1, max(third, 0) if corners == 4 else 0):
                    support = order[first], order[second], _point(order, third), _point(order, fourth)
                    ball = ball_on(points, support)
                    if ball.radius > 0:
                        count = _append_centre(rates, pricing, ball, no_owner, found, count, members)
    return count


@kernel
def _point(order: Ints, place: int) -> int:
    return int(order[place]) if place >= 0 else -1
