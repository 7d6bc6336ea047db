"""`auto` for total throughput.

Each round doubles the effort of annealing, of the LP over clusters and its rounding, and of an exact solve over the
1-centres that the LP's prices leave possible.
"""

from functools import partial

import numpy as np

from commplan.planners.backbone.bounds.cluster_lp import ClusterLp
from commplan.planners.backbone.bounds.incumbent import BoundedIncumbent
from commplan.planners.backbone.checks import count_centres
from commplan.planners.backbone.clusters.centres import useful_centres
from commplan.planners.backbone.clusters.rates import RateTable
from commplan.planners.backbone.design.exact import LARGEST_MODEL, solution_from, solve_design
from commplan.planners.backbone.goals.total import total_lp, worth_rescaling
from commplan.planners.backbone.methods.auto.served import PATIENCE
from commplan.planners.backbone.methods.auto.total_annealing import annealed, annealing_input
from commplan.solving.random_numbers import random_state
from commplan.solving.searchers import SEARCHERS

_MOST_CENTRES = 8_000_000
_HARDEST = 32


def solve_total(incumbent: BoundedIncumbent, rates: RateTable) -> None:
    instance, control = incumbent.instance, incumbent.control
    lp, annealing = total_lp(incumbent, rates), annealing_input(instance, rates)
    listable = count_centres(len(instance.usable), bool(instance.geometry.extent[2])) <= _MOST_CENTRES
    done = idle_rounds = 0
    while incumbent.open and control.may_iterate(done):
        effort, before = min(2**done, _HARDEST), (incumbent.objective, incumbent.bound)
        control.phase, done = "local search", done + 1
        _round_shares(incumbent, lp)
        moves, temperature = 40 * effort * len(instance.usable), 0.3 * lp.unit * min(1.0, 4 / effort + 0.25)
        walk = partial(annealed, instance, annealing, incumbent.solution, (moves, temperature), stop=control.stop_flag)
        for solution in control.map(walk, [random_state(control.rng) for _ in range(SEARCHERS)]):
            incumbent.consider(solution)
            lp.include(solution)
        control.phase = "pricing clusters"
        lp.unit = (incumbent.objective or incumbent.bound) / instance.reach.sensor_count
        if not lp.converged:
            lp.tighten(12, 300, 1000 * effort)
        _round_shares(incumbent, lp)
        gained = incumbent.objective > before[0] * (1 + 1e-4) or incumbent.bound < before[1] * (1 - 1e-3)
        idle_rounds = 0 if gained else idle_rounds + 1
        stalled = idle_rounds >= PATIENCE
        most = LARGEST_MODEL // 2 if stalled else 3000 * effort
        listed = useful_centres(incumbent, rates, lp.certificate, most) if listable and incumbent.open else None
        control.phase, unproved = "proving", incumbent.bound
        ended = listed and solve_design(incumbent, *listed, node_limit=None if stalled else 200 * effort)
        if (ended or stalled) and not worth_rescaling(incumbent, unproved):
            return


def _round_shares(incumbent: BoundedIncumbent, lp: ClusterLp) -> None:
    """A solution from the clusters that the LP uses most, passing over those that are largely taken."""
    instance, pool = incumbent.instance, lp.pool
    left, free, rows = [instance.nodes] + [1] * instance.existing, np.ones(len(instance.weights), dtype=bool), []
    for row in np.lexsort((-pool.value, -lp.shares))[: 50 * (instance.nodes + instance.existing)].tolist():
        members, kind = pool.members[pool.starts[row] : pool.starts[row + 1]], pool.owner[row] + 1
        if left[kind] and free[members].mean() > 0.6:
            left[kind], free[members] = left[kind] - 1, False
            rows.append(row)
    if rows and incumbent.open:
        incumbent.consider(solution_from(incumbent, pool, np.array(rows), pool.capacity[rows], pool.value[rows]))
