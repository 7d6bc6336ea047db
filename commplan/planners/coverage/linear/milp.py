"""The dynamic MEXCLP as one mixed-integer program in HiGHS (Patel 2.3)."""

from collections.abc import Callable, Mapping

from commplan.arrays import Floats, Ints
from commplan.highs import Highs, Solution
from commplan.planners.coverage.incumbent import Incumbent
from commplan.planners.coverage.instance import Control, Instance
from commplan.planners.coverage.linear.cover import CoverModel
from commplan.planners.coverage.linear.fleet import FleetModel, Room, whole_room

Settings = Mapping[str, bool | float | str]
LEAN: Settings = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 1,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
}
"""From a good start, HiGHS does best to spend its time on branching."""


class Milp:
    """The best plan within a room."""

    def __init__(self, instance: Instance, room: Room) -> None:
        self.fleet = FleetModel(instance, room, instance.moves)
        self._cover = CoverModel(instance, room, self.fleet.cells)
        self.linear = self._cover.added_to(self.fleet.linear)

    def values(self, tracks: Ints) -> Floats:
        """The variables of tracks that keep within the room."""
        return self._cover.completed(self.fleet.values(tracks))

    def solve(
        self,
        control: Control,
        start: Ints,
        settings: Settings,
        on_tracks: Callable[[Ints], object],
        *,
        on_bound: Callable[[float], None] | None = None,
        node_limit: int | None = None,
        gap: float | None = None,
    ) -> Solution:
        solution = Highs(self.linear, control, **settings).solve(
            start=self.values(start),
            gap=gap,
            node_limit=node_limit,
            on_solution=lambda values, _objective: self._report(values, on_tracks),
            on_bound=on_bound,
        )
        if solution.values is not None:
            self._report(solution.values, on_tracks)
        return solution

    def _report(self, values: Floats, on_tracks: Callable[[Ints], object]) -> None:
        on_tracks(self.fleet.tracks(values))


def solve_milp(best: Incumbent) -> None:
    """The plain model with HiGHS's own settings, from the plan in hand. An iteration is a node of its tree."""
    control = best.control
    if control.may_iterate(0):
        control.phase = "milp"
        milp, seed = Milp(best.instance, whole_room(best.instance)), {"random_seed": int(control.rng.integers(2**31))}
        found = milp.solve(
            control, best.tracks, seed, best.consider, on_bound=control.prove, node_limit=control.max_iterations
        )
        if found.status == "stopped" and control.max_iterations is not None:
            control.may_iterate(control.max_iterations)
