"""One vehicle's best schedule within a window of periods, through a list of stops: a longest path with labels.

A *stop* is a station in a period, with its gain. A *label* is a way to a stop: its value so far, and when its sortie
was launched. A later launch leaves more battery, so a stop keeps each label that no later launch matches in value.
Launches are put in buckets, and a stop keeps one label from each. Times themselves are exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Floats, Ints
from commplan.planners.mobile_mesh.instance import SLACK, Fleet, Solution
from commplan.planners.mobile_mesh.mission.timetable import AWAY
from commplan.planners.mobile_mesh.schedules.frontier import ENTRY, NONE, add_entry, best_entry
from commplan.planners.mobile_mesh.schedules.gains import stays_free
from commplan.solving.kernels import kernel

BUCKETS = 16
"""In one endurance."""
NARROWEST_BUCKET = 0.25
LABEL = np.dtype(
    [
        ("value", np.float64),
        ("best_so_far", np.float64),  # the greatest value in its bucket, up to this label
        ("launch", np.float64),
        ("period", np.int32),
        ("station", np.int32),
        ("site", np.int32),
        ("parent", np.int32),
        ("older", np.int32),  # the label before it in its bucket
        ("launches", np.bool_),
    ],
    align=True,
)


class Stops(NamedTuple):
    starts: Ints
    """The stops of the window's period k are `starts[k]` up to `starts[k + 1]`."""
    stations: Ints
    gains: Floats


class Labels(NamedTuple):
    labels: NDArray[np.void]
    newest: Ints
    """The last label of each bucket."""
    landings: NDArray[np.void]
    """The best ways to be ready at home by each time, as a frontier of labels."""


class Window(NamedTuple):
    """Periods to plan anew for one vehicle, and its stays on both sides. A period is NONE where there is no stay."""

    vehicle: int
    first: int
    end: int
    last_period: int
    last_station: int
    last_launch: float
    next_period: int
    next_station: int
    next_earliest: float
    """The earliest launch that lets the sortie of the next stay end in time."""


class Costs(NamedTuple):
    """Far below any gain, so that they only decide between equal schedules."""

    sortie: float
    travel: float


def new_labels(periods: int, most_stops: int) -> tuple[Stops, Labels]:
    stops = Stops(np.zeros(periods + 1, dtype=np.int64), np.zeros(most_stops, dtype=np.int64), np.zeros(most_stops))
    buckets = np.zeros(int(periods / NARROWEST_BUCKET) + BUCKETS + 8, dtype=np.int64)
    return stops, Labels(np.zeros((most_stops + 2) * (BUCKETS + 3), LABEL), buckets, np.zeros(most_stops + 2, ENTRY))


@kernel
def window_of(fleet: Fleet, solution: Solution, vehicle: int, first: int, end: int) -> Window:
    at, launches, periods = solution.at, solution.launches, solution.at.shape[1]
    last, following, launch, earliest = first - 1, end, 0.0, -np.inf
    while last >= 0 and at[vehicle, last] == AWAY:
        last -= 1
    while following < periods and at[vehicle, following] == AWAY:
        following += 1
    if last >= 0 and fleet.endurance[vehicle] < np.inf:
        begun = last
        while not launches[vehicle, begun]:
            begun -= 1
        launch = begun - fleet.setup[vehicle] - fleet.from_home[vehicle, fleet.site_of[at[vehicle, begun]]]
        launch = fleet.settled_launch[vehicle] if begun < fleet.first_free[vehicle] else launch
    if following < periods and fleet.endurance[vehicle] < np.inf:
        final = following
        for period in range(following + 1, int(min(periods, following + fleet.endurance[vehicle] + 1))):
            if launches[vehicle, period]:
                break
            final = final if at[vehicle, period] == AWAY else period
        earliest = final + fleet.from_home[vehicle, fleet.site_of[at[vehicle, final]]] - fleet.endurance[vehicle]
    last_station = at[vehicle, last] if last >= 0 else AWAY
    if following == periods:
        return Window(vehicle, first, end, last, last_station, launch, NONE, AWAY, earliest)
    return Window(vehicle, first, end, last, last_station, launch, following, at[vehicle, following], earliest)


