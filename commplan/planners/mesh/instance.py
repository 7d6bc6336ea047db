"""The mesh problem as arrays, and the way back to a plan."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from commplan.arrays import Bools, Floats, Ints
from commplan.network.searches import rows_of
from commplan.network.site_graph import SLACK
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.schema import MeshNode, MeshPlan, MeshProblem
from commplan.solving.control import RunControl
from commplan.solving.covering import Incidence, incidence_of, merged_demands

Control: TypeAlias = RunControl[MeshPlan]
FAR = 2**30
"""More hops than any route has."""
MARGIN = SLACK / 2
"""The rounding that solvers allow themselves, which is less than the evaluator allows."""


class Adjacency(NamedTuple):
    starts: NDArray[np.uint32]
    ends: NDArray[np.uint32]
    strengths: Floats

    def matrix(self) -> csr_array:
        count = len(self.starts) - 1
        return csr_array((self.strengths, self.ends.view(np.int32), self.starts.view(np.int32)), shape=(count, count))


class SiteArrays(NamedTuple):
    """All that decides whether a set of nodes is a network under the rules."""

    trunks: Adjacency
    costs: Floats
    roots: Bools
    fixed: Bools
    usable: Bools
    """Whether some plan can have a node there. Other sites have no trunk and no link."""
    least_hops: Ints
    rooted: bool
    max_hops: int
    survive: bool


class SensorArrays(NamedTuple):
    """All that decides whom the nodes serve. Links are numbered as in `links.site_demands`."""

    links: Incidence
    link_numbers: Ints
    """Of each entry of `links.demand_sites`."""
    forwarders: Ints
    strengths: Floats
    weights: Floats
    worth: Floats
    """What serving each adds towards the goal: its weight, or 1 where all must be served."""
    order: Ints
    """The sensors that have links, those with the fewest forwarders first, and then the heaviest."""
    capacities: Floats
    peers: Adjacency
    link_at: Ints
    """Sites × sensors, with -1 for no link; empty unless `forwarded`."""
    links_per_sensor: int
    max_hops: int
    capacitated: bool
    forwarded: bool


class Instance(NamedTuple):
    sites: SiteArrays
    sensors: SensorArrays
    least_cost: bool
    serves_all: bool
    budget: float
    target: float
    """The worth that a plan must serve, beyond `offset`. For `most-served`, all that there is."""
    offset: float
    """Weight that every plan serves, and that `sensors` leaves out."""

    @property
    def assigned(self) -> bool:
        """Whether hearing enough nodes is not all that it takes to be served."""
        return self.sensors.capacitated or self.sensors.forwarded


class Solution(NamedTuple):
    nodes: Bools
    used: Bools
    """The links in use; empty where the nodes alone decide who is served."""


def build_instance(problem: MeshProblem) -> Instance:
    graph, table = graph_of(problem), site_table_of(problem)
    usable = np.zeros(len(table), dtype=bool)
    for network in graph.networks:
        usable[network] = True
    hops = FAR if problem.max_hops is None or problem.max_hops >= len(table) + len(graph.weights) else problem.max_hops
    sites = SiteArrays(
        trunks=_adjacency(_useful_trunks(graph.links.trunks, usable, table.roots)),
        costs=table.costs,
        roots=table.roots,
        fixed=table.fixed,
        usable=usable,
        least_hops=np.where(usable, graph.hops, FAR).astype(np.int64),
        rooted=table.rooted,
        max_hops=hops if hops < usable.sum() else FAR,
        survive=problem.survive_node_loss,
    )
    sensors = _sensor_arrays(problem, usable, hops)
    share = float(graph.weights[graph.servable].sum()) * problem.min_share * (1 - MARGIN)
    if step := step_of(graph.weights):  # before any merging, since a plan may serve a part of merged sensors
        share = max(share, math.ceil(share / step) * step * (1 - MARGIN))
    budget = math.inf if problem.budget is None else problem.budget * (1 + MARGIN)
    target = float(sensors.worth.sum()) if problem.serves_all else share
    return Instance(sites, sensors, problem.goal == "least-cost", problem.serves_all, budget, target, 0.0)


def _useful_trunks(trunks: csr_array, usable: Bools, roots: Bools) -> csr_array:
    """No route needs a trunk between two roots."""
    rows, ends = rows_of(trunks), trunks.indices
    kept = usable[rows] & usable[ends] & ~(roots[rows] & roots[ends])
    return csr_array((trunks.data[kept], (rows[kept], ends[kept])), shape=trunks.shape)


def _adjacency(matrix: csr_array) -> Adjacency:
    return Adjacency(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data.astype(np.float64))


def _sensor_arrays(problem: MeshProblem, usable: Bools, max_hops: int) -> SensorArrays:
    graph, weights = graph_of(problem), problem.sensors.weights
    routes = graph.routes_within(np.flatnonzero(usable))
    if problem.serves_all:
        routes = routes.only(graph.servable[routes.sensors])
    shape, numbers = (len(usable), len(weights)), np.arange(len(routes.sites), dtype=np.int32)
    by_site = csr_array((numbers, routes.sensors, np.searchsorted(routes.sites, np.arange(shape[0] + 1))), shape=shape)
    by_sensor = csr_array(by_site.T)
    linked = np.flatnonzero(np.diff(by_sensor.indptr))
    nearest = (
        np.minimum.reduceat(routes.forwarders[by_sensor.data], by_sensor.indptr[linked]) if len(linked) else linked
    )
    capacities = site_table_of(problem).capacities * (1 + MARGIN)
    forwarded = bool(routes.forwarders.any())
    link_at = np.full(shape if forwarded else (0, 0), -1, dtype=np.int32)
    if forwarded:
        link_at[routes.sites, routes.sensors] = numbers
    return SensorArrays(
        links=incidence_of(by_sensor, by_site),
        link_numbers=by_sensor.data,
        forwarders=routes.forwarders,
        strengths=routes.strengths,
        weights=weights,
        worth=(np.ones(len(weights)) if problem.serves_all else weights) * (np.diff(by_sensor.indptr) > 0),
        order=linked[np.lexsort((-weights[linked], nearest))],
        capacities=capacities,
        peers=_adjacency(graph.links.peers if forwarded else csr_array((0, 0))),
        link_at=link_at,
        links_per_sensor=problem.links_per_sensor,
        max_hops=max_hops,
        capacitated=bool((np.bincount(routes.sites, weights[routes.sensors], shape[0]) > capacities).any()),
        forwarded=forwarded,
    )


def sites_of(sensors: SensorArrays) -> csr_array:
    """Sensors × sites, true for each link."""
    _, _, starts, sites = sensors.links
    entries = np.ones(len(sites), dtype=bool), sites.view(np.int32), starts.view(np.int32)
    return csr_array(entries, shape=(len(starts) - 1, len(sensors.capacities)))


def link_sites(sensors: SensorArrays) -> Ints:
    return np.repeat(np.arange(len(sensors.capacities)), np.diff(sensors.links.site_starts))


def with_links(sensors: SensorArrays, heard: csr_array, weights: Floats, worth: Floats) -> SensorArrays:
    """These sensors × sites in place of the links, with neither capacity nor forwarding."""
    none = np.zeros(0, dtype=np.int32)
    plain = sensors._replace(link_numbers=none, forwarders=none, capacitated=False, forwarded=False)
    return plain._replace(links=incidence_of(heard), weights=weights, worth=worth, order=np.arange(len(worth)))


def merged(instance: Instance) -> Instance:
    """Sensors that hear the same sites as one. It drops capacities and the forwarders' hops, if there are any."""
    sensors, heard = instance.sensors, sites_of(instance.sensors)
    settled = (heard @ instance.sites.fixed.astype(np.int64) >= sensors.links_per_sensor) & ~np.bool_(
        sensors.capacitated
    )
    offset = 0.0 if instance.serves_all else float(sensors.worth[settled].sum())
    # A sensor without weight must not be dropped where all are to be served.
    weights = np.maximum(sensors.weights, 1e-300 * instance.serves_all) * (sensors.worth > 0) * ~settled
    demands, weights = merged_demands(heard, weights)
    worth = np.ones(len(weights)) if instance.serves_all else weights
    target = float(len(worth)) if instance.serves_all else instance.target - offset
    offset += instance.offset
    return instance._replace(sensors=with_links(sensors, demands, weights, worth), target=target, offset=offset)


