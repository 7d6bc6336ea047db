"""Where the sensors go that visit nothing in a step: each toward an unvisited location of its own."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.exploration.instance import MoveGraph, as_int, moves_from
from commplan.solving.kernels import kernel

_NEARBY = 8
"""A sensor farther than this many moves from its goal follows the path it found, and does not search again."""


class Workspace(NamedTuple):
    """By place. `holder` is for the step in hand, and the paths last from step to step."""

    holder: Ints
    """The sensor that ends the step here, or −1."""
    claimed_in: Ints
    """The last step in which a sensor made this its goal."""
    path_goal: Ints
    path_next: Ints
    came_from: Ints
    """−1 between searches."""
    queue: Ints


class GoalRule(NamedTuple):
    """How goals are chosen in one step."""

    step: int
    step_of: Ints
    urgency: Floats
    detour: float
    """How many more moves a sensor makes for a goal that is more urgent by 1."""
    overtaking: bool
    """Whether a sensor looks past the goals of others. If so, it may trail behind one that leaves it nothing."""


@kernel
def head_for_goal(moves: MoveGraph, work: Workspace, origins: Ints, rule: GoalRule) -> tuple[int, int]:
    """Claim the best unvisited location for any of the `origins`. Returns that origin and its next stop, or −1s."""
    came_from, queue, reached = work.came_from, work.queue, 0
    for origin in origins:
        came_from[origin], queue[reached], reached = origin, origin, reached + 1
    done, depth, end_of_depth = 0, 1, reached
    goal, before, best, nearest = -1, -1, -np.inf, np.inf
    while done < reached and depth < nearest + rule.detour:
        place, done = queue[done], done + 1
        for location in moves.targets[moves.starts[place] : moves.starts[place + 1]]:
            if (came_from[location] >= 0 and location != place) or (depth == 1 and work.holder[location] >= 0):
                continue
            unvisited = rule.step_of[location] < 0
            if unvisited and work.claimed_in[location] != rule.step:
                merit = rule.urgency[location] * (rule.detour + 1e-3) - depth
                if merit > best:
                    goal, before, best, nearest = location, place, merit, min(nearest, depth)
            elif location != place and (rule.overtaking or not unvisited):
                came_from[location], queue[reached], reached = place, location, reached + 1
        if done == end_of_depth:
            depth, end_of_depth = depth + 1, reached
    stop, distance = goal, 1
    if goal >= 0:
        work.claimed_in[goal] = rule.step
        while came_from[before] != before:
            if distance > _NEARBY:
                work.path_goal[before], work.path_next[before] = goal, stop
            before, stop, distance = came_from[before], before, distance + 1
    for index in range(reached):
        came_from[queue[index]] = -1
    return before, stop


@kernel(allocates=True)
def make_room(moves: MoveGraph, holder: Ints, places: Ints, occupied: Ints, sensor: int) -> None:
    """Give the sensor any location, by shifting others. Every location that was occupied stays so."""
    pushed_by, queue, done, reached = np.full(len(places), -1), np.full(len(places), sensor), 0, 1
    while done < reached:
        mover, done = queue[done], done + 1
        for location in moves_from(moves, places[mover]):
            other = holder[location]
            if other < 0:
                vacant = as_int(location)
                while mover >= 0:
                    holder[vacant] = mover
                    occupied[mover], vacant = vacant, occupied[mover]
                    mover = pushed_by[mover]
                return
            if pushed_by[other] < 0:
                pushed_by[other], queue[reached], reached = mover, other, reached + 1


@kernel
def _send(holder: Ints, occupied: Ints, sensor: int, stop: int) -> None:
    if stop >= 0 and holder[stop] < 0:
        holder[stop], occupied[sensor] = sensor, stop


@kernel(allocates=True)
def _claim_next_visit(moves: MoveGraph, claimed_in: Ints, place: int, rule: GoalRule) -> None:
    for location in moves_from(moves, place):
        if rule.step_of[location] < 0 and claimed_in[location] != rule.step:
            claimed_in[location] = rule.step
            return


@kernel
def send_the_rest(moves: MoveGraph, work: Workspace, places: Ints, occupied: Ints, rule: GoalRule, goals: int) -> None:
    """Fill in `occupied` where it is −1. `goals` is how many locations are unvisited after this step.

    In a step with no visit, the sensor nearest to an unvisited location goes first, along a shortest path. So that
    distance falls, and the mission ends.
    """
    holder, step_of, busy = work.holder, rule.step_of, 0
    plainly = GoalRule(rule.step, step_of, rule.urgency, 0.0, True)
    for sensor in range(len(places)):
        if occupied[sensor] >= 0:
            holder[occupied[sensor]], busy = sensor, busy + 1
            if not rule.overtaking:
                _claim_next_visit(moves, work.claimed_in, occupied[sensor], rule)
    if not busy:
        origin, stop = head_for_goal(moves, work, places, plainly)
        for sensor in range(len(places)):
            if places[sensor] == origin:
                _send(holder, occupied, sensor, stop)
        goals -= 1
    for sensor in range(len(places)):
        goal = work.path_goal[places[sensor]]
        if occupied[sensor] < 0 and goal >= 0 and step_of[goal] < 0:
            _send(holder, occupied, sensor, work.path_next[places[sensor]])
        elif occupied[sensor] < 0 and goals > 0:
            stop = head_for_goal(moves, work, places[sensor : sensor + 1], rule)[1]
            if stop < 0 and not rule.overtaking:
                rule = plainly
                stop = head_for_goal(moves, work, places[sensor : sensor + 1], rule)[1]
            _send(holder, occupied, sensor, stop)
            goals -= stop >= 0
    for sensor in range(len(places)):
        if occupied[sensor] < 0 and places[sensor] < len(step_of):
            _send(holder, occupied, sensor, places[sensor])
    for sensor in range(len(places)):
        if occupied[sensor] < 0:
            make_room(moves, holder, places, occupied, sensor)
    for location in occupied:
        holder[location] = -1
