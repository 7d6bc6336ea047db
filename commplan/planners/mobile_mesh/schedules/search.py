"""A search by random moves, which accepts worse ones as simulated annealing does."""

import numpy as np

from commplan.planners.mobile_mesh.instance import Fleet, Goal, Solution
from commplan.planners.mobile_mesh.mission.timetable import AWAY
from commplan.planners.mobile_mesh.schedules.insertion import LONGEST_WINDOW, MOST_REMOVED, Workspace
from commplan.planners.mobile_mesh.schedules.links import Network
from commplan.planners.mobile_mesh.schedules.moves import EXPLORING, try_move
from commplan.solving.bits import has
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.random_numbers import below, tolerated_loss, uniform

SHORTEST_WINDOW, USUAL_WINDOW = 3, 40
"""Periods. With batteries the usual window holds two sorties, if that is more."""
LONG_WINDOW_SHARE = 0.01


@kernel
def search(
    network: Network,
    fleet: Fleet,
    goal: Goal,
    work: Workspace,
    losses: tuple[float, float],
    best: Solution,
    moves: int,
    temperature: float,
    stop: StopFlag,
) -> tuple[float, float]:
    """`losses` are those of the workspace's solution and of `best`, and both are returned as they then are."""
    loss, least = losses
    periods, earliest = work.solution.at.shape[1], work.solution.at.shape[1]
    for vehicle in range(len(fleet.first_free)):
        earliest = min(earliest, fleet.first_free[vehicle])
    for _ in range(moves if earliest < periods else 0):
        if stopped(stop):
            break
        middle = earliest + below(work.random, periods - earliest)
        removed = _pick_vehicles(network, work, middle)
        length = _window_length(fleet, work, work.removed[0])
        first = middle - below(work.random, length)
        span = max(earliest, first), min(periods, first + length)
        tolerated = tolerated_loss(work.random, temperature)
        loss += try_move(network, fleet, goal, work, removed, span, EXPLORING, tolerated)[1]
        if loss < least:
            least = _keep(work.solution, best, loss)
    return loss, least


@kernel
def _keep(solution: Solution, best: Solution, loss: float) -> float:
    for vehicle in range(solution.at.shape[0]):
        for period in range(solution.at.shape[1]):
            best.at[vehicle, period] = solution.at[vehicle, period]
            best.launches[vehicle, period] = solution.launches[vehicle, period]
    return loss


@kernel
def _window_length(fleet: Fleet, work: Workspace, vehicle: int) -> int:
    if uniform(work.random) < LONG_WINDOW_SHARE:
        return LONGEST_WINDOW
    cycle = fleet.endurance[vehicle] + fleet.turnaround[vehicle]
    longest = min(LONGEST_WINDOW, max(USUAL_WINDOW, 2 * cycle if cycle < np.inf else 0.0))
    return int(SHORTEST_WINDOW * (longest / SHORTEST_WINDOW) ** uniform(work.random) ** 0.7)


@kernel
def _pick_vehicles(network: Network, work: Workspace, period: int) -> int:
    """In a large fleet, mostly such as have a trunk to the first, or are away."""
    at, vehicles, chance = work.solution.at, len(work.solution.at), uniform(work.random)
    wanted = min(vehicles, 1 if chance < 0.2 else 2 if chance < 0.7 else 3 if chance < 0.95 else MOST_REMOVED)
    count = tries = 0
    while count < wanted:
        vehicle, suits = below(work.random, vehicles), True
        for row in range(count):
            suits = suits and work.removed[row] != vehicle
        if count and suits and tries < vehicles // 6 and min(at[vehicle, period], at[work.removed[0], period]) != AWAY:
            suits, tries = has(network.trunks, at[work.removed[0], period], at[vehicle, period]), tries + 1
        if suits:
            work.removed[count], count, tries = vehicle, count + 1, 0
    return count
