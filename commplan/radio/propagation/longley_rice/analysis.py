"""What Longley-Rice keeps of a profile: the air's bending, the ground's irregularity, and each end's horizon."""

import math
from typing import NamedTuple

from commplan.arrays import Floats
from commplan.radio.propagation.horizons import horizons, ray_slopes
from commplan.radio.propagation.longley_rice.irregularity import fitted_line, irregularity_of
from commplan.radio.propagation.path import Path, ray_over
from commplan.radio.propagation.reductions import plus
from commplan.solving.kernels import kernel


class Terminal(NamedTuple):
    height: float  # above the ground
    effective_height: float  # above the foreground
    horizon_distance: float
    horizon_angle: float


class Analysis(NamedTuple):
    transmitter: Terminal
    receiver: Terminal
    refractivity: float
    earth_radius: float
    irregularity: float
    horizon_distances: float  # the two together
    smooth_horizon_distances: float  # what they would be on a smooth earth
    horizon_angles: float


@kernel
def analyse(sea_level_refractivity: float, path: Path, along: Floats, ground: Floats, scratch: Floats) -> Analysis:
    # The model is defined from 150 to 400, which is ground from 6,600 m above the sea to 2,700 m below it.
    refractivity = min(max(sea_level_refractivity * math.exp(-_mean_altitude(ground) / 9460), 150.0), 400.0)  # (1.2)
    radius = 1 / (157e-9 * (1 - 0.04665 * math.exp(refractivity / 179.3)))  # (1.3)
    ray = ray_over(path, ground, radius)
    from_horizon, to_horizon = horizons(ray, along, ground, scratch)
    in_sight = from_horizon.slope <= 0
    from_steps = path.steps if in_sight else from_horizon.point
    to_steps = path.steps if in_sight else path.steps - to_horizon.point

    # The ground that counts begins 15 masts out, or a tenth of the way to the horizon. These count steps.
    step = path.distance / path.steps
    start = min(15 * path.from_height / step, from_steps / 10)
    end = path.steps - min(15 * path.to_height / step, to_steps / 10)
    irregularity = irregularity_of(ground, step, start, end, scratch)
    from_end, to_start = (end, start) if in_sight else (9 * from_steps / 10, path.steps - 9 * to_steps / 10)
    from_height = path.from_height + _height_over_foreground(ground, 0, start, from_end)
    to_height = path.to_height + _height_over_foreground(ground, path.steps, to_start, end)

    if in_sight:
        seen = _likely_horizon(from_height, irregularity, radius) + _likely_horizon(to_height, irregularity, radius)
        raised = max(path.distance / seen, 1.0) ** 2  # so that the estimated horizons do not hide what is in sight
        transmitter = _terminal_in_sight(path.from_height, from_height * raised, irregularity, radius)
        receiver = _terminal_in_sight(path.to_height, to_height * raised, irregularity, radius)
    else:
        from_slope, to_slope = ray_slopes(ray)
        transmitter = Terminal(path.from_height, from_height, from_steps * step, from_slope + from_horizon.slope)
        receiver = Terminal(path.to_height, to_height, to_steps * step, to_slope + to_horizon.slope)
    distances = transmitter.horizon_distance + receiver.horizon_distance  # (3.7)
    smooth = smooth_horizon(transmitter.effective_height, radius) + smooth_horizon(receiver.effective_height, radius)
    angles = max(transmitter.horizon_angle + receiver.horizon_angle, -distances / radius)  # (3.8)
    return Analysis(transmitter, receiver, refractivity, radius, irregularity, distances, smooth, angles)


@kernel
def smooth_horizon(height: float, earth_radius: float) -> float:
    return math.sqrt(2 * height * earth_radius)  # (3.5)


@kernel
def _mean_altitude(ground: Floats) -> float:
    tenth = (len(ground) - 1) // 10
    middle, total = ground[tenth : len(ground) - tenth], 0.0
    for point in range(len(middle)):
        total = plus(total, middle[point])
    return total / len(middle)


@kernel
def _height_over_foreground(ground: Floats, point: int, start: float, end: float) -> float:
    """How far the ground at `point` stands above the line fitted from `start` to `end`, or 0."""
    first = math.floor(start)
    level, tilt = fitted_line(ground[first : math.ceil(end) + 1])
    return max(float(ground[point]) - (level + tilt * (point - first)), 0.0)


@kernel
def _likely_horizon(height: float, irregularity: float, earth_radius: float) -> float:
    return smooth_horizon(height, earth_radius) * math.exp(-0.07 * math.sqrt(irregularity / max(height, 5.0)))  # (3.3)


@kernel
def _terminal_in_sight(height: float, effective_height: float, irregularity: float, earth_radius: float) -> Terminal:
    """The profile shows no horizon, so the terminal gets the usual one for such ground."""
    smooth = smooth_horizon(effective_height, earth_radius)
    distance = _likely_horizon(effective_height, irregularity, earth_radius)
    angle = (0.65 * irregularity * (smooth / distance - 1) - 2 * effective_height) / smooth  # (3.4)
    return Terminal(height, effective_height, distance, angle)
