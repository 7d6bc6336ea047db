"""The shortest way round keep-out zones, with no regard to height.

Such a way is straight but for turns at the zones' outer corners. So the corners that see each other make a graph, and
a pair of places that cannot see each other is joined through it.
"""

import math
import threading
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

from commplan.arrays import Bools, Floats, Ints
from commplan.geometry.area import Area
from commplan.geometry.space import Space, wrapped
from commplan.terrain.extent import Extent
from commplan.travel.path import Path, level_distance

MARGIN = 10.0
"""Metres by which a way turns clear of a zone, with lat and lon. Between turns it keeps half as far."""
LEAST_BORDER = 5_000.0
"""Metres beyond the places in which a way is sought. It is their own diagonal if that is more."""
MOST_CORNERS = 400
"""Zones with more are wrapped in a coarser outline, to turn at."""
_METRES_PER_DEGREE = 111_195.0
_BATCH = 4096


class Ways(NamedTuple):
    """For each pair of places, the rows of `points` that its way goes through."""

    points: Floats
    rows: Ints
    """Pairs × vertices. A way with fewer vertices repeats its last."""
    found: Bools


class Detours:
    """`around` are places that span the problem. Two of these made alike give the same way between the same ends."""

    def __init__(self, space: Space, around: Floats, keep_out: Area | None) -> None:
        self.space, self._lock = space, threading.Lock()
        self._views: dict[bytes, tuple[Floats, Floats, Ints]] = {}
        if space.geographic:
            extent = Extent.around(around)
            self._middle, squeeze = extent.middle, math.cos(math.radians((extent.south + extent.north) / 2))
            self._scale, self._margin = _METRES_PER_DEGREE * np.array([max(squeeze, 0.01), 1]), MARGIN
            self._bounds = self._scaled(shapely.box(*_bounds_of(extent)))
        else:
            self._middle, self._scale, self._bounds = 0.0, np.ones(2), None
        zones = shapely.Polygon() if keep_out is None else keep_out.shape(self._middle if space.geographic else None)
        self._zones = self._scaled(zones)
        if self._bounds is not None:
            self._zones = self._zones.intersection(self._bounds.buffer(10 * MARGIN, join_style="mitre"))
        else:
            self._margin = 1e-10 * float(abs(shapely.get_coordinates(self._zones)).max(initial=1))
        self._widened = _grown(self._zones, self._margin / 2)
        shapely.prepare([self._zones, self._widened])

    def lengths(self, places: Floats, first: Ints, second: Ints) -> Floats:
        """Over the ground, from each of the rows `first` of `places` to its `second`. Infinite with no way."""
        points, rows, found = self.ways(places, *in_order(places, first, second))
        lengths = np.where(found, 0.0, np.inf)
        for starts, ends in zip(rows.T[:-1], rows.T[1:], strict=True):
            moves = np.flatnonzero(starts != ends)
            lengths[moves] += level_distance(self.space, points[starts[moves]], points[ends[moves]])
        return lengths

    def path(self, start: Floats, end: Floats, speed: float) -> Path | None:
        """It takes `lengths` ÷ `speed`, and its height changes evenly on the way."""
        places = np.array([start, end])
        first, second = in_order(places, np.array([0]), np.array([1]))
        points, rows, found = self.ways(places, first, second)
        if not found[0]:
            return None
        vertices = points[rows[0, ::-1] if first[0] else rows[0]]
        along = np.append(0, level_distance(self.space, vertices[:-1], vertices[1:]).cumsum())
        vertices[1:-1, 2] = np.interp(along[1:-1], along[[0, -1]], places[:, 2])
        return Path(self.space, vertices, along).lasting(float(self.lengths(places, first, second)[0]) / speed)

    def barred(self, places: Floats) -> Bools:
        """Which are inside a zone, or on its edge."""
        with self._lock:
            return np.asarray(shapely.intersects_xy(self._zones, self._flat(places)))

    @cached_property
    def corners(self) -> Floats:
        """As coordinates: every place at which a way may turn."""
        corners = np.pad(self._turns / self._scale, ((0, 0), (0, 1)))
        if self.space.geographic:
            corners[:, 0] = wrapped(corners[:, 0])
        return corners

    def ways(self, places: Floats, first: Ints, second: Ints) -> Ways:
        ends, found = np.column_stack([first, second]), np.ones(len(first), dtype=bool)
        if self._zones.is_empty:
            return Ways(places, ends, found)
        with self._lock:  # a prepared geometry is not safe on two threads
            flat = self._flat(places)
            blocked = np.flatnonzero(~self._see(flat, first, second))
            if not len(blocked):
                return Ways(places, ends, found)
            turns, found[blocked] = self._turns_between(flat, ends[blocked])
        rows = np.column_stack([first, *[second] * (turns.shape[1] + 1)])
        rows[blocked, 1:-1] = np.where(turns < 0, second[blocked, None], len(places) + turns)
        return Ways(np.concatenate([places, self.corners]), rows, found)

    def _scaled(self, shape: Any) -> Any:
        return shapely.transform(shape, lambda corners: corners * self._scale)

    def _flat(self, places: Floats) -> Floats:
        """Only stretched, so that a zone's edges stay as straight as GeoJSON has them."""
        x = wrapped(places[:, 0], self._middle) if self.space.geographic else places[:, 0]
        return np.asarray(np.column_stack([x, places[:, 1]]) * self._scale)

    def _see(self, flat: Floats, first: Ints, second: Ints) -> Bools:
        """From a place that is itself within the margin, a line need only miss the zones."""
        near, inside = (shapely.intersects_xy(shape, flat) for shape in (self._widened, self._zones))
        clear = ~(inside[first] | inside[second])
        (west, south, east, north), starts, ends = self._widened.bounds, flat[first], flat[second]
        low, high = np.minimum(starts, ends), np.maximum(starts, ends)
        doubtful = clear & (low <= (east, north)).all(axis=1) & (high >= (west, south)).all(axis=1)
        doubtful &= (low != high).any(axis=1)
        for shape, chosen in ((self._zones, near[first] | near[second]), (self._widened, ~near[first] & ~near[second])):
            for batch in _batches(np.flatnonzero(doubtful & chosen)):
                lines = shapely.linestrings(np.stack([starts[batch], ends[batch]], axis=1))
                clear[batch] = ~shapely.intersects(shape, lines)
        return np.asarray(clear)

    @cached_property
    def _turns(self) -> Floats:
        turns, tolerance = _outer_corners(_grown(self._zones, self._margin)), self._margin
        while len(turns) > MOST_CORNERS:
            tolerance = max(2 * tolerance, self._zones.length / MOST_CORNERS / 1000)
            coarse = _grown(self._zones.simplify(tolerance), 2 * tolerance + self._margin).simplify(tolerance)
            turns = _outer_corners(coarse)
        return turns if self._bounds is None else turns[shapely.intersects_xy(self._bounds, turns)]

    @cached_property
    def _between_turns(self) -> tuple[Floats, Ints]:
        """The length of the shortest way from each to each, and the turn before its last."""
        turns, lengths = self._turns, np.zeros((len(self._turns),) * 2)
        first, second = np.triu_indices(len(turns), 1)
        lengths[first, second] = self._see(turns, first, second) * np.hypot(*(turns[first] - turns[second]).T)
        lengths, before = shortest_path(lengths, method="D", directed=False, return_predecessors=True)
        return lengths, before

    def _view(self, place: Floats) -> tuple[Floats, Floats, Ints]:
        """To each turn: the straight length if it is in sight, the shortest way's length, and that way's first turn."""
        if (key := place.tobytes()) not in self._views:
            turns, count = self._turns, len(self._turns)
            seen = self._see(np.vstack([turns, place]), np.full(count, count), np.arange(count))
            straight = np.where(seen, np.hypot(*(turns - place).T), np.inf)
            through = straight[:, None] + self._between_turns[0]
            self._views[key] = straight, through.min(axis=0), through.argmin(axis=0)
        return self._views[key]

    def _turns_between(self, flat: Floats, ends: Ints) -> tuple[Ints, Bools]:
        """Each pair's turns in order and then −1, and whether it has a way."""
        if not len(self._turns):
            return np.zeros((len(ends), 0), dtype=np.int64), np.zeros(len(ends), dtype=bool)
        used, inverse = np.unique(ends, return_inverse=True)
        first, second = inverse.reshape(ends.shape).T
        straight, shortest, entries = map(np.array, zip(*map(self._view, flat[used]), strict=True))
        batches = _batches(np.arange(len(ends)))
        last = np.concatenate([(shortest[first[some]] + straight[second[some]]).argmin(axis=1) for some in batches])
        found = np.isfinite(shortest[first, last] + straight[second, last])
        turns, before = [np.where(found, entries[first, last], -1)], self._between_turns[1]
        while (goes_on := (turns[-1] >= 0) & (turns[-1] != last)).any():
            turns.append(np.where(goes_on, before[last, turns[-1]], -1))
        return np.column_stack(turns), found


