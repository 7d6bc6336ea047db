"""One step of annealing: remove a few neighbouring facilities for some periods, and put each on its best schedule."""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Ints
from commplan.planners.coverage.instance import Instance, Solution
from commplan.planners.coverage.local_search.best_schedule import ScheduleWindow, Workspace, best_schedule
from commplan.planners.coverage.local_search.move_costs import UNLIMITED, MoveCostTable, move_cost
from commplan.planners.coverage.placements.gains import BLOCKED, CoverState, add_facility, remove_facility
from commplan.planners.coverage.schema import NOWHERE
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.random_numbers import RandomState, below, random_state, uniform

MOST_REMOVED = 6
ANOTHER_CHANCE = 0.5
"""The chance of removing one more facility."""
JITTER = 3.0
"""The most noise in the choice of a site, in temperatures."""
LOUD_NOISE_CHANCE = 0.03
"""The chance of a step with ten times the noise, to leave a trap that greedy choices lead back to."""
LONGEST_WALK = 12


class ScheduleSearch(NamedTuple):
    solution: Solution
    best: Solution
    gain: Ints
    """What `solution` has gained on the start, in units. It and the next two have one entry, for kernels to change."""
    best_gain: Ints
    moves: Ints
    removed: Ints
    saved: Ints
    """The schedules that the removed facilities had."""
    random: RandomState


def new_search(instance: Instance, start: Solution, rng: np.random.Generator) -> ScheduleSearch:
    solution = np.array(start, dtype=np.int64, order="C")
    return ScheduleSearch(
        solution=solution,
        best=solution.copy(),
        gain=np.zeros(1, dtype=np.int64),
        best_gain=np.zeros(1, dtype=np.int64),
        moves=np.array([instance.moves.count(solution)]),
        removed=np.zeros(MOST_REMOVED, dtype=np.int64),
        saved=np.zeros((MOST_REMOVED, instance.periods), dtype=np.int64),
        random=random_state(rng),
    )


@kernel
def add_solution(cover: CoverState, solution: Solution, stop: StopFlag) -> None:
    for facility in range(len(solution)):
        for period in range(0 if stopped(stop) else solution.shape[1]):
            add_facility(cover, period * cover.sites + solution[facility, period])


@kernel
def take_steps(
    cover: CoverState,
    costs: MoveCostTable,
    workspace: Workspace,
    search: ScheduleSearch,
    steps: int,
    temperature: float,
    stop: StopFlag,
) -> None:
    solution = search.solution
    for _ in range(steps):
        if stopped(stop):
            return
        first, last = _random_periods(solution.shape[1], search.random)
        count = _choose(cover, costs, search, first + below(search.random, last - first))
        if count > 1:
            _exchange_tails(costs, search, first, last)
        _recreate(cover, costs, workspace, search, count, first, last, temperature)
        if search.gain[0] > search.best_gain[0]:
            search.best_gain[0] = search.gain[0]
            for facility in range(len(solution)):
                for period in range(solution.shape[1]):
                    search.best[facility, period] = solution[facility, period]


@kernel
def reschedule(
    cover: CoverState, costs: MoveCostTable, workspace: Workspace, search: ScheduleSearch, first: int, last: int
) -> None:
    """Put each facility from `first` up to `last` on its best whole schedule, if that is no worse."""
    for facility in range(first, last):
        search.removed[0] = facility
        _recreate(cover, costs, workspace, search, int(np.int64(1)), int(np.int64(0)), search.solution.shape[1], 0.0)


@kernel
def _random_periods(periods: int, random: RandomState) -> tuple[int, int]:
    """Mostly short, and as likely to hold the first or last period as any other."""
    length = int((2.0 * periods) ** uniform(random))
    first = below(random, periods + length - 1) - length + 1
    return max(0, first), min(periods, first + length)


@kernel
def _choose(cover: CoverState, costs: MoveCostTable, search: ScheduleSearch, period: int) -> int:
    """Fill `search.removed` with a facility and some near it, and say how many."""
    removed, random, facilities, count = search.removed, search.random, len(search.solution), 1
    removed[0] = below(random, facilities)
    for _ in range(MOST_REMOVED - 1):
        if uniform(random) > ANOTHER_CHANCE:
            break
        # Moves under a common limit pass between facilities however far apart they are.
        if uniform(random) < (0.1 if costs.most == UNLIMITED else 0.4):
            other = below(random, facilities)
        else:
            other = _neighbour(cover, search, removed[below(random, count)], period)
        fresh = True
        for index in range(count):
            fresh &= removed[index] != other
        if fresh:
            removed[count] = other
            count += 1
    return count


@kernel
def _neighbour(cover: CoverState, search: ScheduleSearch, facility: int, period: int) -> int:
    """Go at random along the links from a facility until another is met; failing that, take any."""
    site_period_starts, site_period_demands, demand_starts, demand_site_periods = cover.links
    solution, random = search.solution, search.random
    origin = site_period = period * cover.sites + solution[facility, period]
    for _ in range(LONGEST_WALK):
        first, last = np.int64(site_period_starts[site_period]), np.int64(site_period_starts[site_period + 1])
        if first == last:
            break
        demand = site_period_demands[first + below(random, last - first)]
        first, last = np.int64(demand_starts[demand]), np.int64(demand_starts[demand + 1])
        offset = below(random, last - first)
        for step in range(last - first if cover.counts[demand] else 0):
            site_period = np.int64(demand_site_periods[first + (offset + step) % (last - first)])
            if cover.occupancy[site_period] > (site_period == origin):
                for other in range(len(solution)):
                    if other != facility and period * cover.sites + solution[other, period] == site_period:
                        return other
        site_period = np.int64(demand_site_periods[first + offset])
    return below(random, len(solution))


