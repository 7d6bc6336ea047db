"""Scores a coverage plan: Σ periods Σ sensors weight · (1 − p^links) − the cost of moves."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Floats, Ints
from commplan.errors import BrokenPlanError, shown, some
from commplan.geometry.neighbours import nearest, pairs_within
from commplan.planners.coverage.links.margins import Margins, margins_at, sensor_margins
from commplan.planners.coverage.schema import (
    NOWHERE,
    CoverageLoad,
    CoverageMetrics,
    CoveragePeriod,
    CoveragePlan,
    CoverageProblem,
    CoverageUnreachable,
)
from commplan.points.placed import index_of
from commplan.radio.problem.doubts import link_doubts
from commplan.results import Evaluation


class PeriodCoverage(NamedTuple):
    """One period's outcome."""

    links: Ints
    """For each sensor, the facilities in range; none where either is absent."""
    weights: Floats
    """For each sensor; 0 where it is absent."""
    loads: Floats
    """For each facility, the weight in range."""
    in_range: csr_array
    """The sites in use, in order, × sensors, whether or not either is present."""
    margins: Margins | None


class _PlanMoves(NamedTuple):
    facilities: Ints
    periods: Ints
    lengths: Floats
    listed_costs: Floats
    """From `move_costs`; NaN where that forbids the move."""


def schedules_of(problem: CoverageProblem, plan: CoveragePlan) -> Ints:
    """Site rows, facilities × periods, in the order of `ordered_ids`."""
    if len(plan.facilities) != problem.facilities:
        raise BrokenPlanError(f"The plan has {len(plan.facilities)} facilities and the problem {problem.facilities}.")
    for facility in plan.facilities:
        if len(facility.sites) != problem.periods:
            raise BrokenPlanError(
                f"Facility {shown(facility.id)} has {len(facility.sites)} sites for {problem.periods} periods."
            )
    sites = {facility.id: facility.sites for facility in plan.facilities}
    names = [site for name in ordered_ids(problem, plan) for site in sites[name]]
    return problem.candidates.rows(names, "site").reshape(problem.facilities, problem.periods)


def ordered_ids(problem: CoverageProblem, plan: CoveragePlan) -> list[str]:
    """The plan's facilities in the order of `fleet`: by id where it gives one, and the others as they come."""
    index = index_of(plan.facilities, "facility")
    given = [member.id for member in problem.fleet] + [None] * (problem.facilities - len(problem.fleet))
    if missing := [name for name in given if name is not None and name not in index]:
        raise BrokenPlanError(f"The plan lacks {some(missing)} of the `fleet`.")
    named = set(given)
    others = (name for name in index if name not in named)
    return [name or next(others) for name in given]


def coverage_by_period(problem: CoverageProblem, schedules: Ints, ids: list[str]) -> Iterator[PeriodCoverage]:
    coverage = _coverage(problem, schedules[:, 0], ids, 0)
    yield coverage
    for period in range(1, problem.periods):
        if problem.changing or (schedules[:, period] != schedules[:, period - 1]).any():
            coverage = _coverage(problem, schedules[:, period], ids, period)
        yield coverage


def _coverage(problem: CoverageProblem, placement: Ints, ids: list[str], period: int) -> PeriodCoverage:
    sites, firsts, which, copies = np.unique(placement, return_index=True, return_inverse=True, return_counts=True)
    margins = None
    if problem.range is None:
        margins = margins_at(problem, sites, firsts, ids, period)
        in_range = margins.holds
    elif problem.distances is not None:
        in_range = problem.as_measured(csr_array(problem.distances[sites] <= problem.range), sites)
    else:
        sensors = problem.positions(problem.sensors, period)
        places = sensors if problem.candidates is problem.sensors else problem.positions(problem.candidates, period)
        in_range = problem.as_measured(pairs_within(problem.space, places[sites], sensors, problem.range), sites)
    present, working = problem.present(period), problem.sites_present(period)[sites]
    weights = problem.weights_in(period)
    links, loads = (copies * working) @ in_range * present, (in_range @ weights * working)[which]
    return PeriodCoverage(links, weights, loads, in_range, margins)