@kernel
def find_spans(fleet: Fleet, window: Window, spans: Floats) -> None:
    """For each station, from when and until when it might be fitted in, with no regard to the endurance."""
    vehicle, kind = window.vehicle, fleet.travel_kind[window.vehicle]
    setup, turnaround, ready, due = fleet.setup[vehicle], fleet.turnaround[vehicle], fleet.ready[vehicle], np.inf
    last, following = fleet.site_of[window.last_station], fleet.site_of[window.next_station]
    if window.last_period != NONE:
        ready = window.last_period + fleet.from_home[vehicle, last] + turnaround
    if window.next_period != NONE:
        due = window.next_period - setup - fleet.from_home[vehicle, following] - turnaround
    for station in range(len(spans)):
        site = fleet.site_of[station]
        first, final = ready + setup + fleet.from_home[vehicle, site], due - fleet.from_home[vehicle, site]
        if window.last_period != NONE:
            first = min(first, window.last_period + (0.0 if site == last else fleet.legs[kind, last, site]))
        if window.next_period != NONE:
            final = max(final, window.next_period - (0.0 if site == following else fleet.legs[kind, following, site]))
        spans[station, 0], spans[station, 1] = first - SLACK, final + SLACK


@kernel(inline=True)
def fits(fleet: Fleet, window: Window, site: int, period: int) -> bool:
    """Whether a stop can be reached from the stay before the window, and left for the stay after it."""
    vehicle, kind = window.vehicle, fleet.travel_kind[window.vehicle]
    home, setup, endurance = fleet.from_home[vehicle, site], fleet.setup[vehicle], fleet.endurance[vehicle]
    launch, ready = period - setup - home + SLACK, fleet.ready[vehicle]
    if not setup + 2 * home <= endurance:
        return False
    goes_on = False
    if window.last_period != NONE:
        last = fleet.site_of[window.last_station]
        ready = max(
            fleet.ready[vehicle], window.last_period + fleet.from_home[vehicle, last] + fleet.turnaround[vehicle]
        )
        goes_on = last == site or fleet.legs[kind, last, site] <= period - window.last_period
        goes_on = goes_on and period + home <= window.last_launch + endurance
    if not (goes_on or launch >= ready):
        return False
    if window.next_period == NONE:
        return True
    following = fleet.site_of[window.next_station]
    if period + home + fleet.turnaround[vehicle] <= window.next_period - setup - fleet.from_home[vehicle, following]:
        return True
    in_time = following == site or fleet.legs[kind, following, site] <= window.next_period - period
    return bool(in_time and launch >= window.next_earliest)


@kernel
def best_schedule(fleet: Fleet, solution: Solution, window: Window, stops: Stops, costs: Costs, work: Labels) -> bool:
    """Writes it into the window, in which the vehicle is away. False if these stops cannot join the two sides."""
    vehicle, labels = window.vehicle, work.labels
    count = landed = 0
    for bucket in range(_bucket(fleet, window, window.end) + 1):
        work.newest[bucket] = NONE
    if window.last_period == NONE:
        landed = add_entry(work.landings, landed, fleet.ready[vehicle], 0.0, NONE)
    else:
        count = 1
        _set(fleet, work, 0, window.last_period, window.last_station, 0.0, window.last_launch, NONE, False)
        settled = window.last_period < fleet.first_free[vehicle]
        landed = _land(fleet, vehicle, costs, work, 0, landed, settled and fleet.overdue[vehicle])
        if window.last_period >= fleet.now and window.last_launch + fleet.endurance[vehicle] >= window.first:
            _link(fleet, window, work, 0)
    for period in range(window.first, window.end):
        oldest = count
        for stop in range(stops.starts[period - window.first], stops.starts[period - window.first + 1]):
            station = stops.stations[stop]
            earliest = period + fleet.from_home[vehicle, fleet.site_of[station]] - fleet.endurance[vehicle]
            begin = count
            count = _ways_to(fleet, solution, window, period, station, earliest, costs, work, count, landed)
            for label in range(begin, count):
                labels[label].value += stops.gains[stop]
        for label in range(oldest, count):
            _link(fleet, window, work, label)
            if label + 1 == count or labels[label + 1].station != labels[label].station:
                landed = _land(fleet, vehicle, costs, work, label, landed, False)
    if window.next_period == NONE:
        if landed:
            _write(fleet, solution, window, work, work.landings[landed - 1].source)
        return landed > 0
    period, station = window.next_period, window.next_station
    end = _ways_to(fleet, solution, window, period, station, window.next_earliest, costs, work, count, landed)
    if end > count:
        _write(fleet, solution, window, work, end - 1)
    return end > count


