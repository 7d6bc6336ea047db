"""What one more facility would add at each site-period, kept up to date as facilities come and go.

Values are whole numbers of a tiny unit, so that millions of updates leave no drift and scans vectorise.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.coverage.instance import Instance
from commplan.solving.covering import Incidence
from commplan.solving.kernels import kernel

UNITS = 2**42
"""How many units an objective's scale comes to."""
BLOCKED = 2**60
"""Taken from the gain of a full site-period."""
IMPOSSIBLE = -(2**58)
"""Any value below this includes a blocked site-period or a forbidden move."""


class CoverState(NamedTuple):
    links: Incidence
    weights: Floats
    """In units."""
    shares: Floats
    """The share of a demand's weight that one more link adds, by the links that it has."""
    capacity: int
    sites: int
    counts: Ints
    """Each demand's links."""
    occupancy: Ints
    gains: Ints


def in_units(instance: Instance, values: Floats | float) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(np.minimum(np.divide(values, instance.objective_scale or 1.0), 1e100) * UNITS)


def empty_cover(instance: Instance) -> CoverState:
    site_periods = instance.periods * instance.sites
    cover = CoverState(
        links=instance.incidence,
        weights=in_units(instance, instance.weights * (1 - instance.failure)),
        shares=instance.shares,
        capacity=instance.capacity,
        sites=instance.sites,
        counts=np.zeros(len(instance.weights), dtype=np.int32),
        occupancy=np.zeros(site_periods, dtype=np.int32),
        gains=np.zeros(site_periods, dtype=np.int64),
    )
    _first_gains(cover)
    return cover


@kernel
def _first_gains(cover: CoverState) -> None:
    links = cover.links
    for demand in range(len(cover.weights)):
        for entry in range(links.demand_starts[demand], links.demand_starts[demand + 1]):
            cover.gains[links.demand_sites[entry]] += np.int64(cover.weights[demand])


@kernel
def add_facility(cover: CoverState, site_period: int) -> int:
    """Put a facility on a site-period that has room, and return the coverage gained."""
    gained = cover.gains[site_period]
    _shift(cover, site_period, np.int64(1))
    cover.occupancy[site_period] += 1
    if cover.occupancy[site_period] == cover.capacity:
        cover.gains[site_period] -= BLOCKED
    return int(gained)


@kernel
def remove_facility(cover: CoverState, site_period: int) -> int:
    """Take a facility off a site-period, and return the coverage lost."""
    if cover.occupancy[site_period] == cover.capacity:
        cover.gains[site_period] += BLOCKED
    cover.occupancy[site_period] -= 1
    _shift(cover, site_period, np.int64(-1))
    return int(cover.gains[site_period])


@kernel
def _shift(cover: CoverState, site_period: int, step: np.int64) -> None:
    site_period_starts, site_period_demands, demand_starts, demand_site_periods = cover.links
    weights, shares, counts, gains = cover.weights, cover.shares, cover.counts, cover.gains
    for entry in range(site_period_starts[site_period], site_period_starts[site_period + 1]):
        demand = site_period_demands[entry]
        before = counts[demand]
        counts[demand] = before + step
        change = np.int64(weights[demand] * shares[before + step]) - np.int64(weights[demand] * shares[before])
        if change != 0:
            for other in range(demand_starts[demand], demand_starts[demand + 1]):
                gains[demand_site_periods[other]] += change


@kernel
def largest(values: Ints) -> int:
    best = -2 * BLOCKED
    for index in range(len(values)):
        best = max(best, values[index])
    return best


@kernel
def position(values: Ints, value: int) -> int:
    index = 0
    while values[index] != value:
        index += 1
    return index
