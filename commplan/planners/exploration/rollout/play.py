"""Plays the greedy policy step by step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.exploration.instance import Instance, MoveGraph, NodeRanges, Solution, moves_from
from commplan.planners.exploration.rollout.travel import GoalRule, Workspace, send_the_rest
from commplan.planners.exploration.rollout.visits import candidates_from, choose_visits, occupy
from commplan.solving.kernels import kernel

_STEPS_AT_ONCE = 64


class RolloutPolicy(NamedTuple):
    urgency: Floats
    """How much each location is preferred, from about 0 to 1."""
    isolation_weight: float
    """The extra urgency of a location with no unvisited one left in reach. It is costly to come back for."""
    breadth: int
    """How many clusters are tried for each node."""
    detour: float
    overtaking: bool
    """These two are for sensors with nothing to visit: see `GoalRule`."""


def completed(instance: Instance, prefix: Solution) -> Solution:
    """The prefix, continued by the plainest policy until every location is visited."""
    policy = RolloutPolicy(0.1 * instance.values, 1.0, 1, 0.0, True)
    solution = played_while(instance, prefix, policy, lambda _: _STEPS_AT_ONCE)
    assert solution is not None
    return solution


def played_while(
    instance: Instance, prefix: Solution, policy: RolloutPolicy, steps_allowed: Callable[[int], int]
) -> Solution | None:
    """The same by any policy, or None as soon as `steps_allowed` after the steps so far is 0."""
    parts, steps, places = [prefix.occupied], prefix.steps, instance.places_after(prefix)
    # A waypoint counts as visited from the outset.
    step_of, node_of = np.pad(prefix.step_of, (0, instance.stops - instance.locations)), prefix.node_of.copy()
    work = Workspace(*np.full((len(Workspace._fields), instance.places), -1))
    unvisited_near = _unvisited_near(instance.moves, step_of)
    while step_of.min() < 0:
        if (room := min(steps_allowed(steps), _STEPS_AT_ONCE)) <= 0:
            return None
        part = Solution(np.full((room, instance.sensors), -1), step_of, node_of)
        state = _RolloutState(steps, places, unvisited_near, instance.entrances)
        parts.append(part.occupied[: _play(instance.moves, instance.network, policy, work, state, part)])
        steps, places = steps + len(parts[-1]), parts[-1][-1]
    return Solution(np.concatenate(parts), step_of[: instance.locations], node_of)


class _RolloutState(NamedTuple):
    step: int
    places: Ints
    unvisited_near: Ints
    """For each location, how many unvisited ones are within a move of it."""
    entrances: Ints


@kernel(allocates=True)
def _unvisited_near(moves: MoveGraph, step_of: Ints) -> Ints:
    unvisited_near = np.zeros(len(step_of), np.int64)
    for location in range(len(step_of)):
        if step_of[location] < 0:
            for neighbour in moves_from(moves, location):
                unvisited_near[neighbour] += 1
    return unvisited_near


@kernel(allocates=True)
def _play(
    moves: MoveGraph, network: NodeRanges, policy: RolloutPolicy, work: Workspace, state: _RolloutState, part: Solution
) -> int:
    """Write the next steps into `part`, until it is full or nothing is left. Returns how many."""
    step_of, places, unvisited_near, left = part.step_of, state.places, state.unvisited_near, 0
    row_of, usual_degree = np.full(len(step_of), -1), moves.starts[len(step_of)] / len(step_of)
    for visited_in in step_of:
        left += visited_in < 0
    for played in range(len(part.occupied)):
        step, occupied = state.step + played, part.occupied[played]
        candidates = candidates_from(moves, places, step_of, row_of)
        if step == 0:
            for entrance in state.entrances:
                occupy(candidates, row_of[entrance])
        priority = np.empty(len(candidates.locations))
        for row, location in enumerate(candidates.locations):
            isolation = 1 / (1 + 2 * (unvisited_near[location] - 1) / usual_degree)
            priority[row], row_of[location] = policy.urgency[location] + policy.isolation_weight * isolation, -1
        left -= choose_visits(network, candidates, priority, policy.breadth)
        for sensor, row in enumerate(candidates.candidate_of):
            if row >= 0:
                occupied[sensor] = location = candidates.locations[row]
                if candidates.node[row] >= 0:
                    step_of[location], part.node_of[location] = step, candidates.node[row]
                    for neighbour in moves_from(moves, location):
                        unvisited_near[neighbour] -= 1
        rule = GoalRule(step, step_of, policy.urgency, policy.detour, policy.overtaking)
        send_the_rest(moves, work, places, occupied, rule, left)
        places = occupied
        if left == 0:
            return played + 1
    return len(part.occupied)
