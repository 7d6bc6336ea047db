"""Reads a file's cells through GDAL, which is given one driver and a copy of the file alone in a folder in memory."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import rasterio
from affine import Affine
from rasterio._err import CPLE_BaseError
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.io import MemoryFile

from commplan.errors import InputError
from commplan.terrain.elevation import Heights
from commplan.terrain.reading.ascii_grid import tidied
from commplan.terrain.reading.binary_grid import read_binary_grid
from commplan.terrain.reading.source import Source
from commplan.terrain.reading.xyz_grid import read_xyz_grid

MOST_CELLS = 150_000_000
_FORMAT_NAMES = {"GTiff": "GeoTIFF", "SRTMHGT": "HGT file", "DTED": "DTED file", "AAIGrid": "ASCII grid"}
GDAL_SETTINGS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_GEOREF_SOURCES": "INTERNAL",
    "GTIFF_POINT_GEO_IGNORE": "NO",
    "GTIFF_IGNORE_READ_ERRORS": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",
    "GDAL_DTED_SINGLE_BLOCK": "YES",
    "DTED_VERIFY_CHECKSUM": "YES",
    "AAIGRID_DATATYPE": "Float32",
}
_GDAL_CACHE = 64 * 2**20


class Raster(NamedTuple):
    values: Heights
    """In the file's own unit. NaN where the file declares that it has none."""
    corners: Affine
    """From a column and a row to the coordinates of that cell's first corner."""
    crs: str | None
    unit: str
    is_point: bool
    """Whether a value stands for a point, so that the file ends at its outer cells' centres."""


def read_raster(source: Source, *, classes: bool = False) -> Raster:
    """Of heights, or of the `classes` of land cover."""
    if source.driver == "XYZ":
        return Raster(*read_xyz_grid(source.content, MOST_CELLS), crs=None, unit="", is_point=False)
    if source.driver == "EHdr":  # GDAL would have to open the header too
        return Raster(*read_binary_grid(source.content, source.header, MOST_CELLS), crs=None, unit="", is_point=False)
    content = tidied(source.content) if source.driver == "AAIGrid" else source.content
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE, **GDAL_SETTINGS),
            MemoryFile(content, filename=f"{source.tile}.hgt" if source.tile else "upload") as file,
            file.open(driver=source.driver) as dataset,
        ):
            _require_readable(dataset)
            if classes:
                _require_classes(dataset)
            else:
                _require_elevation(dataset, unit_given=source.options.height_unit is not None)
            crs = dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None
            is_point = dataset.tags().get("AREA_OR_POINT") == "Point"
            return Raster(_values(dataset), dataset.transform, crs, dataset.units[0] or "", is_point)
    except (RasterioError, CPLE_BaseError, CRSError, UnicodeError):
        detail = f"This {_FORMAT_NAMES[source.driver]} is cut short or damaged. Download or export it again."
        raise InputError("", detail) from None


def _require_readable(dataset: Any) -> None:
    # GDAL would open that file, with any driver, on the first question about a mask.
    if dataset.tags(ns="OVERVIEWS"):
        raise InputError("", "This GeoTIFF refers to another file for its overviews. Export it again without them.")
    for rows, columns in (dataset.shape, *dataset.block_shapes[:1]):
        if rows * columns > MOST_CELLS:
            size = f"the file claims {columns:,} × {rows:,} cells, and the limit is {MOST_CELLS:,}"
            raise InputError("", f"Too large: {size}. Cut it into tiles, or export it with larger cells.")


def _require_classes(dataset: Any) -> None:
    cure = "Download the map of classes itself, as a GeoTIFF with one band."
    if sum(meaning != ColorInterp.alpha for meaning in dataset.colorinterp) != 1 or "complex" in dataset.dtypes[0]:
        raise InputError("", f"This is an image with several bands, and not land cover. {cure}")
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError("", f"This TIFF does not say where its cells lie. {cure}")


def _require_elevation(dataset: Any, *, unit_given: bool) -> None:
    cure = "Download the elevation model (DEM) itself."
    bands = [meaning for meaning in dataset.colorinterp[:3] if meaning != ColorInterp.alpha]
    if len(bands) != 1 or dataset.count > 2 or bands[0] == ColorInterp.palette or "complex" in dataset.dtypes[0]:
        raise InputError("", f"This is an image, with colours or several bands, and not an elevation file. {cure}")
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError("", f"This TIFF does not say where its cells lie, so it is not an elevation file. {cure}")
    if dataset.dtypes[0] == "uint8" and not (unit_given or dataset.units[0]):
        detail = "This looks like an image, such as a hillshade, and not an elevation file: its values have 8 bits."
        raise InputError("/height_unit", f"{detail} {cure} If they are heights, give `height_unit`.")


def _values(dataset: Any) -> Heights:
    values: Heights = dataset.read(1, out_dtype=np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        if dataset.nodata is not None:
            values[values == np.float32(dataset.nodata)] = np.nan
        if MaskFlags.per_dataset in dataset.mask_flag_enums[0]:
            values[dataset.read_masks(1) == 0] = np.nan
        values *= dataset.scales[0]
        values += dataset.offsets[0]
    return values
