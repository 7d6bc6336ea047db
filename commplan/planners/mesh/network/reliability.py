"""What reaches a base when each link's loss is off by a random error. One pass of ANDs and ORs floods all draws."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Bools, Floats, Ints
from commplan.network.budget_links import BudgetLinks
from commplan.planners.mesh.metrics import MeshLinkToTest, MeshReliability
from commplan.planners.mesh.network.draws import KINDS, DrawnLinks, Words, drawn_links
from commplan.planners.mesh.network.planned import PlannedMesh
from commplan.radio.problem.doubts import margin_shown

LINKS_TO_TEST, SHORTLIST = 5, 100
LEAST_DOUBT = 1e-4
"""Of all weight. A link whose doubt costs less is not worth a test."""
WORST_DRAWS = 0.05


class Arcs(NamedTuple):
    """Links in the direction away from the bases, in order of their heads."""

    links: Ints
    tails: Ints
    heads: Ints


def reliability_of(mesh: PlannedMesh) -> MeshReliability | None:
    if not isinstance(links := mesh.graph.links, BudgetLinks):
        return None
    flood, weights, count = Flood(mesh, drawn_links(mesh, links)), mesh.problem.sensors.weights, len(mesh.ids)
    reached, total = flood.reached(), float(weights.sum()) or 1.0
    chances, by_draw = _shares(reached), _weights_by_draw(reached[count:], weights / total)
    expected = float(chances[count:] @ weights)
    return MeshReliability(
        draws=len(by_draw),
        expected_weight=expected,
        expected_share=expected / total,
        worst_share=round(float(np.quantile(by_draw, WORST_DRAWS, method="inverted_cdf")), 4),
        nodes=dict(zip(mesh.ids, chances[:count].round(3).tolist(), strict=True)),
        sensors=dict(zip(mesh.problem.sensors.ids, chances[count:].round(3).tolist(), strict=True)),
        test_first=_test_first(mesh, flood, reached, by_draw),
    )


class Flood:
    def __init__(self, mesh: PlannedMesh, links: DrawnLinks) -> None:
        self.links, self._roots, self._hops = links, np.flatnonzero(mesh.routes.roots), mesh.graph.max_hops
        self.weights = np.append(np.zeros(len(mesh.ids)), mesh.problem.sensors.weights)
        to_sensors = links.kinds != KINDS.index("trunk")
        self.passing: Bools = ~to_sensors | mesh.problem.sensors_relay
        """The links over which more than their own ends can be reached."""
        self._passing_arcs, self._last_arcs = self._arcs(self.passing), self._arcs(to_sensors)

    def _arcs(self, chosen: Bools) -> Arcs:
        links = self.links
        forth, back = np.flatnonzero(chosen), np.flatnonzero(chosen & (links.kinds != KINDS.index("access")))
        tails, heads = (
            np.append(links.tails[forth], links.heads[back]),
            np.append(links.heads[forth], links.tails[back]),
        )
        order = np.argsort(heads, kind="stable")
        return Arcs(np.append(forth, back)[order], tails[order], heads[order])

    def reached(self) -> Words:
        """For each vertex the draws in which it reaches a base. The link from a node to a sensor is no hop."""
        reached = np.zeros((len(self.weights), self.links.works.shape[1]), dtype=np.uint64)
        reached[self._roots] = ~np.uint64(0)
        self._spread(reached, self._passing_arcs, self._hops, _shares(reached) > 0)
        self._spread(reached, self._last_arcs, 1, _shares(reached) > 0)
        return reached

    def gain_if_sure(self, link: int, reached: Words) -> float:
        """In expected weight. Without `max_hops` the flood can go on from where it stopped."""
        works, drawn = self.links.works, self.links.works[link].copy()
        works[link] = ~np.uint64(0)
        if math.isinf(self._hops):
            more, ends = reached.copy(), np.zeros(len(reached), dtype=bool)
            ends[[self.links.tails[link], self.links.heads[link]]] = True
            self._spread(more, self._passing_arcs, math.inf, ends)
            self._spread(more, self._last_arcs, 1, (more != reached).any(axis=1))
        else:
            more = self.reached()
        works[link] = drawn
        return float(_shares(more ^ reached) @ self.weights)

    def _spread(self, reached: Words, arcs: Arcs, rounds: float, changed: Bools) -> None:
        """One hop in each round, from the vertices that changed in the last."""
        while rounds > 0 and len(live := np.flatnonzero(changed[arcs.tails])):
            firsts = np.flatnonzero(np.diff(arcs.heads[live], prepend=-1))
            heads, offered = arcs.heads[live[firsts]], reached[arcs.tails[live]] & self.links.works[arcs.links[live]]
            new = np.bitwise_or.reduceat(offered, firsts) & ~reached[heads]
            reached[heads] |= new
            changed, rounds = np.zeros_like(changed), rounds - 1
            changed[heads] = new.any(axis=1)


def _shares(words: Words) -> Floats:
    return np.asarray(np.bitwise_count(words).sum(axis=1) / (64 * words.shape[1]))


def _weights_by_draw(words: Words, weights: Floats) -> Floats:
    totals, step = np.zeros(64 * words.shape[1]), max(1, 20_000 // words.shape[1])
    for first in range(0, len(words), step):
        part = slice(first, first + step)
        totals += np.einsum("s,sd->d", weights[part].astype(np.float32), _bits(words[part]))
    return totals.clip(0, 1)


def _bits(words: Words) -> NDArray[np.uint8]:
    return np.unpackbits(words.view(np.uint8), axis=1)


def _test_first(mesh: PlannedMesh, flood: Flood, reached: Words, by_draw: Floats) -> list[MeshLinkToTest]:
    """Of the links that hold, are likely to, or lie on a route. Any other would be a windfall, and is no doubt."""
    links, following = flood.links, np.append(mesh.routes.next_nodes, np.full(len(mesh.served), -1))
    routed = (following[links.tails] == links.heads) | (following[links.heads] == links.tails)
    doubted = np.flatnonzero((links.chances < 1) & ((links.chances >= 0.5) | routed))
    tails, heads = reached[links.tails[doubted]], reached[links.heads[doubted]]
    one_way = links.kinds[doubted, None] == KINDS.index("access")
    opened = np.where(one_way, tails & ~heads, tails ^ heads) & ~links.works[doubted]
    shares = _shares(opened)
    gains = shares * flood.weights[links.heads[doubted]] * ~flood.passing[doubted]
    # The others are flooded again, but only the few that would mend the worst draws.
    shortlist = np.argsort(-shares * flood.passing[doubted], kind="stable")[:SHORTLIST]
    shortlist = shortlist[flood.passing[doubted[shortlist]] & (shares[shortlist] > 0)]
    promise = np.einsum("ld,d->l", _bits(opened[shortlist]), by_draw.max() - by_draw)
    for row in shortlist[np.argsort(-promise, kind="stable")[: 2 * LINKS_TO_TEST]].tolist():
        gains[row] = flood.gain_if_sure(doubted[row], reached)
    names, dearest = [*mesh.ids, *mesh.problem.sensors.ids], np.argsort(-gains, kind="stable")[:LINKS_TO_TEST]
    return [
        MeshLinkToTest(
            node=names[links.tails[link]],
            to=names[links.heads[link]],
            kind=KINDS[links.kinds[link]],
            margin_db=margin_shown(links.margins[link]),
            probability=round(float(links.chances[link]), 4),
            doubt_weight=float(f"{gain:.3g}"),
        )
        for link, gain in zip(doubted[dearest].tolist(), gains[dearest].tolist(), strict=True)
        if gain > LEAST_DOUBT * flood.weights.sum()
    ]
