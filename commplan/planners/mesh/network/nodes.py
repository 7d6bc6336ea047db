"""Which nodes a plan means: their rows in the table of sites, and the existing nodes that count."""

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Bools, Ints
from commplan.errors import BrokenPlanError, shown, some
from commplan.network.searches import NONE, among, dependence, hops_from, pieces
from commplan.network.site_graph import SiteGraph
from commplan.network.sites import SiteTable
from commplan.planners.mesh.network.graph import site_table_of, type_name
from commplan.planners.mesh.schema import MeshNode, MeshPlan, MeshProblem


def area_nodes(problem: MeshProblem, plan: MeshPlan) -> list[MeshNode]:
    """The nodes at no listed site. One with a candidate's id and no position gets that candidate's."""
    table, found = site_table_of(problem), []
    for node in plan.nodes:
        if (row := table.index.get(node.id)) is None:
            found += [node] * (node.id not in problem.listed_sites.index)
        elif table.made[row]:
            found.append(node if _position(node) else node.model_copy(update=table.position(row)))
    return found


def as_placed(problem: MeshProblem, plan: MeshPlan) -> MeshProblem:
    """The problem itself, unless the plan has a node in `site_area` that is not on the candidate of that name."""
    if problem.site_area is None:
        return problem
    table, made = site_table_of(problem), area_nodes(problem, plan)
    if all(node.id in table.index and _position(node) == table.position(table.index[node.id]) for node in made):
        return problem
    return problem.with_area_sites(made)


def _position(node: MeshNode) -> dict[str, float]:
    return node.model_dump(exclude={"id", "type", "sensors"})


def row_of(problem: MeshProblem, node: MeshNode) -> int:
    """A node need not name its type where its site takes only one."""
    table = site_table_of(problem)
    if (first := table.index.get(node.id)) is None:
        if node.id in problem.candidates.index:
            raise BrokenPlanError(f"Every type that site {shown(node.id)} takes has a `count` of 0.")
        raise BrokenPlanError(f"The problem has no site or base {shown(node.id)}.")
    if node.type is None and not table.has_siblings:
        return first
    rows = {type_name(problem, row): row for row in table.siblings(first)}
    if node.type in rows or (node.type is None and len(rows) == 1):
        return rows.get(node.type, first)
    if None in rows:
        raise BrokenPlanError(f"Node {shown(node.id)} cannot have a `type` in this problem. Remove it.")
    raise BrokenPlanError(f"Node {shown(node.id)} needs a `type` that its site can have: {some(map(str, rows))}.")


def with_existing_nodes(table: SiteTable, plan: MeshPlan) -> list[MeshNode]:
    """They stand there whether or not the plan lists them."""
    listed = {node.id for node in plan.nodes}
    return [
        *plan.nodes,
        *(MeshNode(id=name) for name in table.named(np.flatnonzero(table.existing)) if name not in listed),
    ]


def counted_nodes(graph: SiteGraph, sites: Ints, trunks: csr_array, optional: Bools, listed: int) -> Bools:
    """The nodes at these sites, but for the `optional` ones that break a rule. The first `listed` are the plan's.

    With no base, the network is the piece that has the most of the plan.
    """
    if not graph.sites.rooted:
        found = pieces(trunks, biconnected=graph.survive)
        home = max(found, key=lambda piece: ((~optional[piece]).sum(), (piece < listed).sum(), len(piece)))
        return np.asarray(~optional | np.isin(np.arange(len(sites)), home))
    counted = np.ones(len(sites), dtype=bool)
    while True:
        nodes = np.flatnonzero(counted)
        local, roots = among(trunks, nodes), graph.sites.roots[sites[nodes]]
        hops = hops_from(local, roots)
        astray = np.isinf(hops) | (hops > graph.max_hops)
        if graph.survive:
            hangs_on = dependence(local, roots).hangs_on
            astray |= (hangs_on != NONE) & ~roots[hangs_on]
        if not (astray := astray & optional[nodes]).any():
            return counted
        counted[nodes[astray]] = False
