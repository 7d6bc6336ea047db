"""A loss that P.1812 cannot go below, from a few of the profile's points. It holds inland, for the median of time."""

import math

from commplan.radio.propagation.horizons import Obstruction, ray_slopes
from commplan.radio.propagation.p1812.analysis import angular_distance
from commplan.radio.propagation.p1812.conditions import MEDIAN, Conditions
from commplan.radio.propagation.p1812.diffraction import bullington_loss
from commplan.radio.propagation.p1812.ducting import (
    log_anomalous_percent_at,
    loss_per_mrad,
    site_shielding,
)
from commplan.radio.propagation.p1812.prediction import unobstructed_loss, with_ducting, with_troposcatter
from commplan.radio.propagation.path import LN_10, Path, Ray, log10
from commplan.solving.kernels import kernel

LOG_MEDIAN = math.log10(MEDIAN)
GREAT_RARITY = 40.0


@kernel(inline=True)
def p1812_floor(conditions: Conditions, path: Path, ray: Ray, ground: Obstruction, surface: Obstruction) -> float:
    """At most the loss of any profile that has the points behind `ground`, and `surface` with their clutter.

    At the median, (62) lies between (61) and the diffracted loss, which is the greater. So the loss is at least (61)
    blended with troposcatter by (63), and both blends rise with each of their terms. Each term has a floor:

    - Diffraction is at least Bullington's (39). That rises with an `Obstruction`'s measures, which are maxima over
      the points, so the other points can only add to it.
    - Troposcatter rises with the horizon angles (44), which are maxima too.
    - Ducting in (60) is at least (46): see `ducting_floor`.
    """
    diffracted = unobstructed_loss(conditions, ray) + bullington_loss(conditions.wavelength, ray.distance, surface)
    from_ray, to_ray = ray_slopes(ray)
    from_mrad = _angle_floor(from_ray + max(ground.from_slope, 0.0))
    to_mrad = _angle_floor(to_ray + max(ground.to_slope, 0.0))
    beyond_sight = with_ducting(diffracted, ducting_floor(conditions, path, ray, from_mrad, to_mrad), ray.distance)
    return with_troposcatter(conditions, beyond_sight, ray.distance, angular_distance(ray, from_mrad, to_mrad))


@kernel
def _angle_floor(slope: float) -> float:
    """At most the arctangent, in mrad, and quicker."""
    return 1000 * (3 * slope / (3 + slope**2) if slope > 0 else slope)


@kernel(inline=True)
def ducting_floor(conditions: Conditions, path: Path, ray: Ray, from_mrad: float, to_mrad: float) -> float:
    """At most (46), if the horizons are at least this high.

    Each term of (47), (48) and (52) rises with the angles. A horizon is between one step and the whole path away, and
    each term takes whichever makes it least.
    """
    km = path.distance / 1000
    step_km = km / path.steps
    coupling = conditions.ducting_at_1_km + 20 * log10(2 * step_km)
    coupling += site_shielding(conditions, from_mrad - 0.1 * km, step_km)
    coupling += site_shielding(conditions, to_mrad - 0.1 * km, step_km)
    in_duct = loss_per_mrad(conditions) * angular_distance(ray, min(from_mrad, 0.0), min(to_mrad, 0.0))
    return coupling + in_duct + _time_variability_floor(path.latitude, km)


@kernel
def _time_variability_floor(latitude: float, km: float) -> float:
    """At most (53), which is at least 1.2 r + 12 (10^(Γr) − 1) for a rarity r = log₁₀(50 / β).

    No factor of β in (4) or (54) is over 1, so the latitude sets a least r, which is positive. Past `GREAT_RARITY`
    the first term is floor enough. Up to it, (53a) gives Γr ≥ 1.029 r / (r + 0.307) × exp(−485e-6 km^1.13), which
    rises with r. Here e^−x is taken as 1 − x, and km^0.13 as its tangent at 100 km.
    """
    rarity = LOG_MEDIAN - log_anomalous_percent_at(latitude, 0.0)
    fading = max(1 - 485e-6 * km * (1.584 + 0.00237 * km), 0.0)
    power = LN_10 * 1.029 * rarity / (rarity + 0.307) * fading
    growth = power * (1 + power * (1 / 2 + power * (1 / 6 + power * (1 / 24))))  # under e^power − 1
    return min(1.2 * rarity + 12 * growth, 1.2 * GREAT_RARITY)
