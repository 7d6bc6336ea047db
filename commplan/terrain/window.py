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
from commplan.geometry.space import wrapped
from commplan.terrain.elevation import Elevation, Heights, projected, unprojected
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


class _Piece(NamedTuple):
    """The needed part of one file."""

    elevation: Elevation
    transform: Affine
    """The file's own, moved by whole turns to the extent's longitudes."""
    rows: range
    columns: range


class _Patch(NamedTuple):
    pieces: list[_Piece]
    transform: Affine
    shape: tuple[int, int]


def window_cells(elevations: Sequence[Elevation], extent: Extent) -> int:
    """How many cells `load_window` would hold. Reads none."""
    return sum(math.prod(patch.shape) for patch in _patches(elevations, extent))


def load_window(
    elevations: Sequence[Elevation], extent: Extent, *, sea: bool, water_level: float | None = None
) -> Window:
    patches = _patches(elevations, extent)
    table = np.zeros(len(patches), PATCH)
    table["rows"], table["columns"] = np.reshape([patch.shape for patch in patches], (-1, 2)).T
    sizes = table["rows"] * table["columns"]
    table["first_cell"] = sizes.cumsum() - sizes
    heights = np.full(sizes.sum(), np.nan, dtype=np.float32)
    voids = np.zeros(len(heights) * any(one.info.void_share for one in elevations), dtype=bool)

    def cells_of(index: int, flat: NDArray[Any]) -> NDArray[Any]:
        first = table["first_cell"][index]
        return flat[first : first + sizes[index]].reshape(patches[index].shape)

    for index, patch in enumerate(patches):
        _read(patch, cells_of(index, heights), cells_of(index, voids) if len(voids) else None, water_level)
    for index, patch in enumerate(patches if len(voids) else ()):
        filled = cells_of(index, voids)
        for later in range(index + 1, len(patches)):
            measured = ~(cells_of(later, voids) | np.isnan(cells_of(later, heights)))
            _yield_voids(patch, cells_of(index, heights), filled, patches[later], measured, extent)
        if water_level is not None:
            filled &= cells_of(index, heights) > np.float32(water_level)
        filled[:-1] |= filled[1:]
        filled[:, :-1] |= filled[:, 1:]
    return Window(
        table, heights, voids, *_lattice(patches, extent), outside=float(water_level or 0) if sea else math.nan
    )


def _pieces(elevation: Elevation, extent: Extent) -> Iterator[_Piece]:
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
                yield _Piece(elevation, transform, rows, columns)


def _corners(piece: _Piece, grid: Affine) -> Floats:
    """Its first and last cell on another grid, as (column, row)."""
    ends = ((piece.columns[end], piece.rows[end]) for end in (0, -1))
    return np.array([~grid @ piece.transform @ cell for cell in ends])


def _on_one_grid(first: _Piece, piece: _Piece) -> bool:
    if first.elevation.crs != piece.elevation.crs:
        return False
    corners = _corners(piece, first.transform)
    whole = corners[0].round() + np.array([[0, 0], [len(piece.columns) - 1, len(piece.rows) - 1]])
    return bool(abs(corners - whole).max() < _SAME_GRID)


def _patches(elevations: Sequence[Elevation], extent: Extent) -> list[_Patch]:
    groups: list[list[_Piece]] = []
    for elevation in sorted(elevations, key=lambda one: one.info.cell_size):
        for piece in _pieces(elevation, extent):
            if (group := next((group for group in groups if _on_one_grid(group[0], piece)), None)) is None:
                groups.append(group := [])
            group.append(piece)
    return [patch for group in groups for patch in _joined(group)]


def _joined(pieces: list[_Piece]) -> list[_Patch]:
    """One patch, or several where the pieces lie so far apart that one would be mostly empty."""
    corners = np.array([_corners(piece, pieces[0].transform) for piece in pieces]).round()
    first, last = corners[:, 0].min(axis=0) - 1, corners[:, 1].max(axis=0) + 1
    if np.prod(last - first) > 4 * sum(len(piece.rows) * len(piece.columns) for piece in pieces):
        for axis in (0, 1):
            order = np.argsort(corners[:, 0, axis])
            reached = np.maximum.accumulate(corners[order, 1, axis])
            if len(gaps := np.flatnonzero(corners[order[1:], 0, axis] > reached[:-1] + 1)):
                parts = np.split(order, gaps + 1)
                return [patch for part in parts for patch in _joined([pieces[index] for index in sorted(part)])]
    columns, rows = (last - first + 1).astype(int).tolist()
    return [_Patch(pieces, pieces[0].transform @ Affine.translation(*first), (rows, columns))]


def _read(patch: _Patch, heights: Heights, voids: Bools | None, water_level: float | None) -> None:
    """Where pieces overlap, as tiles do along an edge, the first that has a measured height wins."""
    for piece in patch.pieces:
        left, top = _corners(piece, patch.transform)[0].round().astype(int)
        place = slice(top, top + len(piece.rows)), slice(left, left + len(piece.columns))
        rows, columns = (slice(part.start, part.stop) for part in (piece.rows, piece.columns))
        cells = piece.elevation.surface(rows, columns, water_level)
        taken = np.isnan(heights[place])
        if voids is not None:
            taken |= voids[place] & ~cells.voids & ~np.isnan(cells.heights)
            np.copyto(voids[place], cells.voids, where=taken)
        np.copyto(heights[place], cells.heights, where=taken)


def _yield_voids(fine: _Patch, heights: Heights, voids: Bools, coarse: _Patch, measured: Bools, extent: Extent) -> None:
    """A measured height in a coarser patch is better than one that was filled in."""
    rows, columns = np.nonzero(voids)
    x, y = np.reshape(fine.transform[:6], (2, 3)) @ [columns, rows, np.ones(len(rows))]
    lon, lat = unprojected(fine.pieces[0].elevation.crs, x, y)
    there = np.nan_to_num(_places(coarse, wrapped(lon, extent.middle), lat)).round().clip(0, 2**31).astype(np.int64)
    known = measured[there[:, 1].clip(max=coarse.shape[0] - 1), there[:, 0].clip(max=coarse.shape[1] - 1)]
    heights[rows[known], columns[known]], voids[rows[known], columns[known]] = np.nan, False


def _places(patch: _Patch, lon: Floats, lat: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # a projection gives infinity far from its zone
        return np.stack(~patch.transform @ projected(patch.pieces[0].elevation.crs, lon, lat), axis=-1)


def _lattice(patches: list[_Patch], extent: Extent) -> tuple[Floats, float, float, float]:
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
        knots[index] = _places(patch, *np.meshgrid(lons, lats))
    return knots, float(lons[0]), float(lats[0]), spacing
