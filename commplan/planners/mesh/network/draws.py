"""The links that may work among a plan's nodes and its sensors, and random draws of whether they do.

A word holds 64 draws of one link, with a bit set where it works. It has as nearly the link's share of set bits as can
be, which leaves less noise than independent draws would.
"""

from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri

from commplan.arrays import Bools, Floats, Ints
from commplan.network.budget_links import BudgetLinks, ComputedLinks
from commplan.network.searches import rows_of
from commplan.planners.mesh.network.planned import PlannedMesh
from commplan.radio.equipment.budget import Kind
from commplan.radio.links.model import SHARED_VARIANCE

Words: TypeAlias = NDArray[np.uint64]
KINDS: tuple[Kind, ...] = ("trunk", "access", "peer")
MOST_PATHS, FEWEST_NEAREST, MOST_STRONGEST = 100_000, 3, 4
"""With more pairs than that, a sensor counts on its nearest nodes and its strongest ones alone."""
MOST_TRUNKS, TRUNKS_OF_A_NODE = 20_000, 16
LINK_WORDS, FEWEST_WORDS, MOST_WORDS = 1_000_000, 8, 512
PATTERNS = 1024


class DrawnLinks(NamedTuple):
    """Between vertices, which are the nodes and then the sensors."""

    kinds: Ints
    tails: Ints
    heads: Ints
    margins: Floats
    chances: Floats
    works: Words


def drawn_links(mesh: PlannedMesh, links: BudgetLinks) -> DrawnLinks:
    """Links are drawn in the order of their sites, so the order of a plan's nodes changes nothing."""
    count, parts = len(mesh.ids), []
    rows = np.append(mesh.sites, np.arange(len(mesh.served)))
    for kind, found in _possible_links(mesh, links).items():
        tails, heads = found.origins + count * (kind == "peer"), found.targets + count * (kind != "trunk")
        ends = np.sort([rows[tails], rows[heads]], axis=0) if kind == "trunk" else np.array([rows[tails], rows[heads]])
        chances = links.probabilities(kind, ends[0], ends[1], found.margins)
        order = np.lexsort(ends)
        order = order[(found.margins[order] >= links.faintest(kind)) | (chances[order] == 1)]
        parts.append(
            [np.full(len(order), KINDS.index(kind)), *(one[order] for one in (tails, heads, found.margins, chances))]
        )
    kinds, tails, heads, margins, chances = map(np.concatenate, zip(*parts, strict=True))
    size = max(len(kinds), len(rows)) * (4 if mesh.problem.sensors_relay else 1)
    words, rng = int(np.clip(LINK_WORDS // size, FEWEST_WORDS, MOST_WORDS)), np.random.default_rng(0)
    by_word, access = np.repeat(chances.astype(np.float32)[:, None], words, axis=1), kinds == KINDS.index("access")
    # The error that a sensor's access links share takes each of its quantiles in one word.
    quantiles = rng.permuted(np.tile(np.arange(words), (len(mesh.served), 1)), axis=1)
    shared = ndtri((quantiles + rng.uniform(1e-9, 1, quantiles.shape)) / words).astype(np.float32)
    deviations = ndtri(chances[access, None]).astype(np.float32) - SHARED_VARIANCE**0.5 * shared[heads[access] - count]
    by_word[access] = ndtr(deviations / (1 - SHARED_VARIANCE) ** 0.5)
    set_bits = np.minimum(64 * by_word + 0.9999 * rng.random(by_word.shape, dtype=np.float32), 64).astype(np.int32)
    works = _patterns()[set_bits * PATTERNS + rng.integers(PATTERNS, size=set_bits.shape, dtype=np.int32)]
    return DrawnLinks(kinds, tails, heads, margins, chances, works)


@cache
def _patterns() -> Words:
    """Random words: PATTERNS with no bit set, then as many with one, and so on."""
    places = np.random.default_rng(0).permuted(np.tile(np.arange(64, dtype=np.uint64), (PATTERNS, 1)), axis=1)
    return np.append(np.zeros(PATTERNS, dtype=np.uint64), (np.uint64(1) << places).cumsum(axis=1).T)


def _possible_links(mesh: PlannedMesh, links: BudgetLinks) -> dict[Kind, ComputedLinks]:
    """With nodes numbered as in the plan."""
    assert mesh.possible_trunks is not None
    trunks, sensors = mesh.possible_trunks, np.arange(len(mesh.served))
    if len(trunks.margins) > MOST_TRUNKS:
        best = _best_of_each(np.append(*trunks[:2]), np.tile(trunks.margins, 2), TRUNKS_OF_A_NODE)
        following = mesh.routes.next_nodes
        routed = (following[trunks.origins] == trunks.targets) | (following[trunks.targets] == trunks.origins)
        trunks = trunks.only(best.reshape(2, -1).any(axis=0) | routed)
    pairs = _likely_pairs(links, "access", mesh.sites) + mesh.listed
    nodes, heard = rows_of(pairs), pairs.indices
    if mesh.table.capacitated and len(nodes):  # a sensor with no place in the plan has none to lose
        needed = np.where(mesh.served, mesh.served_weights, np.inf)
        fits = (needed[heard] <= mesh.room[nodes]) | mesh.listed[nodes, heard]
        nodes, heard = nodes[fits], heard[fits]
    found: dict[Kind, ComputedLinks] = {"trunk": trunks}
    found["access"] = ComputedLinks(nodes, heard, links.margins("access", mesh.sites[nodes], heard))
    if mesh.problem.sensors_relay:
        pairs = _likely_pairs(links, "peer", sensors)
        first, second = (pairs + pairs.T).nonzero()
        first, second = first[first < second], second[first < second]
        found["peer"] = ComputedLinks(first, second, links.margins("peer", first, second))
    return found


def _likely_pairs(links: BudgetLinks, kind: Kind, origins: Ints) -> csr_array:
    """These origins × the sensors."""
    shape = len(origins), len(links.sensors)
    if (nearest := max(FEWEST_NEAREST, MOST_PATHS // shape[1])) >= len(origins):
        return csr_array(np.ones(shape, dtype=bool))
    order, sensors = np.argsort(origins), np.arange(shape[1])
    closest = np.searchsorted(origins[order], links.closest(kind, origins[order], sensors, nearest))
    holding = links.matrix(kind)[origins[order]]
    best = _best_of_each(holding.indices, holding.data, MOST_STRONGEST)
    rows = order[np.append(closest, rows_of(holding)[best])]
    columns = np.append(np.repeat(sensors, nearest), holding.indices[best])
    return csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=shape)


def _best_of_each(owners: Ints, merits: Floats, most: int) -> Bools:
    order, marks = np.lexsort((-merits, owners)), np.zeros(len(owners), dtype=bool)
    marks[order] = np.arange(len(order)) - np.searchsorted(owners[order], owners[order]) < most
    return marks
