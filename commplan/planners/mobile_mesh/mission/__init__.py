"""The sites, ways and links of a mission, and a plan on them. Evaluators may import all of it."""
