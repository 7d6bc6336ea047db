"""The order in which to build a plan: connected at every step, with the most weight served for the money spent so far.

An order is judged by the sum, over its nodes, of the node's cost times the weight that is not yet served when it is
bought. For a few nodes the best order is found over all subsets. For more, each sensor is credited to one node and each
node hung on one neighbour, which Horn's rule for jobs in a tree orders exactly; the order then gives better credits.
"""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Bools, Floats, Ints
from commplan.network.searches import NONE, among, entries_of, hops_from, rows_of
from commplan.planners.mesh.metrics import MeshBuildStep
from commplan.planners.mesh.network.graph import type_name
from commplan.planners.mesh.network.planned import PlannedMesh

MOST_EXACT_NODES = 12
ROUNDS = 4


class Project(NamedTuple):
    """The nodes that have a route, the bases first."""

    bases: int
    costs: Floats
    """None is 0, so that a free node has its place too."""
    roots: Bools
    """Those that need no other before them. With none, any one may be the first."""
    supports: csr_array
    """For each node, those through which it can join."""
    heard: csr_array
    """Served sensors × nodes."""
    weights: Floats
    need: int

    def serving_steps(self, order: Ints) -> Ints:
        """For each sensor the step that serves it."""
        steps, starts = np.argsort(order)[self.heard.indices], self.heard.indptr[:-1]
        if self.need == 1:
            return np.minimum.reduceat(steps, starts) if len(starts) else starts
        return np.asarray(steps[np.lexsort((steps, rows_of(self.heard)))][starts + self.need - 1])

    def gains(self, order: Ints) -> Floats:
        return np.bincount(self.serving_steps(order), self.weights, len(order)).astype(np.float64)

    def delay(self, order: Ints) -> float:
        return float(self.gains(order) @ self.costs[order].cumsum())


def build_order(mesh: PlannedMesh) -> list[MeshBuildStep]:
    nodes = np.flatnonzero(np.isfinite(mesh.routes.hops))
    nodes = nodes[np.argsort(mesh.sites[nodes], kind="stable")]
    if not len(nodes):
        return []
    project = _project(mesh, nodes)
    order = best_order(project) if len(nodes) - project.bases <= MOST_EXACT_NODES else good_order(project)
    sites = mesh.sites[nodes[order]]
    totals = sites.tolist(), mesh.table.costs[sites].cumsum().tolist(), project.gains(order).cumsum().tolist()
    return [
        MeshBuildStep(id=mesh.table.ids[site], type=type_name(mesh.problem, site), cost=cost, served_weight=weight)
        for site, cost, weight in zip(*totals, strict=True)
    ]


def _project(mesh: PlannedMesh, nodes: Ints) -> Project:
    sites, supports, hops = mesh.sites[nodes], among(mesh.trunks, nodes), mesh.routes.hops[nodes]
    if mesh.problem.max_hops is not None:  # each node then has its final hops as soon as it stands
        supports = entries_of(supports, hops[supports.indices] < hops[rows_of(supports)])
    heard = csr_array(entries_of(mesh.sure, mesh.joined[rows_of(mesh.sure)])[nodes].T)
    served = np.flatnonzero((mesh.served_weights > 0) & (np.diff(heard.indptr) >= mesh.problem.links_per_sensor))
    costs = mesh.table.costs[sites]
    return Project(
        bases=int((sites < mesh.table.bases).sum()),
        costs=costs / (costs.max() or 1) + 1e-9,
        roots=mesh.table.roots[sites],
        supports=supports,
        heard=heard[served],
        weights=mesh.served_weights[served],
        need=mesh.problem.links_per_sensor,
    )


