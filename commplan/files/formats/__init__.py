"""One reader for each file format. Each gives a table, or layers of GeoJSON features."""
