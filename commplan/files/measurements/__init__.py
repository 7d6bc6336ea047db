"""Reads the log of a range test, as measurements for a calibration."""
