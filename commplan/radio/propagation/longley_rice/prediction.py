"""Longley-Rice's basic transmission loss: free space, the reference attenuation, and variability (section 5)."""

import math

from commplan.arrays import Floats
from commplan.radio.propagation.longley_rice.analysis import Analysis, analyse, smooth_horizon
from commplan.radio.propagation.longley_rice.conditions import Conditions, Curve
from commplan.radio.propagation.longley_rice.diffraction import diffraction_line
from commplan.radio.propagation.longley_rice.scatter import attenuation_past_horizon
from commplan.radio.propagation.longley_rice.within_horizon import attenuation_within_horizon
from commplan.radio.propagation.path import Path, free_space_loss
from commplan.solving.kernels import kernel

CLIMATE_EARTH_RADIUS = 9_000_000.0


@kernel
def longley_rice_loss(conditions: Conditions, path: Path, along: Floats, ground: Floats, scratch: Floats) -> float:
    """The loss in dB. Points are evenly spaced."""
    analysis = analyse(conditions.sea_level_refractivity, path, along, ground, scratch)
    diffraction = diffraction_line(conditions, analysis)
    if path.distance < analysis.smooth_horizon_distances:
        reference = attenuation_within_horizon(conditions, analysis, diffraction, path.distance)
    else:
        reference = attenuation_past_horizon(conditions, analysis, diffraction, path.distance)
    attenuation = max(reference, 0.0) - _variability(conditions, _effective_km(conditions, analysis, path.distance))
    if attenuation < 0:  # (5.2)
        attenuation *= (29 - attenuation) / (29 - 10 * attenuation)
    return free_space_loss(conditions.frequency_mhz, path.distance) + attenuation


@kernel
def _effective_km(conditions: Conditions, analysis: Analysis, distance: float) -> float:
    """The distance on a scale where scatter takes over at 130 km (5.3), (5.4)."""
    onset = conditions.scatter_onset + smooth_horizon(analysis.transmitter.effective_height, CLIMATE_EARTH_RADIUS)
    onset += smooth_horizon(analysis.receiver.effective_height, CLIMATE_EARTH_RADIUS)
    return 130 * distance / onset if distance < onset else 130 + (distance - onset) / 1000


@kernel
def _variability(conditions: Conditions, effective_km: float) -> float:
    """Decibels by which the signal passes the reference, for the share of time and of situations asked (5.1)."""
    by_time = conditions.time_deviate * _curve_at(conditions.time_spread, effective_km)
    situation_spread = 5 + 3 * math.exp(-effective_km / 100)  # (5.10)
    variance = situation_spread**2 + by_time**2 / (7.8 + conditions.situation_deviate**2)  # (5.11)
    return _curve_at(conditions.median, effective_km) + by_time + conditions.situation_deviate * math.sqrt(variance)


@kernel
def _curve_at(curve: Curve, km: float) -> float:
    hump = curve.hump / (1 + ((km - curve.hump_km) / curve.hump_width_km) ** 2)
    return (curve.level + hump) * km**2 / (km**2 + curve.onset_km**2)
