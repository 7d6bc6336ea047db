"""Why a sensor is not served, and all that it would take to serve it."""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import shown
from commplan.network.searches import NONE, entries_of, grouped, rows_of
from commplan.network.site_graph import SLACK
from commplan.network.sites import NO_TYPE
from commplan.planners.mesh.network.graph import site_table_of, type_name
from commplan.planners.mesh.network.obstacles import SiteObstacles, amount
from commplan.planners.mesh.network.planned import PlannedMesh
from commplan.planners.mesh.schema import MeshUnserved, Reason

(_NO_ROUTE, _TOO_FAR, _SINGLE_ROUTE, _TOO_HEAVY, _CLOSED, _FULL, _OPEN) = range(7)
"""How far a sensor's way to a site gets through the rules."""
_REASONS: tuple[Reason, ...] = (
    "no-route",
    "max-hops",
    "single-route",
    "capacity",
    "not-chosen",
    "capacity",
    "not-chosen",
)
MOST_NAMED = 8
"""Sites in one cure."""
WEIGHT_CLASSES = 8


class Way(NamedTuple):
    """From a sensor to a site."""

    site: int
    stage: int
    forwarders: int


Ways = tuple[tuple[int, ...], ...]
"""The fields of each `Way`, as plain tuples since there may be very many."""


class Prospects(SiteObstacles):
    """What it would take to have a node at each of the problem's own sites, given a plan's nodes."""

    def __init__(self, mesh: PlannedMesh) -> None:
        table = site_table_of(mesh.asked)
        # Where the plan has places of its own in `site_area`, the listed sites still have their rows.
        known = np.flatnonzero((mesh.problem is mesh.asked) | ~mesh.table.made[mesh.sites])
        rows = mesh.sites[known]
        super().__init__(mesh.asked, rows[mesh.joined[known]])
        self.standing, self.open = np.zeros((2, len(table)), dtype=bool)
        self.standing[rows], self.open[rows] = True, mesh.joined[known] & self.connected[rows]
        self.standing |= table.existing
        loads = np.bincount(table.firsts[rows], mesh.loads[known], len(table)).astype(np.float64)
        self.loads, self.room = loads[table.firsts], table.capacities * (1 + SLACK) - loads[table.firsts]
        used = np.bincount(mesh.table.node_types[mesh.sites] + 1, minlength=len(mesh.asked.node_types) + 1)[1:]
        self._types_left = [
            math.inf if one.count is None else one.count - used[k] for k, one in enumerate(mesh.asked.node_types)
        ]

    @cached_property
    def joining(self) -> tuple[Floats, Ints]:
        """For each site, about how many new nodes would join it to the plan, and the site before it on that way."""
        graph, sources = self.graph, self.sites.roots | (self.open & (self.problem.max_hops is None))
        tails, heads = rows_of(graph.trunks), graph.trunks.indices
        kept = self.usable[tails] & self.usable[heads]
        if self.problem.max_hops is not None:
            kept &= graph.hops[heads] > graph.hops[tails]
        if not sources.any():
            return np.zeros(len(sources)), np.full(len(sources), NONE)
        steps = entries_of(graph.trunks, kept)
        steps.data = np.where(self.standing[steps.indices], 1e-6, 1.0)
        counts, before, _ = dijkstra(steps, indices=np.flatnonzero(sources), min_only=True, return_predecessors=True)
        return counts.round(), before

    def purchases(self, site: int) -> str:
        """The nodes to add, so that one at this site is joined to the plan."""
        way = [site]
        while (before := int(self.joining[1][way[-1]])) >= 0:
            way.append(before)
        new = [row for row in way if not self.standing[row]]
        relays = [f"{self.name(row)}{self._type(row)}" for row in new if row != site]
        more = f" and {len(relays) - MOST_NAMED:,} more" * (len(relays) > MOST_NAMED)
        relayed = f"{'a node' if len(relays) == 1 else 'nodes'} at {', '.join(relays[:MOST_NAMED])}{more}"
        if site in new:
            words = (
                f"It needs a node at site {self.name(site)}{self._type(site)}{f', joined by {relayed}' * bool(relays)}"
            )
        else:
            words = f"It needs {relayed if relays else 'a route'} to join node {self.name(site)}"
        words += f"{', with a second route where `survive_node_loss` asks for one' * self.graph.survive}."
        firsts, times = np.unique(self.sites.firsts[way], return_counts=True)
        for twice in firsts[times > 1].tolist():
            words += f" That takes two types at site {self.name(twice)}, so add a second site beside it."
        for number, count in enumerate(np.bincount(self.sites.node_types[new] + 1)[1:].tolist()):
            if count and (lacking := count - self._types_left[number]) > 0:
                words += f" Raise the `count` of type {shown(self.problem.node_types[number].id)} by {lacking}."
        return words

    def _type(self, row: int) -> str:
        name = type_name(self.problem, row)
        return "" if name is None else f" of type {shown(name)}"

    def nearest(self, sensors: Ints, among: Bools, room: Floats) -> tuple[Ints, Floats]:
        """The site that gives each sensor its last link, of those with room for it, and that link's margin.

        Each type is tried alone, so that two links are never to one site.
        """
        weights, types, need = self.graph.weights[sensors], self.sites.node_types, self.graph.links_per_sensor
        sites, margins = np.full(len(sensors), NONE), np.full(len(sensors), np.nan)
        levels = np.unique(room[among])
        classes = np.searchsorted(levels, weights)
        for group in grouped(
            classes * WEIGHT_CLASSES // max(WEIGHT_CLASSES, len(levels)) + (classes == len(levels)) * WEIGHT_CLASSES
        ):
            roomy = among & (room >= weights[group].max())
            for number in np.unique(types[roomy & (types != NO_TYPE)]).tolist() or [NO_TYPE]:
                origins = np.flatnonzero(roomy & ((types == number) | (types == NO_TYPE)))
                found, theirs = self.graph.links.nearest("access", origins, sensors[group], need)
                better = (theirs > margins[group]) | (sites[group] == NONE)
                sites[group[better]], margins[group[better]] = found[better], theirs[better]
        return sites, margins


