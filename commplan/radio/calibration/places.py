"""Where readings were taken: which are of one place, and blocks of ground to hold out of a fit."""

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.terrain.window import Records

ONE_PLACE = 30.0
"""Metres. Readings this close share their obstacles, and a receiver at rest wanders about as far."""
BLOCKS = 8


def positions_of(antennas: Records) -> Floats:
    """In metres from the earth's centre."""
    return np.column_stack([antennas[axis] for axis in "xyz"])


def place_numbers(*ends: Records) -> Ints:
    """From 0. Readings have one number if each of these ends is in the same small cube for all of them."""
    cubes = [np.column_stack([positions_of(one), one["height"]]) // ONE_PLACE for one in ends]
    return np.asarray(np.unique(np.hstack(cubes), axis=0, return_inverse=True)[1].ravel())


def spread(antennas: Records) -> float:
    """The metres from their middle within which nine in ten lie."""
    positions = positions_of(antennas)
    return float(np.quantile(np.linalg.norm(positions - np.median(positions, axis=0), axis=1), 0.9))


def block_numbers(moving: Records) -> Ints:
    """Halves the ground across its longest side, again and again. One place is never in two blocks."""
    places = place_numbers(moving)
    positions = positions_of(moving)[np.unique(places, return_index=True)[1]]
    parts = [np.arange(len(positions))]
    while 2 * len(parts) <= min(BLOCKS, len(positions)):
        ordered = (part[np.argsort(positions[part, np.ptp(positions[part], axis=0).argmax()])] for part in parts)
        parts = [half for part in ordered for half in np.array_split(part, 2)]
    blocks = np.empty(len(positions), dtype=np.int64)
    for number, part in enumerate(parts):
        blocks[part] = number
    return np.asarray(blocks[places])
