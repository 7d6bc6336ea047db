"""The best flight for one resource whose sensors are known in every period.

Minimise Σ mass · |position − mean|² + Σ step_weight · |step − wanted step|², with no step longer than the limit.
This is convex, and is solved by the alternating direction method of multipliers: the positions are a tridiagonal
system, solved in one pass each way, and the steps are projected onto the ball of the limit.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.solving.kernels import StopFlag, kernel, stopped

ITERATIONS = 120
_RETUNE_EVERY = 10
_PRECISION = 1e-4
_IDLE_MASS = 1e-7
"""Of the mean mass. It holds a resource in place where nothing else does."""
_FIXED_MASS = 1e30


class FlightTargets(NamedTuple):
    """What one resource's sensors ask of it."""

    mass: Floats
    means: Floats
    step_weights: Floats
    steps: Floats
    """The step from each period to the next that would match their velocity."""


class FlightRules(NamedTuple):
    longest_step: float
    step_weight: float
    fixed_start: bool
    """Whether the first position is given."""


@kernel(allocates=True)
def fly(mass: Floats, means: Floats, tracks: Floats, multipliers: Floats, rules: FlightRules, stop: StopFlag) -> None:
    """Improve the `tracks` of all resources, given the mass and mean state that each serves.

    `multipliers` are those of the speed limit, kept from one call to the next. Both are by resource and period.
    """
    for resource in range(len(tracks)):
        if stopped(stop):
            return
        track = tracks[resource]
        targets = _targets(mass, means, resource, track, rules)
        flown = _best_flight(targets, track, multipliers[resource], rules.longest_step)
        if _flight_cost(targets, flown) <= _flight_cost(targets, track):
            for period in range(len(track)):
                for axis in range(track.shape[1]):
                    track[period, axis] = flown[period, axis]


@kernel(allocates=True)
def _targets(mass: Floats, means: Floats, resource: int, track: Floats, rules: FlightRules) -> FlightTargets:
    """With masses scaled to a mean of 1."""
    periods, axes = track.shape
    targets = FlightTargets(np.empty(periods), track.copy(), np.zeros(periods), np.zeros((periods, axes)))
    total = 0.0
    for period in range(periods):
        total += mass[period, resource]
    for period in range(periods):
        own = mass[period, resource] / total * periods if total > 0 else 0.0
        targets.mass[period] = max(own, _IDLE_MASS)
        if own == 0:
            continue
        for axis in range(axes):
            targets.means[period, axis] = means[period, resource, axis]
        if rules.step_weight > 0:
            leg = min(period, periods - 2)  # the last period shares the leg before it
            earlier = targets.step_weights[leg]
            targets.step_weights[leg] += own
            for axis in range(axes):
                step = means[period, resource, axes + axis] / rules.step_weight
                targets.steps[leg, axis] = (earlier * targets.steps[leg, axis] + own * step) / (earlier + own)
    for leg in range(periods):
        targets.step_weights[leg] *= rules.step_weight**2
    if rules.fixed_start:
        targets.mass[0] = _FIXED_MASS
        for axis in range(axes):
            targets.means[0, axis] = track[0, axis]
    return targets


@kernel
def _flight_cost(targets: FlightTargets, track: Floats) -> float:
    total = 0.0
    for period in range(len(track)):
        for axis in range(track.shape[1]):
            total += targets.mass[period] * (track[period, axis] - targets.means[period, axis]) ** 2
            if period + 1 < len(track):
                step = track[period + 1, axis] - track[period, axis]
                total += targets.step_weights[period] * (step - targets.steps[period, axis]) ** 2
    return total


@kernel(allocates=True)
def _best_flight(targets: FlightTargets, track: Floats, multipliers: Floats, limit: float) -> Floats:
    flown, steps = track.copy(), np.zeros(track.shape)
    _solve_positions(targets, steps, np.zeros(track.shape), np.float64(0), flown)
    if not _hold_to(flown, limit):
        return flown
    penalty = 1 + len(track) / 10
    _project(track, steps, np.zeros(track.shape), penalty, limit)
    for iteration in range(1, ITERATIONS + 1):
        _solve_positions(targets, steps, multipliers, penalty, flown)
        excess, change = _project(flown, steps, multipliers, penalty, limit)
        if max(excess, change) <= _PRECISION * limit:
            break
        if iteration % _RETUNE_EVERY == 0:
            penalty *= 3.0 if excess > 3 * change else 1 / 3 if change > 3 * excess else 1.0
    _hold_to(flown, limit)
    return flown


@kernel(allocates=True)
def _solve_positions(targets: FlightTargets, steps: Floats, multipliers: Floats, penalty: float, flown: Floats) -> None:
    """The positions that minimise the augmented Lagrangian for these `steps`."""
    periods, axes = flown.shape
    held, wanted = targets.mass.copy(), np.empty((periods, axes))
    for axis in range(axes):
        flown[0, axis] = targets.means[0, axis]
    for leg in range(periods - 1):
        coupling = targets.step_weights[leg] + penalty
        passed_on = coupling * (held[leg] / (held[leg] + coupling))
        held[leg + 1] += passed_on
        share, per_coupling = passed_on / held[leg + 1], 1 / max(coupling, 1e-300)
        for axis in range(axes):
            pulls = targets.step_weights[leg] * targets.steps[leg, axis] + penalty * steps[leg, axis]
            wanted[leg, axis] = (pulls - multipliers[leg, axis]) * per_coupling
            mean = targets.means[leg + 1, axis]
            flown[leg + 1, axis] = mean + share * (flown[leg, axis] + wanted[leg, axis] - mean)
    for leg in range(periods - 2, -1, -1):
        coupling = targets.step_weights[leg] + penalty
        share = coupling / (held[leg] + coupling) if held[leg] < _FIXED_MASS else 0.0
        for axis in range(axes):
            flown[leg, axis] += share * (flown[leg + 1, axis] - wanted[leg, axis] - flown[leg, axis])


@kernel
def _project(flown: Floats, steps: Floats, multipliers: Floats, penalty: float, limit: float) -> tuple[float, float]:
    """Update the allowed steps and the multipliers. Returns how far the flight is from them, and how far they moved."""
    excess, change, slack = 0.0, 0.0, 1 / penalty
    for leg in range(len(flown) - 1):
        squared = 0.0
        for axis in range(flown.shape[1]):
            squared += (flown[leg + 1, axis] - flown[leg, axis] + slack * multipliers[leg, axis]) ** 2
        shrink = limit / math.sqrt(squared) if squared > limit**2 else 1.0
        for axis in range(flown.shape[1]):
            step = flown[leg + 1, axis] - flown[leg, axis]
            allowed = shrink * (step + slack * multipliers[leg, axis])
            excess, change = excess + (step - allowed) ** 2, change + (allowed - steps[leg, axis]) ** 2
            steps[leg, axis] = allowed
            multipliers[leg, axis] += penalty * (step - allowed)
    return math.sqrt(excess / len(flown)), math.sqrt(change / len(flown))


@kernel
def _hold_to(flown: Floats, limit: float) -> bool:
    """Shorten each step that is too long, and return whether there was one."""
    shortened = False
    for leg in range(len(flown) - 1):
        squared = 0.0
        for axis in range(flown.shape[1]):
            squared += (flown[leg + 1, axis] - flown[leg, axis]) ** 2
        if squared >= limit**2:
            shortened, shrink = True, limit / math.sqrt(squared) if squared > 0 else 0.0
            for axis in range(flown.shape[1]):
                flown[leg + 1, axis] = flown[leg, axis] + shrink * (flown[leg + 1, axis] - flown[leg, axis])
    return shortened
