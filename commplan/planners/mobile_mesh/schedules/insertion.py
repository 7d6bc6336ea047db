"""Puts one vehicle back into a window of periods: picks its stops, and takes the best schedule through them."""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.mobile_mesh.instance import Fleet, Goal, Instance, Solution
from commplan.planners.mobile_mesh.schedules.best_schedule import (
    Costs,
    Labels,
    Stops,
    Window,
    best_schedule,
    find_spans,
    fits,
    new_labels,
)
from commplan.planners.mobile_mesh.schedules.contact import (
    Routes,
    new_routes,
    silence_around,
    silence_saved,
    update_contact,
)
from commplan.planners.mobile_mesh.schedules.gains import Gains, find_gains, is_free, new_gains
from commplan.planners.mobile_mesh.schedules.links import Network
from commplan.solving.bits import Words
from commplan.solving.kernels import kernel
from commplan.solving.random_numbers import RandomState, random_state, uniform

MOST_STOPS = 24
"""In one period."""
MOST_REMOVED = 4
LONGEST_WINDOW = 400
"""Periods that a workspace has room for."""


class Workspace(NamedTuple):
    solution: Solution
    heard: Words
    """For each period, the sensors in contact."""
    saved: Solution
    """Row k is the schedule of `removed[k]` before the move."""
    saved_heard: Words
    removed: Ints
    next_stays: Ints
    """For each removed vehicle, the period of its first stay after the window."""
    routes: Routes
    gains: Gains
    stops: Stops
    labels: Labels
    scores: Floats
    appeal: Floats
    """For each site, what its gains are multiplied by when stops are picked."""
    before: Floats
    after: Floats
    costs: Costs
    random: RandomState


class Style(NamedTuple):
    """How one vehicle is put back."""

    stops: int
    """The most in a period, besides the stations that the removed vehicles had."""
    hoped_for: int
    hope: float
    noise: float
    """By which each sensor's weight may be off."""
    doubt: float
    nearness: float
    """How much a site far from home loses when stops are picked, from 0 to 1."""
    chance: float
    """How much of that picking is left to chance."""
    keeps: bool
    """Whether the removed vehicles' stations are among the stops."""


def new_workspace(instance: Instance, rng: np.random.Generator) -> Workspace:
    routes, weights = new_routes(instance.network, instance.vehicles), instance.goal.weights
    periods = min(instance.periods, LONGEST_WINDOW)
    stops, labels = new_labels(periods, periods * (MOST_STOPS + MOST_REMOVED))
    least = float(weights[weights > 0].min(initial=np.inf))
    shape = MOST_REMOVED, instance.periods
    return Workspace(
        solution=instance.empty(),
        heard=instance.network.direct.copy(),
        saved=Solution(np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=bool)),
        saved_heard=instance.network.direct.copy(),
        removed=np.zeros(MOST_REMOVED, dtype=np.int64),
        next_stays=np.zeros(MOST_REMOVED, dtype=np.int64),
        routes=routes,
        gains=new_gains(instance, routes),
        stops=stops,
        labels=labels,
        scores=np.zeros(MOST_STOPS + MOST_REMOVED),
        appeal=np.zeros(instance.fleet.from_home.shape[1]),
        before=np.zeros(len(weights)),
        after=np.zeros(len(weights)),
        costs=Costs(sortie=1e-3 * least, travel=1e-6 * least),
        random=random_state(rng),
    )


@kernel
def put_back(
    network: Network, fleet: Fleet, goal: Goal, work: Workspace, window: Window, removed: int, style: Style
) -> bool:
    """Gives a vehicle that is away in this window its best schedule through the stops that look best."""
    vehicle, first, end, stops, gains = window.vehicle, window.first, window.end, work.stops, work.gains
    _set_values(network, goal, work, first, end, style)
    find_spans(fleet, window, gains.spans)
    for site in range(len(work.appeal)):
        on_station = 1 - 2 * fleet.from_home[vehicle, site] / (fleet.endurance[vehicle] + 1)
        work.appeal[site] = (1 - style.nearness * (1 - max(0.0, on_station))) * (
            1 - style.chance * uniform(work.random)
        )
    count, hope = 0, (style.hoped_for, style.hope)
    for period in range(first, end):
        stops.starts[period - first], picked, threshold = count, 0, 0.0
        found = find_gains(network, fleet, work.solution.at, vehicle, period, hope, work.routes, work.heard, gains)
        room = style.stops
        for row in range(found):
            station, amount = gains.stations[row], gains.amounts[row]
            site = fleet.site_of[station]
            score = amount * work.appeal[site] if style.stops else 0.0
            for other in range(removed if style.keeps else 0):
                score = np.inf if work.saved.at[other, period] == station else score
            if (
                score > threshold
                and fits(fleet, window, site, period)
                and is_free(fleet, work.solution.at, site, period)
            ):
                room += int(score == np.inf)
                place = min(picked, room - 1)
                picked = place + 1
                while place and work.scores[place - 1] < score:
                    work.scores[place], stops.gains[count + place] = (
                        work.scores[place - 1],
                        stops.gains[count + place - 1],
                    )
                    stops.stations[count + place] = stops.stations[count + place - 1]
                    place -= 1
                work.scores[place], stops.gains[count + place], stops.stations[count + place] = score, amount, station
                if picked == room and style.stops:
                    threshold = work.scores[picked - 1]
        count += picked
    stops.starts[end - first] = count
    return best_schedule(fleet, work.solution, window, stops, work.costs, work.labels)


@kernel
def _set_values(network: Network, goal: Goal, work: Workspace, first: int, end: int, style: Style) -> None:
    values = work.gains.values
    if goal.counts_silence:
        update_contact(network, work.solution.at, first, end, work.routes, work.heard)
        silence_around(work.heard, first, end, work.before, work.after)
    for sensor in range(len(goal.weights)):
        weight = goal.weights[sensor] * (1 + style.noise * (2 * uniform(work.random) - 1))
        if goal.counts_silence:
            silence_saved(
                work.heard, sensor, first, end, (work.before[sensor], work.after[sensor]), style.doubt, values
            )
            for period in range(first, end):
                values[period, sensor] *= weight
        else:
            values[0, sensor] = weight
