"""One elevation file, whatever its format: where its cells lie, and a way to read some of them."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS, Transformer

from commplan.arrays import Bools, Floats
from commplan.geometry.space import wrapped
from commplan.terrain.schema import TerrainInfo

Heights: TypeAlias = NDArray[np.float32]
READER_VERSION = 2
"""Raise it when the same file would give other cells. Version 1 kept spikes, levelled the sea and marked no voids."""


def revised_id(first_id: str) -> str:
    """Of a file whose cells are not those that the first reader gave, as stored copies are found by id."""
    return hashlib.sha256(f"{first_id} {READER_VERSION}".encode()).hexdigest()[:32]


class Cells(NamedTuple):
    heights: Heights
    """Metres above sea level, with voids filled. NaN where the file says nothing, such as around a clipped area."""
    voids: Bools
    """Which heights were filled in."""


@dataclass(frozen=True, eq=False)
class Elevation:
    info: TerrainInfo
    crs: str
    """As pyproj reads it."""
    transform: Affine
    """From a column and a row to the coordinates of that cell's centre, east first."""
    shape: tuple[int, int]
    read: Callable[[slice, slice], Cells]
    """The cells in these rows and columns, which lie inside `shape`."""
    read_edge_voids: Callable[[slice, slice], Bools] | None = None
    """Which of them are voids that reach the file's edge. None if it was stored before those were marked."""
    sea_floor: bool = False
    passed_over: tuple[str, ...] = ()
    """The auxiliary layers that lay beside it in its folder."""

    read_overview: Callable[[int, slice, slice], Cells] | None = None
    """As `read`, of every so-manyth cell. See `overviews`."""
    sets_step: bool = False
    """Whether it is a job's that was planned when the finest cell always set the step along a path."""

    def opened(self) -> "Elevation | None":
        """A file of a folder may be known only by its bounds until this is called. None if it cannot be read."""
        return self

    def surface(self, rows: slice, columns: slice, water_level: float | None) -> Cells:
        """With the water over them. Water in a void stays a void, so that another file's ground can replace it."""
        heights, voids = self.read(rows, columns)
        if water_level is not None and self.read_edge_voids is not None and (voids | np.isnan(heights)).any():
            water = self.read_edge_voids(rows, columns)
            heights, voids = np.where(water, np.float32(water_level), heights), voids | water
        if water_level is not None or self.sea_floor:
            heights = np.maximum(heights, np.float32(water_level or 0))
        return Cells(heights, voids)

    @property
    def in_degrees(self) -> bool:
        return _in_degrees(self.crs)

    def cells_at(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        return cells_at(self.crs, self.transform, self.shape, lon, lat)

    def covers(self, lon: Floats, lat: Floats) -> Bools:
        columns, rows = self.cells_at(lon, lat)
        return (columns >= -0.5) & (columns <= self.shape[1] - 0.5) & (rows >= -0.5) & (rows <= self.shape[0] - 0.5)


def cells_at(crs: str, transform: Affine, shape: tuple[int, int], lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Fractional columns and rows, which are whole at the cells' centres."""
    x, y = projected(crs, lon, lat)
    if _in_degrees(crs):
        x = wrapped(x, (transform @ (shape[1] / 2, shape[0] / 2))[0])
    with np.errstate(invalid="ignore"):  # a projection gives infinity far from its zone
        columns, rows = ~transform @ (x, y)
    return columns, rows


def projected(crs: str, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """WGS84 degrees in another coordinate system. Longitudes stay on their own side of the antimeridian."""
    # pyproj takes an array of one for a scalar, which numpy warns about.
    x, y = _from_wgs84(crs).transform(np.append(wrapped(lon), 0.0), np.append(lat, 0.0))
    x, y = x[:-1].reshape(lon.shape), y[:-1].reshape(lon.shape)
    return (wrapped(x, lon) if _in_degrees(crs) else x), y


def unprojected(crs: str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    lon, lat = _from_wgs84(crs).transform(np.append(x, 0.0), np.append(y, 0.0), direction="INVERSE")
    return lon[:-1].reshape(x.shape), lat[:-1].reshape(x.shape)


@cache
def _from_wgs84(crs: str) -> Transformer:
    return Transformer.from_crs("EPSG:4326", crs, always_xy=True)


@cache
def _in_degrees(crs: str) -> bool:
    return CRS(crs).is_geographic
