"""Rows that every plan keeps and a point of the relaxation breaks.

A separator cut: if a site is open or a sensor served, a node stands on every set of sites that parts it from the roots,
and two under `survive_node_loss`. With no root, any two that are in the plan are joined in this way. A links cut: a
sensor's links come from different nodes. A capacity cut: a set of sensors fits on the nodes that it hears.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from commplan.arrays import Floats, Ints
from commplan.network.searches import grouped, rows_of
from commplan.planners.mesh.bounds.model import ALWAYS, MeshModel
from commplan.planners.mesh.bounds.separators import FAINT, SplitGraph, separator, shortfalls, split_graph
from commplan.planners.mesh.instance import Instance, sites_of
from commplan.solving.kernels import StopFlag

VIOLATED = 1e-3
MOST_FLOW_WORK, TARGETS_IN_A_PART = 50_000_000, 100


class MeshCut(NamedTuple):
    """The entries times their columns add up to at least `least`. The column ALWAYS is 1."""

    columns: Ints
    entries: Floats
    least: float = 0.0


class CutFinder:
    def __init__(self, instance: Instance, model: MeshModel, capacities: Floats | None, stop: StopFlag) -> None:
        self._instance, self._served, self._capacities, self._stop = instance, model.served, capacities, stop
        self._heard, count = sites_of(instance.sensors), len(instance.sites.costs)
        targets = vstack([eye_array(count, dtype=bool), self._heard], format="csr")
        self._starts, self._members = targets.indptr.astype(np.int64), targets.indices.astype(np.int64)
        self._columns, self._width = np.append(np.arange(count), model.served), len(model.linear.cost)
        self._counted = np.append(np.ones(count, dtype=bool), instance.sensors.worth > 0)
        self.work = self._part = 0

    def find(self, point: Floats, most: int) -> tuple[csr_array, Floats]:
        """Up to `most` of each kind, as rows and their lower limits."""
        point = np.append(point.clip(0, 1), 1.0)
        cuts = [*self._separator_cuts(point, most), *self._links_cuts(point, most), *self._capacity_cuts(point)]
        if not cuts:
            return csr_array((0, self._width)), np.zeros(0)
        rows = np.repeat(np.arange(len(cuts)), [len(cut.columns) for cut in cuts])
        columns, entries = np.concatenate([cut.columns for cut in cuts]), np.concatenate([cut.entries for cut in cuts])
        constant = columns == ALWAYS
        least = np.array([cut.least for cut in cuts]) - np.bincount(rows[constant], entries[constant], len(cuts))
        matrix = csr_array((entries[~constant], (rows[~constant], columns[~constant])), shape=(len(cuts), self._width))
        matrix.eliminate_zeros()
        return matrix, least

    def _sites(self, target: int) -> Ints:
        return np.asarray(self._members[self._starts[target] : self._starts[target + 1]])

    def _sources(self, values: Floats) -> Iterator[tuple[Ints, int]]:
        """Sets of sites, each with the column that says whether one of them is open."""
        sites, count = self._instance.sites, len(self._instance.sites.costs)
        if sites.rooted:
            yield np.flatnonzero(sites.roots), ALWAYS
            return
        # A source cannot show that it is itself a cut vertex, but a second one can.
        for best in np.argsort(-values[:count] - sites.fixed, kind="stable")[: 1 + sites.survive].tolist():
            yield self._sites(best), best
        if values[:count].max() < 1 - VIOLATED and len(values) > count:
            best = count + int((values[count:] - 1e-6 * np.diff(self._starts)[count:]).argmax())
            yield self._sites(best), self._columns[best]

    def _separator_cuts(self, point: Floats, most: int) -> Iterator[MeshCut]:
        sites, values = self._instance.sites, point[self._columns] * self._counted
        if sites.roots[sites.usable].all():
            return
        graph, routes = split_graph(sites, point[: len(sites.costs)]), 1.0 + sites.survive
        for source, source_column in self._sources(values):
            wanted = routes * (values + point[source_column] - 1)
            lacking = self._shortfalls(graph, source, wanted)
            violated, seen = np.flatnonzero(lacking > VIOLATED), set()
            for target in violated[np.argsort(-lacking[violated], kind="stable")[: 3 * most]].tolist():
                ends = self._sites(target)
                both = separator(graph, sites.trunks, ends, source), separator(graph, sites.trunks, source, ends)
                cut = min(both, key=np.count_nonzero)
                if (key := (cut.tobytes(), self._columns[target])) in seen:
                    continue
                seen.add(key)
                entries = np.ones(len(cut))
                entries[ends] = entries[source] = routes
                columns = np.append(np.flatnonzero(cut), [self._columns[target], source_column])
                yield MeshCut(columns, np.append(entries[cut], [-routes, -routes]), -routes)
                if len(seen) == most or graph.work[0] > 2 * MOST_FLOW_WORK:
                    break
        self.work += 2 * int(graph.work[0])

    def _shortfalls(self, graph: SplitGraph, source: Ints, wanted: Floats) -> Floats:
        """Of all targets; or, where that takes long and some fall short, of another part of them each time."""
        lacking, parts = np.zeros(len(wanted)), -(-len(wanted) // TARGETS_IN_A_PART)
        for _ in range(parts):
            self._part = (self._part + 1) % parts
            part = wanted * (np.arange(len(wanted)) % parts == self._part)
            lacking += shortfalls(graph, source, self._starts, self._members, part, self._stop)
            if graph.work[0] > MOST_FLOW_WORK and lacking.max() > VIOLATED:
                break
        return lacking

    def _links_cuts(self, point: Floats, most: int) -> Iterator[MeshCut]:
        """No site gives a sensor more of a link than the share by which it is served."""
        need, heard = self._instance.sensors.links_per_sensor, self._heard
        if need == 1 or self._instance.serves_all:
            return
        rows, shares = rows_of(heard), point[self._served]
        lacking = need * shares - np.bincount(rows, np.minimum(point[heard.indices], shares[rows]), len(shares))
        violated = np.flatnonzero(lacking > VIOLATED)
        self.work += 8 * heard.nnz
        for sensor in violated[np.argsort(-(lacking * self._instance.sensors.worth)[violated], kind="stable")[:most]]:
            sites = heard.indices[heard.indptr[sensor] : heard.indptr[sensor + 1]]
            others = sites[point[sites] < shares[sensor]]
            rest = need - (len(sites) - len(others))
            yield MeshCut(np.append(others, self._served[sensor]), np.append(np.ones(len(others)), -rest))

    def _capacity_cuts(self, point: Floats) -> Iterator[MeshCut]:
        if self._capacities is None:
            return
        sensors = self._instance.sensors
        demands = sensors.links_per_sensor * sensors.weights
        values = point[: len(self._capacities)]
        self.work += 40 * self._heard.nnz
        for crowd in crowded_sensors(
            self._heard, sensors.weights, demands * point[self._served], values, self._capacities
        ):
            room = np.minimum(self._capacities, sensors.weights[crowd] @ self._heard[crowd] * (1 + 1e-12))
            unit, sites = room.max() or 1, np.flatnonzero(room)
            entries = np.append(room[sites] * (1 + 1e-12), -demands[crowd]) / unit
            cut = MeshCut(np.append(sites, self._served[crowd]), entries)
            if cut.entries @ point[cut.columns] < -VIOLATED:
                yield cut


def crowded_sensors(
    heard: csr_array, weights: Floats, demands: Floats, opened: Floats, capacities: Floats
) -> list[Ints]:
    """Sets of sensors whose demands may not fit, by a maximum flow in whole numbers. The caller checks each."""
    if not demands.any():
        return []
    valued = np.flatnonzero(opened > FAINT)
    heard, (count, total) = heard[:, valued], (len(demands), demands.sum())
    rows, sites = rows_of(heard), count + np.arange(len(valued))
    source, sink = count + len(valued), count + len(valued) + 1
    tails = np.concatenate([np.full(count, source), rows, sites])
    heads = np.concatenate([np.arange(count), sites[heard.indices], np.full(len(sites), sink)])
    limits = np.concatenate([demands, weights[rows] * opened[valued][heard.indices], (capacities * opened)[valued]])
    whole = np.append(np.floor(demands / total * 2**29), np.ceil(np.minimum(limits[count:] / total, 1) * 2**29))
    graph = csr_array((whole.astype(np.int32), (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1,) * 2)
    spare = (graph - maximum_flow(graph, source, sink).flow) > 0
    stuck = np.sort(breadth_first_order(spare, source, return_predecessors=False))[:-1]
    labels = connected_components(graph[stuck][:, stuck], directed=False)[1]
    return [stuck[stuck < count][members] for members in grouped(labels[stuck < count])]
