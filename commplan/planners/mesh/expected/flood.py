"""Who reaches a base in each of many draws of the links, and what one more node would add.

A word holds 64 draws. A link's word is one of the random patterns for its chance, chosen by a hash of its two ends, so
that every plan meets the same draws and no trunk's draws need be stored.
"""

from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from commplan.arrays import Bools, Ints
from commplan.planners.mesh.expected.instance import DEVIATIONS, Chances, Levels
from commplan.radio.links.model import SHARED_VARIANCE
from commplan.solving.kernels import kernel

Words: TypeAlias = NDArray[np.uint64]
PATTERN_BITS = 10
EVERY_DRAW = np.uint64(2**64 - 1)
WHOLE_WEIGHT = 2**30
"""Weights are whole numbers that add up to about this, since sums of those are quick and exact."""


class Draws(NamedTuple):
    trunks: Levels
    trunk_patterns: Words
    keys: Words
    """A random number for each site."""
    salts: Words
    """And one for each word of trunks."""
    access: Words
    """Words × sites × sensors. There may be fewer words than of trunks, since errors average out over the sensors."""
    weights: NDArray[np.uint32]
    roots: Bools


class Flood(NamedTuple):
    nodes: Ints
    size: Ints
    """One entry: how many of `nodes` there are."""
    joined: Words
    """Words × nodes: the draws in which each reaches a root."""
    heard: Words
    """Words × sensors: and those in which each hears such a node."""
    fresh: Words
    """For each node, the draws in which it is joined only with the site that is being tried."""
    pending: Words
    stack: Ints
    added: Words
    work: Ints


def random_words(rng: np.random.Generator, count: int) -> Words:
    return rng.integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)


@cache
def patterns(shared: float) -> Words:
    """Levels × patterns. That share of the error's variance is the same for one bit of every word."""
    rng, shape = np.random.default_rng(1), (1 << PATTERN_BITS, 64)
    own = ndtri((rng.permuted(np.tile(np.arange(64), (shape[0], 1)), axis=1) + rng.uniform(1e-9, 1, shape)) / 64)
    common = ndtri((np.arange(64) + 0.5) / 64)
    errors = shared**0.5 * common / common.std() + (1 - shared) ** 0.5 * own
    return np.packbits(errors < DEVIATIONS[:, None, None], axis=2).view(np.uint64)[:, :, 0].copy()


def draws_of(chances: Chances, sites: Ints, words: int, access_words: int, seed: int) -> Draws:
    """For these sites, which it numbers from 0. One seed gives a link the same draws whatever the other sites."""
    rng, whole = np.random.default_rng(seed), len(sites) == len(chances.trunks)
    keys, sensor_keys = random_words(rng, len(chances.trunks))[sites], random_words(rng, len(chances.weights))
    salts, access = random_words(rng, words), np.empty((access_words, len(sites), len(sensor_keys)), dtype=np.uint64)
    _draw_access(chances.access[sites], patterns(SHARED_VARIANCE), keys, sensor_keys, salts, access)
    weights = np.ceil(chances.weights / (chances.weights.sum() or 1) * WHOLE_WEIGHT).astype(np.uint32)
    trunks = chances.trunks if whole else chances.trunks[np.ix_(sites, sites)]
    return Draws(np.ascontiguousarray(trunks), patterns(0), keys, salts, access, weights, chances.sites.roots[sites])


def new_flood(draws: Draws) -> Flood:
    words, sites, sensors = len(draws.salts), len(draws.keys) + 1, len(draws.weights)
    (nodes, stack), (count, work) = np.zeros((2, sites), dtype=np.int64), np.zeros((2, 1), dtype=np.int64)
    joined, heard = np.zeros((words, sites), dtype=np.uint64), np.zeros((words, sensors), dtype=np.uint64)
    fresh, pending = np.zeros((2, sites), dtype=np.uint64)
    return Flood(nodes, count, joined, heard, fresh, pending, stack, np.zeros(sensors, dtype=np.uint64), work)


@kernel(inline=True)
def _pattern(one: np.uint64, other: np.uint64, salt: np.uint64) -> np.uint64:
    return (one * other * salt) >> np.uint64(64 - PATTERN_BITS)


@kernel
def _draw_access(levels: Levels, words: Words, keys: Words, sensor_keys: Words, salts: Words, access: Words) -> None:
    for word in range(len(access)):
        for site in range(len(keys)):
            for sensor in range(len(sensor_keys)):
                pattern = _pattern(keys[site], sensor_keys[sensor], salts[word])
                access[word, site, sensor] = words[levels[site, sensor], pattern]


