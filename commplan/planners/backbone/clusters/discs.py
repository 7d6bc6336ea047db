"""Candidate nodes, each with the points that it could serve."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.backbone.clusters.ball import Ball, put
from commplan.solving.kernels import StopFlag, kernel, stopped


class Discs(NamedTuple):
    starts: Ints
    """The members of disc k are `members[starts[k] : starts[k + 1]]`."""
    members: Ints
    centres: Floats
    radius: Floats
    capacity: Ints
    """How many of its members it can serve. A disc that can serve all is a cluster."""
    owner: Ints
    """The existing node that it belongs to, or −1."""
    value: Floats
    """The total throughput of a cluster, where that is the goal."""


class DiscSizes(NamedTuple):
    """The numbers of sensors that discs may serve, with the total throughput of each."""

    disc: Ints
    size: Ints
    value: Floats


def room_for(discs: int, members: int) -> Discs:
    """For a kernel to fill through `append`."""
    starts, capacity, owner = np.zeros(discs + 1, np.int64), np.empty(discs, np.int64), np.empty(discs, np.int64)
    centres, radius = np.empty((discs, 3)), np.empty(discs)
    return Discs(starts, np.empty(members, np.int64), centres, radius, capacity, owner, np.zeros(discs))


@kernel
def append(discs: Discs, row: int, members: Ints, ball: Ball, capacity: int, owner: int) -> bool:
    """Write a disc as row `row`, after the rows before it. False if there is no room."""
    start = discs.starts[row]
    if row == len(discs.owner) or start + len(members) > len(discs.members):
        return False
    for place in range(len(members)):
        discs.members[start + place] = members[place]
    discs.starts[row + 1] = start + len(members)
    put(discs.centres, row, ball.centre)
    discs.radius[row], discs.capacity[row], discs.owner[row] = ball.radius, capacity, owner
    return True


def counts(discs: Discs) -> Ints:
    return np.diff(discs.starts)


def disc_of_member(discs: Discs) -> Ints:
    return np.repeat(np.arange(len(discs.owner)), counts(discs))


def summed(discs: Discs, per_point: NDArray[Any]) -> NDArray[Any]:
    """For each disc, the sum over its members."""
    return np.add.reduceat(per_point[discs.members], discs.starts[:-1]) if len(discs.owner) else np.zeros(0)


def taken(discs: Discs, rows: Ints) -> Discs:
    sizes = discs.starts[rows + 1] - discs.starts[rows]
    starts = np.concatenate([[0], np.cumsum(sizes)])
    places = np.arange(starts[-1]) + np.repeat(discs.starts[rows] - starts[:-1], sizes)
    return Discs(starts, discs.members[places], *(column[rows] for column in discs[2:]))  # type: ignore[arg-type]


def joined(parts: Sequence[Discs]) -> Discs:
    starts = np.cumsum(np.concatenate([[0], *map(counts, parts)]))
    columns: list[Any] = [np.concatenate(column) for column in list(zip(*parts, strict=True))[1:]]
    return Discs(starts, *columns)


def hash_codes(points: int) -> Ints:
    """A random number for each point. Their sum over a set, which may wrap, identifies the set."""
    return np.random.default_rng(0).integers(1, 2**62, points)


def by_point(discs: Discs, points: int) -> tuple[Ints, Ints]:
    """For each point, where its discs start in the second array."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(discs.members, minlength=points))])
    return starts, disc_of_member(discs)[np.argsort(discs.members, kind="stable")]


def undominated(discs: Discs, points: int, stop: StopFlag) -> Discs:
    """Without the discs for which another has all their members and at least their capacity."""
    summary = np.zeros(len(discs.owner), dtype=np.int64)
    np.bitwise_or.at(summary, disc_of_member(discs), 1 << (discs.members % 63))
    return taken(discs, np.flatnonzero(_undominated(discs, *by_point(discs, points), summary, stop)))


@kernel(allocates=True)
def _undominated(discs: Discs, point_starts: Ints, point_discs: Ints, summary: Ints, stop: StopFlag) -> Bools:
    starts, members, capacity, owner = discs.starts, discs.members, discs.capacity, discs.owner
    kept, inside = np.ones(len(owner), dtype=np.bool_), np.full(len(point_starts), -1)
    for disc in range(len(owner)):
        if stopped(stop):
            break
        rarest = members[starts[disc]]
        for point in members[starts[disc] : starts[disc + 1]]:
            inside[point] = disc
            if point_starts[point + 1] - point_starts[point] < point_starts[rarest + 1] - point_starts[rarest]:
                rarest = point
        for rival in point_discs[point_starts[rarest] : point_starts[rarest + 1]]:
            if summary[disc] & ~summary[rival] or rival == disc or not kept[rival]:
                continue
            if capacity[rival] >= capacity[disc] and owner[rival] == owner[disc]:
                shared = 0
                for point in members[starts[rival] : starts[rival + 1]]:
                    shared += inside[point] == disc
                if shared == starts[disc + 1] - starts[disc]:
                    kept[disc] = False
                    break
    return kept
