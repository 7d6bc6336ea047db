"""Joins the tiles of one archive into one grid. No cell is resampled."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from affine import Affine

from commplan.arrays import Bools
from commplan.errors import InputError, shown
from commplan.terrain.elevation import Cells
from commplan.terrain.overlaps import GROSS, TOLERANCE
from commplan.terrain.reading.placement import Placement
from commplan.terrain.reading.raster import MOST_CELLS

_CURE = "Unpack it, and send the grids one at a time, or name their folder."


class Tile(NamedTuple):
    name: str
    placement: Placement
    cells: Cells
    edge_voids: Bools


def joined(tiles: Sequence[Tile]) -> Tile:
    """What no tile covers is outside the terrain."""
    first = tiles[0].placement
    starts = np.array([_start(tile, tiles[0]) for tile in tiles])
    corner = starts.min(axis=0)
    rows, columns = ((starts + [tile.edge_voids.shape for tile in tiles]).max(axis=0) - corner).tolist()
    if rows * columns > MOST_CELLS:
        raise InputError("", f"Too large: the archive's grids together span over {MOST_CELLS:,} cells. {_CURE}")
    heights, voids = np.full((rows, columns), np.nan, dtype=np.float32), np.zeros((rows, columns), dtype=bool)
    edge_voids = voids.copy()
    for tile, (top, left) in zip(tiles, starts - corner, strict=True):
        part = np.s_[top : top + tile.edge_voids.shape[0], left : left + tile.edge_voids.shape[1]]
        measured, own = ~(voids[part] | np.isnan(heights[part])), tile.cells
        both = measured & ~(own.voids | np.isnan(own.heights))
        is_area = both.sum() > 2 * sum(both.shape)  # neighbours share only their edges
        gaps = abs(heights[part][both] - own.heights[both])
        if is_area and (np.quantile(gaps, [0.75, 0.99]) > [TOLERANCE, GROSS * TOLERANCE]).any():
            detail = f"The archive holds several grids of one place, and {shown(tile.name, 200)} differs from the rest."
            raise InputError("", f"{detail} Unpack it, and send only the elevation model.")
        taken = ~measured & (np.isnan(heights[part]) | ~np.isnan(own.heights))
        for whole, given in ((heights, own.heights), (voids, own.voids), (edge_voids, tile.edge_voids)):
            np.copyto(whole[part], given, where=taken)
    centres = first.centres @ Affine.translation(*corner[::-1].tolist())
    placement = first._replace(centres=centres, bounds=_bounds([tile.placement.bounds for tile in tiles]))
    return Tile(tiles[0].name, placement, Cells(heights, voids), edge_voids)


def _start(tile: Tile, first: Tile) -> tuple[int, int]:
    """The row and the column of its first cell on the first tile's grid."""
    last = tile.edge_voids.shape[::-1]
    ends = np.array([~first.placement.centres @ tile.placement.centres @ cell for cell in ((0, 0), last)])
    if tile.placement.crs != first.placement.crs or not abs(ends - ends[0].round() - [(0, 0), last]).max() < 0.05:
        names = f"{shown(first.name, 200)} and {shown(tile.name, 200)}"
        raise InputError("", f"The archive holds several grids whose cells do not line up: {names}. {_CURE}")
    return round(ends[0, 1]), round(ends[0, 0])


def _bounds(boxes: list[tuple[float, float, float, float]]) -> tuple[float, float, float, float]:
    west, south, east, north = np.array(boxes).T
    if (west > east).any() or np.ptp(west) > 180:  # across the antimeridian
        return float(west[(west % 360).argmin()]), south.min(), float(east[(east % 360).argmax()]), north.max()
    return west.min(), south.min(), east.max(), north.max()
