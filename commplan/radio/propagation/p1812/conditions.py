"""What P.1812 needs besides the profile: the signal, the air, and how much of the path is sea."""

import math
from typing import NamedTuple

from commplan.radio.propagation.path import EARTH_RADIUS
from commplan.solving.kernels import kernel

MEDIAN = 50.0


class Conditions(NamedTuple):
    frequency_ghz: float
    frequency_cube_root: float
    wavelength: float
    time_percent: float  # for which the loss is not exceeded, 1 to 50
    earth_radius: float  # the median effective one
    land_admittance: float  # K of (29) on an earth of radius 1 km
    sea_admittance: float
    free_space_at_1_km: float
    scatter_at_1_km: float
    ducting_at_1_km: float


class Zones(NamedTuple):
    """The path's radio-climatic zones (section 3.3), and its place."""

    latitude: float
    sea_share: float
    longest_land_km: float
    longest_inland_km: float
    from_coast_km: float  # over land, along the path
    to_coast_km: float


def conditions_of(
    frequency_mhz: float,
    vertical: bool,
    time_percent: float = MEDIAN,
    lapse_rate: float = 45.0,
    sea_level_refractivity: float = 325.0,
) -> Conditions:
    ghz = frequency_mhz / 1000
    scatter_by_frequency = 25 * math.log10(ghz) - 2.5 * math.log10(ghz / 2) ** 2  # (45)
    scatter_by_time = 10.125 * math.log10(MEDIAN / time_percent) ** 0.7
    long_wave_leakage = 45.375 - 137 * ghz + 92.5 * ghz**2 if ghz < 0.5 else 0.0  # (47a)
    return Conditions(
        frequency_ghz=ghz,
        frequency_cube_root=ghz ** (1 / 3),
        wavelength=0.2998 / ghz,
        time_percent=float(time_percent),
        earth_radius=EARTH_RADIUS * 157 / (157 - lapse_rate),  # (6), (7a)
        land_admittance=_admittance(ghz, vertical, permittivity=22, conductivity=0.003),
        sea_admittance=_admittance(ghz, vertical, permittivity=80, conductivity=5),
        free_space_at_1_km=92.4 + 20 * math.log10(ghz),  # (8)
        scatter_at_1_km=190.1 + scatter_by_frequency - 0.15 * sea_level_refractivity - scatter_by_time,  # (44)
        ducting_at_1_km=102.45 + 20 * math.log10(ghz) + long_wave_leakage,  # (47)
    )


def _admittance(ghz: float, vertical: bool, permittivity: float, conductivity: float) -> float:
    conduction = 18 * conductivity / ghz
    horizontal = 0.036 / math.cbrt(ghz) / math.sqrt(math.hypot(permittivity - 1, conduction))  # (29a)
    return horizontal * math.hypot(permittivity, conduction) if vertical else horizontal  # (29b)


@kernel
def inland(latitude: float, distance: float) -> Zones:
    return Zones(latitude, 0.0, distance / 1000, distance / 1000, math.inf, math.inf)
