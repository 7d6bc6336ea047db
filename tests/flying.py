"""The `demo` terrain and flights over it, read without the product's code for either."""

from itertools import pairwise

import numpy as np
from pyproj import Geod
from scipy.ndimage import map_coordinates

from commplan.terrain.demo import demo

GEOD = Geod(ellps="WGS84")


def demo_ground(lon, lat):
    heights = demo().read(slice(None), slice(None)).heights.astype(float)
    return map_coordinates(heights, [(35.5 - np.ravel(lat)) * 1200, (np.ravel(lon) + 40.5) * 1200], order=1)


def every_metre(vertices):
    """Rows of lon, lat and altitude along the geodesics from each vertex to the next."""
    rows = [vertices[:1]]
    for start, end in pairwise(vertices):
        bearing, _, length = GEOD.inv(*start[:2], *end[:2])
        shares = np.linspace(0, 1, 2 + int(length))
        lon, lat, _ = GEOD.fwd(*np.broadcast_arrays(*start[:2], bearing, shares * length))
        rows.append(np.column_stack([lon, lat, start[2] + shares * (end[2] - start[2])]))
    return np.concatenate(rows)
