"""How a profile stands to the ray between two antennas: what rises into it, and where each end's horizon lies.

A profile here is two arrays of one length, in metres: `along`, from 0 at the transmitter, and heights above sea level.
"""

import math
from typing import NamedTuple

from commplan.arrays import Floats
from commplan.radio.propagation.path import Ray
from commplan.radio.propagation.reductions import larger
from commplan.solving.kernels import kernel


class Obstruction(NamedTuple):
    """The most that the inner points rise above the ray, by four measures. All are negative if the ray is clear."""

    height: float
    from_slope: float  # the rise over the distance from the transmitter
    to_slope: float
    intrusion: float  # rise × |rise| over the product of the distances to the ends: it orders points by Fresnel zone


class Horizon(NamedTuple):
    point: int
    slope: float  # above the ray


@kernel
def rise_above(ray: Ray, along: float, height: float) -> float:
    """Metres by which a point, lifted by the earth's bulge, stands above the ray."""
    climb = (ray.to_altitude - ray.from_altitude) / ray.distance
    return height - ray.from_altitude + along * ((ray.distance - along) * (0.5 / ray.earth_radius) - climb)


@kernel
def nothing_in_the_way() -> Obstruction:
    return Obstruction(-math.inf, -math.inf, -math.inf, -math.inf)


@kernel
def with_point(found: Obstruction, ray: Ray, along: float, height: float) -> Obstruction:
    rise, left = rise_above(ray, along, height), ray.distance - along
    scaled = rise / (along * left)
    return Obstruction(
        larger(found.height, rise),
        larger(found.from_slope, scaled * left),
        larger(found.to_slope, scaled * along),
        larger(found.intrusion, scaled * abs(rise)),
    )


@kernel
def obstruction_by(ray: Ray, along: Floats, heights: Floats) -> Obstruction:
    found = nothing_in_the_way()
    for point in range(1, len(along) - 1):
        found = with_point(found, ray, along[point], heights[point])
    return found


@kernel
def obstruction_by_sea_level(ray: Ray, along: Floats) -> Obstruction:
    found = nothing_in_the_way()
    for point in range(1, len(along) - 1):
        found = with_point(found, ray, along[point], 0.0)
    return found


@kernel
def horizons(ray: Ray, along: Floats, heights: Floats, scratch: Floats) -> tuple[Horizon, Horizon]:
    """The inner point that stands highest as seen from the transmitter, and from the receiver."""
    from_slope = to_slope = -math.inf
    points = len(along)
    from_slopes, to_slopes = scratch[:points], scratch[points : 2 * points]
    for point in range(1, points - 1):
        left = ray.distance - along[point]
        scaled = rise_above(ray, along[point], heights[point]) / (along[point] * left)
        from_slopes[point], to_slopes[point] = scaled * left, scaled * along[point]
        from_slope, to_slope = larger(from_slope, scaled * left), larger(to_slope, scaled * along[point])
    return Horizon(_place_of(from_slope, from_slopes), from_slope), Horizon(_place_of(to_slope, to_slopes), to_slope)


@kernel
def most_intruding_point(ray: Ray, along: Floats, heights: Floats, scratch: Floats) -> int:
    """The inner point that reaches furthest into the Fresnel zones."""
    most, intrusions = -math.inf, scratch[: len(along)]
    for point in range(1, len(along) - 1):
        rise = rise_above(ray, along[point], heights[point])
        intrusions[point] = intrusion = rise * abs(rise) / (along[point] * (ray.distance - along[point]))
        most = larger(most, intrusion)
    return _place_of(most, intrusions)


@kernel
def _place_of(value: float, values: Floats) -> int:
    place = 1
    for point in range(1, len(values) - 1):
        place = max(place, point if values[point] == value else 1)
    return place


@kernel
def ray_slopes(ray: Ray) -> tuple[float, float]:
    """The ray's slope above the level at the transmitter, and at the receiver."""
    climb = (ray.to_altitude - ray.from_altitude) / ray.distance
    dip = ray.distance / (2 * ray.earth_radius)
    return climb - dip, -climb - dip
