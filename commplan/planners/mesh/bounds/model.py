"""The mesh problem as a linear model that minimises. Its first columns are the sites.

Without flows it does not ask that the nodes be connected, and it never asks for `survive_node_loss`: separator cuts do.
"""

from dataclasses import dataclass, replace

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.network.searches import rows_of
from commplan.planners.mesh.instance import FAR, Instance, SiteArrays, link_sites, sites_of, step_of
from commplan.solving.highs import LinearModel
from commplan.solving.model_builder import ModelBuilder

ALWAYS = -1
"""In place of a column whose value is 1."""


@dataclass(frozen=True)
class MeshModel:
    linear: LinearModel
    served: Ints
    """Each sensor's column, or ALWAYS."""
    used: Ints
    """Each link's column, where the model assigns sensors."""


def rounded_down(limits: Floats, amounts: Floats) -> Floats:
    """Each limit on a sum of amounts, as the greatest such sum that it could allow."""
    step = step_of(amounts)
    if not step:
        return limits
    sums = np.floor(limits / step + 1e-13 * abs(limits / step)) * step
    return np.asarray(np.minimum(limits, sums + 1e-13 * abs(sums)))


def hop_entries(instance: Instance) -> float:
    """About how many entries the rows for hops would take."""
    return (_hop_limit(instance) + 1.0) * (len(instance.sites.trunks.ends) + 3 * len(instance.sites.costs))


def _hop_limit(instance: Instance) -> int:
    limit = instance.sensors.max_hops if instance.sensors.forwarded else instance.sites.max_hops
    return -1 if limit == FAR else min(limit, int(instance.sites.usable.sum()))


def build_model(
    instance: Instance, *, integer: bool, hops: bool = True, flows: bool = False, capacities: Floats | None = None
) -> MeshModel:
    """`capacities` adds one row for all of them together, to an instance that has dropped them."""
    sites, sensors, builder = instance.sites, instance.sensors, ModelBuilder()
    costs = sites.costs * sites.usable
    opened = builder.columns(len(costs), costs * instance.least_cost, sites.certain, sites.usable, integer=integer)
    if sites.typed:
        _add_types(builder, sites, opened)
    served = np.full(len(sensors.worth), ALWAYS)
    if not instance.serves_all:
        whole = integer and (sensors.links_per_sensor > 1 or instance.assigned)
        served = builder.columns(len(served), -sensors.worth * (not instance.least_cost), 0, 1, integer=whole)
    if not instance.least_cost:
        _add_sum(builder, opened, costs, float(rounded_down(np.array(min(instance.budget, 2 * costs.sum())), costs)))
    elif not instance.serves_all:
        _add_sum(builder, served, -sensors.worth, -instance.target)
    layers = _add_hops(builder, sites, _hop_limit(instance)) if hops and _hop_limit(instance) >= 0 else None
    used = _add_assignment(builder, instance, served, layers) if instance.assigned else np.zeros(0, dtype=np.int64)
    _add_covering(builder, instance, served, used if instance.assigned else link_sites(sensors))
    if capacities is not None:
        demands = sensors.links_per_sensor * sensors.weights
        if instance.serves_all:
            _add_sum(builder, opened, -capacities, -float(demands.sum()) * (1 - 1e-12))
        else:
            _add_sum(builder, np.append(opened, served), np.append(-capacities, demands * (1 - 1e-12)), 0.0)
    if flows and layers is None:
        _add_flows(builder, sites)
    offset = 0.0 if instance.least_cost else -instance.offset
    return MeshModel(replace(builder.model("min"), offset=offset), served, used)


def _add_sum(builder: ModelBuilder, columns: Ints, amounts: Floats, most: float) -> None:
    """Scaled so that HiGHS's absolute tolerances suit any unit."""
    unit = 2.0 ** np.floor(np.log2(min(abs(amounts).max(initial=0), abs(most) or np.inf) or 1))
    builder.enter(builder.rows(1, -np.inf, most / unit)[0], columns, np.clip(amounts / unit, -1e9, 1e9))


def _add_types(builder: ModelBuilder, sites: SiteArrays, opened: Ints) -> None:
    """One type at most on each site, and one on a required site; and no more of a type than its count."""
    firsts, which = np.unique(sites.sibling_starts, return_inverse=True)
    builder.enter(builder.rows(len(firsts), sites.fixed[firsts], 1)[which], opened, 1)
    builder.enter(builder.rows(len(sites.counts), 0, sites.counts.clip(0, len(opened)))[sites.types], opened, 1)


def _add_covering(builder: ModelBuilder, instance: Instance, served: Ints, link_columns: Ints) -> None:
    sensors, need = instance.sensors, instance.sensors.links_per_sensor
    rows = builder.rows(len(served), need * (sensors.worth > 0) * instance.serves_all, np.inf)
    builder.enter(rows[sensors.links.site_demands], link_columns, 1)
    if not instance.serves_all:
        builder.enter(rows, served, -need)