def evaluate(whole: CoverageProblem, plan: CoveragePlan) -> Evaluation[CoverageMetrics]:
    problem = whole.as_placed(plan)
    schedules, ids = schedules_of(problem, plan), ordered_ids(problem, plan)
    moves = _moves(problem, schedules)
    prices = problem.move_cost + problem.move_cost_per_distance * moves.lengths + np.nan_to_num(moves.listed_costs)
    cost = float(problem.move_cost_factors[moves.facilities] @ prices)
    moves_by_period = np.bincount(moves.periods, minlength=problem.periods).tolist()
    moves_by_facility = np.bincount(moves.facilities, minlength=problem.facilities).tolist()

    periods, served, loads = [], np.zeros(len(problem.sensors), dtype=bool), np.zeros(problem.facilities)
    weight_by_links = np.zeros(problem.facilities + 1)
    margins: list[Margins] = []
    for coverage, moved in zip(coverage_by_period(problem, schedules, ids), moves_by_period, strict=True):
        histogram = np.bincount(coverage.links, coverage.weights, minlength=problem.facilities + 1).astype(float)
        periods.append(
            CoveragePeriod(
                expected_weight=_expected(histogram, problem.failure_probability),
                covered_weight=histogram[1:].sum(),
                covered_sensors=int(np.count_nonzero(coverage.links)),
                moves=moved,
            )
        )
        if coverage.margins is not None and not (margins and margins[-1] is coverage.margins):
            margins.append(coverage.margins)
        weight_by_links += histogram
        served |= coverage.links > 0
        loads += coverage.loads / problem.periods

    absent = ~np.any([problem.present(period) for period in range(problem.periods)], axis=0)
    unserved = np.flatnonzero(~served & ~absent)
    expected, unreachable = _expected(weight_by_links, problem.failure_probability), _unreachable(whole, unserved)
    needs = [sensor.range_needed for sensor in unreachable if sensor.range_needed is not None]
    scenarios = problem.failure_probability_range
    metrics = CoverageMetrics(
        expected_coverage=expected,
        expected_share=expected / (weight_by_links.sum() or 1),
        moves=len(prices),
        move_cost=cost,
        move_distance=moves.lengths.sum() if problem.candidates.located else None,
        periods=periods,
        facilities=[
            CoverageLoad(id=name, mean_weight_in_range=load, moves=moved)
            for name, load, moved in zip(ids, loads.tolist(), moves_by_facility, strict=True)
        ],
        unserved_sensors=problem.sensors.named(unserved),
        absent_sensors=problem.sensors.named(np.flatnonzero(absent)),
        unreachable_sensors=unreachable,
        range_to_reach_all=max(needs) if needs and len(needs) == len(unreachable) else None,
        margins=sensor_margins(problem, margins, ids) if margins else None,
        link_doubts=link_doubts(problem.link_model, (period.used for period in margins)) if margins else None,
        objective_by_failure_probability=(
            None if scenarios is None else [_expected(weight_by_links, chance) - cost for chance in scenarios.values]
        ),
    )
    return Evaluation.of(expected - cost, _violations(problem, schedules, moves, ids), metrics)


def _expected(weight_by_links: Floats, failure: float) -> float:
    links = np.flatnonzero(weight_by_links[1:]) + 1
    working = -np.expm1(links * np.log(failure)) if failure else 1.0
    return abs(float((weight_by_links[links] * working).sum()))


