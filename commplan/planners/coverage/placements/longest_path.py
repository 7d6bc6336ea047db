"""The best choice of one placement for each period, where every move costs the same (Patel 3.3 and 4.6)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.coverage.instance import Instance, Solution
from commplan.planners.coverage.moves.rules import linked
from commplan.solving.kernels import StopFlag, kernel, stopped


class PlacementStage(NamedTuple):
    placements: Ints
    """A row of ascending sites for each."""
    values: Floats


def longest_path(instance: Instance, stages: Sequence[PlacementStage], stop: StopFlag) -> Solution | None:
    """The best solution through `stages`, whose values are each placement's coverage; None if stopped."""
    reached, origins = PlacementStage(np.sort(instance.moves.deployed)[None], np.zeros(1)), []
    for stage in stages:
        order = np.argsort(-reached.values, kind="stable")
        chosen, values = np.zeros(len(stage.values), dtype=np.int64), stage.values.copy()
        ranked = PlacementStage(reached.placements[order], reached.values[order])
        reached = PlacementStage(np.ascontiguousarray(stage.placements, dtype=np.int64), values)
        if not _extend(ranked, reached, chosen, instance.moves.least, stop):
            return None
        origins.append(order[chosen])
    path, state = [], int(reached.values.argmax())
    for stage, origin in zip(reversed(stages), reversed(origins), strict=True):
        path.append(stage.placements[state])
        state = origin[state]
    return linked(instance.moves.initial, np.array(path[::-1], dtype=np.int64))


@kernel
def _extend(ranked: PlacementStage, stage: PlacementStage, chosen: Ints, move_cost: float, stop: StopFlag) -> bool:
    """Add to each of `stage`'s values its best way in from `ranked`, whose values descend."""
    for state in range(len(chosen)):
        if stopped(stop):
            return False
        best = -np.inf
        for origin in range(len(ranked.values)):
            if ranked.values[origin] <= best:
                break
            value = ranked.values[origin] - move_cost * _departures(ranked.placements[origin], stage.placements[state])
            if value > best:
                best, chosen[state] = value, origin
        stage.values[state] += best
    return True


@kernel
def _departures(before: Ints, after: Ints) -> int:
    left = right = stayed = 0
    while left < len(before) and right < len(after):
        here, there = before[left], after[right]
        stayed += here == there
        left += here <= there
        right += there <= here
    return len(before) - stayed
