"""The best covariance intersection weights for given messages: Craparo's relaxation 5.12.

    maximise log det Σ wᵢ Yᵢ  over w ≥ 0 with Σ wᵢ = 1,  Y₀ being the receiver's information.

The determinant of n states is homogeneous, so log det − n Σ wᵢ has the same maximum with no equality, and Newton's
method needs only keep w ≥ 0. With slopes gᵢ = tr(fused⁻¹ Yᵢ), no weights gain more than n log(max gᵢ / n) on the
present ones: that proves the result. States that no message names only lose their share of Y₀, so they add a
multiple of log w₀, and the matrices shrink to marginals on the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.transmission.fusion.pivoting import invert
from commplan.solving.kernels import StopFlag, kernel, stopped

_MOST_STEPS = 60
_MOST_HALVINGS = 20
_ROUNDING = 1e-12


class FlatFamilies(NamedTuple):
    family_starts: Ints
    """Family f has the messages `family_starts[f]` to `family_starts[f + 1]`."""
    message_starts: Ints
    states: Ints


class _Sources(NamedTuple):
    """The receiver, then each message. Source s has the rows `starts[s]` to `starts[s + 1]`."""

    starts: Ints
    places: Ints
    """For each row, its state's index among the states that are named."""
    information: Floats
    """Each source's marginal information, at the left of its rows."""
    unnamed: int
    receiver_log_determinant: float


@kernel
def _marginal(covariance: Floats, states: Ints, into: Floats, stop: StopFlag) -> float:
    for row in range(len(states)):
        for column in range(len(states)):
            into[row, column] = covariance[states[row], states[column]]
    return -invert(into, len(states), stop)


@kernel(allocates=True)
def _sources(sender: Floats, receiver: Floats, message_starts: Ints, states: Ints, stop: StopFlag) -> _Sources:
    place_after, named, count = np.zeros(len(sender), np.int64), np.zeros(len(sender), np.int64), 0
    for entry in range(message_starts[0], message_starts[-1]):
        if place_after[states[entry]] == 0:
            named[count] = states[entry]
            count += 1
            place_after[states[entry]] = count
    shift = count - message_starts[0]
    starts, places = np.zeros(len(message_starts) + 1, np.int64), np.zeros(shift + message_starts[-1], np.int64)
    information = np.zeros((len(places), count))
    for row in range(len(places)):
        places[row] = row if row < count else place_after[states[row - shift]] - 1
    starts[1] = count
    for message in range(len(message_starts) - 1):
        starts[message + 2] = shift + message_starts[message + 1]
        sent = states[message_starts[message] : message_starts[message + 1]]
        _marginal(sender, sent, information[starts[message + 1] :], stop)
    return _Sources(
        starts, places, information, len(sender) - count, _marginal(receiver, named[:count], information, stop)
    )


@kernel
def _fuse(sources: _Sources, weights: Floats, covariance: Floats, stop: StopFlag) -> float:
    """Scale the weights to a sum of 1, write the fused covariance, and return the rise in log det."""
    total = weights.sum()
    for source in range(len(weights)):
        weights[source] /= total
        first, last = sources.starts[source], sources.starts[source + 1]
        for row in range(first, last):
            for column in range(last - first):
                entry = sources.places[row], sources.places[first + column]
                covariance[entry] = weights[source] * sources.information[row, column] + (
                    covariance[entry] if source else 0.0
                )
    rise = invert(covariance, len(covariance), stop) - sources.receiver_log_determinant
    return rise + sources.unnamed * math.log(weights[0]) if sources.unnamed else rise


@kernel(allocates=True)
def _times_covariance(sources: _Sources, covariance: Floats, stop: StopFlag) -> Floats:
    products = np.zeros((len(sources.places), len(covariance)))
    for source in range(len(sources.starts) - 1):
        first, last = sources.starts[source], sources.starts[source + 1]
        for row in range(first, last):
            if stopped(stop):
                break
            product = products[row]
            for inner in range(last - first):
                factor, other = sources.information[row, inner], covariance[sources.places[first + inner]]
                for column in range(len(product)):
                    product[column] += factor * other[column]
    return products


@kernel(allocates=True)
def _derivatives(sources: _Sources, kept: float, products: Floats, stop: StopFlag) -> tuple[Floats, Floats]:
    """The slopes of log det in the weights, and its second derivatives negated."""
    starts, places, count = sources.starts, sources.places, len(sources.starts) - 1
    slopes, curvature = np.zeros(count), np.zeros((count, count))
    for source in range(count):
        for row in range(starts[source], starts[source + 1]):
            if stopped(stop):
                break
            slopes[source] += products[row, places[row]]
            for other in range(source + 1):
                for column in range(starts[other], starts[other + 1]):
                    curvature[source, other] += products[row, places[column]] * products[column, places[row]]
                curvature[other, source] = curvature[source, other]
    if sources.unnamed:
        slopes[0] += sources.unnamed / kept
        curvature[0, 0] += sources.unnamed / kept**2
    return slopes, curvature