def unserved_sensors(mesh: PlannedMesh) -> Iterator[MeshUnserved]:
    """A sensor that needs k links is explained by its k most promising sites, and its reason is that of the last."""
    if not len(sensors := np.flatnonzero(~mesh.served)):
        return
    prospects = Prospects(mesh)
    ways, stages = _promising_ways(prospects, sensors)
    sites, margins = np.full(len(sensors), NONE), np.full(len(sensors), np.nan)
    deaf, closed, capacities = stages == NONE, stages == _CLOSED, prospects.sites.capacities * (1 + SLACK)
    sites[deaf], margins[deaf] = prospects.nearest(sensors[deaf], prospects.usable, capacities)
    heavy = (
        deaf & (sites == NONE) & (prospects.graph.weights[sensors] > capacities[prospects.usable].min(initial=np.inf))
    )
    sites[heavy], margins[heavy] = prospects.nearest(sensors[heavy], prospects.usable, capacities + np.inf)
    margins[closed] = prospects.nearest(sensors[closed], prospects.open, prospects.room)[1]
    explain = _Explainer(prospects)
    columns = sensors.tolist(), ways, sites.tolist(), margins.tolist(), heavy.tolist()
    for sensor, own, site, margin, too_heavy in zip(*columns, strict=True):
        lacks = -margin if -math.inf < margin < 0 else None
        yield explain.blocked(sensor, own, lacks) if own else explain.deaf(sensor, site, lacks, too_heavy=too_heavy)


def _promising_ways(prospects: Prospects, sensors: Ints) -> tuple[list[Ways], Ints]:
    """For each sensor as many as it needs, or none; and the stage of the last, or NONE."""
    graph, table, need = prospects.graph, prospects.sites, prospects.graph.links_per_sensor
    position = np.full(len(graph.weights), NONE)
    position[sensors] = np.arange(len(sensors))
    routes = graph.routes.only(position[graph.routes.sensors] != NONE)
    owners, weights = position[routes.sensors], graph.weights[routes.sensors]
    hops, heavy = graph.hops[routes.sites] + routes.forwarders, weights > table.capacities[routes.sites] * (1 + SLACK)
    stages = np.select(
        [prospects.open, prospects.usable, prospects.connected], [_OPEN, _CLOSED, _SINGLE_ROUTE], _NO_ROUTE
    )
    stages = stages[routes.sites]
    stages[(stages == _OPEN) & (weights > prospects.room[routes.sites])] = _FULL
    stages[(stages >= _CLOSED) & heavy] = _TOO_HEAVY
    stages[(stages != _NO_ROUTE) & (hops > graph.max_hops)] = _TOO_FAR
    steps = np.where(stages == _TOO_FAR, hops, routes.forwarders)
    if (closed := stages == _CLOSED).any():
        steps[closed] += prospects.joining[0][routes.sites[closed]].clip(0, len(table))
    # One sort key: the sensor, then the furthest stage, room, the fewest hops or new nodes, and the strongest link.
    nearness = ~heavy / 2 + 1 / (3 + steps + 1 / routes.strengths)
    order = np.argsort(owners * (_OPEN + 1.0) - stages - nearness, kind="stable")
    if need > 1 and table.has_siblings:
        order = order[
            np.sort(np.unique((owners * len(table) + table.firsts[routes.sites])[order], return_index=True)[1])
        ]
    counts = np.bincount(owners[order], minlength=len(sensors))
    enough, found = np.flatnonzero(counts >= need), np.full(len(sensors), NONE)
    ways: list[Ways] = [()] * len(sensors)
    if len(enough):
        chosen = order[(counts.cumsum() - counts)[enough, None] + np.arange(max(0, need - MOST_NAMED), need)]
        found[enough] = stages[chosen[:, -1]]
        listed = np.stack([routes.sites[chosen], stages[chosen], routes.forwarders[chosen]], axis=2).tolist()
        for sensor, own in zip(enough.tolist(), listed, strict=True):
            ways[sensor] = tuple(map(tuple, own))
    return ways, found


