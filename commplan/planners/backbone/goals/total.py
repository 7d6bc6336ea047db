"""What the methods share for the goal of most total throughput (Craparo 3.3.1 to 3.3.4)."""

from functools import partial

import numpy as np

from commplan.planners.backbone.bounds.cluster_lp import ClusterLp
from commplan.planners.backbone.bounds.heaviest_cluster import QUICK_BOXES
from commplan.planners.backbone.bounds.incumbent import BoundedIncumbent
from commplan.planners.backbone.bounds.total_pricing import price_total_clusters
from commplan.planners.backbone.clusters.centres import useful_centres
from commplan.planners.backbone.clusters.construction import neighbourly_order
from commplan.planners.backbone.clusters.discs import Discs, DiscSizes
from commplan.planners.backbone.clusters.rates import RateTable, lone_and_crowding
from commplan.planners.backbone.flows.assignment import nodes_at
from commplan.planners.backbone.flows.candidates import CandidateNodes
from commplan.planners.backbone.flows.flow import TOP_VALUE
from commplan.planners.backbone.goals.max_min import Decide, serving_everyone

TOO_MANY_CENTRES = (
    "There are too many possible node positions to list, so this is only a first plan. Use method `auto`."
)
_MOST_LISTED = 12_000_000


def begin_total(incumbent: BoundedIncumbent, decide: Decide) -> None:
    """The first solution has a node on a sensor of its own wherever it can, since that is the best link there is."""
    instance = incumbent.instance
    points, nodes = neighbourly_order(instance), instance.nodes + instance.existing
    alone = np.arange(min(len(points), instance.nodes))
    if not instance.serve_all:
        incumbent.consider(instance.from_groups(points[alone], alone))
    elif instance.nodes:
        incumbent.consider(instance.from_groups(points, np.minimum(np.arange(len(points)), instance.nodes - 1)))
    if not incumbent.found:
        incumbent.consider(serving_everyone(instance, incumbent.control, decide))
    # No cluster beats one of coincident sensors. Its total is concave in its size, or falls.
    size = max(1.0, len(points) / nodes)
    totals = [count * float(instance.geometry.radio.throughput(count, 0)) for count in (1.0, size)]
    incumbent.prove(min(nodes, len(points)) * max(totals))


def total_lp(incumbent: BoundedIncumbent, rates: RateTable) -> ClusterLp:
    instance, incumbent.control.phase = incumbent.instance, "pricing clusters"
    pricer = partial(price_total_clusters, rates, stop=incumbent.control.stop_flag)
    lp = ClusterLp(incumbent, (incumbent.objective or incumbent.bound) / instance.reach.sensor_count, pricer)
    lp.price(np.zeros(len(instance.weights)), np.zeros(instance.existing + 1), QUICK_BOXES)
    return lp


def all_centres(incumbent: BoundedIncumbent, rates: RateTable) -> tuple[Discs, DiscSizes] | None:
    incumbent.control.phase = "listing 1-centres"
    listed = useful_centres(incumbent, rates, None, _MOST_LISTED)
    if listed is None and incumbent.open:
        incumbent.control.warn(TOO_MANY_CENTRES)
    return listed


def worth_rescaling(incumbent: BoundedIncumbent, bound_before: float) -> bool:
    """Whether to repeat an exact solve that came to its end and left a gap.

    A cluster that no plan can use, such as a lone sensor when all must be served, may be worth 10¹² times the optimum
    and drown the rest in rounding. A bound that has fallen far rules it out of the next listing.
    """
    return incumbent.open and incumbent.bound < bound_before / 2


def total_candidates(
    incumbent: BoundedIncumbent, discs: Discs, sizes: DiscSizes, exact: bool
) -> tuple[CandidateNodes, float]:
    """One for each disc, and the throughput that a unit of the flow's value stands for.

    A flow needs a concave total. Where it is not, `exact` makes a candidate of each size, with a level reward;
    otherwise the total is taken as that of one sensor.
    """
    instance, unit = incumbent.instance, (float(sizes.value.max(initial=0)) or 1.0) / TOP_VALUE
    lone, crowding = lone_and_crowding(instance.geometry.radio, instance.geometry.shortest(discs.radius))
    each_size = (crowding > 1)[sizes.disc] & exact
    largest = np.diff(sizes.disc, append=len(discs.owner)) > 0
    rows = incumbent.control.rng.permutation(np.flatnonzero(each_size | largest))
    disc, size = sizes.disc[rows], sizes.size[rows]
    nodes = nodes_at(instance, discs.centres[disc], size)
    nodes["lone"] = np.where(each_size[rows], sizes.value[rows] / size, lone[disc]) / unit
    nodes["crowding"] = np.where(each_size[rows], 0.0, np.minimum(crowding[disc], 1.0))
    return CandidateNodes(discs, disc, nodes), unit
