"""The stored form of land cover, and the way to look places up in it.

A raster is in square blocks as terrain is. Each is zlib data with a byte for each cell: its place in `SURROUNDINGS`, or
`NO_CLASS`. Polygons are one block of GeoJSON.
"""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pydantic import BaseModel

from commplan.arrays import Floats
from commplan.terrain.blocks import SIDE, BlockSource, blocks_along
from commplan.terrain.elevation import cells_at
from commplan.terrain.land_cover.polygons import CoverPolygons, cover_polygons
from commplan.terrain.land_cover.schema import LandCoverInfo

NO_CLASS = 255


class CoverGrid(BaseModel):
    """All of a file of land cover but its blocks."""

    info: LandCoverInfo
    crs: str = "EPSG:4326"
    transform: tuple[float, float, float, float, float, float] = (1, 0, 0, 0, 1, 0)
    shape: tuple[int, int] = (1, 1)

    def named(self, name: str) -> "CoverGrid":
        return self.model_copy(update={"info": self.info.model_copy(update={"name": name})})

    @property
    def block_count(self) -> int:
        return blocks_along(self.shape[0]) * blocks_along(self.shape[1])


@dataclass(frozen=True, eq=False)
class CoverFile:
    """Fetches a block when a place first falls in it."""

    grid: CoverGrid
    blocks: BlockSource
    _unpacked: dict[int, NDArray[np.uint8]] = field(default_factory=dict)

    @property
    def info(self) -> LandCoverInfo:
        return self.grid.info

    @cached_property
    def _polygons(self) -> CoverPolygons:
        return cover_polygons(json.loads(zlib.decompress(self.blocks([0])[0])))

    def codes_at(self, lon: Floats, lat: Floats) -> Floats:
        """That of the cell in which each place lies, never a blend; NaN where the file has none."""
        if self.info.scheme == "polygons":
            return self._polygons.codes_at(lon, lat)
        shape, found = self.grid.shape, np.full(len(lon), np.nan)
        columns, rows = np.floor(np.add(cells_at(self.grid.crs, Affine(*self.grid.transform), shape, lon, lat), 0.5))
        inside = np.flatnonzero((columns >= 0) & (columns < shape[1]) & (rows >= 0) & (rows < shape[0]))
        (across, column), (down, row) = (np.divmod(axis[inside].astype(np.int64), SIDE) for axis in (columns, rows))
        numbers = down * blocks_along(shape[1]) + across
        order = np.argsort(numbers, kind="stable")
        needed, starts = np.unique(numbers[order], return_index=True)
        self._fetch(needed.tolist())
        for number, group in zip(needed.tolist(), np.split(order, starts)[1:], strict=True):
            found[inside[group]] = self._unpacked[number][row[group], column[group]]
        return np.where(found == NO_CLASS, np.nan, found)

    def _fetch(self, numbers: Sequence[int]) -> None:
        missing, width = [number for number in numbers if number not in self._unpacked], self.grid.shape[1]
        for number, block in zip(missing, self.blocks(missing), strict=True):
            columns = min(SIDE, width - number % blocks_along(width) * SIDE)
            self._unpacked[number] = np.frombuffer(zlib.decompress(block), np.uint8).reshape(-1, columns)
