"""Reads the points, the polygons, the lines or the measurements in a user's file."""

from commplan.files.areas import read_area
from commplan.files.lines import read_lines
from commplan.files.measurements.reader import read_measurements
from commplan.files.measurements.schema import MeasurementOptions, MeasurementsFile
from commplan.files.reader import read_points
from commplan.files.schema import AreaFile, AreaOptions, LineOptions, LinesFile, PointsFile, ReadOptions

__all__ = [
    "AreaFile",
    "AreaOptions",
    "LineOptions",
    "LinesFile",
    "MeasurementOptions",
    "MeasurementsFile",
    "PointsFile",
    "ReadOptions",
    "read_area",
    "read_lines",
    "read_measurements",
    "read_points",
]
