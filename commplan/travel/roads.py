"""Roads and trails as a network: the nearest place on them, candidates along them, and the shortest ways."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from commplan.arrays import Floats, Ints
from commplan.errors import InputError
from commplan.geometry.area import Area
from commplan.geometry.lines import Polylines
from commplan.geometry.space import Space, wrapped
from commplan.travel.junctions import foot_on, stretches
from commplan.travel.path import level_distance

Measure = Callable[[Floats, Floats], Floats]
GAP = 5.0
"""A line that ends within this many metres of another is joined to it."""
_PLANAR_GAP_SHARE = 1e-3
"""A plane's unit is not known, so there the gap is also at most this share of the lines' extent."""
_MOST_LENGTHS_AT_ONCE = 4_000_000


class _Stops(NamedTuple):
    """The stretches cut at some places, as a graph whose nodes are the junctions and then those places."""

    graph: csr_array
    nodes: Ints
    """That of each place."""
    edges: Ints
    """Rows of the two nodes that each edge joins."""
    spans: Floats
    """Rows of the chainage at those two nodes."""


class Roads:
    """Lines joined where they cross or nearly meet, without what lies inside `keep_out`.

    Places are rows of coordinates. Heights play no part, and those returned are 0. A place that is off the roads
    counts as the nearest place on them. An `InputError` points at the lines, so the caller adds their field.

    Inside, the stretches between junctions are laid end to end, and one number says where a place is: its *chainage*.
    """

    def __init__(
        self, lines: Polylines, space: Space, keep_out: Area | None = None, measure: Measure | None = None
    ) -> None:
        """`measure` gives the length that counts for straight pieces, where that is more than their true one."""
        self._space = Space(space.geographic)
        self.measure = measure or (lambda starts, ends: level_distance(self._space, starts, ends))
        given = lines.vertices
        self._near_lon = float(given[0, 0]) if space.geographic else None
        self._scale = _metres_per_degree(given) if space.geographic else np.ones(2)
        extent = float(np.ptp(given, axis=0).max())
        self._gap = GAP if space.geographic else min(GAP, _PLANAR_GAP_SHARE * extent)
        self._closed = None
        if keep_out is not None and keep_out.polygons:
            self._closed = shapely.transform(keep_out.shape(self._near_lon), lambda corners: corners * self._scale)
            shapely.prepare(self._closed)
        flat = [self._flattened(line) for line in lines.lines]
        self._vertices, owners = shapely.get_coordinates(stretches(flat, self._gap, self._closed), return_index=True)
        if not len(owners):
            raise InputError("", "All of these lines are inside `keep_out`. Give lines outside it, or make it smaller.")

        is_segment = owners[:-1] == owners[1:]
        steps = self._measured(self._vertices[:-1], self._vertices[1:])
        # A step between two stretches keeps the end of one apart from the start of the next.
        self._chainages = np.append(0.0, np.where(is_segment, steps, self._gap).cumsum())
        self._segments = np.flatnonzero(is_segment)
        self._tree = shapely.STRtree(shapely.linestrings(self._vertices[self._segments[:, None] + [0, 1]]))
        breaks = np.flatnonzero(~is_segment)
        self._ends = np.column_stack([np.append(0, breaks + 1), np.append(breaks, len(owners) - 1)])
        self._junctions, junction_of = np.unique(self._vertices[self._ends.ravel()], axis=0, return_inverse=True)
        self._junction_of = junction_of.ravel()

    def nearest(self, places: Floats) -> tuple[Floats, Floats]:
        """The nearest place on the roads to each, and how far off it is."""
        feet, _ = self._locate(places)
        return self._restored(feet), level_distance(self._space, places, self._restored(feet))

    def candidates(self, most: int, spacing: float = 0.0) -> Floats:
        """Up to `most` places: the ends and junctions, and between them places at most `spacing` apart.

        The spacing is widened as far as `most` requires. If even the ends and junctions are too many, the places are
        those that are spread the widest.
        """
        junctions = self._clear_of_keep_out(self._junctions)
        # The two ends of a joining piece are one junction to the user.
        twins = KDTree(junctions).query_pairs(self._gap, output_type="ndarray")
        junctions = np.delete(junctions, twins[:, 1], axis=0)
        room = most - len(junctions)
        between = self._clear_of_keep_out(self._between_junctions(room if room >= 0 else 4 * most, spacing))
        return self._restored(_spread_widest(np.concatenate([junctions, between]), most))

    def lengths(self, places: Floats) -> Floats:
        """The shortest length along the roads between each two places; infinite where no road joins them."""
        stops = self._stops(self._locate(places)[1])
        lengths = np.empty((len(places), len(places)))
        batch = max(_MOST_LENGTHS_AT_ONCE // stops.graph.shape[0], 1)
        for first in range(0, len(places), batch):
            rows = slice(first, first + batch)
            lengths[rows] = dijkstra(stops.graph, indices=stops.nodes[rows])[:, stops.nodes]
        return np.asarray(np.minimum(lengths, lengths.T))  # sums in the two directions round differently

    def way(self, start: Floats, end: Floats) -> Floats | None:
        """The vertices of the shortest way, with both of its ends; None where no road joins them."""
        feet, chainages = self._locate(np.array([start, end]))
        stops = self._stops(chainages)
        source, node = stops.nodes
        lengths, previous = dijkstra(stops.graph, indices=source, return_predecessors=True)
        if np.isinf(lengths[node]):
            return None
        on_tree = np.flatnonzero(previous[stops.edges[:, 1]] == stops.edges[:, 0])
        arriving = dict(zip(stops.edges[on_tree, 1].tolist(), stops.spans[on_tree], strict=True))
        backwards = [feet[1:]]
        while node != source:
            left, arrived = arriving[node]
            first = np.searchsorted(self._chainages, min(left, arrived))
            last = np.searchsorted(self._chainages, max(left, arrived), side="right")
            backwards.append(self._vertices[first:last][:: -1 if left < arrived else 1])
            node = previous[node]
        vertices = np.concatenate([*backwards, feet[:1]])[::-1]
        return self._restored(vertices[np.append(True, np.diff(vertices, axis=0).any(axis=1))])

    def _flattened(self, places: Floats) -> Floats:
        """Degrees are only scaled, so a line is as straight as GeoJSON draws it. True lengths come from `measure`."""
        flat = np.array(places[:, :2], dtype=np.float64)
        if self._near_lon is not None:
            flat[:, 0] = wrapped(flat[:, 0], self._near_lon)
        return flat * self._scale

    def _restored(self, flat: Floats) -> Floats:
        places = np.pad(flat / self._scale, ((0, 0), (0, 1)))
        if self._near_lon is not None:
            places[:, 0] = wrapped(places[:, 0])
        return places

    def _measured(self, one: Floats, other: Floats) -> Floats:
        return self.measure(self._restored(one), self._restored(other))

    def _locate(self, places: Floats) -> tuple[Floats, Floats]:
        """The nearest place on the roads to each, flat and as its chainage."""
        flat = self._flattened(places)
        first = self._segments[self._tree.nearest(shapely.points(flat))]
        feet = foot_on(self._vertices[first[:, None] + [0, 1]], flat)
        chainages = self._chainages[first] + self._measured(self._vertices[first], feet)
        return feet, np.minimum(chainages, self._chainages[first + 1])

    def _stops(self, chainages: Floats) -> _Stops:
        places, place_of = np.unique(chainages, return_inverse=True)
        starts, ends = self._chainages[self._ends].T
        marks = np.concatenate([starts, places, ends])
        count = len(self._junctions)
        nodes = np.concatenate([self._junction_of[::2], count + np.arange(len(places)), self._junction_of[1::2]])
        order = np.argsort(marks, kind="stable")
        leads_on = order[:-1] < len(starts) + len(places)
        pairs = np.column_stack([order[:-1], order[1:]])[leads_on]
        pairs = np.concatenate([pairs, pairs[:, ::-1]])
        lengths, size = np.ptp(marks[pairs], axis=1), count + len(places)
        # Of several roads between two junctions only the shortest is kept, since a sparse matrix would add them up.
        by_length = np.argsort(lengths, kind="stable")
        kept = by_length[np.unique(nodes[pairs[by_length]] @ [size, 1], return_index=True)[1]]
        edges = nodes[pairs[kept]]
        graph = csr_array((lengths[kept], edges.T.astype(np.int32)), shape=(size, size))
        return _Stops(graph, count + place_of, edges, marks[pairs[kept]])

    def _between_junctions(self, most: int, spacing: float) -> Floats:
        """Each stretch is parted evenly, and each further place goes to the stretch whose parts are the longest."""
        starts, ends = self._chainages[self._ends].T
        lengths = ends - starts
        # No part gets shorter than this, which keeps the list of divisions about as long as `most` and the stretches.
        least = max(spacing, lengths.sum() / (most + len(lengths) + 1))
        stretch, parts = _counted(np.ceil(lengths / least - 1e-9).astype(np.int64).clip(1) - 1)
        granted = stretch[np.argsort(-lengths[stretch] / parts, kind="stable")[:most]]
        counts = np.bincount(granted, minlength=len(lengths))
        stretch, step = _counted(counts)
        chainages = starts[stretch] + lengths[stretch] * step / (counts[stretch] + 1)
        return np.column_stack([np.interp(chainages, self._chainages, axis) for axis in self._vertices.T])

    def _clear_of_keep_out(self, flat: Floats) -> Floats:
        """A road that is cut off ends on a zone's edge, where no node may stand."""
        if self._closed is None:
            return flat
        return np.asarray(flat[~shapely.dwithin(self._closed, shapely.points(flat), self._gap / 100)])


def _metres_per_degree(vertices: Floats) -> Floats:
    """Of longitude and of latitude, in the middle of the lines."""
    if (abs(vertices[:, :2]) > [360, 90]).any():
        cure = "Give each vertex as [lon, lat] in degrees, like the points of the problem."
        raise InputError("", f"These lines are not on the globe. {cure}")
    step = 1e-3
    middle = np.array([0.0, np.clip((vertices[:, 1].min() + vertices[:, 1].max()) / 2, -89.9, 89.9), 0.0])
    return Space(geographic=True).distance(middle, middle + step * np.eye(2, 3)) / step


def _counted(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and beside it 1, 2, and so on up to that count."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(1, len(index) + 1) - (counts.cumsum() - counts)[index]


def _spread_widest(points: Floats, most: int) -> Floats:
    """Up to `most` of them, each the farthest from those taken before it."""
    if len(points) <= most:
        return points
    taken, away = [], np.full(len(points), np.inf)
    x, y = np.array(points.T)
    for _ in range(most):
        taken.append(row := int(away.argmax()))
        np.minimum(away, np.square(x - x[row]) + np.square(y - y[row]), out=away)
    return points[sorted(taken)]
