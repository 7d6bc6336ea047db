"""P.1812's basic transmission loss: line of sight, diffraction, troposcatter and ducting, blended (section 4.6)."""

import math

from commplan.arrays import Floats
from commplan.radio.propagation.p1812.analysis import Analysis, analyse, angular_distance
from commplan.radio.propagation.p1812.conditions import MEDIAN, Conditions, Zones
from commplan.radio.propagation.p1812.diffraction import diffraction_loss
from commplan.radio.propagation.p1812.ducting import ducting_loss, inland_factor_of, log_anomalous_percent
from commplan.radio.propagation.path import EARTH_RADIUS, LN_10, Ray, log10
from commplan.solving.kernels import kernel

ANOMALOUS_EARTH_RADIUS = 3 * EARTH_RADIUS  # (7b)


@kernel
def p1812_loss(
    conditions: Conditions, zones: Zones, ray: Ray, along: Floats, ground: Floats, surface: Floats, scratch: Floats
) -> float:
    """The loss in dB at half of locations, outdoors. Points may be unevenly spaced; `surface` includes clutter."""
    analysis = analyse(ray, along, ground, scratch)
    in_sight = unobstructed_loss(conditions, ray)
    diffraction = diffraction_loss(conditions, zones.sea_share, ray, analysis, along, surface)
    diffracted = near_sight = in_sight + diffraction  # (42)
    if conditions.time_percent < MEDIAN:
        bent = Ray(ray.distance, ray.from_altitude, ray.to_altitude, ANOMALOUS_EARTH_RADIUS)
        bent_diffraction = diffraction_loss(conditions, zones.sea_share, bent, analysis, along, surface)
        in_sight, diffracted, near_sight = _below_median(
            conditions.time_percent, zones, analysis, in_sight, diffraction, bent_diffraction
        )
    angle_mrad = angular_distance(ray, analysis.transmitter.horizon_mrad, analysis.receiver.horizon_mrad)
    ducted = -_soft_minimum(-ducting_loss(conditions, zones, ray, analysis), -in_sight, 2.5)  # (60)
    beyond_sight = with_ducting(diffracted, ducted, ray.distance)
    blended = beyond_sight + (near_sight - beyond_sight) * _fading_out(angle_mrad, 0.3, 0.8)  # (57), (62)
    return max(in_sight, with_troposcatter(conditions, blended, ray.distance, angle_mrad))  # (69)


@kernel
def unobstructed_loss(conditions: Conditions, ray: Ray) -> float:
    slant_squared = ray.distance**2 + (ray.to_altitude - ray.from_altitude) ** 2
    return conditions.free_space_at_1_km + 10 * log10(slant_squared / 1e6)  # (8)


@kernel
def with_ducting(diffracted: float, ducted: float, distance: float) -> float:
    if ducted > diffracted:
        return diffracted
    return ducted + (diffracted - ducted) * _fading_out(distance, 20_000.0, 0.5)  # (58), (61)


@kernel
def with_troposcatter(conditions: Conditions, loss: float, distance: float, angle_mrad: float) -> float:
    scattered = conditions.scatter_at_1_km + 20 * log10(distance / 1000) + 0.573 * angle_mrad  # (44)
    return _soft_minimum(loss, scattered, 5 / LN_10)  # (63)


@kernel
def _below_median(
    time_percent: float, zones: Zones, analysis: Analysis, free_space: float, median: float, anomalous: float
) -> tuple[float, float, float]:
    """The losses (10), (43) and (59), from the diffraction in median air and in anomalous air."""
    anomalous_percent = math.pow(10.0, log_anomalous_percent(zones, inland_factor_of(zones)))
    focusing = 2.6 * (1 - math.exp(-0.1 * (analysis.transmitter.horizon_km + analysis.receiver.horizon_km)))  # (9)
    in_sight = free_space + focusing * log10(time_percent / MEDIAN)
    if time_percent < anomalous_percent:
        return in_sight, in_sight + anomalous, in_sight + (1 - zones.sea_share) * anomalous
    weight = _normal_deviate(time_percent / 100) / _normal_deviate(anomalous_percent / 100)  # (40)
    diffraction = median + weight * (anomalous - median)  # (41)
    enhanced = focusing * log10(anomalous_percent / MEDIAN) + (1 - zones.sea_share) * diffraction
    return in_sight, in_sight + diffraction, free_space + median + weight * (enhanced - median)


@kernel
def _normal_deviate(share: float) -> float:
    """What a standard normal variable exceeds with a chance of `share`, up to a half (Attachment 2)."""
    tail = math.sqrt(-2 * math.log(share))
    numerator = (0.010328 * tail + 0.802853) * tail + 2.515516698
    return tail - numerator / (((0.001308 * tail + 0.189269) * tail + 1.432788) * tail + 1)


@kernel
def _fading_out(value: float, halfway: float, steepness: float) -> float:
    """Falls from 1 to 0 as `value` passes `halfway`: the hyperbolic tangent of (57) and (58) as a logistic curve."""
    return 1 / (1 + math.exp(min(6 * steepness * (value - halfway) / halfway, 100.0)))


@kernel
def _soft_minimum(first: float, second: float, softness: float) -> float:
    """−softness × ln(e^(−first / softness) + e^(−second / softness)), without overflow."""
    apart = abs(first - second) / softness
    return min(first, second) - (softness * math.log(1 + math.exp(-apart)) if apart < 20 else 0.0)
