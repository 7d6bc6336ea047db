"""The kernel that finds which of many pairs of antennas hear each other, computing as few paths in full as it can."""

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Ints
from commplan.radio.links.paths import Medium, Scratch, is_reversed, path_between
from commplan.radio.propagation.bounds import free_space_reach, has_floor, is_free_space, loss_floor
from commplan.radio.propagation.loss import Path, free_space_loss, path_loss
from commplan.radio.propagation.path import slant_distance
from commplan.solving.inner_kernels import inlined_kernel, inner_kernel
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.terrain.profiles import End, fill_profile, fill_steps
from commplan.terrain.window import Records

FIRST_SKETCH = 12
"""Parts into which a path's first sketch divides it."""
FINER = 4
"""Each sketch has this many times the parts of the last, and the whole profile at least as many times its own."""


@kernel
def mark_links(
    medium: Medium,
    origins: Records,
    targets: Records,
    diagonal: int,
    scratch: Scratch,
    holds: NDArray[np.bool_],
    stop: StopFlag,
) -> tuple[int, int]:
    """Sets `holds`, origins × targets, for the pairs with target − origin > `diagonal`.

    Returns the first pair that cannot be settled because its path leaves the terrain, or (−1, −1).
    """
    propagation, ground = medium.propagation, scratch.profile.ground
    reach = free_space_reach(propagation, medium.most_loss)
    for origin in range(len(origins)):
        for target in range(max(0, origin + diagonal + 1), len(targets)):
            if stopped(stop):
                return -1, -1
            start, end = origins[origin], targets[target]
            if is_reversed(medium, start, end):
                start, end = end, start
            path = path_between(medium, start, end)
            slant = slant_distance(path, start.ground, end.ground)
            if slant > reach or _is_hopeless(medium, start, end, path, scratch):
                continue
            if fill_profile(medium.window, start, end, path.distance, path.steps, scratch.profile) >= 0:
                return origin, target
            if is_free_space(propagation, path, ground):
                holds[origin, target] = free_space_loss(propagation.frequency_mhz, slant) <= medium.most_loss
            else:
                holds[origin, target] = path_loss(propagation, path, ground, scratch.workspace) <= medium.most_loss
    return -1, -1


@inlined_kernel
def _is_hopeless(medium: Medium, start: End, end: End, path: Path, scratch: Scratch) -> bool:
    """Whether a *sketch*, a few of the profile's own points, already forces too much loss."""
    parts = FIRST_SKETCH
    while has_floor(medium.propagation) and FINER * parts <= path.steps:
        sketch = scratch.sketch[: parts + 1]
        _choose_steps(path.steps, sketch)
        if fill_steps(medium.window, start, end, path.distance, path.steps, sketch, scratch.profile) >= 0:
            return False
        if loss_floor(medium.propagation, path, scratch.profile.ground, sketch) > medium.most_loss:
            return True
        parts *= FINER
    return False


@inner_kernel
def _choose_steps(steps: int, sketch: Ints) -> None:
    """Inner steps that crowd toward both ends, where a little ground hides most of the sky."""
    width = 1 / (len(sketch) - 1)
    for part in range(len(sketch)):
        share = part * width
        sketch[part] = 1 + int((steps - 2) * share * share * (3 - 2 * share) + 0.5)
