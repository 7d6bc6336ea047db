"""The geometry of clusters: smallest balls, and searches over where a node could stand."""
