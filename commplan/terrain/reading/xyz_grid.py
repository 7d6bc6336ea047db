"""An XYZ grid: a line of text for each cell, with its centre and its height, in any order."""

import io
import re

import numpy as np
from affine import Affine

from commplan.arrays import Floats, Ints
from commplan.errors import InputError
from commplan.terrain.elevation import Heights
from commplan.terrain.reading.ascii_grid import as_ascii

SPARSEST = 100
"""The most cells that a grid may have for each line of its file."""
_NUMBER = rb'"?[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?"?'
_ROW = re.compile(
    rb"^[ \t]*%b(?:(?:[ \t]*[,;|][ \t]*|[ \t]+)(?:%b|-?(?i:nan))){2}(?:[ \t,;|].{0,100})?\r?$" % (_NUMBER, _NUMBER),
    re.MULTILINE,
)
_NORTH_FIRST = re.compile(rb"\W*(?:y|lat|latitude|n|north|northing)(?![a-z])", re.IGNORECASE)
_SCATTERED = "The points of this XYZ file are not on a regular grid. Make a GeoTIFF of them, as `gdal_grid` does."


def is_xyz_grid(head: bytes) -> bool:
    lines = [line for line in as_ascii(head).splitlines()[:20] if line.strip(b" \t,;")]
    rows = sum(len(line) < 200 and _ROW.match(line) is not None for line in lines)
    return rows >= max(4, len(lines) - 6)


def read_xyz_grid(content: bytes, most_cells: int) -> tuple[Heights, Affine]:
    """The heights from north to south, NaN where there is no line, and the transform of the cells' corners."""
    x, y, z = _columns(as_ascii(content).replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
    (columns, west, width), (rows, north, depth) = _steps(x), _steps(-y)
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    if shape[0] * shape[1] > min(SPARSEST * len(z), most_cells):
        raise InputError("", _SCATTERED)
    heights = np.full(shape, np.nan, dtype=np.float32)
    with np.errstate(over="ignore"):
        heights[rows, columns] = z = z.astype(np.float32)
    if not np.array_equal(heights[rows, columns], z, equal_nan=True):
        raise InputError("", "This XYZ file has two heights for one place. Export one surface, as a regular grid.")
    return heights, Affine(width, 0, west - width / 2, 0, -depth, depth / 2 - north)


def _columns(text: bytes) -> tuple[Floats, Floats, Floats]:
    first = _ROW.search(text[:5000])
    header, body = text[: first.start() if first else 0], text[first.start() if first else 0 :]
    has_decimal_commas = first is not None and len(re.split(rb"[ \t;|]+(?=[-+\d\"])", first[0].strip(b" \t;"))) >= 3
    if has_decimal_commas and not re.search(rb",[ \t]", body[:200]):
        body = body.replace(b",", b".")
    try:
        plain = body.rstrip(b"\x1a\0`\n").translate(bytes.maketrans(b',;|"', b"    "))
        table = np.loadtxt(io.BytesIO(plain), ndmin=2, usecols=(0, 1, 2), encoding="latin-1")
        x, y, z = table.T
    except ValueError as fault:
        row = re.search(r"row (\d+)", str(fault))
        where = f"Near line {int(row[1]) + len(header.splitlines()):,}, this" if row else "This"
        raise InputError("", f"{where} XYZ grid has a line that does not start with three numbers. Mend it.") from None
    if not (abs(table[:, :2]) < 1e9).all():
        raise InputError("", "This XYZ grid has a position that is no number, or is nowhere on the earth. Mend it.")
    heading = header.strip().rpartition(b"\n")[2]
    return (y, x, z) if _NORTH_FIRST.match(heading) else (x, y, z)


def _steps(values: Floats) -> tuple[Ints, float, float]:
    """Each value's number of steps from the least, the least, and the step. The file may have rounded the values."""
    distinct, which = np.unique(values.round(9), return_inverse=True)
    gaps = np.diff(distinct)
    if not len(gaps):
        raise InputError("", _SCATTERED)
    counts = np.concatenate([[0], np.rint(gaps / gaps[gaps < 1.5 * gaps.min()].mean()).cumsum()])
    step = (distinct[-1] - distinct[0]) / counts[-1]
    if abs(distinct[0] + counts * step - distinct).max() > 0.1 * step or np.median(np.diff(counts)) > 1:
        raise InputError("", _SCATTERED)
    return counts.astype(np.int64)[which], float(distinct[0]), float(step)
