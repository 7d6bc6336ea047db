"""Deterministic annealing of positions and route probabilities, after Kale and Salapaka."""
