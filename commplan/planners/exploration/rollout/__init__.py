"""A fast greedy policy that plays a mission to its end, from any step."""