@kernel(allocates=True)
def _free_step(gradient: Floats, curvature: Floats, free: Ints, stop: StopFlag) -> Floats:
    inverse, step = np.zeros((len(free), len(free))), np.zeros(len(free))
    for row in range(len(free)):
        for column in range(len(free)):
            inverse[row, column] = curvature[free[row], free[column]]
        inverse[row, row] *= 1.0 + 1e-10  # sources may be linearly dependent
    if invert(inverse, len(free), stop) > -math.inf:
        for row in range(len(free)):
            for column in range(len(free)):
                step[row] += inverse[row, column] * gradient[free[column]]
    return step


@kernel(allocates=True)
def _newton_target(weights: Floats, slopes: Floats, curvature: Floats, states: int, stop: StopFlag) -> Floats:
    """Climb the quadratic model, holding each weight at zero once it gets there."""
    target, gradient, free, count = np.zeros(len(weights)), np.zeros(len(weights)), np.zeros(len(weights), np.int64), 0
    for source in range(len(weights)):
        target[source], gradient[source] = weights[source], slopes[source] - states
        if weights[source] > 0.0 or gradient[source] > 0.0:
            free[count] = source
            count += 1
    while count:
        step, length, remaining = _free_step(gradient, curvature, free[:count], stop), 1.0, 0
        for row in range(count):
            if step[row] < 0.0:
                length = min(length, target[free[row]] / -step[row])
        for row in range(count):
            source = free[row]
            gradient[source] *= 1.0 - length
            if step[row] < 0.0 and target[source] / -step[row] <= length:
                target[source] = 0.0
            else:
                target[source] = max(0.0, target[source] + length * step[row])
                free[remaining] = source
                remaining += 1
        count = remaining if remaining < count else 0
    return target


@kernel(allocates=True)
def _fit(sources: _Sources, weights: Floats, to_beat: float, stop: StopFlag) -> tuple[float, float]:
    """Improve `weights` in place. Returns their rise in log det and an upper bound on any weights' rise."""
    named = sources.starts[1]
    states, covariance, trial = named + sources.unnamed, np.zeros((named, named)), np.zeros(len(weights))
    rise, bound, stalled = _fuse(sources, weights, covariance, stop), math.inf, False
    for _ in range(_MOST_STEPS):
        slopes, curvature = _derivatives(sources, weights[0], _times_covariance(sources, covariance, stop), stop)
        if not math.isfinite(rise) or stopped(stop):
            break
        steepest = max(float(states), slopes.max())
        bound = min(bound, rise + states * math.log(steepest / states))
        if stalled or bound <= max(to_beat, rise + _ROUNDING):
            break
        target, length, reached = _newton_target(weights, slopes, curvature, states, stop), 1.0, -math.inf
        while not reached >= rise - _ROUNDING * states:
            if length < 0.5**_MOST_HALVINGS or stopped(stop):
                return rise, bound
            for source in range(len(weights)):
                trial[source] = (1.0 - length) * weights[source] + length * target[source]
            reached, length = _fuse(sources, trial, covariance, stop), length / 2
        for source in range(len(weights)):
            weights[source] = trial[source]
        rise, stalled = reached, reached <= rise + _ROUNDING
    return rise, bound


@kernel(allocates=True)
def fit_families(
    sender: Floats, receiver: Floats, families: FlatFamilies, weights: Floats, to_beat: float, stop: StopFlag
) -> tuple[Floats, Floats]:
    """For each family in turn, the entropy removed and an upper bound on it. The matrices are covariances.

    `weights` has a guess for each message and is overwritten. A family is left unfinished as soon as it is sure not
    to pass `to_beat` or an earlier family.
    """
    count = len(families.family_starts) - 1
    gains, bounds = np.zeros(count), np.zeros(count)
    for family in range(count):
        first, last = families.family_starts[family], families.family_starts[family + 1]
        shares = np.zeros(last - first + 1)
        shares[0] = 1.0
        for message in range(first, last):
            shares[message - first + 1] = weights[message]
            shares[0] = max(shares[0] - weights[message], 0.01)
        sources = _sources(sender, receiver, families.message_starts[first : last + 1], families.states, stop)
        rise, bound = _fit(sources, shares, 2 * to_beat, stop)
        if stopped(stop):
            break
        gains[family], bounds[family] = rise / 2 if math.isfinite(rise) else 0.0, bound / 2
        to_beat = max(to_beat, gains[family])
        for message in range(first, last):
            weights[message] = shares[message - first + 1]
    return gains, bounds
