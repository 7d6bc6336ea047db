"""The most probable correction for one kind of link, from readings of which some are only bounds.

A link's loss over free space is offset + factor × the model's, plus a normal error. It is heard if that loss is within
the radio's limit. With misses the limit is fitted too: local noise lowers it, and blurs it by a second error.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtr

from commplan.arrays import Bools, Floats, Ints

EXACT, AT_LEAST, AT_MOST, MISS = range(4)
"""What a reading says of its loss."""
FACTOR_SPREAD, NOISE_SPREAD = 0.25, 6.0
"""Before any reading, the factor is 1 and the noise 0 dB, give or take these."""
USUAL_SIGMA, SIGMA_READINGS = 9.0, 2.0
"""Sigma starts as if this many readings had shown the usual one."""
USUAL_BLUR, BLUR_SPREAD = 2.0, 0.7
"""In dB, and in its logarithm."""
_BOUNDS = [(-300, 300), (0.05, 3), (math.log(0.5), math.log(100)), (-40, 40), (math.log(0.5), math.log(30))]


class Readings(NamedTuple):
    """All in dB over free space."""

    modelled: Floats
    measured: Floats
    """NaN for a miss."""
    limit: Floats
    """The most that the radios can bear, with no fade margin."""
    says: Ints
    weight: Floats

    def taken(self, rows: Bools | Ints) -> "Readings":
        return Readings(self.modelled[rows], self.measured[rows], self.limit[rows], self.says[rows], self.weight[rows])


class Fit(NamedTuple):
    offset: float
    factor: float
    sigma: float
    """Of both errors together, which is what decides whether a link is heard."""
    noise: float
    blur: float = 0.0
    """The part of `sigma` that is in the limit, and not in the loss."""

    def predicted(self, readings: Readings) -> Floats:
        return self.offset + self.factor * readings.modelled

    def chance_heard(self, readings: Readings) -> Floats:
        return np.asarray(ndtr((readings.limit - self.noise - self.predicted(readings)) / self.sigma))


def fitted(readings: Readings) -> Fit:
    """Needs a reading that is no miss."""
    heard = readings.taken(readings.says != MISS)
    middle = float(np.average(readings.modelled, weights=readings.weight))
    centred = readings._replace(modelled=readings.modelled - middle)  # so that the offset and the factor part
    groups = [centred.taken(readings.says == says) for says in (EXACT, AT_LEAST, AT_MOST, MISS)]
    level = middle + np.average(heard.measured - heard.modelled, weights=heard.weight)
    start = [level, 1.0, math.log(USUAL_SIGMA), 0.0, math.log(USUAL_BLUR)]
    found = minimize(_misfit, start, (groups,), "L-BFGS-B", jac=True, bounds=_BOUNDS, options={"ftol": 1e-12})
    level, factor, log_sigma, noise, log_blur = found.x.tolist()
    blur = math.exp(log_blur) if len(groups[MISS].says) else 0.0
    return Fit(level - factor * middle, factor, math.hypot(math.exp(log_sigma), blur), noise, blur)


def _misfit(guess: Floats, groups: list[Readings]) -> tuple[float, Floats]:
    """Minus the logarithm of the posterior density, and its gradient."""
    level, factor, log_sigma, noise, log_blur = guess.tolist()
    sigma, blur = math.exp(log_sigma), math.exp(log_blur)
    spreads = np.array([FACTOR_SPREAD, NOISE_SPREAD, BLUR_SPREAD])
    off = np.array([factor - 1, noise, log_blur - math.log(USUAL_BLUR)]) / spreads
    value, gradient = off @ off / 2 + SIGMA_READINGS * (log_sigma + (USUAL_SIGMA / sigma) ** 2 / 2), np.zeros(5)
    gradient[[1, 3, 4]], gradient[2] = off / spreads, SIGMA_READINGS * (1 - (USUAL_SIGMA / sigma) ** 2)

    exact, missed = groups[EXACT], groups[MISS]
    z = (level + factor * exact.modelled - exact.measured) / sigma
    value += exact.weight @ (log_sigma + z * z / 2)
    pull = exact.weight * z
    gradient[:3] += pull.sum() / sigma, pull @ exact.modelled / sigma, exact.weight.sum() - pull @ z

    for sign, bounded in ((1, groups[AT_LEAST]), (-1, groups[AT_MOST])):
        z = sign * (level + factor * bounded.modelled - bounded.measured) / sigma
        cost, pull = _unlikely(z, bounded.weight)
        value += cost
        gradient[:3] += sign * pull.sum() / sigma, sign * pull @ bounded.modelled / sigma, -pull @ z

    if len(missed.says):
        both = math.hypot(sigma, blur)
        z = (level + factor * missed.modelled - missed.limit + noise) / both
        cost, pull = _unlikely(z, missed.weight)
        shift, widen = pull.sum() / both, -(pull @ z) / both**2
        value += cost
        gradient += shift, pull @ missed.modelled / both, widen * sigma**2, shift, widen * blur**2
        for heard in groups[EXACT], groups[AT_LEAST]:
            z = (heard.limit - noise - heard.measured) / blur
            cost, pull = _unlikely(z, heard.weight)
            value += cost
            gradient[3:] += -pull.sum() / blur, -pull @ z
    return float(value), gradient


def _unlikely(z: Floats, weight: Floats) -> tuple[float, Floats]:
    """The weighted sum of −log Φ(z), and its slope in each z."""
    logs = log_ndtr(z)
    return float(-weight @ logs), -weight * np.exp(-z * z / 2 - logs) / math.sqrt(2 * math.pi)
