"""The network that is there before the search (Ning and Cassandras, 4.1 and 4.2)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import BrokenPlanError, some
from commplan.planners.cluster_heads.instance import Instance
from commplan.planners.cluster_heads.network.state import Records, positions_of, set_positions
from commplan.planners.cluster_heads.schema import ClusterHeadsPlan
from commplan.points.placed import coordinates_of, fresh_ids, index_of


class Deployment(NamedTuple):
    ids: list[str]
    heads: Records
    located: Bools
    """Which heads have a position, from `existing_heads` or the initial plan."""
    connected: Bools
    """Which sensors have a link in the initial plan."""
    origins: Floats
    """Where the located heads stand so far, in the user's coordinates; at `node_height` if they may move."""

    def kept_in_run(self, run: int) -> Bools:
        """The heads that a run starts from. With no new head to vary, runs after the first keep only the fixed ones."""
        return self.heads["fixed"] != 0 if run > 0 and self.located.all() else self.located

    @property
    def movable(self) -> Ints:
        """The heads that stand somewhere and may leave."""
        return np.flatnonzero(self.located & (self.heads["fixed"] == 0))


def deployed(instance: Instance, start: ClusterHeadsPlan | None, warn: Callable[[str], None]) -> Deployment:
    """The existing heads, then as many of the initial plan's as there is room for, then new ones."""
    problem, heads = instance.problem, instance.network.heads.copy()
    ids = list(problem.existing_heads.ids) if problem.existing_heads else []
    connected, origins = np.zeros(len(problem.sensors), dtype=bool), np.zeros((problem.heads, 3))
    origins[: len(ids)] = problem.existing_heads.coordinates if problem.existing_heads else 0
    if start is not None:
        try:
            ids = _adopt(instance, start, ids, heads, origins, warn)
            connected = _connected(instance, start, warn)
        except BrokenPlanError as fault:
            warn(f"`initial_plan` was not used: {fault}")
    # The sensors' box holds a nearer position, for all of them, than any outside it.
    free = heads["fixed"] == 0
    set_positions(heads, free, np.clip(positions_of(heads[free]), instance.low, instance.high))
    if problem.node_level is not None:
        origins[free, 2] = problem.node_level
    located = np.arange(problem.heads) < len(ids)
    return Deployment(ids + fresh_ids("head", problem.heads - len(ids), ids), heads, located, connected, origins)


def _adopt(
    instance: Instance,
    start: ClusterHeadsPlan,
    existing: list[str],
    heads: Records,
    origins: Floats,
    warn: Callable[[str], None],
) -> list[str]:
    """The ids of the heads that stand somewhere. Enters the plan's positions in `heads` and `origins`."""
    rows = index_of(start.heads, "head")
    coordinates = coordinates_of(instance.problem.space, start.heads)
    known, room = set(existing), len(heads) - len(existing)
    others = [name for name in rows if name not in known]
    if len(others) > room:
        others.sort(key=lambda name: -len(start.heads[rows[name]].sensors))
        warn(f"`initial_plan` has more heads than `heads` allows. The least used were left out: {some(others[room:])}.")
    ids = existing + others[:room]
    movable = [slot for slot, name in enumerate(ids) if name in rows and not heads["fixed"][slot]]
    set_positions(heads, movable, instance.flatten(coordinates)[[rows[ids[slot]] for slot in movable]])
    origins[len(existing) : len(ids)] = coordinates[[rows[name] for name in others[:room]]]
    if not instance.problem.space.has_height:
        origins[:, 2] = 0
    return ids


def _connected(instance: Instance, start: ClusterHeadsPlan, warn: Callable[[str], None]) -> Bools:
    sensors = instance.problem.sensors
    listed = set().union(*(head.sensors for head in start.heads))
    if unknown := listed.difference(sensors.index):
        warn(
            f"`initial_plan` links sensors that the problem does not have. They were left out: {some(sorted(unknown))}."
        )
    return np.fromiter(map(listed.__contains__, sensors.ids), dtype=bool, count=len(sensors))[instance.rows]