def in_order(places: Floats, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """Each pair with its lesser coordinates first, so that a way and its time are the same in both directions."""
    rank = np.empty(len(places), dtype=np.int64)
    rank[np.lexsort(places.T[::-1])] = np.arange(len(places))
    turned = rank[first] > rank[second]
    return np.where(turned, second, first).astype(np.int64), np.where(turned, first, second).astype(np.int64)


def detour_bounds(around: Floats, keep_out: Area) -> Floats:
    """Two corners of a box that holds the ways round the zones, found without seeking any."""
    bounds, corners = _bounds_of(Extent.around(around)), keep_out.corners
    corners[:, 0] = wrapped(corners[:, 0], bounds.middle)
    corners = corners.clip((bounds.west, bounds.south, 0), (bounds.east, bounds.north, 0))
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _bounds_of(extent: Extent) -> Extent:
    return extent.padded(max(LEAST_BORDER, extent.diagonal))


def _grown(shape: Any, distance: float) -> Any:
    return shape.buffer(distance, join_style="mitre", mitre_limit=3)


def _outer_corners(shape: Any) -> Floats:
    """Those that point away from the inside."""
    found = [np.zeros((0, 2))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape))):
        corners = shapely.get_coordinates(ring)[:-1]
        before, after = corners - np.roll(corners, 1, axis=0), np.roll(corners, -1, axis=0) - corners
        found.append(corners[before[:, 0] * after[:, 1] > before[:, 1] * after[:, 0]])
    return np.concatenate(found)


def _batches(rows: Ints) -> Iterator[Ints]:
    return (rows[first : first + _BATCH] for first in range(0, len(rows), _BATCH))
