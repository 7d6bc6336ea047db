"""Sets of nodes with one type on each site, and the way between plans and solutions."""

import numpy as np

from commplan.arrays import Bools, Ints
from commplan.planners.mesh.instance import Instance, SiteArrays, Solution
from commplan.planners.mesh.network.graph import site_table_of, type_name
from commplan.planners.mesh.schema import MeshNode, MeshPlan, MeshProblem


def required_nodes(sites: SiteArrays) -> Bools:
    return one_on_each_site(sites, sites.certain)


def one_on_each_site(sites: SiteArrays, wanted: Bools) -> Bools:
    """Of siblings the dearest, which is usually the strongest. A required site with none gets the cheapest one left."""
    if not sites.typed:
        return wanted | sites.fixed
    rows = np.flatnonzero(wanted | sites.certain)
    rows, nodes = rows[np.argsort(-sites.costs[rows], kind="stable")], np.zeros_like(wanted)
    nodes[rows[np.unique(sites.sibling_starts[rows], return_index=True)[1]]] = True
    left = sites.counts - np.bincount(sites.types[nodes], minlength=len(sites.counts))
    for first in np.setdiff1d(sites.sibling_starts[sites.fixed], sites.sibling_starts[nodes]).tolist():
        siblings = range(first, sites.sibling_ends[first])
        site = min(siblings, key=lambda row: (not sites.usable[row], left[sites.types[row]] <= 0, sites.costs[row]))
        nodes[site] = True
        left[sites.types[site]] -= 1
    return nodes


def keeps_types(sites: SiteArrays, nodes: Bools) -> bool:
    """Whether each site has one node at most, each required site has one, and no type has too many."""
    on_site = np.bincount(sites.sibling_starts[nodes], minlength=len(nodes))[sites.sibling_starts]
    counted = (np.bincount(sites.types[nodes], minlength=len(sites.counts)) <= sites.counts).all()
    return bool(counted and ((sites.fixed <= on_site) & (on_site <= 1)).all())


def solution_of(problem: MeshProblem, instance: Instance, plan: MeshPlan) -> Solution:
    """What the problem has of a plan's nodes and links. It may break any rule."""
    links = instance.sensors.links
    used = np.zeros(len(links.site_demands), dtype=bool)
    for node in plan.nodes:
        if (site := _site_of(problem, instance.sites, node)) is not None:
            span = slice(links.site_starts[site], links.site_starts[site + 1])
            used[span] = np.isin(links.site_demands[span], [problem.sensors.index.get(one, -1) for one in node.sensors])
    return Solution(nodes_of(problem, instance.sites, plan), used)


def nodes_of(problem: MeshProblem, sites: SiteArrays, plan: MeshPlan) -> Bools:
    rows = (_site_of(problem, sites, node) for node in plan.nodes)
    return one_on_each_site(sites, np.isin(np.arange(len(sites.costs)), [row for row in rows if row is not None]))


def _site_of(problem: MeshProblem, sites: SiteArrays, node: MeshNode) -> int | None:
    """A node that is at no listed site goes to the nearest candidate in `site_area`.

    It keeps its type where it can, and otherwise gets the dearest.
    """
    table = site_table_of(problem)
    site, made = table.index.get(node.id), np.flatnonzero(table.made)
    at = (node.lon, node.lat) if problem.space.geographic else (node.x, node.y)
    if (site is None or table.made[site]) and len(made) and None not in at:
        site = int(made[problem.space.distance(table.coordinates[made], np.array([*at, 0.0])).argmin()])
    rows = [row for row in (() if site is None else table.siblings(site)) if sites.usable[row]]
    return max(rows, key=lambda row: (type_name(problem, row) == node.type, sites.costs[row]), default=None)


def plan_of(problem: MeshProblem, instance: Instance, solution: Solution) -> MeshPlan:
    links, nodes = instance.sensors.links, []
    for site in np.flatnonzero(solution.nodes).tolist():
        span = slice(links.site_starts[site], links.site_starts[site + 1])
        nodes.append(node_at(problem, site, links.site_demands[span][solution.used[span]].astype(np.int64)))
    return MeshPlan(nodes=nodes)


def node_at(problem: MeshProblem, site: int, sensors: Ints) -> MeshNode:
    table = site_table_of(problem)
    fields = {"id": table.ids[site], "type": type_name(problem, site), "sensors": problem.sensors.named(sensors)}
    return MeshNode.model_validate(fields | table.position(site))
