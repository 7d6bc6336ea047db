"""The path profile analysis of P.1812's Attachment 1: horizons, the smooth surface under the path, and roughness."""

import math
from typing import NamedTuple

from commplan.arrays import Floats
from commplan.radio.propagation.horizons import horizons, most_intruding_point, obstruction_by, ray_slopes
from commplan.radio.propagation.path import Ray
from commplan.radio.propagation.reductions import larger, plus
from commplan.solving.kernels import kernel


class Terminal(NamedTuple):
    horizon_km: float  # in line of sight, to the point that diffracts most
    horizon_mrad: float
    diffraction_height: float  # of the antenna, over the smooth surface of the diffraction model
    ducting_height: float  # and over that of the ducting model


class Analysis(NamedTuple):
    transmitter: Terminal
    receiver: Terminal
    roughness: float


@kernel
def analyse(ray: Ray, along: Floats, ground: Floats, scratch: Floats) -> Analysis:
    from_horizon, to_horizon = horizons(ray, along, ground, scratch)
    from_point, to_point = from_horizon.point, to_horizon.point
    if from_horizon.slope <= 0:
        from_point = to_point = most_intruding_point(ray, along, ground, scratch)
    from_mrad, to_mrad = horizon_angles(ray, from_horizon.slope, to_horizon.slope)

    from_fit, to_fit = _least_squares_line(along, ground)
    from_drop, to_drop = _drop_for_obstruction(ray, along, ground)
    from_smooth, to_smooth = min(from_fit - from_drop, ground[0]), min(to_fit - to_drop, ground[-1])  # (89)
    from_floor, to_floor = min(from_fit, ground[0]), min(to_fit, ground[-1])  # (90)

    first, last = min(from_point, to_point), max(from_point, to_point) + 1
    tilt = (to_floor - from_floor) / ray.distance  # (91)
    from_km, to_km = along[from_point] / 1000, (ray.distance - along[to_point]) / 1000
    return Analysis(
        Terminal(from_km, from_mrad, ray.from_altitude - from_smooth, ray.from_altitude - from_floor),  # (37), (92)
        Terminal(to_km, to_mrad, ray.to_altitude - to_smooth, ray.to_altitude - to_floor),
        _highest_above(tilt, along[first:last], ground[first:last]) - from_floor,  # (93)
    )


@kernel
def horizon_angles(ray: Ray, from_slope: float, to_slope: float) -> tuple[float, float]:
    """Each end's horizon in mrad above the level, given its slope above the ray (76)–(81)."""
    from_ray, to_ray = ray_slopes(ray)
    return 1000 * math.atan(from_ray + max(from_slope, 0.0)), 1000 * math.atan(to_ray + max(to_slope, 0.0))


@kernel
def angular_distance(ray: Ray, from_mrad: float, to_mrad: float) -> float:
    return 1000 * ray.distance / ray.earth_radius + from_mrad + to_mrad  # (82)


@kernel
def _least_squares_line(along: Floats, ground: Floats) -> tuple[float, float]:
    """Its heights at the two ends (83)–(86)."""
    area = moment = 0.0
    for point in range(1, len(along)):
        near, far = along[point - 1], along[point]
        area = plus(area, (far - near) * (ground[point] + ground[point - 1]))
        moment = plus(moment, (far - near) * (ground[point] * (2 * far + near) + ground[point - 1] * (far + 2 * near)))
    distance = along[-1]
    return (2 * area * distance - moment) / distance**2, (moment - area * distance) / distance**2


@kernel
def _drop_for_obstruction(ray: Ray, along: Floats, ground: Floats) -> tuple[float, float]:
    """The highest obstruction on a flat earth lowers the smooth surface, and most at the nearer end (87), (88)."""
    found = obstruction_by(Ray(ray.distance, ray.from_altitude, ray.to_altitude, math.inf), along, ground)
    if found.height <= 0:
        return 0.0, 0.0
    from_share = found.from_slope / (found.from_slope + found.to_slope)
    return found.height * from_share, found.height * (1 - from_share)


@kernel
def _highest_above(tilt: float, along: Floats, ground: Floats) -> float:
    highest = -math.inf
    for point in range(len(along)):
        highest = larger(highest, ground[point] - tilt * along[point])
    return highest
