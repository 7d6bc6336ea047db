"""Compares elevation files where they overlap, since only one of them can be the ground there."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from commplan.arrays import Floats
from commplan.errors import shown
from commplan.terrain.elevation import Elevation
from commplan.terrain.extent import Extent

SAMPLES = 5
"""Places that are compared along each side of an overlap."""
TOLERANCE = 10.0
SMOOTHING = 0.15
"""Two files may differ by so many metres, and by this share of the difference between their cells' sizes."""
GROSS = 10
"""A difference of so many times the tolerance counts even at one place."""


def disagreements(elevations: Sequence[Elevation], extent: Extent, water_level: float | None) -> Iterator[str]:
    """A warning for each file that differs from one that is used in its place."""
    ranked = sorted(elevations, key=lambda one: one.info.cell_size)
    for place, other in enumerate(ranked):
        near = extent.padded(2 * other.info.cell_size).overlap(other.info.bounds)
        for used in ranked[:place]:
            shared = [part for box in near for part in box.overlap(used.info.bounds) if _is_area(part, other)]
            if shared and (gap := _difference(used, other, shared[0], water_level)):
                first, second = (shown(one.info.name, 200) for one in (used, other))
                yield (
                    f"Terrain {first} and {second} differ by about {gap:,.0f} m where they overlap, and {first} was "
                    "used. If one of them is no elevation model, or has another unit, leave it out of `terrain`."
                )
                break


def _is_area(box: Extent, coarser: Elevation) -> bool:
    """Neighbouring tiles share only an edge."""
    return min(box.east - box.west, box.north - box.south) * 111_000 > 1.5 * coarser.info.cell_size


def _difference(used: Elevation, other: Elevation, box: Extent, water_level: float | None) -> float:
    """What a quarter of the places differ by, or else one that differs grossly. 0 if they agree."""
    lon, lat = (axis[1:-1, 1:-1].ravel() for axis in box.mesh(SAMPLES + 2))
    gaps = abs(_heights(used, lon, lat, water_level) - _heights(other, lon, lat, water_level))
    if np.isnan(gaps).all():
        return 0.0
    tolerance = TOLERANCE + SMOOTHING * (other.info.cell_size - used.info.cell_size)
    usual, most = np.nanquantile(gaps, [0.75, 1]).tolist()
    return float(usual if usual > tolerance else most if most > GROSS * tolerance else 0)


def _heights(elevation: Elevation, lon: Floats, lat: Floats, water_level: float | None) -> Floats:
    """Bilinear, and NaN where they were not measured. Only the cells around each place are read."""
    heights = np.full(len(lon), np.nan)
    for index, (column, row) in enumerate(zip(*elevation.cells_at(lon, lat), strict=True)):
        if 0 <= row < elevation.shape[0] - 1 and 0 <= column < elevation.shape[1] - 1:
            (south, top), (east, left) = math.modf(row), math.modf(column)
            cells = elevation.surface(slice(int(top), int(top) + 2), slice(int(left), int(left) + 2), water_level)
            if not cells.voids.any():
                heights[index] = np.array([1 - south, south]) @ cells.heights @ np.array([1 - east, east])
    return heights
