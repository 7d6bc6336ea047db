"""A longest path through the best placements of each period (Patel 3.3).

A placement more than some slack behind its period's best is in no optimal plan: the slack is how far any known plan is
behind the sum of the periods' bests (Result 1), or the cost of moving every facility there and away (Result 2).
The thesis ranks placements by one MILP each. Here a depth-first search lists them all at once, and the slack doubles
from round to round, since a better plan from a narrow round spares the wide ones.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Ints
from commplan.planners.coverage.instance import CoverageIncumbent, Instance
from commplan.planners.coverage.placements.gains import (
    UNITS,
    CoverState,
    add_facility,
    empty_cover,
    in_units,
    largest,
    remove_facility,
)
from commplan.planners.coverage.placements.longest_path import PlacementStage, longest_path
from commplan.solving.kernels import StopFlag, kernel, stopped

MOST_STATES = 200_000
MOST_STATE_ENTRIES = 40_000_000
FIRST_SHARE = 1 / 64
TOO_MANY_STATES = "Too many placements are close to the best for `dynamic-programming` to prove this plan. Use `auto`."


class _PlacementList(NamedTuple):
    placements: Ints
    values: Ints


def solve_by_stages(incumbent: CoverageIncumbent) -> None:
    instance, control = incumbent.instance, incumbent.control
    control.phase = "ranking placements"
    cover, unit, stop = empty_cover(instance), instance.objective_scale / UNITS, control.stop_flag
    required = np.flatnonzero(instance.required)
    certain = np.zeros(instance.periods, dtype=np.int64)
    _fill_required(cover, required, certain)

    def stage(period: int, floor: int, most: int) -> PlacementStage | None:
        """The placements that add `floor` or more, if no more than `most`; if that is one, the best."""
        found = _PlacementList(
            np.zeros((most, instance.facilities - len(required)), np.int64), np.zeros(most, np.int64)
        )
        count = _list_placements(cover, period, floor, found, stop) if found.placements.size else 1
        if count > most or control.should_stop():
            return None
        placements = np.hstack([found.placements[:count], np.tile(required, (count, 1))])
        return PlacementStage(np.sort(placements, axis=1), (found.values[:count] + certain[period]) * unit)

    best_stages = [found for period in range(instance.periods) if (found := stage(period, 0, 1))]
    if len(best_stages) < instance.periods:
        return
    rounding = unit * instance.site_periods_of.nnz  # each link's worth is rounded down to a unit
    upper_bound = sum(float(best_stage.values[0]) for best_stage in best_stages)
    control.prove(upper_bound + rounding)
    incumbent.consider(longest_path(instance, best_stages, stop))
    most = max(2, min(MOST_STATES, MOST_STATE_ENTRIES // (instance.facilities * instance.periods)))
    rounds, slack = 1, FIRST_SHARE * _safe_slack(incumbent, upper_bound)
    while control.may_iterate(rounds):
        control.phase = "longest path"
        floors = (
            _floor(instance, best_stage, slack + rounding) - base
            for best_stage, base in zip(best_stages, certain.tolist(), strict=True)
        )
        stages = [found for period, floor in enumerate(floors) if (found := stage(period, floor, most))]
        if len(stages) < instance.periods or (solution := longest_path(instance, stages, stop)) is None:
            if not control.should_stop():
                control.warn(TOO_MANY_STATES)
            return
        incumbent.consider(solution)
        if slack >= _safe_slack(incumbent, upper_bound):
            control.prove(incumbent.objective)
            return
        control.prove(upper_bound - slack + rounding)
        rounds, slack = rounds + 1, min(2 * slack, _safe_slack(incumbent, upper_bound))


def _floor(instance: Instance, best_stage: PlacementStage, slack: float) -> int:
    return int(in_units(instance, max(0.0, best_stage.values[0] - slack)))


def _safe_slack(incumbent: CoverageIncumbent, upper_bound: float) -> float:
    return max(
        0.0, min(upper_bound - incumbent.objective, 2 * incumbent.instance.moves.least * incumbent.instance.facilities)
    )


@kernel
def _fill_required(cover: CoverState, required: Ints, gained: Ints) -> None:
    for period in range(len(gained)):
        for site in required:
            gained[period] += add_facility(cover, period * cover.sites + site)


@kernel(allocates=True)
def _list_placements(cover: CoverState, period: int, floor: int, found: _PlacementList, stop: StopFlag) -> int:
    """Fill `found` and say how many there are, or one more than it holds. If it holds one, keep just the best."""
    first, (most, size) = period * cover.sites, found.placements.shape
    gains, chosen = cover.gains[first : first + cover.sites], np.zeros(size + 1, dtype=np.int64)
    depth = value = count = 0
    while depth >= 0:
        site = chosen[depth]
        # Gains only shrink, so no further facility adds more than the largest of them.
        spent = site == cover.sites or value + float(size - depth) * largest(gains[site:]) < floor
        if spent or count > most or stopped(stop):
            depth -= 1
            if depth >= 0:
                value -= remove_facility(cover, first + chosen[depth])
                chosen[depth] += 1
        elif depth < size - 1 and gains[site] >= 0:
            value += add_facility(cover, first + site)
            depth += 1
            chosen[depth] = site
        elif depth < size - 1:
            chosen[depth] += 1
        else:
            for last in range(site, cover.sites):
                if value + gains[last] >= floor and count <= most:
                    chosen[depth] = last
                    count = _record(found, 0 if most == 1 else count, chosen, value + gains[last])
                    floor = value + gains[last] + 1 if most == 1 else floor
            chosen[depth] = cover.sites
    return count


@kernel
def _record(found: _PlacementList, row: int, chosen: Ints, value: int) -> int:
    if row < len(found.values):
        found.values[row] = value
        for facility in range(found.placements.shape[1]):
            found.placements[row, facility] = chosen[facility]
    return row + 1
