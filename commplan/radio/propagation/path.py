"""A radio path, the ray along it, and its loss in free space."""

import math
from typing import NamedTuple

from commplan.arrays import Floats
from commplan.solving.kernels import kernel

LN_10 = math.log(10)
EARTH_RADIUS = 6_371_000.0
WAVELENGTH_AT_1_MHZ = 299.792458


class Path(NamedTuple):
    """Its ground comes beside it, as `steps + 1` evenly spaced heights above sea level. The `from` end transmits."""

    distance: float  # metres along the ground
    steps: int  # at least 4
    from_height: float  # metres above ground
    to_height: float
    latitude: float  # of the middle, in degrees


class Ray(NamedTuple):
    """The straight line between the antennas, over an earth that refraction has flattened to `earth_radius`."""

    distance: float
    from_altitude: float
    to_altitude: float
    earth_radius: float


@kernel
def ray_over(path: Path, ground: Floats, earth_radius: float) -> Ray:
    return Ray(path.distance, ground[0] + path.from_height, ground[path.steps] + path.to_height, earth_radius)


@kernel
def log10(value: float) -> float:
    """Quicker than the C library's, and the models spend much of their time here."""
    return math.log(value) * (1 / LN_10)


@kernel
def free_space_loss(frequency_mhz: float, distance: float) -> float:
    """The loss in dB over `distance` metres, or 0 so near that the formula would give a gain."""
    return 20 * log10(max(4 * math.pi * distance * frequency_mhz / WAVELENGTH_AT_1_MHZ, 1.0))


@kernel
def slant_distance(path: Path, from_ground: float, to_ground: float) -> float:
    """Metres between the two antennas."""
    rise = (to_ground + path.to_height) - (from_ground + path.from_height)
    return math.sqrt(path.distance**2 + rise**2)
