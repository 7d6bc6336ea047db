"""The grid of candidate positions for method `grid`, and how many placements it allows."""

import math
from typing import NamedTuple, Self

import numpy as np

from commplan.arrays import Floats
from commplan.geometry.frame import LocalFrame
from commplan.planners.tdma.schema import TdmaProblem

_DEFAULT_PLACEMENTS = 100_000
_DEFAULT_LINKS = 2_000_000
_DEFAULT_DIVISIONS = 64
_COUNTLESS = 10**18


def frame_of(problem: TdmaProblem) -> LocalFrame:
    return LocalFrame.around(problem.space, problem.sensors.coordinates, problem.fixed_coordinates)


class Lattice(NamedTuple):
    """Spans the box round the sensors, in the flat frame: a node outside it is nearer to all of them on its edge."""

    low: Floats
    high: Floats
    counts: list[int]

    @classmethod
    def of(cls, problem: TdmaProblem, spacing: float | None) -> Self:
        flat = frame_of(problem).flatten(problem.sensors.coordinates)
        low, high = flat.min(axis=0), flat.max(axis=0)
        sides: list[float] = (high - low).tolist()
        if spacing is not None:
            return cls(low, high, [1 + math.ceil(min(side / spacing, _COUNTLESS)) for side in sides])
        for divisions in range(_DEFAULT_DIVISIONS, 0, -1):
            lattice = cls(low, high, [1 + math.ceil(divisions * (side / (max(sides) or 1.0))) for side in sides])
            few_links = lattice.size * len(flat) <= _DEFAULT_LINKS
            if few_links and lattice.placements(problem.useful_nodes) <= _DEFAULT_PLACEMENTS:
                break
        return lattice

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
