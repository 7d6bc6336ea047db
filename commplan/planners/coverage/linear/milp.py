"""The dynamic MEXCLP as one mixed-integer program in HiGHS (Patel 2.3)."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Floats
from commplan.planners.coverage.instance import Control, Instance, Solution
from commplan.planners.coverage.linear.cover import CoverModel
from commplan.planners.coverage.linear.fleet import FleetModel, SitePeriodDomains, move_variables, whole_domains
from commplan.solving.highs import Highs, LinearSolution

MOST_SCALE_RATIO = 100
MOST_FIRST_MOVE_VARIABLES = 1_000_000
Settings = Mapping[str, bool | float | str]
LEAN: Settings = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
}
"""From a good start, HiGHS does best to spend its time on branching."""


class CoverageMilp:
    """The best plan within given domains."""

    def __init__(self, instance: Instance, domains: SitePeriodDomains) -> None:
        self.fleet = FleetModel(instance, domains, instance.moves)
        self._cover = CoverModel(instance, domains, self.fleet.site_periods)
        self.linear = self._cover.added_to(self.fleet.linear)

    def values(self, solution: Solution) -> Floats:
        """The variables of a solution that keeps within the domains."""
        return self._cover.completed(self.fleet.values(solution))

    def solve(
        self,
        control: Control,
        start: Solution,
        settings: Settings,
        on_solution: Callable[[Solution], object],
        *,
        on_bound: Callable[[float], None] | None = None,
        node_limit: int | None = None,
        gap: float | None = None,
    ) -> LinearSolution:
        found = Highs(self.linear, control, **settings).solve(
            start=self.values(start),
            gap=gap,
            node_limit=node_limit,
            on_solution=lambda values, _objective: self._report(values, on_solution),
            on_bound=on_bound,
        )
        if found.values is not None:
            self._report(found.values, on_solution)
        return found

    def _report(self, values: Floats, on_solution: Callable[[Solution], object]) -> None:
        on_solution(self.fleet.solution(values))


def with_cheap_first_moves(instance: Instance, control: Control) -> Instance:
    """The feasible placement's moves set the scale of all costs, so dear ones would hide coverage in tolerances."""
    while instance.objective_scale > MOST_SCALE_RATIO * instance.most_coverage and not control.should_stop():
        no_demands = csr_array((0, instance.sites), dtype=bool)
        first = replace(instance, periods=1, weights=np.zeros(0), site_periods_of=no_demands)
        domains, found = whole_domains(first), [first.feasible_placement[:, None]]
        if move_variables(first, domains) <= MOST_FIRST_MOVE_VARIABLES:
            CoverageMilp(first, domains).solve(control, found[0], LEAN, found.append, node_limit=100, gap=0.1)
        if first.moves.total(found[-1]) > first.objective_scale / 2:
            break
        instance = replace(instance, feasible_placement=found[-1][:, 0])
    return instance
