"""What keeps a site from holding a node, in words."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Ints
from commplan.errors import FieldError, shown, some
from commplan.network.searches import NONE, among, hops_from, pieces
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.schema import MeshProblem

MOST_ISLANDS = 50
"""For how many cut-off groups of sites the lacking trunk is worked out."""
MOST_HOP_LIMITS = 10
"""For how many values of `max_hops` it is worked out whether they leave a second route."""


class Gap(NamedTuple):
    """The trunk that lacks the most on the best way to a site."""

    lacks: float
    origin: int
    target: int


def amount(margin: float, problem: MeshProblem) -> str:
    """A lacking margin in words, rounded up so that it is enough."""
    step = 10.0 ** max(math.floor(math.log10(margin)) - 2, -300) if margin > 0 else 1
    figure = f"{math.ceil(margin / step) * step:,.10g}"
    if problem.link_budget is not None:
        return f"{figure} dB"
    return f"{figure} m of range" if problem.space.geographic else f"{figure} of range"


class SiteObstacles:
    def __init__(self, problem: MeshProblem, nodes: Ints) -> None:
        """With no base, the network to reach is the one that these nodes are in."""
        self.problem, self.graph, self.sites = problem, graph_of(problem), site_table_of(problem)
        self.network = self.graph.network_of(nodes, self.graph.networks)
        self.usable: Bools = np.bincount(self.network, minlength=len(self.sites)) > 0
        self._hops, self._single_routes = self.graph.hops.copy(), dict[int, Ints]()

    def name(self, site: int) -> str:
        """The user has never seen a made candidate, so it comes with its position."""
        if not self.sites.made[site]:
            return shown(self.sites.ids[site])
        position = ", ".join(f"{axis} {value:.10g}" for axis, value in self.sites.position(site).items())
        return f"{shown(self.sites.ids[site])} ({position})"

    @cached_property
    def connected(self) -> Bools:
        return np.isfinite(self.graph.hops if self.sites.rooted else hops_from(self.graph.trunks, self.usable))

    @cached_property
    def gaps(self) -> dict[int, Gap]:
        """For sites that are cut off. Their hops along that way are noted too."""
        links, waiting = self.graph.links, np.flatnonzero(~self.connected)
        found: dict[int, Gap] = {}
        if links.unit is None or not len(waiting):
            return found
        labels = np.zeros(len(waiting), dtype=np.int64)
        for label, piece in enumerate(pieces(among(self.graph.trunks, waiting))):
            labels[piece] = label
        joined, origins, margins = np.flatnonzero(self.connected), np.full(len(waiting), NONE), np.nan * labels
        for _ in range(MOST_ISLANDS):  # Prim's algorithm, a group at a time
            others, theirs = links.nearest("trunk", joined, waiting)
            better = ((theirs > margins) | np.isnan(margins)) & (
                self.sites.firsts[others] != self.sites.firsts[waiting]
            )
            origins, margins = np.where(better, others, origins), np.where(better, theirs, margins)
            if not np.isfinite(margins).any():
                break
            best = int(np.nanargmax(margins))
            gap, rest = Gap(-float(margins[best]), int(origins[best]), int(waiting[best])), labels != labels[best]
            joined = waiting[~rest]
            found |= dict.fromkeys(joined.tolist(), max(gap, found.get(gap.origin, gap)))
            if self.problem.max_hops is not None:
                within = hops_from(among(self.graph.trunks, joined), joined == gap.target)
                self._hops[joined] = self._hops[gap.origin] + 1 + within
            waiting, labels, origins, margins = waiting[rest], labels[rest], origins[rest], margins[rest]
        return found

    def hops(self, site: int) -> float:
        """Once it has a route; infinite if that is not known."""
        return float(self._hops[site] if self.connected[site] or site in self.gaps else math.inf)

    def words(self, site: int, hops: float) -> Iterator[str]:
        """A sentence or two for each obstacle, if the route by this site would take so many hops."""
        if not self.connected[site]:
            yield self._no_route(site, hops)
        if too_far := self.graph.max_hops < hops < math.inf:
            yield f"The route by site {self.name(site)} takes {hops:.0f} hops. Raise `max_hops` to {hops:.0f}."
        if self.graph.survive and not self.usable[site]:
            other = self._hangs_on(site, int(hops)) if too_far and self.connected[site] else self.graph.hangs_on[site]
            if other != NONE or not (too_far and self.connected[site]):
                through = "one node" if other in (NONE, site) else self.name(other)
                passes = "passes" if self.connected[site] and other != site else "may then pass"
                yield (
                    f"Every route from site {self.name(site)} {passes} {through}. "
                    "Add a site for a second route, or drop `survive_node_loss`."
                )

    def _hangs_on(self, site: int, max_hops: int) -> int:
        """The site itself where that is not worked out."""
        if max_hops not in self._single_routes:
            if len(self._single_routes) == MOST_HOP_LIMITS:
                return site
            self._single_routes[max_hops] = replace(self.graph, max_hops=max_hops).hangs_on
        return int(self._single_routes[max_hops][site])

    def _no_route(self, site: int, hops: float) -> str:
        words = f"Site {self.name(site)} has no route to {'a base' if self.sites.rooted else 'the other nodes'}"
        if (gap := self.gaps.get(site)) is None:
            return f"{words}. Add a site between them{', within `max_hops`' * (hops > self.graph.max_hops)}."
        trunk = f"{self.name(gap.origin)} to {self.name(gap.target)}"
        return (
            f"{words}: the trunk from {trunk} lacks {amount(gap.lacks, self.problem)}. Make up that shortfall, or add "
            "a site between them."
        )


def unusable_required_site(problem: MeshProblem) -> FieldError | None:
    """The first required site at which no plan can have a node."""
    graph, table = graph_of(problem), site_table_of(problem)
    required = [table.index[name] for name in problem.required_sites]
    if not table.rooted:
        return None if graph.networks else _apart(problem, required)
    for row in np.flatnonzero(~np.isin(required, table.firsts[graph.networks[0]]))[:1].tolist():
        obstacles = SiteObstacles(problem, graph.networks[0])
        site = min(table.siblings(required[row]), key=lambda sibling: graph.hops[sibling])
        words = " ".join(obstacles.words(site, obstacles.hops(site)))
        return FieldError(f"/problem/required_sites/{row}", f"A required site cannot hold a node. {words}")
    return None


def _apart(problem: MeshProblem, required: list[int]) -> FieldError:
    names, firsts = problem.required_sites, site_table_of(problem).firsts
    joined = np.isfinite(hops_from(graph_of(problem).trunks, firsts == required[0]))
    for row in np.flatnonzero(~np.isin(required, firsts[joined]))[:1].tolist():
        words = f"No route joins the required sites {shown(names[0])} and {shown(names[row])}. Add sites between them."
        return FieldError(f"/problem/required_sites/{row}", words)
    words = f"One node lies on every route between two of {some(names)}. Add a site, or drop `survive_node_loss`."
    if not problem.survive_node_loss:
        words = f"No choice of node types joins all of {some(names)}. Add sites between them."
    return FieldError("/problem/required_sites", words)
