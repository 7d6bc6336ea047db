"""The kernel that finds which of many pairs of antennas hear each other, computing as few paths in full as it can."""

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Ints
from commplan.radio.links.margins import HIGHEST_LEVEL, LEVELS_PER_DB
from commplan.radio.links.paths import Medium, Scratch, is_reversed, path_between
from commplan.radio.propagation.bounds import free_space_range, has_floor, is_free_space, loss_floor
from commplan.radio.propagation.loss import Path, free_space_loss, path_loss
from commplan.radio.propagation.path import slant_distance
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
    least_margin: float,
    origins: Records,
    targets: Records,
    diagonal: int,
    scratch: Scratch,
    levels: NDArray[np.uint16],
    stop: StopFlag,
) -> tuple[int, int]:
    """Sets `levels`, origins × targets, for the pairs with target − origin > `diagonal` and `least_margin` or more.

    Returns the first pair that cannot be settled because its path leaves the terrain, or (−1, −1).
    """
    propagation, ground, most_loss = medium.propagation, scratch.profile.ground, medium.most_loss - least_margin
    longest = free_space_range(propagation, most_loss)
    for origin in range(len(origins)):
        for target in range(max(0, origin + diagonal + 1), len(targets)):
            if stopped(stop):
                return -1, -1
            start, end = origins[origin], targets[target]
            if is_reversed(medium, start, end):
                start, end = end, start
            path = path_between(medium, start, end)
            slant = slant_distance(path, start.ground, end.ground)
            if slant > longest or _is_hopeless(medium, most_loss, start, end, path, scratch):
                continue
            if fill_profile(medium.window, start, end, path.distance, path.steps, scratch.profile) >= 0:
                return origin, target
            if is_free_space(propagation, path, ground):
                loss = free_space_loss(propagation.frequency_mhz, slant)
            else:
                loss = path_loss(propagation, path, ground, scratch.workspace)
            margin = medium.most_loss - loss
            if margin >= least_margin:
                level = 1 + np.floor(margin * LEVELS_PER_DB) - least_margin * LEVELS_PER_DB
                levels[origin, target] = min(level, HIGHEST_LEVEL)
    return -1, -1


@kernel(inline=True)
def _is_hopeless(medium: Medium, most_loss: float, start: End, end: End, path: Path, scratch: Scratch) -> bool:
    """Whether a *sketch*, a few of the profile's own points, already forces too much loss."""
    parts = FIRST_SKETCH
    while has_floor(medium.propagation) and FINER * parts <= path.steps:
        sketch = scratch.sketch[: parts + 1]
        _choose_steps(path.steps, sketch)
        if fill_steps(medium.window, start, end, path.distance, path.steps, sketch, scratch.profile) >= 0:
            return False
        if loss_floor(medium.propagation, path, scratch.profile.ground, sketch) > most_loss:
            return True
        parts *= FINER
    return False


@kernel
def _choose_steps(steps: int, sketch: Ints) -> None:
    """Inner steps that crowd toward both ends, where a little ground hides most of the sky."""
    width = 1 / (len(sketch) - 1)
    for part in range(len(sketch)):
        share = part * width
        sketch[part] = 1 + int((steps - 2) * share * share * (3 - 2 * share) + 0.5)
