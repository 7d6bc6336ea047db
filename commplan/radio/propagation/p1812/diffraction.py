"""P.1812's delta-Bullington diffraction (section 4.3): one equivalent knife edge, corrected for the round earth."""

import math

from commplan.arrays import Floats
from commplan.radio.propagation.horizons import Obstruction, obstruction_by, obstruction_by_sea_level
from commplan.radio.propagation.p1812.analysis import Analysis
from commplan.radio.propagation.p1812.conditions import Conditions
from commplan.radio.propagation.path import Ray, log10
from commplan.solving.kernels import kernel


@kernel
def diffraction_loss(
    conditions: Conditions, sea_share: float, ray: Ray, analysis: Analysis, along: Floats, surface: Floats
) -> float:
    """Decibels beyond free space, over `surface`: the ground with its clutter."""
    actual = bullington_loss(conditions.wavelength, ray.distance, obstruction_by(ray, along, surface))
    from_height, to_height = analysis.transmitter.diffraction_height, analysis.receiver.diffraction_height
    over_smooth = Ray(ray.distance, from_height, to_height, ray.earth_radius)
    spherical = _spherical_earth_loss(conditions, sea_share, over_smooth)
    if spherical <= 0:
        return actual
    smooth = bullington_loss(conditions.wavelength, ray.distance, obstruction_by_sea_level(over_smooth, along))
    return actual + max(spherical - smooth, 0.0)  # (39)


@kernel
def bullington_loss(wavelength: float, distance: float, obstruction: Obstruction) -> float:
    if obstruction.intrusion < 0:
        fresnel_parameter = -math.sqrt(-2 * distance * obstruction.intrusion / wavelength)  # (15)
    else:  # (18) and (19) reduce to this when slopes are measured from the ray
        fresnel_parameter = math.sqrt(2 * distance * obstruction.from_slope * obstruction.to_slope / wavelength)
    if fresnel_parameter <= -0.78:
        return 0.0
    shifted = fresnel_parameter - 0.1
    knife_edge = 6.9 + 20 * log10(math.sqrt(shifted**2 + 1) + shifted)  # (12)
    return knife_edge + (1 - math.exp(-knife_edge / 6)) * (10 + 0.02 * distance / 1000)  # (21)


@kernel
def _spherical_earth_loss(conditions: Conditions, sea_share: float, ray: Ray) -> float:
    height_roots = math.sqrt(ray.from_altitude) + math.sqrt(ray.to_altitude)
    grazing_radius = 0.5 * (ray.distance / height_roots) ** 2  # (26)
    if grazing_radius >= ray.earth_radius:  # beyond the horizon (22)
        return _first_term_loss(conditions, sea_share, ray, ray.earth_radius)
    cleared = _share_of_needed_clearance(conditions.wavelength, ray)
    if cleared > 1:
        return 0.0
    return (1 - cleared) * max(_first_term_loss(conditions, sea_share, ray, grazing_radius), 0.0)  # (27)


@kernel
def _share_of_needed_clearance(wavelength: float, ray: Ray) -> float:
    """The ray's height where it would reflect off the smooth earth, over the height that leaves no loss."""
    heights = ray.from_altitude + ray.to_altitude
    imbalance = (ray.from_altitude - ray.to_altitude) / heights  # (24d)
    bulge = ray.distance**2 / (4 * ray.earth_radius * heights)  # (24e)
    # (24c), with a sine that stays exact on the shortest paths.
    angle = math.asin(1.5 * imbalance * math.sqrt(3 * bulge / (bulge + 1) ** 3))
    off_centre = 2 * math.sqrt((bulge + 1) / (3 * bulge)) * math.sin(angle / 3)
    near, far = ray.distance * (1 + off_centre) / 2, ray.distance * (1 - off_centre) / 2  # (24a), (24b)
    from_height = ray.from_altitude - near**2 / (2 * ray.earth_radius)
    to_height = ray.to_altitude - far**2 / (2 * ray.earth_radius)
    clearance = (from_height * far + to_height * near) / ray.distance  # (23)
    return clearance / (17.456 * math.sqrt(near * far * wavelength / (1000 * ray.distance)))  # (25)


@kernel
def _first_term_loss(conditions: Conditions, sea_share: float, ray: Ray, earth_radius: float) -> float:
    loss = (1 - sea_share) * _first_term_over(conditions.land_admittance, conditions, ray, earth_radius)
    if sea_share > 0:
        loss += sea_share * _first_term_over(conditions.sea_admittance, conditions, ray, earth_radius)
    return loss  # (28)


@kernel
def _first_term_over(unit_admittance: float, conditions: Conditions, ray: Ray, earth_radius: float) -> float:
    radius_root, frequency_root = math.pow(earth_radius / 1000, 1 / 3), conditions.frequency_cube_root
    admittance = unit_admittance / radius_root  # (29)
    square = admittance**2
    ground_factor = (1 + 1.6 * square + 0.67 * square**2) / (1 + 4.5 * square + 1.53 * square**2)  # (30)
    length = 21.88 * ground_factor * frequency_root / radius_root**2 * ray.distance / 1000  # (31)
    if length >= 1.6:  # (33)
        distance_gain = 11 + 10 * log10(length) - 17.6 * length
    else:
        distance_gain = -20 * log10(length) - 5.6488 * math.pow(length, 1.425)
    per_metre = 0.9575 * ground_factor**2 * frequency_root**2 / radius_root  # (32), (35)
    least_gain = 2 + 20 * log10(admittance)
    from_gain = max(_height_gain(per_metre * ray.from_altitude), least_gain)
    to_gain = max(_height_gain(per_metre * ray.to_altitude), least_gain)
    return -distance_gain - from_gain - to_gain  # (36)


@kernel
def _height_gain(height: float) -> float:
    if height > 2:  # (34)
        return 17.6 * math.sqrt(height - 1.1) - 5 * log10(height - 1.1) - 8
    return 20 * log10(height + 0.1 * height**3)
