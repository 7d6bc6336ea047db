"""How well a fit predicts readings."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from commplan.arrays import Floats, Ints
from commplan.radio.calibration.figures import Errors
from commplan.radio.calibration.fit import EXACT, MISS, Fit, Readings, fitted


class Scores(NamedTuple):
    """For each reading."""

    errors: Floats
    """Measured less predicted loss; NaN unless the reading is exact."""
    surprises: Floats
    """The square of its chance of being heard, less 1 if it was."""


def scores_of(fit: Fit, readings: Readings, *, some_missed: bool) -> Scores:
    """Where packets are missed, those that were heard are the lucky ones. Each is held against what a heard one has."""
    expected = fit.predicted(readings)
    if some_missed:
        z = (readings.limit - fit.noise - expected) / fit.sigma
        expected = expected - (fit.sigma - fit.blur**2 / fit.sigma) * np.exp(-z * z / 2 - log_ndtr(z)) / np.sqrt(
            2 * np.pi
        )
    errors = np.where(readings.says == EXACT, readings.measured - expected, np.nan)
    return Scores(errors, (fit.chance_heard(readings) - (readings.says != MISS)) ** 2)


def held_out_scores(readings: Readings, blocks: Ints, *, some_missed: bool) -> Scores:
    """NaN for a block without which nothing was heard."""
    errors, surprises = np.full((2, len(blocks)), np.nan)
    for block in np.unique(blocks):
        own = blocks == block
        if (readings.says[~own] != MISS).any():
            fit = fitted(readings.taken(~own))
            errors[own], surprises[own] = scores_of(fit, readings.taken(own), some_missed=some_missed)
    return Scores(errors, surprises)


def summed_up(scores: list[Scores], weights: Floats, *, some_missed: bool) -> Errors:
    errors, surprises = (np.concatenate(parts) for parts in zip(*scores, strict=True))

    def mean(values: Floats, digits: int, power: float = 1) -> float | None:
        known = ~np.isnan(values)
        return round(float(np.average(values[known], weights=weights[known])) ** power, digits) if known.any() else None

    brier_score = mean(surprises, 4) if some_missed else None
    return Errors(bias_db=mean(errors, 2), error_db=mean(errors**2, 2, 0.5), brier_score=brier_score)
