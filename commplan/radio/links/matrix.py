"""Which of many pairs of antennas hear each other: on every thread, with progress, and kept for the next job."""

import itertools
import math
import time
from collections.abc import Hashable, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from commplan.radio.links import cache
from commplan.radio.links.cache import Bytes
from commplan.radio.links.margins import HIGHEST_LEVEL, LEVELS_PER_DB, LinkMatrix
from commplan.radio.links.marking import mark_links
from commplan.radio.links.model import LinkModel, LinkWork, Pairs
from commplan.radio.links.paths import scratch_for
from commplan.reuse import is_reusing, reused
from commplan.solving.control import RunControl

PAIRS_IN_A_BLOCK = 30_000
WORTH_KEEPING = 5_000
"""Fewer pairs than this are computed sooner than a file is written."""
_SAMPLED_ORIGINS, _SAMPLED_TARGETS = 32, 128
_LAYOUT = "a bit for each pair, in whole bytes for each origin; then two bytes for the level of each link"
"""Of a packed matrix. It is part of the key, so that a file with another layout is never opened."""


class LinkProgress:
    """Shows how much of a job's links is done, as its phase."""

    def __init__(self, control: RunControl[Any], paths: int) -> None:
        self.control, self._paths, self._done = control, max(paths, 1), 0.0

    def add(self, paths: float) -> None:
        self._done += paths
        first, last = self.control.phase_span
        share = first + (last - first) * self._done / self._paths
        self.control.phase = f"computing links, {min(100, int(20 * share) * 5)}%"


def link_matrix(model: LinkModel, pairs: Pairs, progress: LinkProgress, least_margin: float = 0) -> LinkMatrix | None:
    """The links with `least_margin` dB or more, which is rounded down to a level. None if the run was stopped first."""
    least = math.floor(least_margin * LEVELS_PER_DB) / LEVELS_PER_DB
    key = _key(model, pairs, least)
    with nullcontext() if key is None else cache.computing(key, progress.control.should_stop):
        if key is not None and (packed := cache.recall(key)) is not None:
            progress.add(pairs.paths)
        elif (packed := _computed(model, pairs, least, progress)) is None:
            return None
        elif key is not None:
            cache.keep(key, packed)
    levels = _unpacked(packed, len(pairs.origins.ids), len(pairs.targets.ids))
    levels = csr_array(levels + levels.T) if pairs.among_themselves else levels
    ends = pairs.origins.records["measured"], pairs.targets.records["measured"]
    level_of_0 = min(max(0, round(1 - least * LEVELS_PER_DB)), HIGHEST_LEVEL)
    return LinkMatrix(model.measured.applied(pairs.kind, *ends, levels, level_of_0), least)


def link_matrices(
    model: LinkModel, wanted: Sequence[Pairs], control: RunControl[Any], least_margin: float = 0
) -> list[LinkMatrix] | None:
    progress = LinkProgress(control, sum(pairs.paths for pairs in wanted))
    found = (link_matrix(model, pairs, progress, least_margin) for pairs in wanted)
    matrices = [matrix for matrix in found if matrix is not None]
    return matrices if len(matrices) == len(wanted) else None


def estimate(model: LinkModel, pairs: Pairs) -> LinkWork:
    """From a fixed sample, timed on this thread's own clock so that a busy machine does not change it."""
    draw = np.random.default_rng(0)
    origins, targets = (
        ends.taken(np.sort(draw.permutation(len(ends.ids))[:most]))
        for ends, most in ((pairs.origins, _SAMPLED_ORIGINS), (pairs.targets, _SAMPLED_TARGETS))
    )
    sample = Pairs(pairs.kind, origins, targets)

    seconds, links = _sampled_in_a_sweep(model, sample)
    key, scale = _key(model, pairs, 0.0), pairs.paths / max(sample.paths, 1)
    kept = key is not None and cache.recall(key) is not None
    return LinkWork(0.0 if kept else seconds * scale, links * scale)


def _sampled_in_a_sweep(model: LinkModel, sample: Pairs) -> LinkWork:
    """The first radios on these paths get the whole sample. For others, a sixteenth of it shows what they change."""

    def thinned(whole: Pairs) -> Pairs:
        return Pairs(whole.kind, *(ends.taken(np.arange(0, len(ends.ids), 4)) for ends in whole[1:]))

    def paths() -> Hashable:
        places = (ends.records[axis].tobytes() for ends in sample[1:] for axis in ("lon", "lat"))
        return model.ground.identity, sample.kind, *places

    def radios() -> Hashable:
        return repr(model.settings(sample.kind)), sample.origins.records.tobytes(), sample.targets.records.tobytes()

    def sampled_first() -> tuple[Hashable, LinkWork, LinkWork]:
        return radios(), _sampled(model, sample), _sampled(model, thinned(sample))

    if not is_reusing():
        return _sampled(model, sample)
    first_radios, whole, before = reused("sample", paths, sampled_first, most=64)
    if first_radios == radios():
        return whole
    now, scale = _sampled(model, thinned(sample)), sample.paths / max(thinned(sample).paths, 1)
    return LinkWork(*(max(0.0, all_ + scale * (new - old)) for all_, new, old in zip(whole, now, before, strict=True)))


