"""Joins lines where they cross or nearly meet, and cuts out what lies in keep-out zones.

Everything here is flat. A segment is its two ends, so an array of them has the shape (segments, 2, 2).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from commplan.arrays import Floats, Ints
from commplan.errors import InputError

MOST_NEAR_PAIRS = 5_000_000
"""Of segments that have to be compared. A map of roads has a few for each segment."""
_BATCH = 128
_LOOP_GAPS = 4
"""A line's end joins that same line only this many gaps further along it, where it closes a loop."""


def stretches(lines: list[Floats], gap: float, closed: Any | None) -> Any:
    """Shapely lines that meet only at their ends: each runs from a junction or a dead end to the next.

    An end within `gap` of a line is joined to it by a straight piece. Nothing is left inside the polygons `closed`.
    """
    segments, owners = _segments(np.array([shapely.LineString(line) for line in lines]))
    joins, joined = _joins(segments, owners, gap)
    cuts = [(joined, joins[:, 1]), *_crossings(segments, segments)]
    segments = np.concatenate([segments, joins])
    if closed is not None:
        cuts += _crossings(segments, _segments(shapely.get_rings(shapely.get_parts(closed)))[0])
    pieces = _cut(segments, *map(np.concatenate, zip(*cuts, strict=True)))
    if closed is not None:
        pieces = pieces[~shapely.contains_xy(closed, *pieces.mean(axis=1).T)]
    # A road that is given twice would seem to have a junction at every vertex.
    distinct = np.unique(shapely.get_coordinates(shapely.normalize(shapely.linestrings(pieces))).reshape(-1, 4), axis=0)
    if not len(distinct):
        return np.array([], dtype=object)
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(distinct.reshape(-1, 2, 2))))


def foot_on(segments: Floats, points: Floats) -> Floats:
    """The nearest place to each point on its segment. At an end, it is exactly that end."""
    start, end = segments[:, 0], segments[:, 1]
    share = (((points - start) * (end - start)).sum(axis=1) / np.square(end - start).sum(axis=1))[:, None]
    return np.where(share >= 1, end, start + share.clip(0) * (end - start))


def _segments(lines: Any) -> tuple[Floats, Ints]:
    """Those that have a length, and the line of each."""
    vertices, owners = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero((owners[:-1] == owners[1:]) & (np.square(np.diff(vertices, axis=0)).sum(axis=1) > 0))
    return np.stack([vertices[first], vertices[first + 1]], axis=1), owners[first]


def _near_pairs(shapes: Any, segments: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Each shape with the segments whose boxes touch its own, in batches so that a tangle is refused early."""
    tree, count = shapely.STRtree(shapely.linestrings(segments)), 0
    for first in range(0, len(shapes), _BATCH):
        rows, columns = tree.query(shapes[first : first + _BATCH])
        if (count := count + len(rows)) > MOST_NEAR_PAIRS:
            raise InputError("", "These lines lie over each other too often. Simplify them, and give each road once.")
        yield rows + first, columns


def _joins(segments: Floats, owners: Ints, gap: float) -> tuple[Floats, Ints]:
    """A piece from each line's ends to the nearest place on every line within `gap`, and the segment that it meets."""
    lengths = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
    after = lengths.cumsum()
    changes = np.flatnonzero(np.diff(owners))
    first, last = np.append(0, changes + 1), np.append(changes, len(owners) - 1)
    ends = np.concatenate([segments[first, 0], segments[last, 1]])
    end_owners, end_along = np.tile(owners[first], 2), np.concatenate([(after - lengths)[first], after[last]])

    boxes = shapely.box(*(ends - gap).T, *(ends + gap).T)
    end, segment = map(np.concatenate, zip(*_near_pairs(boxes, segments), strict=True))
    feet = foot_on(segments[segment], ends[end])
    away = np.linalg.norm(feet - ends[end], axis=1)
    along = after[segment] - np.linalg.norm(segments[segment, 1] - feet, axis=1)
    is_own_tail = (owners[segment] == end_owners[end]) & (abs(along - end_along[end]) < _LOOP_GAPS * gap)
    near = np.flatnonzero((away <= gap) & ~is_own_tail)
    near = near[np.argsort(away[near], kind="stable")]
    nearest = near[np.unique(end[near] * (owners[-1] + 1) + owners[segment[near]], return_index=True)[1]]
    return np.stack([ends[end[nearest]], feet[nearest]], axis=1), segment[nearest]


def _crossings(segments: Floats, others: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Which segments meet one of `others`, and where. Two that cross get the very same point."""
    shapes = shapely.linestrings(segments)
    other_shapes = shapes if others is segments else shapely.linestrings(others)
    for rows, columns in list(_near_pairs(shapes, others)):
        if others is segments:
            share_an_end = (segments[rows, :, None] == segments[columns, None]).all(axis=3).any(axis=(1, 2))
            rows, columns = (side[(rows < columns) & ~share_an_end] for side in (rows, columns))
        meet = shapely.intersects(shapes[rows], other_shapes[columns])
        rows, columns = rows[meet], columns[meet]
        on_both = shapely.intersection(shapes[rows], other_shapes[columns])
        points, pair = shapely.get_coordinates(on_both, return_index=True)
        yield rows[pair], points
        if others is segments:
            yield columns[pair], points


def _cut(segments: Floats, which: Ints, points: Floats) -> Floats:
    """The segments in pieces, with each of `points` an end of two pieces of the segment `which`."""
    every = np.arange(len(segments))
    owners = np.concatenate([every, which, every])
    vertices = np.concatenate([segments[:, 0], points, segments[:, 1]])
    order = np.lexsort((np.linalg.norm(vertices - segments[owners, 0], axis=1), owners))
    return _segments(shapely.linestrings(vertices[order], indices=owners[order]))[0]
