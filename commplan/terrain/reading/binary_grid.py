"""Esri's BIL and GridFloat: bare binary cells, described by the lines of an `.hdr` file."""

import math

import numpy as np
from affine import Affine

from commplan.errors import InputError
from commplan.terrain.elevation import Heights

SUFFIXES = (".bil", ".flt", ".bip", ".bsq", ".dem")
_KINDS = {"float": "f", "floatingpoint": "f", "signedint": "i", "unsignedint": "u"}


def read_binary_grid(content: bytes, header: str, most_cells: int) -> tuple[Heights, Affine]:
    """The heights, NaN where the header declares none, and the transform of the cells' corners."""
    lines = (line.lower().replace(",", ".").split() for line in header.splitlines())
    stated = {words[0]: words[1] for words in lines if len(words) > 1}
    rows, columns = (int(_number(stated, name)) for name in ("nrows", "ncols"))
    if not (min(rows, columns) > 0 and rows * columns <= most_cells):
        raise InputError("", f"The .hdr file claims {columns:,} × {rows:,} cells, and the limit is {most_cells:,}.")
    if _number(stated, "nbands", 1) != 1:
        raise InputError("", "This is an image with several bands. Download the elevation model (DEM) itself.")
    cell = _cell_type(stated)
    skipped, filled = int(_number(stated, "skipbytes", 0)), columns * cell.itemsize
    stride = int(_number(stated, "totalrowbytes", filled))
    if skipped < 0 or stride < filled or len(content) != skipped + rows * stride:
        detail = f"The .hdr file promises {skipped + rows * stride:,} bytes, and the grid has {len(content):,}."
        raise InputError("", f"{detail} One of them is cut short or damaged. Download both again.")
    cells = np.ndarray((rows, columns), cell, content, skipped, (stride, cell.itemsize))
    with np.errstate(over="ignore", invalid="ignore"):
        heights = cells.astype(np.float32)
        for name in stated.keys() & {"nodata", "nodata_value"}:
            if stated[name] != "nan":
                heights[heights == np.float32(_number(stated, name))] = np.nan
    return heights, _corners(stated, rows)


def _number(stated: dict[str, str], name: str, default: float | None = None) -> float:
    try:
        value = float(stated[name]) if name in stated or default is None else default
    except (KeyError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        cure = "Add it, or make a GeoTIFF with `gdal_translate`."
        raise InputError("", f"The .hdr file has no line `{name}` with a number. {cure}")
    return value


def _cell_type(stated: dict[str, str]) -> np.dtype:
    """GridFloat's header names no type. Elevations with no `pixeltype` are signed, as those of GTOPO30 are."""
    bits = int(_number(stated, "nbits", 32 if "cellsize" in stated else None))
    kind = _KINDS.get(stated.get("pixeltype", "signedint" if "nbits" in stated else "float"))
    if f"{kind}{bits}" not in ("i16", "u16", "i32", "u32", "f32", "f64"):
        detail = f"The cells of this grid have {bits} bits, or are of an unknown type, so it is no elevation file."
        raise InputError("", f"{detail} Download the elevation model (DEM) itself.")
    order = ">" if stated.get("byteorder", "i").startswith("m") else "<"
    return np.dtype(f"{order}{kind}{bits // 8}")


def _corners(stated: dict[str, str], rows: int) -> Affine:
    width, depth = (_number(stated, name if name in stated else "cellsize") for name in ("xdim", "ydim"))
    if min(width, depth) <= 0:
        raise InputError("", "The size of the cells in the .hdr file must be above 0. Export the grid again.")
    if "ulxmap" in stated:
        west, north = _number(stated, "ulxmap") - width / 2, _number(stated, "ulymap") + depth / 2
    else:
        anchor, inset = ("center", 0.5) if "xllcenter" in stated else ("corner", 0)
        west = _number(stated, f"xll{anchor}") - inset * width
        north = _number(stated, f"yll{anchor}") + (rows - inset) * depth
    return Affine(width, 0, west, 0, -depth, north)
