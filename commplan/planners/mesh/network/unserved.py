"""Why a sensor is not served, and what would cure it."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import shown
from commplan.network.searches import NONE, among, pieces
from commplan.network.site_graph import SLACK
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.schema import MeshProblem, MeshUnserved, Reason

MOST_ISLANDS = 50
"""For how many cut-off groups of sites the lacking trunk is worked out."""
(_NO_ROUTE, _TOO_FAR, _SINGLE_ROUTE, _TOO_HEAVY, _CLOSED, _OPEN) = range(6)
"""How far a sensor's way to a site gets through the rules."""


def amount(margin: float, problem: MeshProblem) -> str:
    """A lacking margin in words, rounded up so that it is enough."""
    step = 10.0 ** max(math.floor(math.log10(margin)) - 2, -300) if margin > 0 else 1
    figure = f"{math.ceil(margin / step) * step:,.10g}"
    if graph_of(problem).links.unit == "dB":
        return f"{figure} dB"
    return f"{figure} m of range" if problem.space.geographic else f"{figure} of range"


class SiteObstacles:
    """What keeps a site from holding a node, in words."""

    def __init__(self, problem: MeshProblem) -> None:
        self.problem, self.graph, self.sites = problem, graph_of(problem), site_table_of(problem)

    @cached_property
    def connected(self) -> Bools:
        if self.sites.rooted:
            return np.isfinite(self.graph.hops)
        marks = np.zeros(len(self.sites), dtype=bool)
        for piece in pieces(self.graph.links.trunks):
            marks[piece] = np.isin(self.graph.largest[0][:1], piece).any()
        return marks

    @cached_property
    def gaps(self) -> dict[int, tuple[float, int, int]]:
        """For sites that are cut off: the most that a trunk lacks on the best way there, and that trunk's ends."""
        links, waiting = self.graph.links, np.flatnonzero(~self.connected)
        found: dict[int, tuple[float, int, int]] = {}
        if links.unit is None or not len(waiting):
            return found
        labels = np.zeros(len(waiting), dtype=np.int64)
        for label, piece in enumerate(pieces(among(links.trunks, waiting))):
            labels[piece] = label
        origins, margins = links.nearest("trunk", np.flatnonzero(self.connected), waiting)
        for _ in range(MOST_ISLANDS):  # Prim's algorithm, a group at a time
            if not np.isfinite(margins).any():
                break
            best = int(np.nanargmax(margins))
            gap = -float(margins[best]), int(origins[best]), int(waiting[best])
            rest = labels != labels[best]
            joined = waiting[~rest]
            found |= dict.fromkeys(joined.tolist(), max(gap, found.get(gap[1], gap)))
            waiting, labels, origins, margins = waiting[rest], labels[rest], origins[rest], margins[rest]
            others, theirs = links.nearest("trunk", joined, waiting)
            better = (theirs > margins) | np.isnan(margins)
            origins, margins = np.where(better, others, origins), np.where(better, theirs, margins)
        return found

    def no_route(self, site: int) -> tuple[str, float | None]:
        goal = "a base" if self.sites.rooted else "the other nodes"
        words = f"Site {shown(self.sites.ids[site])} has no route to {goal}"
        if site not in self.gaps:
            return f"{words}. Add a site between them.", None
        lacks, *ends = self.gaps[site]
        trunk = " to ".join(shown(self.sites.ids[end]) for end in ends)
        return f"{words}: the trunk from {trunk} lacks {amount(lacks, self.problem)}. Add that, or a site.", lacks

    def too_far(self, site: int, hops: int) -> str:
        return f"The route by site {shown(self.sites.ids[site])} takes {hops} hops. Raise `max_hops` to {hops}."

    def single_route(self, site: int) -> str:
        other = self.graph.hangs_on[site]
        through = "one node" if other == NONE else shown(self.sites.ids[other])
        return (
            f"Every route from site {shown(self.sites.ids[site])} passes {through}. "
            "Add a site for a second route, or drop `survive_node_loss`."
        )


