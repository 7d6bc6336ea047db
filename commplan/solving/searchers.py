"""A searcher is a share of a method's work. Searchers run side by side, each on random numbers of its own."""

SEARCHERS = 2
"""Fixed, so that a plan depends on the seed and never on the number of cores."""
