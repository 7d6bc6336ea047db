"""Whether the ground leaves the first Fresnel zone clear enough for free space to hold."""

from commplan.radio.propagation.horizons import Obstruction
from commplan.radio.propagation.path import EARTH_RADIUS, WAVELENGTH_AT_1_MHZ
from commplan.solving.kernels import kernel

CLEAR_SHARE = 0.6
EFFECTIVE_RADIUS = EARTH_RADIUS * 4 / 3


@kernel
def fresnel_zone_is_clear(frequency_mhz: float, distance: float, obstruction: Obstruction) -> bool:
    """Whether the ray passes every point by `CLEAR_SHARE` of the zone's radius there, √(λ d₁ d₂ / d)."""
    return obstruction.intrusion <= -(CLEAR_SHARE**2) * WAVELENGTH_AT_1_MHZ / (frequency_mhz * distance)
