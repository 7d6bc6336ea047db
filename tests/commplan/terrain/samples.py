"""Elevation files made for tests. HGT, DTED and ASCII grids are written from their specifications, without GDAL."""

import io
import warnings
import zipfile

import numpy as np
from affine import Affine

DEGREES = Affine(0.001, 0, 8, 0, -0.001, 47)


def hills(rows=40, columns=50):
    """Whole metres, with no symmetry that would hide a flip or a shift."""
    row, column = np.indices((rows, columns))
    return np.rint(700 + 200 * np.sin(row / 17) * np.cos(column / 23) + row / 3 - column / 5).astype(np.int16)


def hgt(heights):
    return heights.astype(">i2").tobytes()


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def geotiff(heights, crs="EPSG:4326", corners=DEGREES, change=lambda dataset: None, **profile):
    from rasterio.io import MemoryFile

    bands = heights.reshape(-1, *heights.shape[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with warnings.catch_warnings(action="ignore"), MemoryFile() as file:
        with file.open(driver="GTiff", dtype=bands.dtype, crs=crs, transform=corners, **shape, **profile) as dataset:
            change(dataset)
            dataset.write(bands)
        return file.read()


def ascii_grid(heights, header="xllcorner 8\nyllcorner 46.96\ncellsize 0.001\n"):
    rows = "".join(" ".join(map(str, row)) + "\n" for row in heights.tolist())
    return f"ncols {heights.shape[1]}\nnrows {heights.shape[0]}\n{header}{rows}".encode()


def dted(heights):
    """The tile whose south-west corner is 3° S, 37° E: columns from south to north, in sign and magnitude."""
    rows, columns = heights.shape
    spacing = f"{36000 // (columns - 1):04}{36000 // (rows - 1):04}"
    content = f"UHL10370000E0030000S{spacing}NA  U  {'':12}{columns:04}{rows:04}0".ljust(80).encode()
    content += b"DSIU".ljust(144) + b"WGS84".ljust(504) + b"ACC".ljust(2700)
    for number, column in enumerate(heights[::-1].T.astype(int)):
        values = np.where(column < 0, 0x8000 - column, column).astype(">u2").tobytes()
        record = b"\xaa" + number.to_bytes(3) + number.to_bytes(2) + b"\0\0" + values
        content += record + sum(record).to_bytes(4)
    return content


def opened(content, **options):
    from commplan.terrain.reading.reader import read_elevation
    from commplan.terrain.reading.source import identify
    from commplan.terrain.schema import TerrainOptions

    grid, blocks = read_elevation(identify(content, TerrainOptions(**options)))
    return grid.elevation(lambda numbers: [blocks[number] for number in numbers])


def cells(elevation, water_level=None):
    return elevation.surface(slice(0, elevation.shape[0]), slice(0, elevation.shape[1]), water_level)
