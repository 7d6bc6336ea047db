"""Reads the points in a user's file: a table, a workbook, GeoJSON, KML, KMZ or GPX."""

from commplan.files.reader import read_points
from commplan.files.schema import PointsFile, ReadOptions

__all__ = ["PointsFile", "ReadOptions", "read_points"]
