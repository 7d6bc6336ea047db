"""Reads the points, the polygons or the lines in a user's file."""

from commplan.files.areas import read_area
from commplan.files.lines import read_lines
from commplan.files.reader import read_points
from commplan.files.schema import AreaFile, AreaOptions, LineOptions, LinesFile, PointsFile, ReadOptions

__all__ = [
    "AreaFile",
    "AreaOptions",
    "LineOptions",
    "LinesFile",
    "PointsFile",
    "ReadOptions",
    "read_area",
    "read_lines",
    "read_points",
]
