"""A plan's links, each computed afresh and in full, for the evaluator."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Floats, Ints
from commplan.planners.coverage.links.antennas import sensor_antennas, site_antennas
from commplan.planners.coverage.schema import NOWHERE, CoverageMargin, CoverageProblem
from commplan.radio.links.model import Antennas, Pairs
from commplan.radio.problem.doubts import UsedLinks, margin_shown

PATHS_AT_ONCE = 1_000_000


class Margins(NamedTuple):
    """One period's links."""

    holds: csr_array
    """Sites × sensors."""
    best: Floats
    """Each sensor's greatest margin, in dB; minus infinity where it has none."""
    best_facility: Ints
    used: UsedLinks


def margins_at(problem: CoverageProblem, sites: Ints, facilities: Ints, names: list[str], period: int) -> Margins:
    """`facilities` has one that stands at each of `sites`, and `names` every facility's id."""
    model, count = problem.link_model, len(problem.sensors)
    sensors, working = np.flatnonzero(problem.present(period)), np.flatnonzero(problem.sites_present(period)[sites])
    origins = Antennas(
        [names[row] for row in facilities[working]], site_antennas(problem, sites[working], period).records
    )
    pairs = Pairs("access", origins, sensor_antennas(problem, sensors, period))
    best, best_facility, kept = np.full(count, -np.inf), np.full(count, NOWHERE), []
    for block in np.array_split(np.arange(len(working)), 1 + len(working) * len(sensors) // PATHS_AT_ONCE):
        rows, columns = np.repeat(block, len(sensors)), np.tile(np.arange(len(sensors)), len(block))
        losses = model.losses(*pairs, rows, columns, skip_hopeless=True)
        for row, margins in zip(block, losses["margin"].reshape(len(block), len(sensors)), strict=True):
            better = margins > best[sensors]
            best[sensors[better]], best_facility[sensors[better]] = margins[better], facilities[working[row]]
        kept.append([part[losses["margin"] >= 0] for part in (rows, columns, losses)])
    rows, columns, losses = (np.concatenate(part) for part in zip(*kept, strict=True))
    holds = csr_array((np.ones(len(rows), dtype=bool), (working[rows], sensors[columns])), shape=(len(sites), count))
    return Margins(
        holds, best, best_facility, UsedLinks(pairs, rows, columns, losses, period if problem.periods > 1 else None)
    )


def best_margins(periods: list[Margins]) -> tuple[Floats, Ints]:
    """Each sensor's greatest margin in any of these periods, and the facility that gives it."""
    best, facility = periods[0].best, periods[0].best_facility
    for margins in periods[1:]:
        best, facility = np.maximum(best, margins.best), np.where(margins.best > best, margins.best_facility, facility)
    return best, facility


def sensor_margins(problem: CoverageProblem, periods: list[Margins], names: list[str]) -> list[CoverageMargin]:
    best, facilities = best_margins(periods)
    return [
        CoverageMargin(
            id=sensor,
            facility=None if margin is None else names[facility],
            best_margin_db=margin,
            lacks_db=-margin if margin is not None and margin < 0 else None,
        )
        for sensor, margin, facility in zip(
            problem.sensors.ids, map(margin_shown, best.tolist()), facilities.tolist(), strict=True
        )
    ]
