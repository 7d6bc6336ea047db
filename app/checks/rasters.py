"""The ground, and a plan's signal, on grids of latitude and longitude for a map to colour."""

import math
from functools import partial
from typing import Self

import numpy as np
from affine import Affine
from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.checks.tasks import stored_result
from app.checks.terrain import VisibleTerrain
from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.exports.masts import on_terrain
from commplan.exports.signal import predict_signal
from commplan.geometry.space import wrapped
from commplan.points.surroundings import SURROUNDINGS
from commplan.schema.limits import Limits
from commplan.terrain.blocks import overviews
from commplan.terrain.catalogue import reaching, using
from commplan.terrain.elevation import Elevation
from commplan.terrain.extent import Extent
from commplan.terrain.ground import NEAREST_POLE, TERRAIN_CELLS, Ground
from commplan.terrain.land_cover.cover import land_cover_of
from commplan.terrain.schema import MOST_FILES
from commplan.terrain.window import window_cells
from workers.store.jobs import Planned

CELLS_AT_ONCE, FEW_CELLS = 2e7, 2e6
METRES_IN_A_DEGREE = 111_200
SIGNAL_STEPS = 5e7
"""Fewer than for a file, since someone is waiting at the map."""
_LIMITS = Limits("heights", {"terrain_cells": TERRAIN_CELLS})


class GridWanted(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    west: float = Field(ge=-360, le=360, description="The western edge, in WGS84 degrees.")
    south: float = Field(ge=-NEAREST_POLE, le=NEAREST_POLE, description="The southern edge, in WGS84 degrees.")
    east: float = Field(
        ge=-360,
        le=540,
        description="The eastern edge, in WGS84 degrees. For an area across the antimeridian, give more than 180.",
    )
    north: float = Field(ge=-NEAREST_POLE, le=NEAREST_POLE, description="The northern edge, in WGS84 degrees.")
    columns: int = Field(256, ge=1, le=1024, description="How many cells from west to east.")
    rows: int = Field(256, ge=1, le=1024, description="How many cells from north to south.")

    @model_validator(mode="after")
    def _encloses_something(self) -> Self:
        if not (0 < self.east - self.west <= 360 and self.south < self.north):
            raise ValueError("Give `west` less than `east`, by at most 360, and `south` less than `north`.")
        return self


class HeightsWanted(GridWanted):
    terrain: list[str] = Field(["auto"], max_length=MOST_FILES, description="Ids of elevation files, or `auto`.")


class SurroundingsWanted(GridWanted):
    land_cover: list[str] = Field(["auto"], max_length=MOST_FILES, description="Ids of land cover, or `auto`.")


class Raster(BaseModel):
    """A value at the centre of each cell of a grid that is even in latitude and longitude."""

    bounds: tuple[float, float, float, float] = Field(
        description="The outer edges: west, south, east and north, in WGS84 degrees. East may pass 180."
    )
    values: list[list[float | None]] = Field(
        description="The values, row by row from the north. Each row runs from west to east. A cell with no value is "
        "null."
    )
    notes: list[str] = Field(description="What to know in reading the values.")


def raster_json(extent: Extent, values: Floats, notes: list[str]) -> bytes:
    # JSON has no NaN, and pydantic writes it as null.
    return (
        Raster.model_construct(bounds=extent, values=values.round(1).tolist(), notes=notes).model_dump_json().encode()
    )


def ground_heights(wanted: HeightsWanted, visible: VisibleTerrain) -> bytes:
    try:
        files = visible.find("auto" if wanted.terrain == ["auto"] else wanted.terrain)
    except InputError as fault:
        raise InputError("/terrain", fault.errors[0].detail) from None
    extent = Extent(wanted.west, wanted.south, wanted.east, wanted.north)
    files = [one for one in reaching(files, extent) if extent.overlap(one.info.bounds)]
    lons = _centres(extent.west, extent.east, wanted.columns)
    lats = _centres(extent.north, extent.south, wanted.rows)
    apart = min(
        (extent.north - extent.south) / wanted.rows,
        (extent.east - extent.west) / wanted.columns * math.cos(math.radians(lats.mean())),
    )
    shown = (
        files
        if window_cells(files, extent) <= FEW_CELLS
        else [_overview(one, apart * METRES_IN_A_DEGREE) for one in files]
    )
    Ground(shown, extent, sea=False).check_size(_LIMITS, "/terrain")
    bands = min(wanted.rows, max(1, math.ceil(window_cells(shown, extent) / CELLS_AT_ONCE)))
    heights = [
        Ground(shown, extent._replace(south=band[-1], north=band[0]), sea=False).heights(*np.meshgrid(lons, band))
        for band in np.array_split(lats, bands)
    ]
    note = "These heights come from coarser copies (overviews) of the files. Ask for a smaller area to see every cell."
    return raster_json(extent, np.concatenate(heights), [note] * (shown != files))


def ground_surroundings(wanted: SurroundingsWanted, visible: VisibleTerrain) -> bytes:
    try:
        with using(visible.find, visible.find_covers):
            cover = land_cover_of("auto" if wanted.land_cover == ["auto"] else [*wanted.land_cover])
    except InputError as fault:
        raise InputError("/land_cover", fault.errors[0].detail) from None
    lon, lat = np.meshgrid(
        _centres(wanted.west, wanted.east, wanted.columns), _centres(wanted.north, wanted.south, wanted.rows)
    )
    codes = cover.codes_at(wrapped(lon.ravel(), 0), lat.ravel()).reshape(lon.shape)
    meanings = ", ".join(f"{code} is {name}" for code, name in enumerate(SURROUNDINGS))
    return raster_json(Extent(wanted.west, wanted.south, wanted.east, wanted.north), codes, [f"{meanings}."])


def _overview(file: Elevation, metres: float) -> Elevation:
    """The coarsest whose cells are at most about so many metres apart, or else the file itself."""
    shapes = overviews(file.shape)
    factor = max((one for one in shapes if one * file.info.cell_size <= 1.5 * metres), default=None)
    if factor is None or file.read_overview is None:
        return file
    info = file.info.model_copy(update={"cell_size": factor * file.info.cell_size})
    placed = info, file.crs, file.transform @ Affine.scale(factor), shapes[factor]
    return Elevation(*placed, partial(file.read_overview, factor), sea_floor=file.sea_floor)


def plan_signal(planned: Planned, visible: VisibleTerrain, period: int | None) -> bytes:
    planner, problem, result = stored_result(planned, visible)
    if not on_terrain(problem):
        raise InputError(
            "/job_id",
            "The signal can be predicted only for a problem with `terrain` and a `link_budget`. Add them, and solve "
            "again.",
        )
    return raster_json(
        *predict_signal(planner.drawing(problem, result.plan, result.metrics), problem, SIGNAL_STEPS, period)
    )


def _centres(first: float, last: float, count: int) -> Floats:
    return first + (np.arange(count, dtype=np.float64) + 0.5) * (last - first) / count