def _add_hops(builder: ModelBuilder, sites: SiteArrays, limit: int) -> Ints:
    """A node at some number of hops has a neighbour at one less. Returns the columns by hops and site, or -1."""
    trunks, count = sites.trunks.matrix(), len(sites.costs)
    layers = np.full((limit + 1, count), -1)
    layers[0, sites.roots] = np.flatnonzero(sites.roots)
    others = np.flatnonzero(~sites.roots & sites.usable)
    totals = np.full(count, -1)
    totals[others] = builder.rows(len(others), 0, 0)
    builder.enter(totals[others], others, -1)
    # A node next to one that is always a root is never further away.
    beside = trunks @ (sites.roots & sites.certain).astype(np.float64) > 0
    for hops in range(1, limit + 1):
        here = others[(sites.least_hops[others] <= hops) & (~beside[others] | (hops == 1))]
        layers[hops, here] = builder.columns(len(here), 0, 0, 1, integer=False)
        rows, around = builder.rows(len(here), 0, np.inf), trunks[here]
        nearer = layers[hops - 1, around.indices]
        builder.enter(totals[here], layers[hops, here], 1)
        builder.enter(rows, layers[hops, here], -1)
        builder.enter(rows[rows_of(around)[nearer >= 0]], nearer[nearer >= 0], 1)
    return layers


def _add_assignment(builder: ModelBuilder, instance: Instance, served: Ints, layers: Ints | None) -> Ints:
    sensors, owners = instance.sensors, link_sites(instance.sensors)
    members = sensors.links.site_demands.astype(np.int64)
    used = builder.columns(len(owners), 0, 0, 1, integer=True)
    rows = builder.rows(len(used), 0, np.inf)
    builder.enter(rows, used, -1)
    if layers is None or not sensors.forwarded:
        builder.enter(rows, owners, 1)
    else:
        for hops, columns in enumerate(layers):
            near = (columns[owners] >= 0) & (hops + sensors.forwarders <= sensors.max_hops)
            builder.enter(rows[near], columns[owners[near]], 1)
    if sensors.capacitated:
        most = useful_capacities(instance)
        units = np.where(most > 0, most, 1)
        rows = builder.rows(len(most), 0, np.inf)
        builder.enter(rows, np.arange(len(most)), most / units)
        builder.enter(rows[owners], used, -sensors.weights[members] / units[owners])
    if sensors.forwarded:
        _add_forwarding(builder, instance, served, used)
    return used


def useful_capacities(instance: Instance) -> Floats:
    """The most that each node could really carry."""
    sensors = instance.sensors
    heard = sites_of(sensors).T @ sensors.weights
    return rounded_down(np.minimum(sensors.capacities, heard * (1 + 1e-12)), sensors.weights)


def _add_forwarding(builder: ModelBuilder, instance: Instance, served: Ints, used: Ints) -> None:
    """A forwarded link needs a neighbour's link to the same node, one step nearer; and only the served have links."""
    sensors, far = instance.sensors, np.flatnonzero(instance.sensors.forwarders)
    members = sensors.links.site_demands.astype(np.int64)
    around = sensors.peers.matrix()[members[far]]
    links = far[rows_of(around)]
    nearer = sensors.link_at[link_sites(sensors)[links], around.indices]
    kept = (nearer >= 0) & (sensors.forwarders[nearer] == sensors.forwarders[links] - 1)
    rows = builder.rows(len(far), 0, np.inf)
    builder.enter(rows, used[far], -1)
    builder.enter(rows[rows_of(around)[kept]], used[nearer[kept]], 1)
    if not instance.serves_all and sensors.links_per_sensor > 1:
        rows = builder.rows(len(used), 0, np.inf)
        builder.enter(rows, used, -1)
        builder.enter(rows, served[members], 1)


def _add_flows(builder: ModelBuilder, sites: SiteArrays) -> None:
    """Every node takes one unit of a flow that leaves the roots, or one chosen node, and passes only nodes."""
    trunks, count, most = sites.trunks.matrix(), len(sites.costs), float(sites.usable.sum())
    opened, tails, heads = np.arange(count), rows_of(trunks), trunks.indices
    flows = builder.columns(len(tails), 0, 0, most * ~sites.roots[heads], integer=False)
    balances, gates = builder.rows(count, np.where(sites.roots, -np.inf, 0), np.inf), builder.rows(count, 0, np.inf)
    builder.enter(balances[heads], flows, 1)
    builder.enter(balances[tails], flows, -1)
    builder.enter(balances, opened, -1)
    builder.enter(gates[tails], flows, -1)
    builder.enter(gates, opened, most)
    if not sites.rooted:
        sources = builder.columns(count, 0, 0, sites.usable, integer=True)
        builder.enter(balances, sources, most)
        builder.enter(builder.rows(1, -np.inf, 1)[0], sources, 1)
