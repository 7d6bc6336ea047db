"""Finds the columns that hold the id, position, time and other fields of a point, and makes the points."""
