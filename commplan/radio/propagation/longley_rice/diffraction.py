"""Longley-Rice's diffraction range (section 4.1): two knife edges and a rounded earth, weighted by roughness."""

import math
from typing import NamedTuple

from commplan.radio.propagation.longley_rice.analysis import Analysis, Terminal
from commplan.radio.propagation.longley_rice.conditions import Conditions
from commplan.radio.propagation.longley_rice.irregularity import height_deviation, share_seen_over
from commplan.radio.propagation.path import log10
from commplan.solving.kernels import kernel

STANDARD_RADIUS = 6_370_000 * 4 / 3


class Line(NamedTuple):
    """Attenuation in dB as a straight line over distance."""

    intercept: float
    slope: float


class Arc(NamedTuple):
    """A stretch of rounded earth, in Vogler's normalised terms."""

    length: float
    admittance: float


@kernel
def attenuation_on(line: Line, distance: float) -> float:
    return line.intercept + line.slope * distance


@kernel
def diffraction_scale(conditions: Conditions, analysis: Analysis) -> float:
    """The length by which distances past the horizon are measured (4.2)."""
    return math.pow(analysis.earth_radius, 2 / 3) / conditions.frequency_cube_root


@kernel
def diffraction_line(conditions: Conditions, analysis: Analysis) -> Line:
    """The line through the attenuation at two distances well past the horizons (4.3)–(4.8)."""
    scale = diffraction_scale(conditions, analysis)
    near = max(analysis.smooth_horizon_distances, analysis.horizon_distances + 5 * scale)
    far = near + 10 * scale
    from_arc, to_arc = _arc_to_horizon(conditions, analysis.transmitter), _arc_to_horizon(conditions, analysis.receiver)
    arcs, height_gains = from_arc.length + to_arc.length, _height_gain(from_arc) + _height_gain(to_arc)
    at_near = _attenuation(conditions, analysis, arcs, height_gains, near)
    slope = (_attenuation(conditions, analysis, arcs, height_gains, far) - at_near) / (far - near)
    return Line(at_near + _clutter_attenuation(conditions, analysis) - slope * near, slope)


@kernel
def _attenuation(
    conditions: Conditions, analysis: Analysis, arcs: float, height_gains: float, distance: float
) -> float:
    angle = analysis.horizon_angles + distance / analysis.earth_radius  # (4.12)
    between = distance - analysis.horizon_distances
    edges = _knife_edge(conditions.wave_number, angle, analysis.transmitter.horizon_distance, between)
    edges += _knife_edge(conditions.wave_number, angle, analysis.receiver.horizon_distance, between)  # (4.14)
    # At the foot of a cliff an arc's length can be negative, and the model has no value if their sum is.
    length = max(arcs + _arc(conditions, between, between / angle).length, 1.0)  # (4.19)
    rounded = 0.05751 * length - 10 * log10(length) - height_gains - 20  # (4.20)
    smoothness = _smoothness(conditions.wave_number, analysis, distance)
    return smoothness * rounded + (1 - smoothness) * edges  # (4.11)


@kernel
def _smoothness(wave_number: float, analysis: Analysis, distance: float) -> float:
    """The rounded earth's weight against the knife edges (4.9)."""
    heights = analysis.transmitter.height * analysis.receiver.height
    effective_heights = analysis.transmitter.effective_height * analysis.receiver.effective_height
    siting = math.sqrt((effective_heights + 10) / (heights + 10))
    horizons = (analysis.horizon_distances + analysis.horizon_angles * analysis.earth_radius) / distance
    roughness = min(wave_number * analysis.irregularity * share_seen_over(distance), 6283.2)
    return 25.1 / (25.1 + math.sqrt(roughness * (siting + horizons)))


@kernel
def _clutter_attenuation(conditions: Conditions, analysis: Analysis) -> float:
    heights = analysis.transmitter.height * analysis.receiver.height
    deviation = height_deviation(analysis.irregularity, analysis.smooth_horizon_distances)
    return min(5 * log10(1 + 1e-5 * heights * conditions.frequency_mhz * deviation), 15.0)  # (4.10)


@kernel
def _knife_edge(wave_number: float, angle: float, before: float, after: float) -> float:
    fresnel_squared = wave_number / (4 * math.pi) * angle**2 * before * after / (before + after)  # (4.13)
    if fresnel_squared < 5.76:  # (6.1)
        return 6.02 + 9.11 * math.sqrt(fresnel_squared) - 1.27 * fresnel_squared
    return 12.953 + 10 * log10(fresnel_squared)


@kernel
def _arc_to_horizon(conditions: Conditions, terminal: Terminal) -> Arc:
    radius = terminal.horizon_distance**2 / (2 * terminal.effective_height)  # (4.15)
    return _arc(conditions, terminal.horizon_distance, radius)


@kernel
def _arc(conditions: Conditions, distance: float, radius: float) -> Arc:
    sharpness = math.pow(STANDARD_RADIUS / radius, 1 / 3)  # (4.16)
    admittance = 0.017778 * sharpness / (conditions.frequency_cube_root * abs(conditions.ground_impedance))  # (4.17)
    length = (1.607 - admittance) * sharpness**2 * conditions.frequency_cube_root * distance / 1000  # (4.18)
    return Arc(length, admittance)


@kernel
def _height_gain(arc: Arc) -> float:
    """(6.4)–(6.6)."""
    log_length = math.log(max(arc.length, 1.0))
    low = 17.372 * log_length - 117
    if arc.length < 200:
        resistance = -math.log(arc.admittance)
        if arc.admittance < 1e-5 or arc.length * resistance**3 > 5495:
            return low
        return 2.5e-5 * arc.length**2 / arc.admittance - 8.686 * resistance - 15
    high = 0.05751 * arc.length - 4.343 * log_length
    if arc.length >= 2000:
        return high
    return high + 0.0134 * arc.length * math.exp(-0.005 * arc.length) * (low - high)