def _sampled(model: LinkModel, sample: Pairs) -> LinkWork:
    _, origins, targets = sample
    rows, columns = np.divmod(np.arange(sample.paths), max(1, len(targets.ids)))
    medium, scratch = model.medium_along(sample, rows, columns), scratch_for(model.most_steps)
    holds, stop, seconds = np.zeros((len(origins.ids), len(targets.ids)), np.uint16), np.zeros(1, np.uint8), 0.0
    for count in (min(1, len(holds)), len(holds)):  # the first run brings the code into the cache
        began = time.thread_time()
        outside = mark_links(medium, 0.0, origins.records[:count], targets.records, -count - 1, scratch, holds, stop)
        seconds = time.thread_time() - began
        _refuse_outside(model, sample, *outside)
    return LinkWork(seconds, float(np.count_nonzero(holds)))


def _key(model: LinkModel, pairs: Pairs, least_margin: float) -> str | None:
    if pairs.paths < WORTH_KEEPING:
        return None
    terrain = [elevation.info.id for elevation in model.ground.elevations], model.ground.water_level
    settings = repr(
        (_LAYOUT, terrain, model.ground.sea, pairs.among_themselves, least_margin, model.settings(pairs.kind))
    )
    origins, targets = pairs.origins.records.copy(), pairs.targets.records.copy()
    origins["measured"] = targets["measured"] = 0  # measured links are applied afterwards
    return cache.key_of(settings.encode(), origins.tobytes(), targets.tobytes())


def _computed(model: LinkModel, pairs: Pairs, least_margin: float, progress: LinkProgress) -> Bytes | None:
    origins, targets, control = pairs.origins.records, pairs.targets.records, progress.control
    medium, bits = model.medium(pairs.kind), np.zeros((len(origins), -(-len(targets) // 8)), dtype=np.uint8)
    height = max(1, PAIRS_IN_A_BLOCK // max(len(targets), 1))
    firsts = iter(range(0, len(origins), height))
    faults: list[tuple[int, int]] = []
    found: dict[int, Bytes] = {}

    def work(_thread: int) -> None:
        scratch = scratch_for(model.most_steps)
        for first in itertools.takewhile(lambda _: not (faults or control.should_stop()), firsts):
            block = origins[first : first + height]
            levels = np.zeros((len(block), len(targets)), np.uint16)
            diagonal = first if pairs.among_themselves else -len(block) - 1
            origin, target = mark_links(
                medium, least_margin, block, targets, diagonal, scratch, levels, control.stop_flag
            )
            if origin >= 0:
                faults.append((first + origin, target))
            linked = levels > 0
            bits[first : first + height], found[first] = np.packbits(linked, axis=1), levels[linked].view(np.uint8)
            progress.add(len(block) * (len(targets) - (first + len(block) / 2) * pairs.among_themselves))

    control.map(work, range(control.threads if len(origins) > height else 1))
    if faults:
        _refuse_outside(model, pairs, *min(faults))
    return None if control.should_stop() else np.concatenate([bits.ravel(), *map(found.pop, sorted(found))])


def _refuse_outside(model: LinkModel, pairs: Pairs, origin: int, target: int) -> None:
    """Computing the path alone raises the error that names it."""
    if origin >= 0:
        model.losses(pairs.kind, pairs.origins, pairs.targets, np.array([origin]), np.array([target]))


def _unpacked(packed: Bytes, rows: int, columns: int) -> csr_array:
    width = -(-columns // 8)
    bits, levels = packed[: rows * width].reshape(rows, width), packed[rows * width :].copy().view(np.uint16)
    starts = np.append(0, np.bitwise_count(bits).sum(axis=1, dtype=np.int64).cumsum())
    indices = np.empty(starts[-1], dtype=np.int32)
    height = max(1, PAIRS_IN_A_BLOCK // max(columns, 1))
    for first in range(0, rows, height):
        holds = np.unpackbits(bits[first : first + height], axis=1).view(bool)
        indices[starts[first] : starts[first + len(holds)]] = np.flatnonzero(holds) % max(holds.shape[1], 1)
    return csr_array((levels, indices, starts.astype(np.int32)), shape=(rows, columns))