def best_order(project: Project) -> Ints:
    """By dynamic programming over the sets of nodes that stand, as bits."""
    bases, count = project.bases, len(project.costs) - project.bases
    bits, sets = np.append(np.zeros(bases, dtype=np.int64), 1 << np.arange(count)), np.arange(1 << count)
    is_base = np.arange(len(bits)) < bases
    lacking = np.maximum(0, project.need - project.heard @ is_base.astype(np.int64))
    kinds, which = np.unique((lacking << count) + project.heard @ bits, return_inverse=True)
    waiting = np.zeros(len(sets))
    for kind, weight in zip(kinds.tolist(), np.bincount(which, project.weights).tolist(), strict=True):
        waiting += weight * (np.bitwise_count(sets & kind) < kind >> count)
    supports = (project.supports != 0).astype(np.int64)
    around, free = (supports @ bits)[bases:], (project.roots | (supports @ is_base > 0))[bases:]
    delays, lasts = np.where(sets == 0, 0, np.inf), np.zeros(len(sets), dtype=np.int64)
    for size in range(1, count + 1):
        built = sets[np.bitwise_count(sets) == size, None]
        before = built ^ bits[bases:]
        joins = free | (before & around > 0) | (size == 1 and not project.roots.any())
        offers = np.where((before < built) & joins, delays[before] + project.costs[bases:] * waiting[before], np.inf)
        delays[built[:, 0]], lasts[built[:, 0]] = offers.min(axis=1), offers.argmin(axis=1)
    order, built_set = [], len(sets) - 1
    while built_set:
        order.append(bases + lasts[built_set])
        built_set ^= 1 << int(lasts[built_set])
    return np.array([*range(bases), *order[::-1]], dtype=np.int64)


def good_order(project: Project) -> Ints:
    """From two first guesses at the credits: all that a node hears, and an equal share of it."""
    heard, roots, found = project.heard.T.astype(np.float64), project.roots, []
    for credits in (heard @ project.weights, heard @ (project.weights / np.diff(project.heard.indptr))):
        starts = roots if roots.any() else np.arange(len(roots)) == (credits / project.costs).argmax()
        ranks = hops_from(project.supports.T, starts) - credits / (2 * credits.max() or 1)
        for _ in range(ROUNDS):
            order = _horn_order(project, _parents(project.supports, ranks, starts), credits)
            found.append((project.delay(order), order))
            if len(found) > 1 and found[-1][0] == found[-2][0]:
                break
            ranks = np.argsort(order).astype(np.float64)
            credits[order] = project.gains(order)
    return min(found, key=lambda pair: pair[0])[1]


def _parents(supports: csr_array, ranks: Floats, starts: Bools) -> Ints:
    """Each node's support of least rank."""
    by_rank, parents = np.argsort(ranks, kind="stable"), np.full(len(ranks), NONE)
    rows = np.flatnonzero(np.diff(supports.indptr))
    if len(rows):
        parents[rows] = by_rank[np.minimum.reduceat(np.argsort(by_rank)[supports.indices], supports.indptr[rows])]
    return np.where(starts, NONE, parents)


def _horn_order(project: Project, parents: Ints, credits: Floats) -> Ints:
    """The group with the most credit for its cost goes right behind its parent's group, until one is left."""
    top = len(parents)
    above = np.where(parents == NONE, top, parents).tolist()
    gains, costs = [*credits.tolist(), 0.0], [*project.costs.tolist(), 0.0]
    groups, lasts, following = list(range(top + 1)), list(range(top + 1)), [NONE] * (top + 1)
    heap = [(-np.inf if node < project.bases else -gains[node] / costs[node], node, node) for node in range(top)]
    heapq.heapify(heap)
    while heap:
        _, node, last = heapq.heappop(heap)
        if groups[node] == node and lasts[node] == last:
            group = above[node]
            while groups[group] != group:
                groups[group] = groups[groups[group]]
                group = groups[group]
            groups[node], following[lasts[group]], lasts[group] = group, node, last
            gains[group], costs[group] = gains[group] + gains[node], costs[group] + costs[node]
            if group != top:
                heapq.heappush(heap, (-gains[group] / costs[group], group, last))
    order = [following[top]]
    while following[order[-1]] != NONE:
        order.append(following[order[-1]])
    return np.array(order, dtype=np.int64)
