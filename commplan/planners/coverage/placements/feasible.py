"""A first period's placement that keeps every rule with the fewest moves.

Staying put is always allowed, so the problem is feasible exactly when such a placement exists.
"""

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Bools, Ints
from commplan.errors import InputError
from commplan.geometry.neighbours import pairs_within
from commplan.planners.coverage.schema import NOWHERE, CoverageProblem


def restricts_first_moves(problem: CoverageProblem) -> bool:
    limited = problem.max_move_distance is not None or problem.move_costs is not None
    return limited and any(member.initial_site for member in problem.fleet)


def feasible_placement(problem: CoverageProblem) -> Ints:
    """A site for each facility, given that there are enough places and enough facilities for the required sites."""
    capacity = min(problem.max_per_site, problem.facilities)
    placement = _keep_and_fill(problem, capacity)
    if restricts_first_moves(problem) and _move_count(problem, placement):
        placement = _match(problem, capacity)
    if problem.max_moves is not None and (needed := _move_count(problem, placement)) > problem.max_moves:
        raise InputError(
            "/problem/max_moves",
            f"From their initial sites the facilities need {needed} moves to keep `required_sites` and "
            f"`max_per_site`, and `max_moves` is {problem.max_moves}. Allow at least {needed}.",
        )
    return placement


def _move_count(problem: CoverageProblem, placement: Ints) -> int:
    return int(((problem.initial_sites != NOWHERE) & (problem.initial_sites != placement)).sum())


def _keep_and_fill(problem: CoverageProblem, capacity: int) -> Ints:
    """Facilities stay while their site has room. The others fill the required sites, and then any place."""
    placement, held = np.full(problem.facilities, NOWHERE), np.zeros(len(problem.candidates), dtype=np.int64)
    spare = []
    for facility in np.flatnonzero(problem.initial_sites != NOWHERE):
        site = problem.initial_sites[facility]
        if held[site] < capacity:
            if held[site] or not problem.required[site]:
                spare.append(facility)
            placement[facility] = site
            held[site] += 1
    unfilled, loose = np.flatnonzero(problem.required & (held == 0)), np.flatnonzero(placement == NOWHERE)
    fillers = np.concatenate([loose, np.array(spare, dtype=np.int64)])
    placement[fillers[: len(unfilled)]] = unfilled
    held[unfilled] = 1
    rest = loose[len(unfilled) :]
    placement[rest] = np.searchsorted(np.cumsum(capacity - held), np.arange(len(rest)), side="right")
    return placement


def _reachable(problem: CoverageProblem) -> Bools:
    """Facilities × sites: where each can be in the first period."""
    initial = problem.initial_sites
    allowed = np.ones((len(initial), len(problem.candidates)), dtype=bool)
    if problem.max_move_distance is not None:
        places = problem.positions(problem.candidates, 0)
        allowed = pairs_within(problem.space, places[initial], places, problem.max_move_distance).toarray()
    if problem.move_costs is not None:
        allowed &= ~np.isnan(problem.move_costs[initial])
    allowed[np.arange(len(initial)), initial] = True
    allowed[initial == NOWHERE] = True
    return allowed


def _match(problem: CoverageProblem, capacity: int) -> Ints:
    """Match facilities to places: first as many required sites as can be, then as few moves."""
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    count, required = problem.facilities, problem.required
    places, costs = [], []
    for initial, allowed in zip(problem.initial_sites, _reachable(problem), strict=True):
        sites = np.flatnonzero(allowed)
        # Of any `count` places one is free, so a facility needs no more choice than that.
        ordinary = (sites[: -(-count // capacity), None] * capacity + np.arange(capacity)).ravel()
        own = np.arange(capacity if initial != NOWHERE else 0) + initial * capacity
        choice = np.unique(np.concatenate([ordinary, own, sites[required[sites]] * capacity]))
        fills_required = required[choice // capacity] & (choice % capacity == 0)
        moved = (choice // capacity != initial) & (initial != NOWHERE)
        places.append(choice)
        costs.append(1.0 + moved + (count + 1) * ~fills_required)
    distinct, columns = np.unique(np.concatenate(places), return_inverse=True)
    starts = np.cumsum([0, *map(len, places)])
    graph = csr_array((np.concatenate(costs), columns.astype(np.int32), starts.astype(np.int32)))
    try:
        placement: Ints = distinct[min_weight_full_bipartite_matching(graph)[1]] // capacity
    except ValueError:
        placement = distinct[:0]
    if len(placement) < count or not np.isin(np.flatnonzero(required), placement).all():
        raise InputError(
            "/problem/fleet",
            "The facilities cannot get from their initial sites to a first period that fills `required_sites` and "
            "keeps `max_per_site`. Relax one of those two, or allow more moves in `max_move_distance` and "
            "`move_costs`.",
        )
    return placement
