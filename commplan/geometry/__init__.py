"""Distances, local projections and neighbour searches, planar or on the globe."""
