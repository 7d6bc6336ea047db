"""The step between a profile's heights, where a request gives none."""

from commplan.terrain.elevation import Elevation
from commplan.terrain.ground import Ground

SMOOTH_EARTH_STEP = 100.0
LEADING_SHARE = 0.25
"""Of the ground, what files must cover for their cells to set the step. A small patch of a survey then does not."""
ENOUGH_STEPS, FINE_ENOUGH = 500, 9.0
"""Cells under `FINE_ENOUGH` metres give no more than so many steps across all of the ground."""


def usual_step(ground: Ground) -> float:
    if not ground.elevations:
        return SMOOTH_EARTH_STEP
    if any(one.sets_step for one in ground.elevations):
        return min(one.info.cell_size for one in ground.elevations)
    return max(leading_file(ground).info.cell_size, min(FINE_ENOUGH, ground.extent.diagonal / ENOUGH_STEPS))


def leading_file(ground: Ground) -> Elevation:
    """The finest that, with all finer ones, covers a good share of the ground. Failing that, the coarsest."""
    box, covered = ground.extent.padded(1), 0.0
    files = sorted(ground.elevations, key=lambda one: one.info.cell_size)
    for file in files:
        covered += sum((part.east - part.west) * (part.north - part.south) for part in box.overlap(file.info.bounds))
        if covered >= LEADING_SHARE * (box.east - box.west) * (box.north - box.south):
            return file
    return files[-1]
