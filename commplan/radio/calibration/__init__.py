"""Fits a link budget to the readings of a range test."""
