"""Longley-Rice's line-of-sight range (section 4.2): a curve from two-ray optics to where diffraction takes over."""

import math

from commplan.radio.propagation.longley_rice.analysis import Analysis
from commplan.radio.propagation.longley_rice.conditions import Conditions
from commplan.radio.propagation.longley_rice.diffraction import Line, attenuation_on
from commplan.radio.propagation.longley_rice.irregularity import height_deviation
from commplan.radio.propagation.path import log10
from commplan.solving.kernels import kernel


@kernel
def attenuation_within_horizon(conditions: Conditions, analysis: Analysis, diffraction: Line, distance: float) -> float:
    horizon = analysis.smooth_horizon_distances
    per_metre, per_log = _curve(conditions, analysis, diffraction)
    at_horizon = attenuation_on(diffraction, horizon)
    return at_horizon + per_metre * (distance - horizon) + per_log * math.log(distance / horizon)  # (4.1)


@kernel
def _curve(conditions: Conditions, analysis: Analysis, diffraction: Line) -> tuple[float, float]:
    """The attenuation's growth with distance and with its logarithm, fitted at three distances (4.26)–(4.42)."""
    far = analysis.smooth_horizon_distances
    near = 0.04 * conditions.frequency_mhz * analysis.transmitter.effective_height * analysis.receiver.effective_height
    if diffraction.intercept >= 0:
        near = min(near, analysis.horizon_distances / 2)
        middle = near + (analysis.horizon_distances - near) / 4
    else:
        middle = max(-diffraction.intercept / diffraction.slope, analysis.horizon_distances / 4)
    at_middle, at_far = _attenuation(conditions, analysis, diffraction, middle), attenuation_on(diffraction, far)

    if near < middle:
        at_near = _attenuation(conditions, analysis, diffraction, near)
        log_span = math.log(far / near)
        bend = (far - near) * (at_middle - at_near) - (middle - near) * (at_far - at_near)
        per_log = max(bend / ((far - near) * math.log(middle / near) - (middle - near) * log_span), 0.0)
        if diffraction.intercept > 0 or per_log > 0:
            per_metre = (at_far - at_near - per_log * log_span) / (far - near)
            if per_metre >= 0:
                return per_metre, per_log
            return (0.0, (at_far - at_near) / log_span) if at_far > at_near else (diffraction.slope, 0.0)
    return ((at_far - at_middle) / (far - middle) if at_far > at_middle else diffraction.slope), 0.0


@kernel
def _attenuation(conditions: Conditions, analysis: Analysis, diffraction: Line, distance: float) -> float:
    roughness = conditions.frequency_mhz * analysis.irregularity / max(analysis.smooth_horizon_distances, 10_000.0)
    smoothness = 1 / (1 + roughness)  # (4.43)
    two_rays = _two_ray_attenuation(conditions, analysis, distance)
    return smoothness * two_rays + (1 - smoothness) * attenuation_on(diffraction, distance)  # (4.44)


@kernel
def _two_ray_attenuation(conditions: Conditions, analysis: Analysis, distance: float) -> float:
    from_height, to_height = analysis.transmitter.effective_height, analysis.receiver.effective_height
    grazing_sine = (from_height + to_height) / math.sqrt(distance**2 + (from_height + to_height) ** 2)  # (4.46)
    scattering = conditions.wave_number * height_deviation(analysis.irregularity, distance) * grazing_sine
    reflection = (grazing_sine - conditions.ground_impedance) / (grazing_sine + conditions.ground_impedance)
    reflection *= math.exp(-min(scattering, 10.0))  # (4.47)
    reflected_power = reflection.real**2 + reflection.imag**2
    if reflected_power < max(grazing_sine, 0.25):  # (4.48)
        reflection *= math.sqrt(grazing_sine / reflected_power)
    lag = 2 * conditions.wave_number * from_height * to_height / distance  # (4.49)
    if lag > math.pi / 2:  # (4.50)
        lag = math.pi - (math.pi / 2) ** 2 / lag
    return -10 * log10((math.cos(lag) + reflection.real) ** 2 + (reflection.imag - math.sin(lag)) ** 2)  # (4.51)
