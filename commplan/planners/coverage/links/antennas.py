"""Where the antennas of sites and sensors are in each period."""

import numpy as np

from commplan.arrays import Ints
from commplan.planners.coverage.schema import NOWHERE, CoverageProblem
from commplan.radio.links.model import Antennas, Pairs


def site_antennas(problem: CoverageProblem, rows: Ints, period: int) -> Antennas:
    """Of these candidates."""
    sites, given = problem.candidates, problem.given_sites
    standing = sites.standing_at(problem.positions(sites, period)).taken(rows)

    def pointer(row: int) -> str:
        place = given.index.get(standing.ids[row])
        return "/problem/site_area" if place is None else f"/problem/{'sensors' if problem.elects else 'sites'}/{place}"

    return problem.link_model.antennas(standing, problem.link_model.budget.node, pointer)


def sensor_antennas(problem: CoverageProblem, rows: Ints, period: int) -> Antennas:
    standing = problem.sensors.standing_at(problem.positions(problem.sensors, period)).taken(rows)
    model = problem.link_model
    return model.antennas(standing, model.budget.sensor, lambda row: f"/problem/sensors/{rows[row]}")


def pairs_to_compute(problem: CoverageProblem, periods: range) -> tuple[Pairs, Ints]:
    """The sites that are present, where they are in the first of these periods, and each sensor in any of them.

    Also each sensor's row among the targets, as periods × sensors, with NOWHERE while it is absent.
    """
    rows = np.full((len(periods), len(problem.sensors)), NOWHERE)
    before, last = np.full((len(problem.sensors), 3), np.nan), rows[0].copy()
    parts: list[Antennas] = []
    count = 0
    for index, period in enumerate(periods):
        now, present = problem.positions(problem.sensors, period), problem.present(period)
        moved = np.flatnonzero(present & (now != before).any(axis=1))
        parts.append(sensor_antennas(problem, moved, period))
        before[moved], last[moved], count = now[moved], count + np.arange(len(moved)), count + len(moved)
        rows[index, present] = last[present]
    targets = Antennas([name for part in parts for name in part.ids], np.concatenate([part.records for part in parts]))
    sites = site_antennas(problem, np.flatnonzero(problem.sites_present(periods[0])), periods[0])
    return Pairs("access", sites, targets), rows


def spells(problem: CoverageProblem) -> list[range]:
    """Runs of periods in which the sites stand still, as far as the links of one period differ from another's."""
    if problem.changing and problem.candidates.moving:
        return [range(period, period + 1) for period in range(problem.periods)]
    return [range(problem.periods if problem.changing else 1)]
