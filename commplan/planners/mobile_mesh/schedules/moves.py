"""Ruin and recreate: takes a few vehicles out of a window of periods, and puts each back on its best schedule."""

from commplan.planners.mobile_mesh.instance import Fleet, Goal, Solution
from commplan.planners.mobile_mesh.mission.timetable import AWAY
from commplan.planners.mobile_mesh.schedules.best_schedule import window_of
from commplan.planners.mobile_mesh.schedules.contact import loss_within, silence_around, update_contact
from commplan.planners.mobile_mesh.schedules.frontier import NONE
from commplan.planners.mobile_mesh.schedules.insertion import MOST_STOPS, Style, Workspace, put_back
from commplan.planners.mobile_mesh.schedules.links import Network
from commplan.solving.kernels import kernel
from commplan.solving.random_numbers import below, uniform

EXPLORING, CAREFUL, KEEPING, SHEDDING = range(4)
"""Kinds of move. The last two keep the contact that there is with less effort: by any stations, or by the same."""
VEHICLE_EFFORT, SORTIE_EFFORT, STAY_EFFORT = 1e10, 1e6, 1e-3
"""In periods of travel, so that fewer vehicles come first, then fewer sorties, and last fewer periods on station."""
TIE = 1e-12


@kernel
def effort_of(fleet: Fleet, solution: Solution, vehicle: int) -> float:
    """What decides between plans of equal loss."""
    sorties, travel, last = 0, 0.0, NONE
    for period in range(solution.at.shape[1]):
        if solution.at[vehicle, period] != AWAY:
            site = fleet.site_of[solution.at[vehicle, period]]
            if solution.launches[vehicle, period]:
                sorties += 1
                travel += fleet.from_home[vehicle, site] + (0.0 if last == NONE else fleet.from_home[vehicle, last])
            elif site != last and period >= fleet.first_free[vehicle]:
                travel += fleet.legs[fleet.travel_kind[vehicle], last, site]
            last, travel = site, travel + STAY_EFFORT
    return VEHICLE_EFFORT + SORTIE_EFFORT * sorties + travel + fleet.from_home[vehicle, last] if sorties else 0.0


@kernel
def loss_of(goal: Goal, work: Workspace, first: int, end: int) -> float:
    if goal.counts_silence:
        silence_around(work.heard, first, end, work.before, work.after)
    return loss_within(goal, work.heard, first, end, work.before, work.after)


@kernel
def try_move(
    network: Network,
    fleet: Fleet,
    goal: Goal,
    work: Workspace,
    removed: int,
    span: tuple[int, int],
    kind: int,
    tolerated: float,
) -> tuple[bool, float]:
    """Plans the first vehicles of `work.removed` anew. Returns whether that was kept, and what it adds to the loss.

    With nothing `tolerated`, a move that changes no loss must save effort.
    """
    (first, end), solution = span, work.solution
    loss, effort = loss_of(goal, work, first, end), 0.0 if tolerated else _effort(fleet, work, removed)
    _save(work, removed, first, end)
    trades = kind == EXPLORING and removed > 1 and _may_trade(fleet, work, end) and uniform(work.random) < 0.3
    if trades:
        _trade_futures(work, end)
    for row in range(removed):
        vehicle = work.removed[row]
        work.next_stays[row] = following = window_of(fleet, solution, vehicle, first, end).next_period
        if following != NONE:
            work.saved.launches[row, following] = solution.launches[vehicle, following]
        _clear(fleet, solution, vehicle, first, end)
    for period in range(first, end):
        for word in range(work.heard.shape[1]):
            work.gains.counted[period, word] = work.saved_heard[period, word] if kind >= KEEPING else -1
    hoped_for = 1 + below(work.random, removed - 1) if kind == EXPLORING and removed > 1 else 0
    hoped_for, joined = hoped_for if uniform(work.random) < 0.4 else 0, True
    for turn in range(
        removed + min(hoped_for, 1)
    ):  # a vehicle that counted on others is planned again when they are there
        vehicle = work.removed[turn % removed]
        begin, stop = max(first, fleet.first_free[vehicle]), min(end, fleet.end[vehicle])
        if joined and begin < stop:
            _clear(fleet, solution, vehicle, first, end)
            style = _style(work, kind, max(0, hoped_for - turn))
            joined = put_back(
                network, fleet, goal, work, window_of(fleet, solution, vehicle, begin, stop), removed, style
            )
    if joined:
        update_contact(network, solution.at, first, end, work.routes, work.heard)
        change = loss_of(goal, work, first, end) - loss
        change = 0.0 if abs(change) <= TIE * loss else change
        if change < tolerated or (change == 0 and _effort(fleet, work, removed) < effort - 1e-4):
            return True, change
    _restore(work, removed, first, end)
    if trades:
        _trade_futures(work, end)
    return False, 0.0


@kernel
def _style(work: Workspace, kind: int, hoped_for: int) -> Style:
    random = work.random
    if kind != EXPLORING:
        return Style(0 if kind == SHEDDING else MOST_STOPS, 0, 1.0, 0.0, 0.1, 0.5, 0.1, True)
    return Style(
        stops=4 + below(random, 9),
        hoped_for=hoped_for,
        hope=0.5 + 0.5 * uniform(random),
        noise=0.6 * uniform(random) ** 2,
        doubt=0.05 + 0.5 * uniform(random),
        nearness=uniform(random),
        chance=0.1 + 0.8 * uniform(random) ** 2,
        keeps=uniform(random) < 0.6,
    )


@kernel
def _effort(fleet: Fleet, work: Workspace, removed: int) -> float:
    total = 0.0
    for row in range(removed):
        total += effort_of(fleet, work.solution, work.removed[row])
    return total


@kernel
def _clear(fleet: Fleet, solution: Solution, vehicle: int, first: int, end: int) -> None:
    for period in range(max(first, fleet.first_free[vehicle]), end):
        solution.at[vehicle, period], solution.launches[vehicle, period] = AWAY, False


@kernel
def _save(work: Workspace, removed: int, first: int, end: int) -> None:
    for period in range(first, end):
        for row in range(removed):
            work.saved.at[row, period] = work.solution.at[work.removed[row], period]
            work.saved.launches[row, period] = work.solution.launches[work.removed[row], period]
        for word in range(work.heard.shape[1]):
            work.saved_heard[period, word] = work.heard[period, word]


@kernel
def _restore(work: Workspace, removed: int, first: int, end: int) -> None:
    for period in range(first, end):
        for row in range(removed):
            work.solution.at[work.removed[row], period] = work.saved.at[row, period]
            work.solution.launches[work.removed[row], period] = work.saved.launches[row, period]
        for word in range(work.heard.shape[1]):
            work.heard[period, word] = work.saved_heard[period, word]
    for row in range(removed):
        following = work.next_stays[row]
        if following != NONE:
            work.solution.launches[work.removed[row], following] = work.saved.launches[row, following]


@kernel
def _may_trade(fleet: Fleet, work: Workspace, end: int) -> bool:
    one, other = work.removed[0], work.removed[1]
    free = max(fleet.first_free[one], fleet.first_free[other]) < end < fleet.end[one] == fleet.end[other]
    return bool(free and fleet.model[one] == fleet.model[other])


@kernel
def _trade_futures(work: Workspace, end: int) -> None:
    """Two vehicles that are alike take over what the other does after the window."""
    at, launches, one, other = work.solution.at, work.solution.launches, work.removed[0], work.removed[1]
    for period in range(end, at.shape[1]):
        at[one, period], at[other, period] = at[other, period], at[one, period]
        launches[one, period], launches[other, period] = launches[other, period], launches[one, period]
