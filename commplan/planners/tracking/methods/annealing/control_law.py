"""Sontag's formula for the resources' velocities, with the period as the unit of time.

Let ȳ be each resource less the centroid of its sensors, and ū be 2 · mass · (its velocity less theirs). Then
dF/dt = a + ȳᵀū, where a = 2 Σ weight · association · (sensor − centroid) · (its velocity − their mean velocity) is how
fast the groups spread. The law ū = −(a + √(a² + |ȳ|⁴)) ȳ / |ȳ|² gives dF/dt = −√(a² + |ȳ|⁴).
At ȳ = 0 it is singular. ū is then taken as 0, so that each resource moves with its centroid.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.planners.tracking.methods.annealing.associations import Gibbs, Moments, SensorMotion, moments_of
from commplan.solving.kernels import StopFlag, kernel, stopped

CENTRED = 1e-6
"""|ȳ|² under this share of the temperature counts as zero."""


class ControlInput(NamedTuple):
    velocities: Floats
    centred: bool
    """Whether ȳ is 0, so that no velocities have a hold on the free energy."""


class PassSummary(NamedTuple):
    moments: Moments
    """From the last pass."""
    centred_passes: int
    passes: int
    pairs: int


@kernel(allocates=True)
def control_input(moments: Moments, temperature: float, duration: float) -> ControlInput:
    """The velocities to hold for `duration`; 0 gives the continuous law.

    Past its centroid a resource would raise the free energy again, so no step takes it farther.
    """
    mass, pull = moments.clusters.mass, moments.clusters.pull
    spreading, off_centre = 2 * moments.spreading, 0.0
    for centre in range(len(mass)):
        for axis in range(pull.shape[1] if mass[centre] > 0 else 0):
            spreading -= 2 * pull[centre, axis] * (moments.flow[centre, axis] / mass[centre])
            off_centre += (pull[centre, axis] / mass[centre]) ** 2
    centred = off_centre <= CENTRED * temperature
    gain = 0.0 if centred else (spreading + math.hypot(spreading, off_centre)) / off_centre
    velocities = np.zeros(pull.shape)
    for centre in range(len(mass)):
        rate = min(gain / (2 * mass[centre]), 1 / duration) if mass[centre] > 0 else 0.0
        for axis in range(pull.shape[1] if mass[centre] > 0 else 0):
            way = pull[centre, axis] / mass[centre]
            velocities[centre, axis] = moments.flow[centre, axis] / mass[centre] + rate * way
    return ControlInput(velocities, centred)


@kernel(allocates=True)
def advance(sensors: SensorMotion, centres: Floats, gibbs: Gibbs, steps: int, stop: StopFlag) -> PassSummary:
    """Move `centres` through one period under the law."""
    centred_passes, pairs, step = 0, 0, 0
    while True:
        moments = moments_of(sensors, step / steps, centres, gibbs)
        velocities, centred = control_input(moments, gibbs.temperature, 1 / steps)
        for centre in range(len(centres)):
            gibbs.priors[centre] = moments.clusters.mass[centre]
            for axis in range(centres.shape[1]):
                centres[centre, axis] += velocities[centre, axis] / steps
        centred_passes, pairs, step = centred_passes + centred, pairs + moments.pairs, step + 1
        if step == steps or stopped(stop):
            return PassSummary(moments, centred_passes, step, pairs)


@kernel(allocates=True)
def recentre(
    sensors: SensorMotion, centres: Floats, gibbs: Gibbs, precision: float, most: int, stop: StopFlag
) -> PassSummary:
    """Move `centres` to their centroids, with time standing still, until that gains under `precision` of the cost."""
    pairs, passes = 0, 0
    while True:
        moments = moments_of(sensors, np.float64(0), centres, gibbs)
        _, mass, pull, scatter = moments.clusters
        gain, cost = 0.0, 0.0
        for centre in range(len(centres)):
            gibbs.priors[centre] = mass[centre]
            for axis in range(centres.shape[1] if mass[centre] > 0 else 0):
                centres[centre, axis] += pull[centre, axis] / mass[centre]
                gain, cost = gain + pull[centre, axis] ** 2 / mass[centre], cost + scatter[centre, axis, axis]
        pairs, passes = pairs + moments.pairs, passes + 1
        if gain <= precision * cost or passes == most or stopped(stop):
            return PassSummary(moments, passes, passes, pairs)
