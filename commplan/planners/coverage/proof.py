"""Closes the gap with a MILP over the cells that the relaxation cannot rule out."""

import threading

import numpy as np

from commplan.arrays import Ints
from commplan.planners.coverage.incumbent import Incumbent
from commplan.planners.coverage.linear.fleet import Room, move_variables
from commplan.planners.coverage.linear.milp import LEAN, Milp
from commplan.planners.coverage.linear.pricing import PeriodPricer
from commplan.planners.coverage.moves import linked
from commplan.planners.coverage.search.annealing import Run, anneal

MOST_ENTRIES = 1_500_000
NODES = 20_000
QUICK_PROOF = 0.05
"""Seconds for which the spare core keeps out of the way."""


def independent_periods(best: Incumbent) -> bool:
    moves = best.instance.moves
    return best.instance.periods > 1 and moves.uniform and moves.least == 0


def within_reach(best: Incumbent, room: Room) -> bool:
    instance = best.instance
    links = int(np.diff(instance.demands_of.indptr)[room.most > 0].sum())
    entries = links * (1 + (instance.failure > 0)) + 3 * move_variables(instance, room)
    return entries <= MOST_ENTRIES * (instance.periods if independent_periods(best) else 1)


def prove(best: Incumbent, room: Room, steps: int) -> None:
    """`room` holds every plan as good as the best. A spare core goes on annealing, in runs of `steps`."""
    control, start = best.control, best.tracks
    rng, done = control.rng.spawn(1)[0], threading.Event()
    if independent_periods(best):
        _prove_each_period(best)
        return

    def branch() -> None:
        try:
            milp = Milp(best.instance, room)
            milp.solve(control, start, LEAN, best.consider, on_bound=control.prove, node_limit=NODES)
        finally:
            done.set()

    def search() -> None:
        # How far this gets depends on the clock, so it counts only if the clock ends the run anyway.
        found = start
        done.wait(QUICK_PROOF)
        while not done.is_set() and not control.should_stop():
            ended = anneal(best.instance, Run(found, steps, rng), control, lambda _: None, lambda: not done.is_set())
            found = max(ended, found, key=best.instance.objective)
        if control.should_stop():
            best.announce(found)

    control.map(lambda lane: lane(), [branch, search])


def _prove_each_period(best: Incumbent) -> None:
    """Where moves are free, one tree for each period is far smaller than one for all."""
    instance, control = best.instance, best.control

    def solve(period: int) -> tuple[Ints, float]:
        start = best.tracks[:, period]
        if control.should_stop():
            return start, np.inf
        pricer = PeriodPricer(instance, period)
        return pricer.price(control, np.zeros(instance.sites), start, control.gap, NODES)

    placements, bounds = zip(*control.map(solve, range(instance.periods)), strict=True)
    best.consider(linked(instance.moves.initial, np.array(placements)))
    control.prove(sum(bounds))
