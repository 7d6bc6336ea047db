"""The problem as a graph: its sites, their links, and who could reach a base."""

import math

import numpy as np

from commplan.arrays import Bools, Ints
from commplan.network.linking import links_of
from commplan.network.links import Links, ListedLinks
from commplan.network.memo import once_per_problem
from commplan.network.site_graph import SiteGraph
from commplan.network.sites import NO_TYPE, SiteTable
from commplan.network.tables import stacked
from commplan.planners.mesh.schema import MeshProblem
from commplan.points.table import Points


@once_per_problem
def site_table_of(problem: MeshProblem) -> SiteTable:
    standing = [points for points in (problem.bases, problem.existing_nodes) if points]
    bases, free = len(problem.bases or ()), sum(map(len, standing))
    bought, sites, types = _bought_nodes(problem)
    points, required = stacked([*standing, bought], problem.space), set(problem.required_sites)
    rows, made = np.arange(len(points)), np.pad(sites >= len(problem.listed_sites), (free, 0))
    types, type_costs = np.pad(types, (free, 0), constant_values=NO_TYPE), [one.cost for one in problem.node_types]
    usual = 0.0 if problem.node_types else 1.0
    own_costs = np.where(made, points.column("cost", usual if problem.area_cost is None else problem.area_cost), 0)
    own_costs += np.where(made | (rows < free), 0, points.column("cost", usual))
    sensors = problem.sensors.index if problem.elects else {}
    return SiteTable(
        ids=points.ids,
        coordinates=points.coordinates,
        weights=np.ones(len(points)),
        space=points.space,
        columns=points.columns,
        heights_given=points.heights_given,
        costs=own_costs + np.array([*type_costs, 0.0])[types],
        capacities=points.column("capacity", math.inf if problem.capacity is None else problem.capacity),
        roots=(rows < bases) | ((rows >= free) & (points.column("uplink", problem.uplink) > 0)),
        fixed=(rows < bases) | np.array([name in required for name in points.ids], dtype=bool),
        existing=(bases <= rows) & (rows < free),
        made=made,
        node_types=types,
        own_sensors=np.array([sensors.get(name, -1) for name in points.ids], dtype=np.int64),
        bases=bases,
    )


def _bought_nodes(problem: MeshProblem) -> tuple[Points, Ints, Ints]:
    """Each candidate with each type that it takes; and for those rows the candidate and the type."""
    sites = problem.candidates
    if not problem.node_types:
        return sites, np.arange(len(sites)), np.full(len(sites), NO_TYPE)
    rows, types = np.nonzero(_allowed_types(problem))
    every = stacked([problem.equipped(sites, node_type) for node_type in problem.node_types], problem.space)
    return every.taken(types * len(sites) + rows), rows, types


def _allowed_types(problem: MeshProblem) -> Bools:
    """Candidates × types."""
    sites, names = problem.candidates, [one.id for one in problem.node_types]
    allowed = np.ones((len(sites), len(names)), dtype=bool)
    allowed[len(problem.listed_sites) :] = [name in (problem.area_types or names) for name in names]
    for site, own in sites.types.items():
        if site in sites.index:
            allowed[sites.index[site]] = [name in own for name in names]
    return np.asarray(allowed & [one.count != 0 for one in problem.node_types])


@once_per_problem
def graph_of(problem: MeshProblem) -> SiteGraph:
    """Each part of it is worked out when it is first asked for."""
    sites = site_table_of(problem)
    ends = sites, problem.sensors, sites.own_sensors
    links: Links = links_of(problem, *ends) if problem.links is None else ListedLinks(*ends, problem.links)
    hops = math.inf if problem.max_hops is None else problem.max_hops
    return SiteGraph(sites, links, problem.links_per_sensor, hops, problem.survive_node_loss, problem.sensors_relay)


def type_name(problem: MeshProblem, row: int) -> str | None:
    number = site_table_of(problem).node_types[row]
    return None if number == NO_TYPE else problem.node_types[number].id