@kernel(inline=True)
def _bucket(fleet: Fleet, window: Window, launch: float) -> int:
    endurance = fleet.endurance[window.vehicle]
    if endurance == np.inf:
        return 0
    since = min(launch, window.end) - window.first + endurance
    return max(0, int(since / max(NARROWEST_BUCKET, endurance / BUCKETS)))


@kernel(inline=True)
def _set(
    fleet: Fleet, work: Labels, row: int, period: int, station: int, value: float, launch: float, parent: int, new: bool
) -> None:
    label = work.labels[row]
    label.period, label.station, label.site = period, station, fleet.site_of[station]
    label.value, label.launch, label.parent, label.launches = value, launch, parent, new


@kernel(inline=True)
def _link(fleet: Fleet, window: Window, work: Labels, row: int) -> None:
    label = work.labels[row]
    bucket = _bucket(fleet, window, label.launch)
    label.older, work.newest[bucket] = work.newest[bucket], row
    label.best_so_far = label.value if label.older == NONE else max(label.value, work.labels[label.older].best_so_far)


@kernel
def _ways_to(
    fleet: Fleet,
    solution: Solution,
    window: Window,
    period: int,
    station: int,
    earliest: float,
    costs: Costs,
    work: Labels,
    count: int,
    landed: int,
) -> int:
    """Adds one stop's labels that launch at `earliest` or later, the most valuable last. Returns the new count."""
    vehicle, site, kind = window.vehicle, fleet.site_of[station], fleet.travel_kind[window.vehicle]
    launch, best = period - fleet.setup[vehicle] - fleet.from_home[vehicle, site], -np.inf
    ready = best_entry(work.landings, landed, launch + SLACK)
    if ready != NONE and launch >= earliest:
        landing = work.landings[ready]
        best = landing.value - costs.sortie - costs.travel * fleet.from_home[vehicle, site]
        _set(fleet, work, count, period, station, best, launch, landing.source, True)
        count += 1
    for bucket in range(_bucket(fleet, window, period), _bucket(fleet, window, earliest) - 1, -1):
        row, parent = work.newest[bucket], NONE
        while row != NONE and work.labels[row].best_so_far > best:
            label = work.labels[row]
            if label.value > best and label.launch >= earliest:
                leg, value = fleet.legs[kind, site, label.site], label.value
                if label.site != site:
                    value = value - costs.travel * leg if leg <= period - label.period else -np.inf
                elif leg > period - label.period and not _can_wait(fleet, solution, window, site, label.period, period):
                    value = -np.inf
                if value > best:
                    best, parent = value, row
            row = label.older
        if parent != NONE:
            _set(fleet, work, count, period, station, best, work.labels[parent].launch, parent, False)
            count += 1
    return count


@kernel
def _can_wait(fleet: Fleet, solution: Solution, window: Window, site: int, since: int, until: int) -> bool:
    """Whether it can stay at a site between these two periods, and so need not set up again."""
    within = until == since + 1 or (window.first <= since + 1 and until <= window.end)
    return within and stays_free(fleet, solution.at, site, since + 1, until)


@kernel(inline=True)
def _land(fleet: Fleet, vehicle: int, costs: Costs, work: Labels, row: int, landed: int, anyhow: bool) -> int:
    label = work.labels[row]
    home = fleet.from_home[vehicle, label.site]
    if not (anyhow or (label.period + home - label.launch <= fleet.endurance[vehicle] and home < np.inf)):
        return landed
    ready = max(fleet.ready[vehicle], label.period + home + fleet.turnaround[vehicle])
    return add_entry(work.landings, landed, ready, label.value - costs.travel * min(home, 1e9), row)


@kernel
def _write(fleet: Fleet, solution: Solution, window: Window, work: Labels, row: int) -> None:
    vehicle, kind = window.vehicle, fleet.travel_kind[window.vehicle]
    while row != NONE and work.labels[row].period >= window.first:
        label = work.labels[row]
        solution.at[vehicle, label.period], solution.launches[vehicle, label.period] = label.station, label.launches
        row = label.parent
        if not label.launches and work.labels[row].site == label.site:
            since = work.labels[row].period
            if fleet.legs[kind, label.site, label.site] > label.period - since:
                for period in range(since + 1, label.period):
                    solution.at[vehicle, period] = label.station
