"""The link matrix: what its bounds save, how it grows, and how it agrees with another program."""

import math
import timeit
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy.sparse import csr_array

from benchmarks.harness import Bench
from benchmarks.suites.terrain.scenes import MOST_LOSS, Scene
from commplan.geometry.space import WGS84
from commplan.radio.links import matrix as link_matrix
from commplan.radio.links.model import LinkModel, Pairs
from commplan.radio.links.paths import LOSS, fill_losses, scratch_for
from commplan.schema import Options
from commplan.solving.control import RunControl
from commplan.solving.cores import usable_cores
from commplan.terrain.demo import DEMO
from commplan.terrain.window import Records

REPEATS = 3
SHORTEST_STANDARD_PATH = 250
"""Metres. Below it the reference is free space, whatever the ground."""


def against_full(bench: Bench, scene: Scene) -> None:
    rows = []
    for name in ("p1812", "cautious", "longley-rice", "line-of-sight"):
        model, pairs = scene.links(name)
        matrix = matrix_of(model, pairs)
        same = np.array_equal(matrix.toarray(), in_full(model, pairs)["margin"] >= 0)
        bounded, full = _least_seconds(partial(matrix_of, model, pairs), partial(in_full, model, pairs))
        with _nothing_kept():
            estimated = link_matrix.estimate(model, pairs).seconds / usable_cores()
        rows.append((name, f"{matrix.nnz / pairs.paths:.1%}", full, bounded, full / bounded, estimated, same))
    header = ["Model", "Links that hold", "In full, s", "Matrix, s", "Times as fast", "Estimated, s", "Same links"]
    bench.table(f"{len(scene.sites)} sites × {len(scene.sensors):,} sensors in {scene.name}", header, rows)
    differing = [row[0] for row in rows if not row[-1]]
    bench.target("each matrix is the one computed in full", not differing, f"{len(differing)} of {len(rows)} differ")
    # A link that holds is computed in full, and on the demo terrain over twice as many do.
    ratio, wanted = rows[0][4], 2 if scene.terrain == DEMO else 3
    claim = f"the p1812 matrix in {scene.name} is at least {wanted} times as fast as each path in full"
    bench.target(claim, ratio >= wanted, f"{ratio:.1f} times")


def growth(bench: Bench, scene: Scene) -> None:
    few, many = _least_seconds(*(partial(matrix_of, *scene.scattered(400, count).links()) for count in (1500, 15_000)))
    measured = f"{many / few:.1f} times ({few:.2f} s, {many:.2f} s)"
    bench.target("ten times the paths take at most twelve times as long", many <= 12 * few, measured)


def agreement(bench: Bench, scene: Scene) -> None:
    model, access = scene.links()
    rows = []
    for pairs in (access, Pairs("trunk", access.origins, access.origins)):
        ours, theirs = in_full(model, pairs)["loss"], scene.reference[pairs.kind]
        (lat, lon), others = scene.sites.T[:, :, None], scene.sensors if pairs is access else scene.sites
        metres = WGS84.inv(*np.broadcast_arrays(lon, lat, others[:, 1], others[:, 0]))[2]
        errors = abs(ours - theirs)[metres >= SHORTEST_STANDARD_PATH]
        differing = ((ours <= MOST_LOSS) != (theirs <= MOST_LOSS)).sum()
        rows.append((pairs.kind, f"{len(errors):,}", f"{(errors <= 0.1).mean():.3%}", float(errors.max()), differing))
    header = ["Links", "Paths", "Within 0.1 dB", "At worst, dB", "Links that differ"]
    bench.table("p1812 against CRC's, which is rounded to 0.1 dB", header, rows)


def _nothing_kept() -> AbstractContextManager[object]:
    return patch.object(link_matrix, "WORTH_KEEPING", math.inf)


def _control() -> RunControl[None]:
    return RunControl(Options(time_limit=600), "max", threads=usable_cores())


def matrix_of(model: LinkModel, pairs: Pairs) -> csr_array:
    with _nothing_kept():
        matrix = link_matrix.link_matrix(model, pairs, link_matrix.LinkProgress(_control(), pairs.paths))
    assert matrix is not None
    return matrix.links()


def in_full(model: LinkModel, pairs: Pairs) -> Records:
    """Every path's loss and margin, on as many threads as the matrix has."""
    medium, ends, control = model.medium(pairs.kind), (pairs.origins.records, pairs.targets.records), _control()
    found = np.zeros((len(ends[0]), len(ends[1])), LOSS)
    blocks = iter(np.array_split(np.arange(len(found)), 20))

    def work(_thread: int) -> None:
        scratch = scratch_for(model.most_steps)
        for block in blocks:
            indices = block.repeat(found.shape[1]), np.tile(np.arange(found.shape[1]), len(block))
            fill_losses(medium, *ends, indices, scratch, found[block[0] : block[-1] + 1].ravel())

    control.map(work, range(control.threads))
    return found


def _least_seconds(*tasks: Callable[[], object]) -> list[float]:
    """Timed in turn, so that a change in the machine's speed touches all alike."""
    return np.min([[timeit.timeit(task, number=1) for task in tasks] for _ in range(REPEATS)], axis=0).tolist()
