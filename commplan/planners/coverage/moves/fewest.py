"""Among plans that score the same, one with few moves: nobody wants to carry a facility elsewhere for nothing."""

import time
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from commplan.planners.coverage.instance import Control, Instance, Solution
from commplan.planners.coverage.linear.fleet import move_variables, whole_domains
from commplan.planners.coverage.linear.milp import LEAN, CoverageMilp
from commplan.planners.coverage.local_search.best_schedule import workspace_for
from commplan.planners.coverage.local_search.move_costs import TIE_COST, move_cost_table
from commplan.planners.coverage.local_search.ruin_recreate import add_solution, new_search, reschedule, take_steps
from commplan.planners.coverage.moves.rules import linked
from commplan.planners.coverage.placements.gains import empty_cover
from commplan.solving.control import ROUNDING_GAP
from commplan.solving.highs import Highs
from commplan.solving.kernels import NEVER_STOP

SECONDS_AFTER_STOP = 0.2
"""A plan that a limit ended needs this most, so it may take a part of the time that a solver has to return."""
FACILITIES_AT_ONCE = 8
MOST_PASSES, CHUNKS = 10, 10
MOST_ENTRIES, NODES = 1_000, 200
"""The links and move variables up to which a MILP finds the fewest moves, and its nodes."""
MOST_PRICED_ENTRIES, PRICED_ENTRIES_PER_SECOND = 25_000, 2_500
"""The same for the MILP that charges for moves, in all and for each second of `time_limit`."""
LEAST_COST = 1e-7
"""As a share of the objective. HiGHS would take less for 0."""


class FewerMoves:
    """Each step keeps what it finds only if that has fewer moves and scores no less, but for rounding."""

    def __init__(self, instance: Instance, solution: Solution, control: Control) -> None:
        self._instance, self._control, self.solution = instance, control, solution
        self._objective, self._stopped_at = instance.objective(solution), np.inf

    def one_at_a_time(self) -> None:
        """Gives each facility its schedule of fewest moves, with no credit for covering more than it did."""
        instance = self._instance
        if not instance.moves.count(self.solution) or self._late():
            return
        cover, costs = empty_cover(instance), move_cost_table(instance, TIE_COST)
        workspace = workspace_for(instance, np.random.default_rng(0))._replace(capped=True)
        add_solution(cover, self.solution, NEVER_STOP)
        for _ in range(MOST_PASSES):
            self._consider(linked(instance.moves.initial, self.solution.T))
            search = new_search(instance, self.solution, np.random.default_rng(0))
            for first in range(0, instance.facilities, FACILITIES_AT_ONCE):
                if not self._late():
                    reschedule(
                        cover, costs, workspace, search, first, min(first + FACILITIES_AT_ONCE, instance.facilities)
                    )
            if not self._consider(search.solution):
                return

    def several_at_a_time(self, steps: int) -> None:
        """Annealing so cold that it only wanders among equal plans."""
        instance, control, rng = self._instance, self._control, np.random.default_rng(0)
        # A regret scenario that is out of time while the run is not would be taking the next one's.
        out_of_turn = control.should_stop() and not control.stop_flag[0]
        if not instance.moves.count(self.solution) or control.cancelled or out_of_turn or self._late():
            return
        cover, costs = empty_cover(instance), move_cost_table(instance, TIE_COST)
        workspace, search = workspace_for(instance, rng), new_search(instance, self.solution, rng)
        add_solution(cover, search.solution, NEVER_STOP)
        for _ in range(MOST_PASSES):
            for _ in range(CHUNKS):
                if not self._late():
                    take_steps(cover, costs, workspace, search, -(-steps // CHUNKS), TIE_COST / 4, NEVER_STOP)
            if not self._consider(search.best.copy()):
                return

    def at_slight_cost(self, time_limit: float) -> None:
        """Where moves are free, the usual MILP with a cost at which all of them together buy no demand's link.

        It is far quicker than `all_at_once`, but finds nothing if it trades a smaller gain for a move.
        """
        instance, moves, count = self._instance, self._instance.moves, self._instance.moves.count(self.solution)
        if not count or moves.fixed or moves.per_distance or moves.listed is not None or self._objective <= 0:
            return
        third_link = (1 - instance.failure) * (instance.failure**2 or 1.0)  # or the first, where none fails
        cost = instance.weights[instance.weights > 0].min() * third_link / (count + 1)
        cost = max(cost, LEAST_COST * self._objective)
        priced = replace(instance, moves=replace(moves, fixed=cost, factors=np.ones(instance.facilities)))
        domains, most = whole_domains(priced), min(MOST_PRICED_ENTRIES, PRICED_ENTRIES_PER_SECOND * time_limit)
        if priced.site_periods_of.nnz + move_variables(priced, domains) <= most:
            one_move = 0.99 * cost / self._objective
            milp = CoverageMilp(priced, domains)
            milp.solve(self._control, self.solution, LEAN, self._consider, node_limit=NODES, gap=one_move)

    def all_at_once(self) -> None:
        """For a small instance, a MILP: the fewest moves with which the objective is reached."""
        moves = self._instance.moves
        instance = replace(self._instance, moves=replace(moves, most=moves.count(self.solution)))
        domains = whole_domains(instance)
        if not instance.moves.most or instance.site_periods_of.nnz + move_variables(instance, domains) > MOST_ENTRIES:
            return
        milp, scale = CoverageMilp(instance, domains), instance.objective_scale / 1000 or 1.0
        model, start = milp.linear, milp.values(self.solution)
        fewest = replace(
            model,
            cost=-csr_array(model.matrix)[milp.fleet.move_limit].toarray()[0],
            offset=0.0,
            matrix=vstack([model.matrix, csr_array(model.cost[None] / scale)]),
            row_lower=np.append(model.row_lower, model.cost @ start / scale - 1e-7),
            row_upper=np.append(model.row_upper, np.inf),
        )
        found = Highs(fewest, self._control, **LEAN).solve(start=start, gap=0, node_limit=NODES)
        if found.values is not None:
            self._consider(milp.fleet.solution(found.values))

    def _consider(self, solution: Solution) -> bool:
        moves = self._instance.moves
        if moves.count(solution) >= moves.count(self.solution) or not moves.allow(solution):
            return False
        if self._instance.objective(solution) < self._objective - ROUNDING_GAP / 2 * abs(self._objective):
            return False
        self.solution = solution
        return True

    def _late(self) -> bool:
        if self._control.stop_flag[0]:
            self._stopped_at = min(self._stopped_at, time.monotonic())
        return time.monotonic() > self._stopped_at + SECONDS_AFTER_STOP
