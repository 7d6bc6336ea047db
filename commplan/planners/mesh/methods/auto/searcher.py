"""One local search, which goes on from round to round."""

import math

from commplan.planners.mesh.building.draft import cost_of, load, new_draft, served_worth, snapshot
from commplan.planners.mesh.building.pruning import prune
from commplan.planners.mesh.instance import FAR, Control, Instance, Solution
from commplan.planners.mesh.methods.auto.ruin_and_recreate import RecreateRun, ruin_and_recreate
from commplan.planners.mesh.methods.auto.weighting import (
    CHEAPER,
    PenaltySearch,
    new_penalty_search,
    search_with_penalties,
)
from commplan.solving.random_numbers import random_state

HEATS = (0.01, 0.003, 0.06, 0.03, 0.015, 0.006)
"""Of ruin and recreate, one after the other. After the last it goes back to the best plan."""
RESTART_RUNS = 16
"""The search with penalties forgets them this often, and goes back to the best plan."""


class Searcher:
    def __init__(self, instance: Instance, control: Control) -> None:
        self.instance, self.draft = instance, new_draft(instance, control.stop_flag)
        self._random, self._runs, self._annealing_runs = random_state(control.rng), 0, 0
        self._current: Solution | None = None
        self._penalty_search: PenaltySearch | None = None

    def run(self, best: Solution, feasible: bool, work: int) -> Solution | None:
        """A better solution than `best`, if it finds one."""
        instance, sites = self.instance, self.instance.sites
        self._runs += 1
        # Single nodes come and go too rarely where routes must be short or doubled.
        period = 2 if sites.survive or sites.max_hops < FAR else 8
        if instance.serves_all and not instance.assigned and feasible and self._runs % period:
            return self._search_with_penalties(best, work)
        return self._anneal(best, feasible, work)

    def _search_with_penalties(self, best: Solution, work: int) -> Solution | None:
        instance, draft, nodes = self.instance, self.draft, best.nodes.copy()
        if self._runs % RESTART_RUNS == 1:
            self._penalty_search = None
        load(draft, best if self._penalty_search is None else best._replace(nodes=self._penalty_search.nodes))
        self._penalty_search = search = self._penalty_search or new_penalty_search(instance, draft)
        if not search_with_penalties(
            instance, draft, search, nodes, cost_of(instance.sites, nodes), work, self._random
        ):
            return None
        load(draft, best._replace(nodes=nodes))
        prune(instance, draft)
        return snapshot(draft)

    def _anneal(self, best: Solution, feasible: bool, work: int) -> Solution | None:
        instance, draft, stage = self.instance, self.draft, self._annealing_runs % len(HEATS)
        self._annealing_runs += 1
        if self._current is None or stage == 0:
            self._current = best
        found, draft.workspace.work[0] = None, 0
        while True:
            load(draft, best)
            budget, wanted = instance.budget, instance.target if instance.least_cost else 0.0
            if feasible and instance.least_cost:
                budget = cost_of(instance.sites, best.nodes) * CHEAPER
            elif feasible:
                wanted = math.nextafter(served_worth(instance, draft) * (1 + 1e-13), math.inf)
            load(draft, self._current)
            served_worth(instance, draft)
            self._current = snapshot(draft)
            run = RecreateRun(self._current, draft.assignment.served.copy(), budget, wanted, HEATS[stage], work)
            if (instance.least_cost and budget == 0) or not ruin_and_recreate(instance, draft, run, self._random):
                return found
            prune(instance, draft, work)
            self._current = best = found = snapshot(draft)
            feasible = True
