"""Which node serves which cluster: from step to step, the nodes are matched so that they travel least."""

import numpy as np
from scipy.spatial.distance import cdist

from commplan.arrays import Floats, Ints
from commplan.geometry.space import Space
from commplan.planners.exploration.schema import ExplorationPlan
from commplan.points.inherited_ids import matched_ids
from commplan.points.placed import coordinates_of, fresh_ids


def node_ids(space: Space, positions: Floats, steps: Ints, count: int, start: ExplorationPlan | None) -> list[str]:
    """An id for each cluster; they come in order of `steps`. The ids of `start` go to the nearest clusters."""
    given = [step.nodes for step in start.steps] if start is not None else []
    fleet = list(dict.fromkeys(node.id for nodes in given for node in nodes))
    fleet += fresh_ids("node", max(0, count - len(fleet)), fleet)
    last_at: dict[str, Floats] = {}
    ids: list[str] = []
    numbers, firsts = np.unique(steps, return_index=True)
    for step, clusters in zip(numbers.tolist(), np.split(space.embed(positions), firsts[1:]), strict=True):
        own = given[step] if step < len(given) else []
        names = [node.id for node in own]
        last_at |= zip(names, space.embed(coordinates_of(space, own)), strict=True)
        names = list(dict.fromkeys(names + fleet[:count]))[: max(count, len(names))]
        # A node that has been placed goes before one that has not.
        placed, unplaced = [name for name in names if name in last_at], (name for name in names if name not in last_at)
        apart = cdist(clusters, np.reshape([last_at[name] for name in placed], (-1, clusters.shape[1])))
        in_use = [placed[column] if column >= 0 else next(unplaced) for column in matched_ids(apart)]
        last_at |= zip(in_use, clusters, strict=True)
        ids += in_use
    return ids