@kernel
def _exchange_tails(costs: MoveCostTable, search: ScheduleSearch, first: int, last: int) -> None:
    """Let the first two chosen take over each other's schedules from some period on, where that costs no more."""
    one, other, solution = search.removed[0], search.removed[1], search.solution
    if costs.factors[one] != costs.factors[other]:
        return
    for period in range(first, last):
        here, there = _site_before(costs, solution, one, period), _site_before(costs, solution, other, period)
        mine, theirs = solution[one, period], solution[other, period]
        saved_moves = _moved(here, mine) + _moved(there, theirs) - _moved(here, theirs) - _moved(there, mine)
        if saved_moves < 0 or uniform(search.random) < 0.5:
            continue
        before = move_cost(costs, one, period, here, mine) + move_cost(costs, one, period, there, theirs)
        after = move_cost(costs, one, period, here, theirs) + move_cost(costs, one, period, there, mine)
        if after <= before < BLOCKED:
            search.gain[0] += before - after
            search.moves[0] -= saved_moves
            for later in range(period, solution.shape[1]):
                solution[one, later], solution[other, later] = solution[other, later], solution[one, later]


@kernel
def _recreate(
    cover: CoverState,
    costs: MoveCostTable,
    workspace: Workspace,
    search: ScheduleSearch,
    count: int,
    first: int,
    last: int,
    temperature: float,
) -> None:
    solution, removed, random = search.solution, search.removed, search.random
    change, moves, placed = 0, search.moves[0], 0
    for index in range(count):
        cost, made = _moves_in(costs, solution, removed[index], first, last)
        change, moves = change + cost, moves - made
        for period in range(first, last):
            search.saved[index, period] = solution[removed[index], period]
            change -= remove_facility(cover, period * cover.sites + solution[removed[index], period])
    noise = JITTER * uniform(random) * (10 if uniform(random) < LOUD_NOISE_CHANCE else 1)
    jitter = int(temperature * noise / math.sqrt(last - first))
    for facility in removed[:count]:
        window = _window_of(costs, search, facility, first, last, costs.most - moves, placed < count - 1)
        if not best_schedule(cover, costs, workspace, window, solution[facility], jitter, random):
            break
        cost, made = _moves_in(costs, solution, facility, first, last)
        change, moves, placed = change - cost, moves + made, placed + 1
        for period in range(first, last):
            change += add_facility(cover, period * cover.sites + solution[facility, period])
    tolerated = temperature * math.log(1 - uniform(random))
    if placed == count and change >= tolerated and _keeps_required(cover, workspace, first, last):
        search.gain[0] += change
        search.moves[0] = moves
    else:
        _restore(cover, search, count, placed, first, last)


@kernel
def _window_of(
    costs: MoveCostTable, search: ScheduleSearch, facility: int, first: int, last: int, spare: int, shared: bool
) -> ScheduleWindow:
    """A facility that shares the `spare` moves with others gets a random part of them."""
    before = _site_before(costs, search.solution, facility, first)
    after = search.solution[facility, last] if last < search.solution.shape[1] else NOWHERE
    if shared and costs.most != UNLIMITED:
        spare = min(spare, max(below(search.random, spare + 1), _moved(before, after)))
    return ScheduleWindow(facility, first, last, before, after, spare)


@kernel
def _restore(cover: CoverState, search: ScheduleSearch, count: int, placed: int, first: int, last: int) -> None:
    solution, removed, saved = search.solution, search.removed, search.saved
    for period in range(first, last):
        for index in range(placed):
            if solution[removed[index], period] != saved[index, period]:
                remove_facility(cover, period * cover.sites + solution[removed[index], period])
        for index in range(count):
            if index >= placed or solution[removed[index], period] != saved[index, period]:
                solution[removed[index], period] = saved[index, period]
                add_facility(cover, period * cover.sites + saved[index, period])


@kernel
def _keeps_required(cover: CoverState, workspace: Workspace, first: int, last: int) -> bool:
    empty = 0
    for site in workspace.required:
        for period in range(first, last):
            empty += cover.occupancy[period * cover.sites + site] == 0
    return empty == 0


@kernel
def _moves_in(costs: MoveCostTable, solution: Solution, facility: int, first: int, last: int) -> tuple[int, int]:
    """The cost and number of a facility's moves into, within and out of a window."""
    cost = moves = 0
    for period in range(first, min(last + 1, solution.shape[1])):
        origin, target = _site_before(costs, solution, facility, period), solution[facility, period]
        if origin != target:
            # A move that is in a plan is allowed, even one too near the limit for a chord to tell.
            cost += move_cost(costs, facility, period, origin, target) % BLOCKED
            moves += _moved(origin, target)
    return cost, moves


@kernel
def _site_before(costs: MoveCostTable, solution: Solution, facility: int, period: int) -> int:
    return int(solution[facility, period - 1] if period else costs.initial[facility])


@kernel
def _moved(origin: int, target: int) -> int:
    return int(origin != target and min(origin, target) != NOWHERE)
