"""Land cover: what stands on the ground, from a raster of classes or from polygons."""