def _moves(problem: CoverageProblem, schedules: Ints) -> _PlanMoves:
    """A move's length is the distance between its two sites in the period that it arrives."""
    before = np.column_stack([problem.initial_sites, schedules[:, :-1]])
    periods, facilities = np.nonzero(((before != schedules) & (before != NOWHERE)).T)
    origins, targets, lengths = before[facilities, periods], schedules[facilities, periods], np.zeros(len(periods))
    sites = problem.candidates
    if sites.located:
        distinct, firsts = np.unique(periods if sites.moving else 0 * periods, return_index=True)
        for period, group in zip(distinct.tolist(), np.split(np.arange(len(periods)), firsts[1:]), strict=False):
            places = problem.positions(sites, period)
            lengths[group] = problem.space.distance(places[origins[group]], places[targets[group]])
    listed = np.zeros(len(periods)) if problem.move_costs is None else problem.move_costs[origins, targets]
    return _PlanMoves(facilities, periods, lengths, listed)


def _violations(problem: CoverageProblem, schedules: Ints, moves: _PlanMoves, ids: list[str]) -> Iterator[str]:
    sites = problem.candidates
    if problem.max_moves is not None and len(moves.periods) > problem.max_moves:
        yield f"The plan makes {len(moves.periods)} moves and `max_moves` is {problem.max_moves}."
    for period, placement in enumerate(schedules.T):
        held = np.bincount(placement, minlength=len(sites))
        if crowded := sites.named(np.flatnonzero(held > problem.max_per_site)):
            yield f"In period {period}, more than `max_per_site` facilities stand at {some(crowded)}."
        if empty := sites.named(np.flatnonzero(problem.required & (held == 0))):
            yield f"In period {period}, no facility stands at {some(empty)} of the `required_sites`."
    longest = np.inf if problem.max_move_distance is None else problem.max_move_distance
    for move in np.flatnonzero((moves.lengths > longest) | np.isnan(moves.listed_costs)):
        who = f"In period {moves.periods[move]}, facility {shown(ids[moves.facilities[move]])}"
        if moves.lengths[move] > longest:
            yield f"{who} moves {moves.lengths[move]:g} and `max_move_distance` is {longest:g}."
        else:
            yield f"{who} makes a move that `move_costs` forbids."


def _unreachable(problem: CoverageProblem, pending: Ints) -> list[CoverageUnreachable]:
    if problem.measured_links and problem.range is not None:
        none = csr_array((len(problem.candidates), len(problem.sensors)), dtype=bool)
        pending = np.setdiff1d(pending, problem.as_measured(none, np.arange(len(problem.candidates))).indices)
    site, needed = np.zeros(len(pending), dtype=np.int64), np.full(len(pending), np.inf)
    for period in range(problem.periods if problem.changing else 1):
        if not len(pending) or not len(problem.candidates) or problem.range is None:
            return []
        if problem.candidates is problem.sensors and problem.distances is None:
            return []  # an elected sensor always reaches itself
        closest, apart = _nearest_sites(problem, pending, period)
        site, needed = np.where(apart < needed, closest, site), np.minimum(apart, needed)
        beyond = needed > problem.range
        pending, site, needed = pending[beyond], site[beyond], needed[beyond]
    found = zip(problem.sensors.named(pending), problem.candidates.named(site), needed.tolist(), strict=True)
    return [
        CoverageUnreachable(id=sensor, nearest_site=name, range_needed=distance)
        if distance < np.inf
        else CoverageUnreachable(id=sensor, nearest_site=None, range_needed=None)
        for sensor, name, distance in found
    ]


def _nearest_sites(problem: CoverageProblem, sensors: Ints, period: int) -> tuple[Ints, Floats]:
    if problem.distances is not None:
        apart = np.nan_to_num(problem.distances[:, sensors], nan=np.inf)
        return apart.argmin(axis=0), apart.min(axis=0)
    sites = np.flatnonzero(problem.sites_present(period))
    if not len(sites):
        return np.zeros_like(sensors), np.full(len(sensors), np.inf)
    origins = problem.positions(problem.sensors, period)[sensors]
    closest, apart = nearest(problem.space, origins, problem.positions(problem.candidates, period)[sites])
    return sites[closest], np.where(problem.present(period)[sensors], apart, np.inf)
