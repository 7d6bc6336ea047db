"""Fills voids from their surroundings, and leaves open the margin of a file that was clipped or reprojected."""

import numpy as np
from scipy import ndimage

from commplan.arrays import Bools
from commplan.terrain.elevation import Cells, Heights

DEEPEST_EDGE_VOID = 32
LONGEST_EDGE_VOID = 0.1
"""A void at the edge is a margin if it is deeper than so many cells, or takes more than this share of the outline."""
RIM = 2
"""Cells of a margin that are filled all the same, so that a shore and a seam between two files have heights."""
SWEEPS = 24


def fill_voids(heights: Heights, *, has_margin: bool) -> Cells:
    """In place. Some cell must have a height."""
    voids = np.isnan(heights)
    if not voids.any():
        return Cells(heights, voids)
    filled = voids & ~_margin(voids) if has_margin else voids
    _interpolate(heights, filled)
    heights[voids & ~filled] = np.nan
    return Cells(heights, filled)


def voids_at_edge(heights: Heights) -> Bools:
    """The voids that are joined to the file's edge, as a sea is."""
    voids = np.isnan(heights)
    if not (voids[[0, -1]].any() or voids[:, [0, -1]].any()):
        return np.zeros_like(voids)
    regions, count = ndimage.label(voids)
    touching = np.bincount(_outline(regions), minlength=count + 1) > 0
    return np.asarray(touching[regions] & voids)


def _outline(grid: np.ndarray) -> np.ndarray:
    return np.concatenate([grid[0], grid[-1], grid[:, 0], grid[:, -1]])


def _margin(voids: Bools) -> Bools:
    regions, count = ndimage.label(voids)
    outline = _outline(regions)
    on_outline = np.bincount(outline, minlength=count + 1)
    is_margin = on_outline > LONGEST_EDGE_VOID * len(outline)
    is_margin[regions[ndimage.minimum_filter(voids, 2 * DEEPEST_EDGE_VOID + 1)]] = True
    is_margin &= on_outline > 0
    return np.asarray(is_margin[regions] & ndimage.minimum_filter(voids, 2 * RIM + 1))


def _interpolate(heights: Heights, wanted: Bools) -> None:
    """Each wanted cell tends to the mean of its four neighbours, from a start that a grid half as fine gives.

    GDAL's own filling searches outwards from every void cell, so its time grows with the cube of a void's width.
    """
    voids = np.isnan(heights)
    if not voids.any():
        return
    with np.errstate(invalid="ignore"):
        coarse = _sums_of_four(np.where(voids, np.float32(0), heights)) / _sums_of_four((~voids).view(np.uint8))
    _interpolate(coarse, _sums_of_four(wanted))
    rows, columns = heights.shape
    np.copyto(heights, coarse.repeat(2, axis=0)[:rows].repeat(2, axis=1)[:, :columns], where=voids)
    flat, cells = heights.reshape(-1), np.flatnonzero(wanted & voids)
    row, column = np.divmod(cells, columns)
    up, down = cells - columns * (row > 0), cells + columns * (row < rows - 1)
    left, right = cells - (column > 0), cells + (column < columns - 1)
    for _ in range(SWEEPS):
        flat[cells] = (flat[up] + flat[down] + flat[left] + flat[right] + flat[cells]) / 5


def _sums_of_four(grid: np.ndarray) -> np.ndarray:
    sums = grid[::2, ::2].copy()
    for part in (grid[1::2, ::2], grid[::2, 1::2], grid[1::2, 1::2]):
        sums[: part.shape[0], : part.shape[1]] += part
    return sums
