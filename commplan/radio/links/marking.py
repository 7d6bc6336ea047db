"""The kernel that finds which of many pairs of antennas hear each other, computing as few paths in full as it can."""

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Ints
from commplan.radio.links.margins import HIGHEST_LEVEL, LEVELS_PER_DB
from commplan.radio.links.paths import Medium, Scratch, corrected, end_losses, is_reversed, most_loss, path_between
from commplan.radio.propagation.bounds import ROUNDING_DB, free_space_range, has_floor, is_free_space, loss_floor
from commplan.radio.propagation.clutter import most_over_ground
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
    propagation, ground = medium.propagation, scratch.profile.ground
    loudest, keenest = -np.inf, np.inf
    for target in range(len(targets)):
        loudest, keenest = max(loudest, targets[target].sends), min(keenest, targets[target].hears)
    for origin in range(len(origins)):
        at_best = min(origins[origin].sends - keenest, loudest - origins[origin].hears) - medium.reserve
        longest = free_space_range(propagation, at_best - least_margin - medium.offset)
        for target in range(max(0, origin + diagonal + 1), len(targets)):
            if stopped(stop):
                return -1, -1
            start, end = origins[origin], targets[target]
            if is_reversed(medium, start, end):
                start, end = end, start
            path = path_between(medium, start, end)
            slant = slant_distance(path, start.ground, end.ground)
            if slant > longest:
                continue
            free_space, most = free_space_loss(propagation.frequency_mhz, slant), most_loss(medium, start, end)
            clutter = end_losses(medium.clutter, start, end, path)
            spare = most_over_ground((most - least_margin - medium.offset - free_space) / medium.factor, clutter)
            if spare < -ROUNDING_DB or _is_hopeless(medium, free_space + spare, start, end, path, scratch):
                continue
            if fill_profile(medium.window, start, end, path.distance, path.steps, scratch.profile) >= 0:
                return origin, target
            clear = is_free_space(propagation, path, ground)
            loss = free_space if clear else path_loss(propagation, path, ground, scratch.workspace)
            margin = most - corrected(medium, loss, free_space, clutter)
            if margin >= least_margin:
                level = 1 + np.floor(margin * LEVELS_PER_DB) - least_margin * LEVELS_PER_DB
                levels[origin, target] = min(level, HIGHEST_LEVEL)
    return -1, -1


@kernel(inline=True)
def _is_hopeless(medium: Medium, most: float, start: End, end: End, path: Path, scratch: Scratch) -> bool:
    """Whether a *sketch*, a few of the profile's own points, already forces more loss over bare ground than `most`."""
    parts = FIRST_SKETCH
    while has_floor(medium.propagation) and FINER * parts <= path.steps:
        sketch = scratch.sketch[: parts + 1]
        _choose_steps(path.steps, sketch)
        if fill_steps(medium.window, start, end, path.distance, path.steps, sketch, scratch.profile) >= 0:
            return False
        if loss_floor(medium.propagation, path, scratch.profile.ground, sketch) > most:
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
