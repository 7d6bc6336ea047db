"""Who goes where, when the objective does not care: short ways, and like `initial_plan`. Sites are the problem's."""

import math
from functools import cache, partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from commplan.arrays import Floats, Ints
from commplan.planners.coverage.instance import Instance
from commplan.planners.coverage.moves.rules import MoveRules
from commplan.planners.coverage.schema import NOWHERE, CoverageProblem
from commplan.points.inherited_ids import matched_ids
from commplan.solving.incumbent import TIE

MOST_PAIRS = 2_000_000
"""Of facilities, in all the assignments for one plan. Beyond it the rest stay as they are."""
MOST_SITE_CHOICES = 5_000_000
"""Moves × sites, beyond which looking for nearer sites would delay the result."""
PUT_BACK_WORK, TRIAL_WORK = 10_000_000, 20_000
"""In links scored: for all trials of a facility's old schedule, and what each takes in a period besides its links."""


def at_nearest_sites(problem: CoverageProblem, instance: Instance, schedules: Ints) -> Ints:
    """Each stay between moves goes to the site with the shortest way there and on, of those that reach the same."""
    rules, periods, sites = instance.moves, instance.periods, instance.sites
    if not _travel_is_free(problem, rules) or not 0 < rules.count(schedules) * (sites + 2000) <= MOST_SITE_CHOICES:
        return schedules
    keys = np.random.default_rng(0).integers(2**64, size=len(instance.weights), dtype=np.uint64)
    covered = cache(lambda period: instance.demands_of[period * sites : (period + 1) * sites] @ keys)
    positions = cache(partial(problem.positions, problem.candidates))
    nearer, held = schedules.copy(), instance.occupancy(schedules).reshape(periods, sites)

    def lengths(period: int, site: int, others: Ints) -> Floats:
        places = positions(period if problem.candidates.moving else 0)
        found = problem.space.distance(places[np.full(len(others), site)], places[others])
        return np.where(found <= rules.longest, found, np.inf)

    for initial, schedule in zip(rules.initial, nearer, strict=True):
        changes = (np.flatnonzero(np.diff(schedule)) + 1).tolist()
        for first, last in zip([0, *changes], [*changes, periods], strict=True):
            own, before = schedule[first], schedule[first - 1] if first else initial
            after = schedule[last] if last < periods else NOWHERE
            if instance.required[own] or own in (before, after) or before == after == NOWHERE:
                continue
            alike = np.flatnonzero(covered(first) == covered(first)[own])
            for period in range(first, last):
                alike = alike[
                    (covered(period)[alike] == covered(period)[own]) & (held[period, alike] < instance.capacity)
                ]
            alike = np.append(own, alike)
            ways = (lengths(at, site, alike) for at, site in ((first, before), (last, after)) if site != NOWHERE)
            schedule[first:last] = nearest = alike[np.argmin(sum(ways))]
            held[first:last, own] -= 1
            held[first:last, nearest] += 1
    return nearer


def with_short_moves(problem: CoverageProblem, schedules: Ints) -> Ints:
    """Those that move in one period at the same cost share out their targets so as to travel least."""
    rules = MoveRules.of(problem, schedules.shape[1])
    if not _travel_is_free(problem, rules) or not rules.count(schedules):
        return schedules
    shorter, rows, pairs = schedules.copy(), np.arange(len(schedules)), 0
    for period in range(schedules.shape[1]):
        before = shorter[:, period - 1] if period else rules.initial
        moving = np.flatnonzero((before != schedules[rows, period]) & (before != NOWHERE))
        pairs += len(moving) ** 2
        if len(moving) > 1 and pairs <= MOST_PAIRS:
            places = problem.positions(problem.candidates, period)
            for movers in _groups(moving, rules.factors[moving]):
                origins, targets = places[before[movers]], places[schedules[rows[movers], period]]
                lengths = cdist(problem.space.embed(origins), problem.space.embed(targets))
                lengths[lengths > rules.longest] = len(movers) * lengths.max()
                rows[movers] = rows[movers[linear_sum_assignment(lengths)[1]]]
        shorter[:, period] = schedules[rows, period]
    # A chord can be within `max_move_distance` where the way over the globe is not.
    return shorter if rules.allow(shorter) else schedules


def like_start(problem: CoverageProblem, schedules: Ints, start: Ints) -> Ints:
    """Facilities that are alike trade whole schedules, so that each keeps as much of its own in `start` as can be.

    Where that leaves a choice, they begin as near as they can to where they did.
    """
    if problem.facilities**2 > MOST_PAIRS:
        return schedules
    site_periods = len(problem.candidates) * np.arange(problem.periods)
    old, new = (
        csr_array(
            (np.ones(start.size), (sites + site_periods).ravel(), np.arange(0, start.size + 1, problem.periods)),
            shape=(problem.facilities, len(problem.candidates) * problem.periods),
        )
        for sites in (start, schedules)
    )
    agreement, rows = (old @ new.T).toarray(), np.arange(problem.facilities)
    if problem.candidates.located:
        places = problem.space.embed(problem.positions(problem.candidates, 0))
        apart = cdist(places[start[:, 0]], places[schedules[:, 0]])
        agreement -= apart / (2 * problem.facilities * apart.max() or 1.0)
    for alike in _groups(rows, problem.initial_sites, problem.move_cost_factors):
        rows[alike] = alike[matched_ids(-agreement[np.ix_(alike, alike)])]
    return schedules[rows]


def put_back(problem: CoverageProblem, instance: Instance, schedules: Ints, start: Ints) -> Ints:
    """Facilities return to their schedules in `start` if that changes no score and adds no move: all, or singly."""
    span, start = problem.failure_probability_range, start[:, : instance.periods]
    scenarios = [instance, *map(instance.with_failure, span.values if span else ())]
    changed = np.flatnonzero((schedules != start).any(axis=1))
    work = len(scenarios) * (
        TRIAL_WORK * instance.periods + instance.site_periods_of.nnz + instance.periods * instance.sites
    )
    if not len(changed) or work > PUT_BACK_WORK:
        return schedules
    scores = [scenario.objective(schedules) for scenario in scenarios]
    for facilities in [changed, *changed[:, None]][: PUT_BACK_WORK // work]:
        trial = schedules.copy()
        trial[facilities] = start[facilities]
        if instance.moves.count(trial) <= instance.moves.count(schedules) and instance.allows(trial):
            pairs = zip(scenarios, scores, strict=True)
            if all(math.isclose(scenario.objective(trial), score, rel_tol=TIE) for scenario, score in pairs):
                schedules = trial
    return schedules


def _travel_is_free(problem: CoverageProblem, rules: MoveRules) -> bool:
    return problem.candidates.located and not rules.per_distance and rules.listed is None


def _groups(facilities: Ints, *traits: Ints | Floats) -> list[Ints]:
    kinds, kind_of = np.unique(np.column_stack(traits), axis=0, return_inverse=True)
    return [facilities[kind_of.ravel() == kind] for kind in range(len(kinds))]