def unserved_sensors(problem: MeshProblem, sensors: Ints, nodes: Ints) -> Iterator[MeshUnserved]:
    """A sensor that needs k links is explained by the k-th most promising of its sites."""
    if not len(sensors):
        return
    obstacles, links, need = SiteObstacles(problem), graph_of(problem).links, problem.links_per_sensor
    sites, stages, hops = _deciding_sites(obstacles, sensors, nodes)
    lacks = np.full(len(sensors), np.nan)
    deaf, closed = sites == NONE, stages == _CLOSED
    sites[deaf], lacks[deaf] = links.nearest("access", graph_of(problem).largest[0], sensors[deaf], need)
    lacks[closed] = links.nearest("access", nodes, sensors[closed], need)[1]
    for sensor, site, stage, route_hops, margin in zip(
        *(part.tolist() for part in (sensors, sites, stages, hops, lacks)), strict=True
    ):
        lacking = -margin if -math.inf < margin < 0 else None
        reason, cure, lacking = _explain(obstacles, sensor, site, stage, route_hops, lacking)
        yield MeshUnserved(
            id=problem.sensors.ids[sensor],
            reason=reason,
            site=None if site == NONE else site_table_of(problem).ids[site],
            lacks_margin=lacking,
            lacks_hops=int(route_hops - graph_of(problem).max_hops) if reason == "max-hops" else None,
            cure=cure,
        )


def _deciding_sites(obstacles: SiteObstacles, sensors: Ints, nodes: Ints) -> tuple[Ints, Ints, Floats]:
    graph, table = obstacles.graph, obstacles.sites
    position = np.full(len(graph.weights), NONE)
    position[sensors] = np.arange(len(sensors))
    routes = graph.routes.only(position[graph.routes.sensors] != NONE)
    hops = graph.hops[routes.sites] + routes.forwarders
    by_site = np.where(obstacles.connected, _SINGLE_ROUTE, _NO_ROUTE)
    by_site[graph.largest[0]] = _CLOSED
    by_site[nodes[np.isfinite(graph.hops[nodes])]] = _OPEN
    stages = by_site[routes.sites]
    stages[(stages >= _CLOSED) & (graph.weights[routes.sensors] > table.capacities[routes.sites] * (1 + SLACK))] = (
        _TOO_HEAVY
    )
    stages[(stages != _NO_ROUTE) & (hops > graph.max_hops)] = _TOO_FAR
    # One sort key: the sensor, then the furthest stage, then the fewest hops, then the strongest link.
    nearness = 1 / (2 + np.where(stages == _TOO_FAR, hops, routes.forwarders) + 1 / routes.strengths)
    order = np.argsort(position[routes.sensors] * (_OPEN + 1.0) - stages - nearness, kind="stable")
    counts = np.bincount(position[routes.sensors], minlength=len(sensors))
    enough = counts >= graph.links_per_sensor
    deciding = order[(np.cumsum(counts) - counts + graph.links_per_sensor - 1)[enough]]
    sites, found, route_hops = np.full(len(sensors), NONE), np.full(len(sensors), NONE), np.zeros(len(sensors))
    sites[enough], found[enough], route_hops[enough] = routes.sites[deciding], stages[deciding], hops[deciding]
    return sites, found, route_hops


def _explain(
    obstacles: SiteObstacles, sensor: int, site: int, stage: int, hops: float, lacks: float | None
) -> tuple[Reason, str, float | None]:
    problem = obstacles.problem
    name = "" if site == NONE else shown(obstacles.sites.ids[site])
    if stage == NONE:
        few = "no site" if problem.links_per_sensor == 1 else f"fewer than {problem.links_per_sensor} sites"
        cure = "Add a site near it." if lacks is None else f"It lacks {amount(lacks, problem)} to site {name}."
        return "out-of-reach", f"It hears {few}. {cure}", lacks
    if stage == _NO_ROUTE:
        return "no-route", *obstacles.no_route(site)
    if stage == _TOO_FAR:
        return "max-hops", obstacles.too_far(site, int(hops)), None
    if stage == _SINGLE_ROUTE:
        return "single-route", obstacles.single_route(site), None
    if stage == _TOO_HEAVY:
        return "capacity", f"Raise the `capacity` of site {name} to {problem.sensors.weights[sensor]:g}.", None
    if stage == _CLOSED:
        other = "" if lacks is None else f", or {amount(lacks, problem)} more"
        return "not-chosen", f"It needs a node at site {name}{other}.", lacks
    if math.isfinite(obstacles.sites.capacities[site]):
        return "capacity", f"It hears node {name}. Make room there with more `capacity` or another node.", None
    through = ", within `max_hops` and through sensors that it serves" if problem.sensors_relay else ""
    return "not-chosen", f"It needs a link to node {name}{through}.", None