def step_of(amounts: Floats) -> float:
    """A number of which all amounts are multiples, and so all their sums; 0 if none is seen."""
    amounts = np.unique(amounts[amounts > 0])
    for unit in (*10.0 ** -np.arange(7), *amounts[:1]) if len(amounts) else ():
        counts = np.round(amounts / unit)
        if counts.max() < 1e12 and (abs(counts * unit - amounts) <= 1e-15 * amounts).all():
            return float(unit * np.gcd.reduce(counts.astype(np.int64)))
    return 0.0


def objective_step(instance: Instance) -> float:
    """Two plans' objectives are equal or differ by a multiple of this."""
    sites = instance.sites
    return step_of(sites.costs[sites.usable] if instance.least_cost else instance.sensors.worth)


def solution_of(problem: MeshProblem, instance: Instance, plan: MeshPlan) -> Solution:
    """What the problem has of a plan's nodes and links. It may break any rule."""
    links = instance.sensors.links
    nodes, used = instance.sites.fixed.copy(), np.zeros(len(links.site_demands), dtype=bool)
    for node in plan.nodes:
        if (site := _site_of(problem, node)) is not None and instance.sites.usable[site]:
            span = slice(links.site_starts[site], links.site_starts[site + 1])
            listed = [problem.sensors.index.get(name, -1) for name in node.sensors]
            nodes[site], used[span] = True, np.isin(links.site_demands[span], listed)
    return Solution(nodes, used)


def _site_of(problem: MeshProblem, node: MeshNode) -> int | None:
    """A node that is at no listed site goes to the nearest candidate in `site_area`."""
    table = site_table_of(problem)
    site, listed = table.index.get(node.id), table.bases + len(problem.listed_sites)
    at = (node.lon, node.lat) if problem.space.geographic else (node.x, node.y)
    if (site is not None and site < listed) or listed == len(table) or None in at:
        return site
    return listed + int(problem.space.distance(table.coordinates[listed:], np.array([*at, 0.0])).argmin())


def plan_of(problem: MeshProblem, instance: Instance, solution: Solution) -> MeshPlan:
    links, table, nodes = instance.sensors.links, site_table_of(problem), []
    for site in np.flatnonzero(solution.nodes).tolist():
        span = slice(links.site_starts[site], links.site_starts[site + 1])
        sensors = problem.sensors.named(links.site_demands[span][solution.used[span]].astype(np.int64))
        nodes.append(MeshNode.model_validate({"id": table.ids[site], "sensors": sensors} | table.position(site)))
    return MeshPlan(nodes=nodes)
