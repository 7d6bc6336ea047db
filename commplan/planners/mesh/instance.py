"""The mesh problem as arrays."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from commplan.arrays import Bools, Floats, Ints
from commplan.network.searches import rows_of
from commplan.network.site_graph import SLACK
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.schema import MeshPlan, MeshProblem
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
    """All that decides whether a set of nodes is a network under the rules.

    A *site* here is a row of the site table. With node types one place has several, which are siblings.
    """

    trunks: Adjacency
    costs: Floats
    roots: Bools
    fixed: Bools
    """A node here may change its type, and may not be closed."""
    usable: Bools
    """Whether some plan can have a node there. Other sites have no trunk and no link."""
    least_hops: Ints
    rooted: bool
    max_hops: int
    survive: bool
    sibling_starts: Ints
    sibling_ends: Ints
    types: Ints
    """Counted from 1, with 0 for none."""
    counts: Ints
    """The most nodes of each type."""
    typed: bool
    """Whether siblings or counts rule out any set of nodes."""

    @property
    def certain(self) -> Bools:
        """In every plan."""
        return np.asarray(self.fixed & (self.sibling_ends - self.sibling_starts == 1))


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
    for network in networks_of(problem):
        usable[network] = True
    counts = np.array([FAR, *(FAR if one.count is None else min(one.count, FAR) for one in problem.node_types)])
    hops = FAR if problem.max_hops is None or problem.max_hops >= len(table) + len(graph.weights) else problem.max_hops
    sites = SiteArrays(
        trunks=_adjacency(_useful_trunks(graph.trunks, usable, table.roots)),
        costs=table.costs,
        roots=table.roots,
        fixed=table.fixed,
        usable=usable,
        least_hops=np.where(usable, graph.hops, FAR).astype(np.int64),
        rooted=table.rooted,
        max_hops=hops if hops < usable.sum() else FAR,
        survive=problem.survive_node_loss,
        sibling_starts=table.firsts,
        sibling_ends=np.searchsorted(table.firsts, table.firsts, side="right"),
        types=table.node_types + 1,
        counts=counts,
        typed=table.has_siblings or bool((np.bincount(table.node_types + 1, minlength=len(counts)) > counts).any()),
    )
    sensors = _sensor_arrays(problem, usable, hops)
    share = float(graph.weights[graph.servable].sum()) * problem.min_share * (1 - MARGIN)
    if step := step_of(graph.weights):  # before any merging, since a plan may serve a part of merged sensors
        share = max(share, math.ceil(share / step) * step * (1 - MARGIN))
    budget = math.inf if problem.budget is None else problem.budget * (1 + MARGIN)
    serves_all = problem.serves_all and not graph.tied
    target = float(sensors.worth.sum()) if serves_all else share
    if problem.serves_all and graph.tied:  # only all the sensors of one network are worth so much
        target = float(sensors.worth[graph.servable].sum()) - _least_worth(graph.weights) / 2
    return Instance(sites, sensors, problem.goal == "least-cost", serves_all, budget, target, 0.0)


def networks_of(problem: MeshProblem) -> list[Ints]:
    """Those in which a plan may lie."""
    graph = graph_of(problem)
    return [network for network, _ in graph.best_networks] if problem.serves_all else graph.networks


def _least_worth(weights: Floats) -> float:
    return float(max(weights[weights > 0].min(initial=weights.max() or 1), 1e-6 * weights.sum()))


def _worth(problem: MeshProblem) -> Floats:
    weights = problem.sensors.weights
    if not problem.serves_all:
        return weights
    return np.where(weights > 0, weights, _least_worth(weights)) if graph_of(problem).tied else np.ones(len(weights))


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
    if problem.serves_all and not graph.tied:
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
        worth=_worth(problem) * (np.diff(by_sensor.indptr) > 0),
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
    settled = (heard @ instance.sites.certain.astype(np.int64) >= sensors.links_per_sensor) & ~np.bool_(
        sensors.capacitated
    )
    offset = 0.0 if instance.serves_all else float(sensors.worth[settled].sum())
    # A sensor without weight must not be dropped where all are to be served.
    counted = (sensors.worth > 0) & ~settled
    demands, weights = merged_demands(heard, np.maximum(sensors.weights, 1e-300) * counted)
    worth = np.ones(len(weights)) if instance.serves_all else weights
    if not instance.serves_all and (sensors.worth != sensors.weights)[counted].any():
        worth = merged_demands(heard, sensors.worth * counted)[1]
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
