"""Longley-Rice past the smooth-earth horizon (section 4.3): diffraction, until forward scatter does better."""

import math

from commplan.radio.propagation.longley_rice.analysis import Analysis
from commplan.radio.propagation.longley_rice.conditions import Conditions
from commplan.radio.propagation.longley_rice.diffraction import Line, attenuation_on, diffraction_scale
from commplan.radio.propagation.path import log10
from commplan.solving.kernels import kernel

ROOT_2 = math.sqrt(2)
# The frequency gain's terms in 1/r⁴ and 1/r², for scattering efficiencies of 1 to 5 (6.13).
GAIN_CURVES = ((25.0, 24.0), (80.0, 45.0), (177.0, 68.0), (395.0, 80.0), (705.0, 105.0))


@kernel
def attenuation_past_horizon(conditions: Conditions, analysis: Analysis, diffraction: Line, distance: float) -> float:
    diffracted = attenuation_on(diffraction, distance)
    shortest = 1.088 * diffraction_scale(conditions, analysis) * math.log(conditions.frequency_mhz)
    shortest = max(analysis.horizon_distances + shortest, analysis.smooth_horizon_distances)
    if distance <= shortest:
        return diffracted
    near, far = analysis.horizon_distances + 200_000, analysis.horizon_distances + 400_000  # (4.52), (4.53)
    near_gain, far_gain = _frequency_gains(conditions, analysis, near, far)
    if math.isinf(near_gain):
        return diffracted
    at_near = _attenuation(conditions, analysis, near) + near_gain
    slope = (_attenuation(conditions, analysis, far) + far_gain - at_near) / (far - near)  # (4.57)
    crossing = max((at_near - diffraction.intercept - slope * near) / (diffraction.slope - slope), shortest)  # (4.58)
    return diffracted - (diffraction.slope - slope) * max(distance - crossing, 0.0)  # (4.59)


@kernel
def _attenuation(conditions: Conditions, analysis: Analysis, distance: float) -> float:
    """(4.63), less the frequency gain."""
    angle = analysis.horizon_angles + distance / analysis.earth_radius  # (4.60)
    span = angle * distance
    if span <= 10_000:  # (6.9)
        by_span = 133.4 + 0.332e-3 * span - 10 * log10(span)
    elif span <= 70_000:
        by_span = 104.6 + 0.212e-3 * span - 2.5 * log10(span)
    else:
        by_span = 71.8 + 0.157e-3 * span + 5 * log10(span)
    by_air = 0.1 * (analysis.refractivity - 301) * math.exp(-span / 40_000)  # (6.8)
    return 10 * log10(conditions.frequency_mhz * angle**4) + by_span - by_air


@kernel
def _frequency_gains(conditions: Conditions, analysis: Analysis, near: float, far: float) -> tuple[float, float]:
    """If either is over 15 dB, the far one serves for both. The near one is infinite where there is no scatter."""
    far_gain = _frequency_gain(conditions, analysis, far)
    if far_gain > 15:
        return far_gain, far_gain
    near_gain = _frequency_gain(conditions, analysis, near)
    return (far_gain if 15 < near_gain < math.inf else near_gain), far_gain


@kernel
def _frequency_gain(conditions: Conditions, analysis: Analysis, distance: float) -> float:
    """The loss that comes of antennas few wavelengths above the ground."""
    longer, shorter = analysis.transmitter, analysis.receiver
    if longer.horizon_distance < shorter.horizon_distance:
        longer, shorter = shorter, longer
    angle = longer.horizon_angle + shorter.horizon_angle + distance / analysis.earth_radius  # (4.61)
    first = 2 * conditions.wave_number * angle * longer.effective_height  # (4.62)
    second = 2 * conditions.wave_number * angle * shorter.effective_height
    if max(first, second) < 0.2:
        return math.inf
    offset = longer.horizon_distance - shorter.horizon_distance
    symmetry = (distance - offset) / (distance + offset)  # (4.65)
    efficiency = _scattering_efficiency(analysis.refractivity, (distance**2 - offset**2) * angle / (4 * distance))
    gain = (_gain_at_one_end(first, efficiency) + _gain_at_one_end(second, efficiency)) / 2  # (6.12)
    imbalance = log10(max(symmetry, 0.1)) * log10(min(max(second / (first * symmetry), 0.1), 10.0))
    gain = max(gain + min(6 * (0.6 - log10(max(efficiency, 1.0))) * imbalance, gain), 0.0)  # (6.10), (6.11)
    if efficiency >= 1:
        return gain
    ends = ((1 + ROOT_2 / first) * (1 + ROOT_2 / second)) ** 2
    in_even_air = 10 * log10(ends * (first + second) / (first + second + 2 * ROOT_2))  # (6.14)
    return efficiency * gain + (1 - efficiency) * in_even_air


@kernel
def _scattering_efficiency(refractivity: float, crossing_height: float) -> float:
    by_air = 0.031 - 2.32e-3 * refractivity + 5.67e-6 * refractivity**2
    return crossing_height / 1755.6 * (1 + by_air * math.exp(-(min(crossing_height / 8000, 1.7) ** 6)))  # (4.67)


@kernel
def _gain_at_one_end(height: float, efficiency: float) -> float:
    place = min(max(efficiency, 1.0), 5.0) - 1
    curve = min(int(place), 3)
    below, above = GAIN_CURVES[curve], GAIN_CURVES[curve + 1]
    lower = 10 * log10(1 + below[0] / height**4 + below[1] / height**2)
    upper = 10 * log10(1 + above[0] / height**4 + above[1] / height**2)
    return lower + (place - curve) * (upper - lower)