class _Explainer:
    def __init__(self, prospects: Prospects) -> None:
        self._prospects, self._problem, self._graph = prospects, prospects.problem, prospects.graph
        self._words, self._name = cache(self._all_words), cache(prospects.name)

    def deaf(self, sensor: int, site: int, lacks: float | None, *, too_heavy: bool) -> MeshUnserved:
        problem, need = self._problem, self._problem.links_per_sensor
        words = f"It hears {'no site' if need == 1 else f'fewer than {need} sites'}. "
        words += (
            "Add a site near it." if lacks is None else f"It lacks {amount(lacks, problem)} to site {self._name(site)}."
        )
        if too_heavy and lacks is not None:
            which = "that site" if need == 1 else "the sites that it then hears"
            words += f" Raise the `capacity` of {which} to {self._graph.weights[sensor]:.10g}."
        return self._entry(sensor, "out-of-reach", site, lacks, 0, words)

    def blocked(self, sensor: int, ways: Ways, lacks: float | None) -> MeshUnserved:
        """`lacks` is what it would take to do with the plan's own nodes."""
        weight = float(self._graph.weights[sensor]) if self._prospects.sites.capacitated else 0
        words, trunk_lacks, hops = self._words(ways, weight)
        if lacks is not None:
            words += f" Or give it {amount(lacks, self._problem)} more."
        if self._graph.sensors_relay and any(way[2] for way in ways) and not self._graph.servable[sensor]:
            words += " The sensors that forward for it must be served too."
        site, stage, _ = ways[-1]
        return self._entry(sensor, _REASONS[stage], site, trunk_lacks or lacks, hops, words)

    def _all_words(self, listed: Ways, weight: float) -> tuple[str, float, int]:
        ways = [Way(*way) for way in listed]
        parts = [self._way_words(way, weight) for way in ways]
        words = " ".join(dict.fromkeys(sentence for sentences, _, _ in parts for sentence in sentences))
        return words or self._link_words(ways), max(part[1] for part in parts), max(part[2] for part in parts)

    def _way_words(self, way: Way, weight: float) -> tuple[list[str], float, int]:
        """Its obstacles, the margin that a trunk lacks, and the hops that it has too many."""
        prospects, site = self._prospects, way.site
        hops = prospects.hops(site) + way.forwarders
        words = list(prospects.words(site, hops)) if way.stage <= _SINGLE_ROUTE else []
        if weight > prospects.room[site]:
            which = "node" if prospects.open[site] else "site"
            words.append(
                f"Raise the `capacity` of {which} {self._name(site)} to {prospects.loads[site] + weight:.10g}."
            )
        if way.stage > _SINGLE_ROUTE and not prospects.open[site]:
            words.append(prospects.purchases(site))
        gap = None if prospects.connected[site] else prospects.gaps.get(site)
        return (
            words,
            gap.lacks if gap else 0,
            int(hops - self._graph.max_hops) if self._graph.max_hops < hops < math.inf else 0,
        )

    def _link_words(self, ways: list[Way]) -> str:
        through = ", within `max_hops` and through sensors that it serves" if self._problem.sensors_relay else ""
        return f"It needs a link to node {' and to '.join(self._name(way.site) for way in ways)}{through}."

    def _entry(self, sensor: int, reason: Reason, site: int, lacks: float | None, hops: int, cure: str) -> MeshUnserved:
        return MeshUnserved(
            id=self._problem.sensors.ids[sensor],
            reason=reason,
            site=None if site == NONE else self._prospects.sites.ids[site],
            lacks_margin=lacks,
            lacks_hops=hops or None,
            cure=cure,
        )
