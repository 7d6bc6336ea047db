"""A small MILP around a plan: it may use any of some promising site-periods in one region, and keeps the rest."""

import numpy as np

from commplan.arrays import Bools
from commplan.planners.coverage.instance import Control, Instance, Solution
from commplan.planners.coverage.linear.fleet import SitePeriodDomains, move_variables, whole_domains
from commplan.planners.coverage.linear.milp import LEAN, CoverageMilp

MOST_FREE_SITE_PERIODS = 240
MOST_MOVE_VARIABLES = 60_000
NODES = 100
LONGEST_WINDOW = 6


def polish(
    instance: Instance, solution: Solution, promising: Bools, rng: np.random.Generator, control: Control
) -> Solution:
    held, whole = instance.occupancy(solution), whole_domains(instance)
    free = promising | (held > 0)
    if not (free & (held < whole.upper)).any() or control.should_stop():
        return solution
    if free.sum() > MOST_FREE_SITE_PERIODS:
        free = _region(instance, free, solution, rng)
    domains = SitePeriodDomains(np.where(free, whole.lower, held), np.where(free, whole.upper, held))
    if move_variables(instance, domains) > MOST_MOVE_VARIABLES:
        return solution
    found = [solution]
    CoverageMilp(instance, domains).solve(control, solution, LEAN, found.append, node_limit=NODES, gap=control.gap / 10)
    return found[-1]


def _region(instance: Instance, free: Bools, solution: Solution, rng: np.random.Generator) -> Bools:
    """The free site-periods nearest, in links, to a random facility, in a random window of periods."""
    length = min(instance.periods, int(rng.integers(2, LONGEST_WINDOW + 1)))
    window = np.arange(length) + rng.integers(instance.periods - length + 1)
    wanted = free.reshape(instance.periods, -1)[window]
    hops = np.full(instance.sites, np.inf)
    frontier = np.unique(solution[rng.integers(instance.facilities), window])
    for hop in range(MOST_FREE_SITE_PERIODS):
        hops[frontier] = hop
        if not len(frontier) or wanted[:, hops <= hop].sum() >= MOST_FREE_SITE_PERIODS:
            break
        demands = np.unique(instance.demands_of[frontier + window[length // 2] * instance.sites].indices)
        reached = np.unique(instance.site_periods_of[demands].indices % instance.sites)
        frontier = reached[hops[reached] == np.inf]
    order = np.lexsort((rng.random(instance.sites), hops))
    sites = order[wanted[:, order].sum(axis=0).cumsum() <= MOST_FREE_SITE_PERIODS]
    region = np.zeros((instance.periods, instance.sites), dtype=bool)
    region[np.ix_(window, sites)] = wanted[:, sites]
    return region.ravel()
