"""Fills a window with cells as they are needed: under some points, along some paths, or all of them.

The arrays have their full size from the start, and take memory only where they are filled. Each patch is cut into
rectangles along the edges of its files' stored blocks, and a rectangle is read whole and once.
"""

import math
import threading
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Bools, Floats, Ints
from commplan.geometry.space import WGS84, wrapped
from commplan.terrain.blocks import SIDE
from commplan.terrain.elevation import Elevation, unprojected
from commplan.terrain.extent import Extent
from commplan.terrain.window import PATCH, Patch, Records, Window, corners_of, lattice_of, patches_of, places_in

FEW_CELLS = 2**18
"""A patch this small is read sooner than it is searched for the parts that are needed."""
SAMPLE_SPACING = 2000.0
"""Metres between the places at which a path is followed. In between, it strays under half a metre from a line."""
MOST_SAMPLES, HIGHEST_SAMPLED = 1_000_000, 80
"""Past so many places in all patches, or past this latitude, all cells are read."""
SPARE_CELLS = 4


class _PatchCells:
    """One patch's part of the window's arrays. Those of voids are empty if no file has any."""

    def __init__(self, patch: Patch, heights: NDArray[Any], voids: Bools, near_voids: Bools) -> None:
        self.patch, self.heights, self.voids, self.near_voids = patch, heights, voids, near_voids
        self.starts = [corners_of(piece, patch.transform)[0].round().astype(int)[::-1] for piece in patch.pieces]
        """The row and the column at which each piece begins."""
        self.cuts = self._cuts(0), self._cuts(1)
        self.loaded = np.zeros([len(cuts) - 1 for cuts in self.cuts], dtype=bool)
        heights[0, :2] = heights[:2, 0] = np.nan  # kernels look here for a place beyond the patch

    def _cuts(self, axis: int) -> Ints:
        cuts = {0, self.patch.shape[axis]}
        for piece, start in zip(self.patch.pieces, self.starts, strict=True):
            own = (piece.rows, piece.columns)[axis]
            cuts.update(start[axis] + cell - own.start for cell in own[-own.start % SIDE :: SIDE])
        return np.array(sorted(cuts))

    def touched(self, low: Floats, high: Floats, spare: float) -> Bools:
        """Which rectangles meet the boxes between these corners, which are (column, row)."""
        low, high = low[:, ::-1] - spare, high[:, ::-1] + spare
        near = (high >= 0).all(axis=1) & (low <= self.patch.shape).all(axis=1)
        (top, bottom), (left, right) = (
            (np.searchsorted(cuts[1:-1], low[near, axis]), np.searchsorted(cuts[1:-1], high[near, axis]) + 1)
            for axis, cuts in enumerate(self.cuts)
        )
        shape = len(self.cuts[0]), len(self.cuts[1])
        changes = sum(
            sign * np.bincount(rows * shape[1] + columns, minlength=math.prod(shape))
            for rows, columns, sign in ((top, left, 1), (top, right, -1), (bottom, left, -1), (bottom, right, 1))
        )
        return np.asarray(np.reshape(changes, shape).cumsum(axis=0).cumsum(axis=1)[:-1, :-1] > 0)

    def read(self, rows: slice, columns: slice, water_level: float | None) -> None:
        """Where pieces overlap, as tiles do along an edge, the first that has a measured height wins."""
        self.heights[rows, columns] = np.nan
        for piece, (top, left) in zip(self.patch.pieces, self.starts, strict=True):
            down = slice(max(rows.start, top), min(rows.stop, top + len(piece.rows)))
            across = slice(max(columns.start, left), min(columns.stop, left + len(piece.columns)))
            if down.start >= down.stop or across.start >= across.stop:
                continue
            in_file = _moved(down, piece.rows.start - top), _moved(across, piece.columns.start - left)
            cells, heights = piece.elevation.surface(*in_file, water_level), self.heights[down, across]
            taken = np.isnan(heights)
            if self.voids.size:
                taken |= self.voids[down, across] & ~cells.voids & ~np.isnan(cells.heights)
                np.copyto(self.voids[down, across], cells.voids, where=taken)
            np.copyto(heights, cells.heights, where=taken)


