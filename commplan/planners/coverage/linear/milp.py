"""The dynamic MEXCLP as one mixed-integer program in HiGHS (Patel 2.3)."""

from collections.abc import Callable

from commplan.arrays import Floats, Ints
from commplan.highs import Highs, Solution
from commplan.planners.coverage.instance import Control, Instance
from commplan.planners.coverage.linear.cover import CoverModel
from commplan.planners.coverage.linear.fleet import FleetModel, Room


class Milp:
    """The best plan within a room."""

    def __init__(self, instance: Instance, room: Room) -> None:
        self.fleet = FleetModel(instance, room)
        self._cover = CoverModel(instance, room, self.fleet.cells)
        self.linear = self._cover.added_to(self.fleet.linear)

    def solve(
        self,
        control: Control,
        start: Ints | None,
        on_tracks: Callable[[Ints], object],
        *,
        on_bound: Callable[[float], None] | None = None,
        node_limit: int | None = None,
        gap: float | None = None,
        **options: bool | float | str,
    ) -> Solution:
        """`start` must keep within the room. `options` are HiGHS's."""

        def found(values: Floats, _objective: float) -> None:
            on_tracks(self.fleet.tracks(values))

        solution = Highs(self.linear, control, **options).solve(
            start=None if start is None else self._cover.completed(self.fleet.values(start)),
            gap=gap,
            node_limit=node_limit,
            on_solution=found,
            on_bound=on_bound,
        )
        if solution.values is not None:
            on_tracks(self.fleet.tracks(solution.values))
        return solution