@kernel(inline=True)
def _trunk(draws: Draws, one: int, other: int, word: int) -> np.uint64:
    pattern = _pattern(draws.keys[one], draws.keys[other], draws.salts[word])
    return np.uint64(draws.trunk_patterns[draws.trunks[one, other], pattern])


@kernel(inline=True)
def _bits_set(bits: np.uint64) -> np.uint64:
    """The compiler knows this for a count of bits."""
    bits -= (bits >> np.uint64(1)) & np.uint64(0x5555555555555555)
    bits = (bits & np.uint64(0x3333333333333333)) + ((bits >> np.uint64(2)) & np.uint64(0x3333333333333333))
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (bits * np.uint64(0x0101010101010101)) >> np.uint64(56)


@kernel
def _join(draws: Draws, flood: Flood, site: int, word: int) -> None:
    """Puts the site after the last node, and fills `fresh`."""
    nodes, joined, fresh, pending, count = flood.nodes, flood.joined[word], flood.fresh, flood.pending, flood.size[0]
    bits = EVERY_DRAW if draws.roots[site] else np.uint64(0)
    for node in range(count):
        fresh[node] = 0
        if joined[node] & ~bits:
            bits |= joined[node] & _trunk(draws, site, nodes[node], word)
    nodes[count], joined[count], fresh[count], pending[count], flood.stack[0] = site, 0, bits, bits, count
    size = 1
    while size:
        size -= 1
        last = flood.stack[size]
        bits, pending[last] = pending[last], 0
        flood.work[0] += 50 + 8 * count
        for node in range(count):
            lacking = bits & ~(joined[node] | fresh[node])
            if lacking:
                gained = lacking & _trunk(draws, nodes[last], nodes[node], word)
                if gained and not pending[node]:
                    flood.stack[size] = node
                    size += 1
                fresh[node] |= gained
                pending[node] |= gained


@kernel
def _hear(draws: Draws, flood: Flood, word: int, count: int, joined: Words, heard: Words) -> None:
    """Adds to `heard` the links of the first `count` nodes, in the draws in which they are `joined`."""
    for node in range(count):
        bits = joined[node]
        if bits:
            links = draws.access[word % len(draws.access), flood.nodes[node]]
            for sensor in range(len(heard)):
                heard[sensor] |= links[sensor] & bits
            flood.work[0] += len(heard) // 2


@kernel
def _share(weights: NDArray[np.uint32], heard: Words, before: Words) -> float:
    total = np.uint64(0)
    for sensor in range(len(weights)):
        total += np.uint64(weights[sensor]) * _bits_set(heard[sensor] & ~before[sensor])
    return float(total) / (64 * WHOLE_WEIGHT)


@kernel
def gain(draws: Draws, flood: Flood, site: int, word: int) -> float:
    """The share of all weight that a node at this site adds, on average over one word."""
    _join(draws, flood, site, word)
    if not flood.fresh[flood.size[0]]:
        return 0.0
    flood.added[:] = 0
    _hear(draws, flood, word, flood.size[0] + 1, flood.fresh, flood.added)
    flood.work[0] += len(flood.added)
    return _share(draws.weights, flood.added, flood.heard[word])


@kernel
def gain_if_joined(draws: Draws, flood: Flood, site: int) -> float:
    return _share(draws.weights, draws.access[0, site], flood.heard[0])


@kernel
def add_node(draws: Draws, flood: Flood, site: int, hears: bool) -> None:
    count = flood.size[0] + 1
    for word in range(len(draws.salts)):
        _join(draws, flood, site, word)
        for node in range(count):
            flood.joined[word, node] |= flood.fresh[node]
        if hears:
            _hear(draws, flood, word, count, flood.fresh, flood.heard[word])
    flood.size[0] = count


@kernel
def load(draws: Draws, flood: Flood, nodes: Bools) -> None:
    flood.size[0] = 0
    for site in range(len(nodes)):
        if nodes[site]:
            add_node(draws, flood, site, False)
    for word in range(len(draws.salts)):
        flood.heard[word][:] = 0
        _hear(draws, flood, word, flood.size[0], flood.joined[word], flood.heard[word])


@kernel
def expected_share(draws: Draws, flood: Flood) -> float:
    flood.added[:] = 0
    total = 0.0
    for word in range(len(draws.salts)):
        total += _share(draws.weights, flood.heard[word], flood.added)
    flood.work[0] += flood.heard.size
    return total / len(draws.salts)
