"""What `tdma` refuses at submit, and the grid of method `grid` that it must size up to do so."""

import math
from typing import NamedTuple, Self

import numpy as np

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.planners.tdma.schema import TdmaOptions, TdmaProblem
from commplan.schema.limits import Limit, Limits

_COARSER = "Raise `grid_spacing`, place fewer nodes, or use `auto`."
LIMITS = {
    "sensors": Limit(50_000, "the number of sensors", "Split the problem by region."),
    "nodes": Limit(5_000, "the number of nodes", "Split the problem by region."),
    "links": Limit(5e6, "sensors × nodes", "Split the problem by region."),
    "grid_links": Limit(5e6, "sensors × grid points", _COARSER),
    "grid_placements": Limit(2e7, "nodes × their placements on the grid", _COARSER),
}
DEFAULT_PLACEMENTS = 100_000
_DEFAULT_LINKS = 2_000_000
_DEFAULT_DIVISIONS = 64
_COUNTLESS = 10**18


class CandidateGrid(NamedTuple):
    """Spans the box round the sensors, in the flat frame: a node outside it is nearer to all of them on its edge."""

    low: Floats
    high: Floats
    counts: list[int]

    @classmethod
    def of(cls, problem: TdmaProblem, spacing: float | None) -> Self:
        flat = problem.at_node_height(problem.frame.flatten(problem.sensors.coordinates))
        low, high = flat.min(axis=0), flat.max(axis=0)
        sides: list[float] = (high - low).tolist()
        if spacing is not None:
            return cls(low, high, [1 + math.ceil(min(side / spacing, _COUNTLESS)) for side in sides])
        for divisions in range(_DEFAULT_DIVISIONS, 0, -1):
            grid = cls(low, high, [1 + math.ceil(divisions * (side / (max(sides) or 1.0))) for side in sides])
            few_links = grid.size * len(flat) <= _DEFAULT_LINKS
            if few_links and grid.placements(problem.useful_nodes) <= DEFAULT_PLACEMENTS:
                break
        return grid

    @property
    def size(self) -> int:
        return math.prod(self.counts)

    def placements(self, nodes: int) -> int:
        """Nodes are alike, and may share a point."""
        count = 1
        for taken in range(1, nodes + 1):
            count = count * (self.size - 1 + taken) // taken
            if count >= _COUNTLESS:
                return _COUNTLESS
        return count

    def points(self) -> Floats:
        axes = map(np.linspace, self.low, self.high, self.counts)
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(self.size, -1)


def thesis_allowance(nodes: int) -> int:
    """Lawler and Labetoulle's bound on preemptions, which Craparo's LP 3.10 sets aside as handoffs."""
    return 4 * nodes**2 - 5 * nodes + 2


def check_size(problem: TdmaProblem, limits: Limits) -> None:
    limits.require("sensors", len(problem.sensors), "/problem/sensors")


def check_solvable(problem: TdmaProblem, options: TdmaOptions, limits: Limits) -> None:
    nodes = len(problem.fixed_ids) + problem.useful_nodes
    pointer = "/problem/nodes" if problem.useful_nodes > len(problem.fixed_ids) else "/problem/fixed_nodes"
    limits.require("nodes", nodes, pointer)
    limits.require("links", nodes * len(problem.sensors), pointer)
    if problem.nodes:
        problem.frame.require_narrow("/problem/sensors", "tdma")
    if options.method == "lp" and problem.nodes:
        raise InputError("/options/method", "`lp` places no nodes. Use `auto` or `grid`, or give only `fixed_nodes`.")
    if options.method == "grid":
        if not problem.nodes:
            raise InputError("/options/method", "`grid` has no node to place. Use `auto` or `lp`, or set `nodes`.")
        grid = CandidateGrid.of(problem, options.grid_spacing)
        limits.require("grid_links", grid.size * len(problem.sensors), "/options/grid_spacing")
        placements = grid.placements(problem.useful_nodes)
        limits.require("grid_placements", problem.useful_nodes * placements, "/options/grid_spacing")
    allowance = thesis_allowance(nodes)
    if options.handoff_rule == "allowance" and allowance * problem.handoff_time >= problem.window:
        detail = (
            f"For {nodes:,} nodes the allowance is {allowance:,} handoffs of {problem.handoff_time:g}, which leaves "
            f"nothing of a window of {problem.window:g}. Set `handoff_rule` to `slots` or `search`."
        )
        raise InputError("/options/handoff_rule", detail)
