"""A file for each value of `options.method`."""
