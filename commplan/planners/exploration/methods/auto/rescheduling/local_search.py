"""Two local searches: one fits every visit into fewer steps, and one makes the valuable visits earlier."""

import numpy as np

from commplan.arrays import Floats
from commplan.planners.exploration.instance import as_int
from commplan.planners.exploration.methods.auto.rescheduling.insertion import (
    Workspace,
    any_missing,
    insert,
    likely_layer,
)
from commplan.planners.exploration.methods.auto.rescheduling.rerouting import MOST_ENDS
from commplan.planners.exploration.methods.auto.rescheduling.schedule import (
    MISSING,
    VisitSchedule,
    cancel_visit,
    commit,
    undo,
    value_gained,
)
from commplan.solving.kernels import StopFlag, kernel, stopped
from commplan.solving.random_numbers import below, tolerated_loss, uniform

_PENALTY_RISE = 0.02
_RETIMING_SHARE = 0.35
_SWAP_TEMPERATURE = 0.25
_REPAIR_TRIES = 12


@kernel
def fit_in(work: Workspace, schedule: VisitSchedule, tries: int, stop: StopFlag) -> bool:
    """Whether every missing location found a visit.

    One may displace visits that cost no more than its own, and its penalty rises for as long as it waits. So the
    awkward locations get their pick, and the search cannot circle. In between, visits move for nothing, which
    passes idle sensors and nodes along to where they are wanted, and whole clusters change steps.
    """
    swap_share = _swap_share(schedule)
    for _ in range(tries):
        location = any_missing(schedule, work.random)
        if location < 0 or stopped(stop):
            break
        commit(schedule)
        draw = uniform(work.random)
        if draw < swap_share:
            before, location = _missing_penalty(schedule, work.penalty), below(work.random, len(work.penalty))
            if schedule.layer_of[location] != MISSING:
                _swap_clusters(work, schedule, location, likely_layer(work, schedule, location))
            tolerated = tolerated_loss(work.random, _SWAP_TEMPERATURE * work.penalty[location])
            if _missing_penalty(schedule, work.penalty) > before + tolerated:
                undo(schedule, as_int(0))
        elif draw < swap_share + _RETIMING_SHARE:
            location = below(work.random, len(work.penalty))
            layer = likely_layer(work, schedule, location)
            cancel_visit(schedule, location)
            if not insert(work, schedule, location, layer, 0.0):
                undo(schedule, as_int(0))
        else:
            work.penalty[location] += _PENALTY_RISE
            insert(work, schedule, location, likely_layer(work, schedule, location), work.penalty[location])
    return bool(schedule.first_member[MISSING, 0] < 0)


@kernel
def _swap_share(schedule: VisitSchedule) -> float:
    """How often to exchange clusters: less often for large ones, which take longer and fail more."""
    usual_size = len(schedule.node_of) / schedule.first_member.size
    return min(0.2, 0.8 / usual_size**2)


@kernel
def _missing_penalty(schedule: VisitSchedule, penalty: Floats) -> float:
    """The penalty of the missing locations."""
    before, member = 0.0, schedule.first_member[MISSING, 0]
    while member >= 0:
        before, member = before + penalty[member], schedule.next_member[member]
    return before


@kernel(allocates=True)
def _swap_clusters(work: Workspace, schedule: VisitSchedule, location: int, layer: int) -> None:
    """Exchange the steps of the location's cluster and of one in `layer`, as far as the routes allow."""
    members, layers = np.empty(2 * len(work.best_cluster), np.int64), np.empty(2 * len(work.best_cluster), np.int64)
    own_layer, count, misses = schedule.layer_of[location], 0, 0
    for cluster in (own_layer, schedule.node_of[location]), (layer, below(work.random, work.network.nodes)):
        while schedule.first_member[cluster] >= 0:
            member = schedule.first_member[cluster]
            members[count], layers[count], count = member, own_layer + layer - cluster[0], count + 1
            cancel_visit(schedule, member)
    for row in range(count):
        if misses < 2 and _may_go_on(work, schedule):
            misses += not insert(work, schedule, members[row], layers[row], 0.0)


@kernel
def _may_go_on(work: Workspace, schedule: VisitSchedule) -> bool:
    """Whether another insertion could still be undone."""
    return bool(len(schedule.journal) - schedule.changes[0] > 2 * MOST_ENDS + len(work.best_cluster))


@kernel
def bring_forward(
    work: Workspace, schedule: VisitSchedule, worth: tuple[Floats, Floats], tries: int, stop: StopFlag
) -> None:
    """Anneal the discounted value of a complete schedule. `worth` is each location's value and each layer's factor."""
    (values, factors), random, swap_share = worth, work.random, _swap_share(schedule)
    for attempt in range(tries):
        if stopped(stop):
            return
        commit(schedule)
        location = below(random, len(values))
        old_layer, layer = schedule.layer_of[location], likely_layer(work, schedule, location)
        if uniform(random) < swap_share:
            _swap_clusters(work, schedule, location, layer)
        else:
            cancel_visit(schedule, location)
            if not insert(work, schedule, location, layer, 1.5 * work.penalty[location] * (layer <= old_layer)):
                undo(schedule, as_int(0))
        for repair in range(_REPAIR_TRIES):
            missing = any_missing(schedule, random)
            if missing < 0 or not _may_go_on(work, schedule):
                break
            layer = old_layer if repair == 0 else likely_layer(work, schedule, missing)
            insert(work, schedule, missing, layer, work.penalty[missing] * (repair % 3 == 2))
        one_step_late = factors[max(old_layer - 1, 1)] - factors[max(old_layer - 1, 1) + 1]
        temperature = 0.15 * values[location] * one_step_late * max(0.0, 1 - 1.25 * attempt / tries)
        complete = schedule.first_member[MISSING, 0] < 0
        if not complete or value_gained(schedule, values, factors) < -tolerated_loss(random, temperature):
            undo(schedule, as_int(0))
