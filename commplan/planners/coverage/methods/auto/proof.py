"""Closes the gap with a MILP over the site-periods that the relaxation cannot rule out."""

import threading

import numpy as np

from commplan.arrays import Ints
from commplan.planners.coverage.instance import Control, CoverageIncumbent, Solution
from commplan.planners.coverage.linear.fleet import SitePeriodDomains, move_variables
from commplan.planners.coverage.linear.milp import LEAN, CoverageMilp
from commplan.planners.coverage.linear.pricing import PeriodPricer
from commplan.planners.coverage.methods.auto.annealing import AnnealingRun, anneal
from commplan.planners.coverage.moves.rules import linked
from commplan.results import relative_gap
from commplan.schema import Options
from commplan.solving.control import ROUNDING_GAP

MOST_ENTRIES = 1_500_000
NODES = 20_000
MOST_EXACT_ENTRIES, EXACT_NODES = 30_000, 500
QUICK_PROOF = 0.05
"""Seconds for which the spare core keeps out of the way."""


def independent_periods(incumbent: CoverageIncumbent) -> bool:
    moves = incumbent.instance.moves
    return incumbent.instance.periods > 1 and moves.uniform and moves.least == 0


def is_affordable(incumbent: CoverageIncumbent, domains: SitePeriodDomains) -> bool:
    instance = incumbent.instance
    links = int(np.diff(instance.demands_of.indptr)[domains.upper > 0].sum())
    entries = links * (1 + (instance.failure > 0)) + 3 * move_variables(instance, domains)
    return entries <= MOST_ENTRIES * (instance.periods if independent_periods(incumbent) else 1)


def prove(incumbent: CoverageIncumbent, domains: SitePeriodDomains, steps: int) -> None:
    """`domains` hold every plan as good as the best. A spare core goes on annealing, in runs of `steps`."""
    control, start = incumbent.control, incumbent.solution
    rng, done = control.rng.spawn(1)[0], threading.Event()
    if independent_periods(incumbent):
        _prove_each_period(incumbent)
        return

    def branch() -> Solution:
        try:
            milp = CoverageMilp(incumbent.instance, domains)
            milp.solve(control, start, LEAN, incumbent.consider, on_bound=control.prove, node_limit=NODES)
        finally:
            done.set()
        return incumbent.solution

    def search() -> Solution:
        # How far this gets depends on the clock, so it counts only if the clock ends the run anyway.
        found = start
        done.wait(QUICK_PROOF)
        while not done.is_set() and not control.should_stop():
            ended = anneal(
                incumbent.instance, AnnealingRun(found, steps, rng), control, lambda _: None, lambda: not done.is_set()
            )
            found = max(ended, found, key=incumbent.instance.objective)
        if control.should_stop():
            incumbent.announce(found)
        return found

    _, searched = control.map(lambda searcher: searcher(), [branch, search])
    if control.should_stop():
        incumbent.consider(searched)


def short_of_exact(control: Control) -> bool:
    """Whether the gap is closed but not to 0, and the user has not asked for a rougher answer than the default."""
    if control.best is None or not control.gap_closed() or control.gap > Options().gap or control.should_stop():
        return False
    return (relative_gap(control.best.objective, control.bound) or 0) > ROUNDING_GAP


def make_exact(incumbent: CoverageIncumbent, domains: SitePeriodDomains) -> None:
    instance, control = incumbent.instance, incumbent.control
    if instance.site_periods_of.nnz + move_variables(instance, domains) <= MOST_EXACT_ENTRIES:
        CoverageMilp(instance, domains).solve(
            control, incumbent.solution, LEAN, incumbent.consider, on_bound=control.prove, node_limit=EXACT_NODES, gap=0
        )


def _prove_each_period(incumbent: CoverageIncumbent) -> None:
    """Where moves are free, one tree for each period is far smaller than one for all."""
    instance, control = incumbent.instance, incumbent.control

    def solve(period: int) -> tuple[Ints, float]:
        start = incumbent.solution[:, period]
        if control.should_stop():
            return start, np.inf
        pricer = PeriodPricer(instance, period)
        return pricer.price(control, np.zeros(instance.sites), start, control.gap, NODES)

    placements, bounds = zip(*control.map(solve, range(instance.periods)), strict=True)
    incumbent.consider(linked(instance.moves.initial, np.array(placements)))
    control.prove(sum(bounds))
