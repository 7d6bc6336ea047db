"""Which of many pairs of antennas hear each other: on every thread, with progress, and kept for the next job."""

import itertools
import time
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from commplan.radio.links import cache
from commplan.radio.links.cache import Bits
from commplan.radio.links.marking import mark_links
from commplan.radio.links.model import LinkModel, LinkWork, Pairs
from commplan.radio.links.paths import scratch_for
from commplan.solving.control import RunControl

PAIRS_IN_A_BLOCK = 30_000
WORTH_KEEPING = 5_000
"""Fewer pairs than this are computed sooner than a file is written."""
_SAMPLED_ORIGINS, _SAMPLED_TARGETS = 32, 128


class LinkProgress:
    """Shows how much of a job's links is done, as its phase."""

    def __init__(self, control: RunControl[Any], paths: int) -> None:
        self.control, self._paths, self._done = control, max(paths, 1), 0.0

    def add(self, paths: float) -> None:
        self._done += paths
        self.control.phase = f"computing links, {min(100, int(20 * self._done / self._paths) * 5)}%"


def link_matrix(model: LinkModel, pairs: Pairs, progress: LinkProgress) -> csr_array | None:
    """Origins × targets, true where the link holds, with sorted indices. None if the run was stopped first."""
    key = _key(model, pairs)
    with nullcontext() if key is None else cache.computing(key, progress.control.should_stop):
        if key is not None and (bits := cache.recall(key)) is not None:
            progress.add(pairs.paths)
        elif (bits := _computed(model, pairs, progress)) is None:
            return None
        elif key is not None:
            cache.keep(key, bits)
    matrix = _sparse(bits, len(pairs.origins.ids), len(pairs.targets.ids))
    return csr_array(matrix + matrix.T) if pairs.among_themselves else matrix


def link_matrices(model: LinkModel, wanted: Sequence[Pairs], control: RunControl[Any]) -> list[csr_array] | None:
    progress = LinkProgress(control, sum(pairs.paths for pairs in wanted))
    matrices = [matrix for pairs in wanted if (matrix := link_matrix(model, pairs, progress)) is not None]
    return matrices if len(matrices) == len(wanted) else None


def estimate(model: LinkModel, pairs: Pairs) -> LinkWork:
    """From a fixed sample, timed on this thread's own clock so that a busy machine does not change it."""
    draw = np.random.default_rng(0)
    origins, targets = (
        ends.taken(np.sort(draw.permutation(len(ends.ids))[:most]))
        for ends, most in ((pairs.origins, _SAMPLED_ORIGINS), (pairs.targets, _SAMPLED_TARGETS))
    )
    sample, medium, scratch = (
        Pairs(pairs.kind, origins, targets),
        model.medium(pairs.kind),
        scratch_for(model.most_steps),
    )
    holds, stop, seconds = np.zeros((len(origins.ids), len(targets.ids)), dtype=bool), np.zeros(1, np.uint8), 0.0
    for rows in (min(1, len(holds)), len(holds)):  # the first run brings the code into the cache
        began = time.thread_time()
        outside = mark_links(medium, origins.records[:rows], targets.records, -rows - 1, scratch, holds, stop)
        seconds = time.thread_time() - began
        _refuse_outside(model, sample, *outside)
    key, scale = _key(model, pairs), pairs.paths / max(holds.size, 1)
    kept = key is not None and cache.recall(key) is not None
    return LinkWork(0.0 if kept else seconds * scale, holds.sum() * scale)


def _key(model: LinkModel, pairs: Pairs) -> str | None:
    if pairs.paths < WORTH_KEEPING:
        return None
    terrain = [elevation.info.id for elevation in model.ground.elevations]
    settings = repr((terrain, model.ground.sea, pairs.among_themselves, model.medium(pairs.kind)[1:]))
    return cache.key_of(settings.encode(), pairs.origins.records.tobytes(), pairs.targets.records.tobytes())


def _computed(model: LinkModel, pairs: Pairs, progress: LinkProgress) -> Bits | None:
    origins, targets, control = pairs.origins.records, pairs.targets.records, progress.control
    medium, bits = model.medium(pairs.kind), np.zeros((len(origins), -(-len(targets) // 8)), dtype=np.uint8)
    height = max(1, PAIRS_IN_A_BLOCK // max(len(targets), 1))
    firsts = iter(range(0, len(origins), height))
    faults: list[tuple[int, int]] = []

    def work(_thread: int) -> None:
        scratch = scratch_for(model.most_steps)
        for first in itertools.takewhile(lambda _: not (faults or control.should_stop()), firsts):
            block = origins[first : first + height]
            holds = np.zeros((len(block), len(targets)), dtype=bool)
            diagonal = first if pairs.among_themselves else -len(block) - 1
            origin, target = mark_links(medium, block, targets, diagonal, scratch, holds, control.stop_flag)
            if origin >= 0:
                faults.append((first + origin, target))
            bits[first : first + height] = np.packbits(holds, axis=1)
            progress.add(len(block) * (len(targets) - (first + len(block) / 2) * pairs.among_themselves))

    control.map(work, range(control.threads if len(origins) > height else 1))
    if faults:
        _refuse_outside(model, pairs, *min(faults))
    return None if control.should_stop() else bits


def _refuse_outside(model: LinkModel, pairs: Pairs, origin: int, target: int) -> None:
    """Computing the path alone raises the error that names it."""
    if origin >= 0:
        model.losses(pairs.kind, pairs.origins, pairs.targets, np.array([origin]), np.array([target]))


def _sparse(bits: Bits, rows: int, columns: int) -> csr_array:
    bits = bits.reshape(rows, -(-columns // 8))
    starts = np.append(0, np.bitwise_count(bits).sum(axis=1, dtype=np.int64).cumsum())
    indices = np.empty(starts[-1], dtype=np.int32)
    height = max(1, PAIRS_IN_A_BLOCK // max(columns, 1))
    for first in range(0, rows, height):
        holds = np.unpackbits(bits[first : first + height], axis=1).view(bool)
        indices[starts[first] : starts[first + len(holds)]] = np.flatnonzero(holds) % max(holds.shape[1], 1)
    return csr_array((np.ones(len(indices), dtype=bool), indices, starts.astype(np.int32)), shape=(rows, columns))