class WindowLoader:
    """Safe to share between threads. A kernel may read `window` only where it has been loaded."""

    def __init__(self, elevations: Sequence[Elevation], extent: Extent, sea: bool, water_level: float | None) -> None:
        self._extent, self._water_level, self._lock = extent, water_level, threading.Lock()
        patches = patches_of(elevations, extent)
        table = np.zeros(len(patches), PATCH)
        table["rows"], table["columns"] = np.reshape([patch.shape for patch in patches], (-1, 2)).T
        sizes = table["rows"] * table["columns"]
        table["first_cell"] = sizes.cumsum() - sizes
        heights = np.zeros(sizes.sum(), dtype=np.float32)
        with_voids = len(heights) * any(one.info.void_share for one in elevations)
        flat = heights, np.zeros(with_voids, dtype=bool), np.zeros(with_voids, dtype=bool)
        self._patches = [
            _PatchCells(patch, *(cells[first : first + size].reshape(-1, patch.shape[1]) for cells in flat))
            for patch, first, size in zip(patches, table["first_cell"], sizes, strict=True)
        ]
        outside = float(water_level or 0) if sea else math.nan
        self.window = Window(table, heights, flat[2], *lattice_of(patches, extent), outside=outside)

    def load_all(self) -> None:
        with self._lock:
            for index in range(len(self._patches)):
                self._load(index, True)

    def load_at(self, lon: Floats, lat: Floats) -> None:
        """Longitudes are those near the extent's middle."""
        with self._lock:
            for index in self._unfinished():
                places = self._places(index, lon, lat)
                self._load(index, self._patches[index].touched(places, places, SPARE_CELLS))

    def load_along(self, origins: Records, targets: Records, rows: Ints, columns: Ints) -> None:
        """The geodesic from each `origins[rows]` to its `targets[columns]`. They have earth-centred x, y and z."""
        with self._lock:
            if not (unfinished := self._unfinished()):
                return
        if len(rows) > MOST_SAMPLES or max(-self._extent.south, self._extent.north) > HIGHEST_SAMPLED:
            self.load_all()
            return
        starts, ends = (
            np.column_stack([one[axis][at] for axis in "xyz"]) for one, at in ((origins, rows), (targets, columns))
        )
        counts = 2 + (np.linalg.norm(ends - starts, axis=1) // SAMPLE_SPACING).astype(np.int64)
        if counts.sum() * len(unfinished) > MOST_SAMPLES:
            self.load_all()
            return
        paths = np.repeat(np.arange(len(rows)), counts)
        shares = (np.arange(len(paths)) - (counts.cumsum() - counts)[paths]) / (counts - 1)[paths]
        lon, lat = _above(starts[paths] + shares[:, None] * (ends - starts)[paths])
        lon, goes_on = wrapped(lon, self._extent.middle), paths[1:] == paths[:-1]
        with self._lock:
            for index in unfinished:
                cells, places = self._patches[index], self._places(index, lon, lat)
                pairs = places[:-1][goes_on], places[1:][goes_on]
                spare = SPARE_CELLS + 10 / cells.patch.pieces[0].elevation.info.cell_size
                self._load(index, cells.touched(np.fmin(*pairs), np.fmax(*pairs), spare))

    def _unfinished(self) -> list[int]:
        for index, cells in enumerate(self._patches):
            if cells.heights.size <= FEW_CELLS:
                self._load(index, True)
        return [index for index, cells in enumerate(self._patches) if not cells.loaded.all()]

    def _places(self, index: int, lon: Floats, lat: Floats) -> Floats:
        """By the lattice, as the kernels find them."""
        window, knots = self.window, self.window.knots[index]
        east, north = (lon - window.west) / window.spacing, (lat - window.south) / window.spacing
        with np.errstate(invalid="ignore"):  # a projection gives infinity far from its zone
            left, low = (
                east.astype(np.int64).clip(0, knots.shape[1] - 2),
                north.astype(np.int64).clip(0, len(knots) - 2),
            )
            east, north = (east - left)[:, None], (north - low)[:, None]
            below, above = (knots[row, left] * (1 - east) + knots[row, left + 1] * east for row in (low, low + 1))
            return np.asarray(below * (1 - north) + above * north)

    def _load(self, index: int, wanted: Bools | bool) -> None:
        cells = self._patches[index]
        (down, across), missing = cells.cuts, wanted & ~cells.loaded
        if missing.all():
            self._fill(index, slice(0, down[-1]), slice(0, across[-1]))
        else:
            for row in np.flatnonzero(missing.any(axis=1)):
                edges = across[np.flatnonzero(np.diff(missing[row], prepend=False, append=False))]
                for left, right in list(pairwise(edges))[::2]:
                    self._fill(index, slice(down[row], down[row + 1]), slice(left, right))
        cells.loaded |= missing

    def _fill(self, index: int, rows: slice, columns: slice) -> None:
        cells = self._patches[index]
        cells.read(rows, columns, self._water_level)
        if not (cells.voids.size and cells.voids[rows, columns].any()):
            return
        for later in range(index + 1, len(self._patches)):
            self._yield_voids(cells, rows, columns, later)
        filled = cells.voids[rows, columns]
        if self._water_level is not None:
            filled = filled & (cells.heights[rows, columns] > np.float32(self._water_level))
        for up, back in ((0, 0), (0, 1), (1, 0), (1, 1)):  # the four squares that a cell is a corner of
            first_row, first_column = max(0, up - rows.start), max(0, back - columns.start)  # the border has no void
            there = np.s_[
                rows.start - up + first_row : rows.stop - up, columns.start - back + first_column : columns.stop - back
            ]
            cells.near_voids[there] |= filled[first_row:, first_column:]

    def _yield_voids(self, fine: _PatchCells, down: slice, across: slice, later: int) -> None:
        """A measured height in a coarser patch is better than one that was filled in."""
        rows, columns = np.add(np.nonzero(fine.voids[down, across]), [[down.start], [across.start]])
        x, y = np.reshape(fine.patch.transform[:6], (2, 3)) @ [columns, rows, np.ones(len(rows))]
        lon, lat = unprojected(fine.patch.pieces[0].elevation.crs, x, y)
        coarse = self._patches[later]
        places = np.nan_to_num(places_in(coarse.patch, wrapped(lon, self._extent.middle), lat)).round()
        places = places.clip(0, np.subtract(coarse.patch.shape[::-1], 1))
        self._load(later, coarse.touched(places, places, 1))
        there = tuple(places.astype(np.int64).T[::-1])
        known = ~(coarse.voids[there] | np.isnan(coarse.heights[there]))
        fine.heights[rows[known], columns[known]], fine.voids[rows[known], columns[known]] = np.nan, False


def _moved(cells: slice, by: int) -> slice:
    return slice(int(cells.start + by), int(cells.stop + by))


def _above(places: Floats) -> tuple[Floats, Floats]:
    """The longitude and latitude over earth-centred places on a chord, which lie a little under the ground."""
    x, y, z = places.T
    outward = np.hypot(x, y)
    height = np.hypot(outward / WGS84.a, z / WGS84.b)  # 1 on the ground
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, outward * (1 - WGS84.es / height)))
