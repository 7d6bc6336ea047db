"""From measurements to a link budget that fits them, with its errors before and after."""

import math
from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.radio.audit.check import computed_pairs
from commplan.radio.calibration.figures import KindFit, Residual
from commplan.radio.calibration.fit import EXACT, MISS, Fit, Readings
from commplan.radio.calibration.one_kind import KindCalibration, UnfitError, calibrated
from commplan.radio.calibration.schema import CalibrationReport, CalibrationRequest
from commplan.radio.calibration.scores import held_out_scores, scores_of, summed_up
from commplan.radio.calibration.signals import losses_shown
from commplan.radio.equipment.budget import Kind, LinkBudget
from commplan.radio.problem.assumptions import OPEN_GROUND

_READINGS = ("exact", "at-least", "at-most", "miss")
_IN_EVERY_NETWORK: tuple[Kind, ...] = ("access", "trunk")
NO_SURROUNDINGS = (
    "No `surroundings` or `land_cover` was given, so the fit adds the loss from buildings and trees to every link, "
    "even to one between tall masts. Give one of those fields, and calibrate again."
)


def calibrate(request: CalibrationRequest) -> CalibrationReport:
    budget, measurements = request.link_budget, request.measurements
    bare = request.model_copy(update={"link_budget": budget.model_copy(update={"calibration": None})})
    computed, rows_of = computed_pairs(bare, measurements, "/measurements")
    warnings = [NO_SURROUNDINGS if text == OPEN_GROUND else text for text in computed.warnings]
    kinds: dict[Kind, KindCalibration] = {}
    residuals: dict[int, Residual] = {}
    unfit = []
    for pairs, losses in computed.links:
        kind, rows, free_space = pairs.kind, rows_of[pairs.kind], losses["free_space"]
        shown = losses_shown(request, [measurements[row] for row in rows], pairs, warnings)
        over = (loss - free_space for loss in (losses["loss"], shown.measured, shown.limit))
        readings = Readings(next(over), next(over), next(over), shown.says, np.ones(len(rows)))
        try:
            kinds[kind] = calibrated(pairs, readings)
        except UnfitError as fault:
            unfit.append(f"The {kind} links cannot be fitted: {fault}")
        residuals |= zip(rows, _residuals(kind, readings, free_space, budget, kinds.get(kind)), strict=True)
    if not kinds:
        raise InputError("/measurements", " ".join(unfit))
    weights = np.concatenate([one.readings.weight for one in kinds.values()])
    before = [scores_of(_given(budget, kind), one.readings, some_missed=one.misses > 0) for kind, one in kinds.items()]
    after = [held_out_scores(one.readings, one.blocks, some_missed=one.misses > 0) for one in kinds.values()]
    some_missed = any(one.misses for one in kinds.values())
    report = CalibrationReport(
        link_budget=_ready(budget, kinds),
        before=summed_up(before, weights, some_missed=some_missed),
        after=summed_up(after, weights, some_missed=some_missed),
        fits=[
            KindFit(kind=kind, readings=len(one.blocks), misses=one.misses, places=one.places, **_correction(one.fit))
            for kind, one in kinds.items()
        ],
        residuals=[residuals[row] for row in range(len(measurements))],
        warnings=[],
    )
    warnings += [*unfit, *(text for one in kinds.values() for text in one.warnings), *_limits(report, budget)]
    return report.model_copy(update={"warnings": list(dict.fromkeys(warnings))})


def _given(budget: LinkBudget, kind: Kind) -> Fit:
    correction = budget.correction(kind)
    return Fit(correction.offset_db, correction.factor, budget.sigma(kind), correction.noise_db)


def _correction(fit: Fit) -> dict[str, Any]:
    decibels = {"offset_db": fit.offset, "noise_db": fit.noise, "sigma_db": fit.sigma}
    return {name: round(value, 2) + 0.0 for name, value in decibels.items()} | {"factor": round(fit.factor, 4)}


def _ready(budget: LinkBudget, kinds: dict[Kind, KindCalibration]) -> dict[str, Any]:
    """The budget's own `sigma_db` becomes that of the kind with most places. The other kinds then name theirs."""
    fits = {kind: kinds[kind].fit if kind in kinds else _given(budget, kind) for kind in get_args(Kind)}
    sigma = _correction(max(kinds.values(), key=lambda one: one.places).fit)["sigma_db"]
    usual = {"offset_db": 0, "factor": 1, "noise_db": 0, "sigma_db": sigma}
    calibration = {
        kind: {name: value for name, value in _correction(fit).items() if value != usual[name]}
        for kind, fit in fits.items()
    }
    return budget.model_dump(mode="json", exclude_unset=True) | {"sigma_db": sigma, "calibration": calibration}


def _residuals(
    kind: Kind, readings: Readings, free_space: Floats, budget: LinkBudget, found: KindCalibration | None
) -> Iterator[Residual]:
    given = _given(budget, kind)
    before, after = (free_space + fit.predicted(readings) for fit in (given, found.fit if found else given))
    measured = free_space + np.where(readings.says == MISS, readings.limit, readings.measured)
    left = np.where(readings.says == EXACT, measured - after, np.nan)
    figures = np.column_stack([measured, before, after, left]).round(2).tolist()
    used = found.used.tolist() if found else [False] * len(figures)
    for says, row, is_used in zip(readings.says.tolist(), figures, used, strict=True):
        named = zip(("measured_db", "before_db", "predicted_db", "residual_db"), row, strict=True)
        decibels: dict[str, Any] = {name: value if math.isfinite(value) else None for name, value in named}
        yield Residual(kind=kind, reading=_READINGS[says], used=is_used, **decibels)


def _limits(report: CalibrationReport, budget: LinkBudget) -> Iterator[str]:
    before, after = (
        (one.error_db if one.brier_score is None else one.brier_score) for one in (report.before, report.after)
    )
    if before is not None and after is not None and after > before:
        yield (
            "On ground held out of the fit, the calibrated link budget predicts no better than the one that you gave. "
            "You may keep yours."
        )
    fitted = {fit.kind for fit in report.fits}
    for kind in _IN_EVERY_NETWORK:
        if kind not in fitted and _given(budget, kind)[:2] == (0, 1):
            yield f"The {kind} links were not fitted, and stay as predicted. Measure some, with `kind` set to {kind}."
