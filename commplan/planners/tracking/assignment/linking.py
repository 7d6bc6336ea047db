"""From positions in each period to tracks: which resource goes where."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.tracking.instance import Control, Instance

Priorities = Floats | Bools
"""By period and target, how much the way to it counts in a matching. No resource goes to one of 0."""


def link(instance: Instance, targets: Floats, control: Control, priorities: Priorities | None = None) -> Floats:
    """Tracks through each period's targets, whatever speed that takes, matched so as to travel least.

    Where velocity counts it is matched too, so that resources pass each other as their groups do.
    """
    return _follow(instance, targets, control, priorities, chasing=False)


def chase(instance: Instance, targets: Floats, control: Control, priorities: Priorities) -> Floats:
    """The same within the speed limit. Where velocity counts, a gap is closed no faster than pays."""
    lags = math.isfinite(instance.longest_step) or instance.problem.velocity_weight > 0
    return _follow(instance, targets, control, priorities, chasing=lags)


def _follow(
    instance: Instance, targets: Floats, control: Control, priorities: Priorities | None, *, chasing: bool
) -> Floats:
    axes, tracks, weight, origins = instance.axes, targets.copy(), instance.problem.step_weight, instance.origins
    priorities = np.ones(targets.shape[:2]) if priorities is None else priorities
    # A chase that may fall short is better shared out evenly, which squares do.
    metric = "euclidean" if math.isinf(instance.longest_step) else "sqeuclidean"
    gains, unused = _closing_gains(len(targets), weight**2), priorities[0] == 0
    if origins is not None:
        tracks[0, :, :axes], tracks[0, :, axes:], unused[:] = origins, 0.0, True
        if weight and len(rows := np.flatnonzero(priorities[0])):
            takers = _takers(cdist(targets[0, rows, :axes], origins, metric), priorities[0, rows])
            tracks[0, takers, axes:] = targets[0, rows, axes:]
    for period in range(1, len(targets)):
        here, now = tracks[period - 1], tracks[period]
        takers = rows = np.flatnonzero(priorities[period])
        if len(rows) and not control.should_stop():
            apart = cdist(targets[period, rows], here, metric)
            # A spare sets out only when it must, unless those that lag behind could use its help.
            if unused.any() and not unused.all() and not (chasing and origins is not None):
                apart += unused * (apart.max() * len(rows) or 1.0)
            takers = _takers(apart, priorities[period, rows])
        now[:, :axes], now[:, axes:] = here[:, :axes], 0.0
        now[takers], unused[takers] = targets[period, rows], False
        if chasing and weight:
            coasting = here[takers, :axes] + here[takers, axes:] / weight
            now[takers, :axes] = coasting + gains[period] * (now[takers, :axes] - coasting)
        if chasing and math.isfinite(instance.longest_step):
            now[:, :axes] = _towards(here[:, :axes], now[:, :axes], instance.longest_step)
    return np.ascontiguousarray(tracks[..., :axes])


def _takers(apart: Floats, priorities: Priorities) -> Ints:
    # Of matchings that are equally long, as they often are along a line, take the most even.
    costs = priorities[:, None] * apart * (1 + 1e-9 * apart / (apart.max() or 1.0))
    return np.asarray(linear_sum_assignment(costs)[1])


def _closing_gains(periods: int, step_cost: float) -> Floats:
    """The share of a gap to close on the way to each period, for the least Σ gap² + step_cost · (change of gap)².

    This is the Riccati recursion of a linear-quadratic regulator. The last step counts in two periods.
    """
    gains, gap_cost = np.ones(periods), 1.0
    for period in range(periods - 1, 0, -1):
        cost = step_cost * (2 if period == periods - 1 else 1)
        gains[period] = gap_cost / (gap_cost + cost)
        gap_cost = 1 + cost * gains[period]
    return gains


def held_to_limit(instance: Instance, tracks: Floats) -> Floats:
    """The tracks with no step too long here. One that is just allowed in truth is a little longer in the frame."""
    held = tracks.copy()
    held[0] = tracks[0] if instance.origins is None else instance.origins
    for period in range(1, len(held)):
        held[period] = _towards(held[period - 1], tracks[period], instance.longest_step)
    return held


def _towards(here: Floats, goals: Floats, step: float) -> Floats:
    way = goals - here
    length = np.sqrt(np.square(way).sum(axis=1, keepdims=True))
    return np.where(length < step, goals, here + way * (np.minimum(step, length) / np.where(length > 0, length, 1.0)))
