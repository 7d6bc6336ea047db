"""Reads numbers, angles, times and coordinate systems as people write them."""
