"""The cells that one job needs, in the form that kernels read.

Files on one grid, such as neighbouring tiles, are joined into a *patch*, so that heights are bilinear across their
seams. No cell is resampled. A lattice over latitude and longitude says where a point falls in each patch, so kernels
need no projection; at its usual spacing it is true to 2 cm.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from commplan.arrays import Bools, Floats
from commplan.reuse import reused
from commplan.terrain.elevation import Elevation, Heights, projected
from commplan.terrain.extent import Extent

Records: TypeAlias = NDArray[Any]
PATCH = np.dtype([("first_cell", np.int64), ("rows", np.int64), ("columns", np.int64)])
LATTICE_SPACING = 1 / 128
MOST_KNOTS = 2_000_000
_SAME_GRID = 0.01
"""Cells by which two files' grids may differ and still be one."""


class Window(NamedTuple):
    patches: Records
    """Finest first."""
    heights: Heights
    """Each patch row by row, inside a border of NaN. NaN is ground that the patch does not have."""
    near_voids: Bools
    """Whether a height was filled in among the four cells that start here. Empty if none was."""
    knots: Floats
    """Patches × latitudes × longitudes × (column, row)."""
    west: float
    south: float
    spacing: float
    outside: float
    """The height of ground that no patch has: that of the sea, or NaN."""


class Piece(NamedTuple):
    """The needed part of one file."""

    elevation: Elevation
    transform: Affine
    """The file's own, moved by whole turns to the extent's longitudes."""
    rows: range
    columns: range


class Patch(NamedTuple):
    pieces: list[Piece]
    transform: Affine
    shape: tuple[int, int]


def window_cells(elevations: Sequence[Elevation], extent: Extent) -> int:
    """How many cells its window would hold. Reads none."""
    return sum(math.prod(patch.shape) for patch in patches_of(elevations, extent))


def _pieces(elevation: Elevation, extent: Extent) -> Iterator[Piece]:
    for part in extent.padded(2 * elevation.info.cell_size).overlap(elevation.info.bounds):
        x, y = projected(elevation.crs, *part.mesh(65))
        transform = elevation.transform
        if elevation.in_degrees:
            turns = round((x.mean() - (transform @ (elevation.shape[1] / 2, 0))[0]) / 360)
            transform = Affine.translation(360 * turns, 0) @ transform
        known = np.isfinite(x) & np.isfinite(y)
        if known.any():
            columns, rows = (
                range(max(0, math.floor(at.min()) - 2), min(count, math.ceil(at.max()) + 3))
                for at, count in zip(~transform @ (x[known], y[known]), elevation.shape[::-1], strict=True)
            )
            if rows and columns:
                yield Piece(elevation, transform, rows, columns)


def corners_of(piece: Piece, grid: Affine) -> Floats:
    """Its first and last cell on another grid, as (column, row)."""
    ends = ((piece.columns[end], piece.rows[end]) for end in (0, -1))
    return np.array([~grid @ piece.transform @ cell for cell in ends])


def _on_one_grid(first: Piece, piece: Piece) -> bool:
    if first.elevation.crs != piece.elevation.crs:
        return False
    corners = corners_of(piece, first.transform)
    whole = corners[0].round() + np.array([[0, 0], [len(piece.columns) - 1, len(piece.rows) - 1]])
    return bool(abs(corners - whole).max() < _SAME_GRID)


def patches_of(elevations: Sequence[Elevation], extent: Extent) -> list[Patch]:
    return reused("patches", lambda: (ids_of(elevations), extent), lambda: _laid_out(elevations, extent))


def ids_of(elevations: Sequence[Elevation]) -> tuple[str, ...]:
    return tuple(one.info.id for one in elevations)


def _laid_out(elevations: Sequence[Elevation], extent: Extent) -> list[Patch]:
    groups: list[list[Piece]] = []
    for elevation in sorted(elevations, key=lambda one: one.info.cell_size):
        for piece in _pieces(elevation, extent):
            if (group := next((group for group in groups if _on_one_grid(group[0], piece)), None)) is None:
                groups.append(group := [])
            group.append(piece)
    return [patch for group in groups for patch in _joined(group)]


def _joined(pieces: list[Piece]) -> list[Patch]:
    """One patch, or several where the pieces lie so far apart that one would be mostly empty."""
    corners = np.array([corners_of(piece, pieces[0].transform) for piece in pieces]).round()
    first, last = corners[:, 0].min(axis=0) - 1, corners[:, 1].max(axis=0) + 1
    if np.prod(last - first) > 4 * sum(len(piece.rows) * len(piece.columns) for piece in pieces):
        for axis in (0, 1):
            order = np.argsort(corners[:, 0, axis])
            reached = np.maximum.accumulate(corners[order, 1, axis])
            if len(gaps := np.flatnonzero(corners[order[1:], 0, axis] > reached[:-1] + 1)):
                parts = np.split(order, gaps + 1)
                return [patch for part in parts for patch in _joined([pieces[index] for index in sorted(part)])]
    columns, rows = (last - first + 1).astype(int).tolist()
    return [Patch(pieces, pieces[0].transform @ Affine.translation(*first), (rows, columns))]


def places_in(patch: Patch, lon: Floats, lat: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # a projection gives infinity far from its zone
        return np.stack(~patch.transform @ projected(patch.pieces[0].elevation.crs, lon, lat), axis=-1)


def lattice_of(patches: list[Patch], extent: Extent) -> tuple[Floats, float, float, float]:
    """Its knots stand on multiples of the spacing, so a path has the same profile in any window."""
    linear = all(patch.pieces[0].elevation.crs == "EPSG:4326" for patch in patches)
    spacing = 1.0 if linear else LATTICE_SPACING
    while len(patches) * (extent.east - extent.west) * (extent.north - extent.south) > MOST_KNOTS * spacing**2:
        spacing *= 2
    lons, lats = (
        spacing * np.arange(math.floor(low / spacing), math.floor(high / spacing) + 2)
        for low, high in ((extent.west, extent.east), (extent.south, extent.north))
    )
    knots = np.zeros((len(patches), len(lats), len(lons), 2))
    for index, patch in enumerate(patches):
        knots[index] = places_in(patch, *np.meshgrid(lons, lats))
    return knots, float(lons[0]), float(lats[0]), spacing
