"""The time-expanded model in HiGHS. Launches and landings are at their exact times, so it has every plan.

Each vehicle is one unit of flow through its stations in each period. Each node that reaches a base has a layer, its
hops, and needs a neighbour in the layer before.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.planners.mobile_mesh.instance import SLACK, Instance, Solution
from commplan.planners.mobile_mesh.mission.timetable import AWAY
from commplan.planners.mobile_mesh.schedules.best_schedule import window_of
from commplan.planners.mobile_mesh.schedules.frontier import NONE
from commplan.planners.mobile_mesh.schedules.incumbent import MobileMeshIncumbent
from commplan.solving.bits import unpacked
from commplan.solving.highs import Highs, LinearModel
from commplan.solving.model_builder import ModelBuilder


class _Stays(NamedTuple):
    """One vehicle's columns, for each period and station in turn."""

    periods: Ints
    stations: Ints
    relays: Ints
    launches: Ints


class TimeExpandedModel:
    def __init__(self, incumbent: MobileMeshIncumbent, past: Solution) -> None:
        instance, builder = incumbent.instance, ModelBuilder()
        self._incumbent, self._past = incumbent, past
        self._stays = [_add_vehicle(builder, instance, past, vehicle) for vehicle in range(instance.vehicles)]
        contact = _add_contact(builder, instance, past, self._stays)
        (_add_silence if instance.goal.counts_silence else _add_outages)(builder, instance, contact)
        self.model: LinearModel = builder.model("min")

    def solve(self, node_limit: int | None = None) -> list[Solution]:
        """Reports its bounds and its plans as they come, and returns the plans."""
        incumbent, found = self._incumbent, list[Solution]()

        def on_solution(values: Floats, loss: float) -> None:
            found.append(self._solution(values))
            incumbent.announce(incumbent.loss_of(found[-1]), found[-1])

        control = incumbent.control
        result = Highs(self.model, control).solve(
            gap=0.0,
            node_limit=node_limit,
            on_solution=on_solution,
            on_bound=incumbent.prove,
            interrupt=control.gap_closed,
        )
        if result.values is not None:
            on_solution(result.values, 0.0)
        return found

    def _solution(self, values: Floats) -> Solution:
        solution = self._past.copy()
        for vehicle, (periods, stations, relays, launches) in enumerate(self._stays):
            chosen = values[relays] > 0.5
            solution.at[vehicle, periods[chosen]] = stations[chosen]
            solution.launches[vehicle, periods[chosen]] = values[launches[chosen]] > 0.5
        return solution


def _add_vehicle(builder: ModelBuilder, instance: Instance, past: Solution, vehicle: int) -> _Stays:
    fleet, first = instance.fleet, int(instance.fleet.first_free[vehicle])
    window = window_of(fleet, past, vehicle, first, instance.periods)
    usable, span = (
        np.flatnonzero(unpacked(fleet.usable[vehicle], instance.network.stations)),
        fleet.end[vehicle] - first,
    )
    periods, stations = np.repeat(first + np.arange(max(span, 0)), len(usable)), np.tile(usable, max(span, 0))
    count, is_out = len(periods), window.last_period != NONE and window.last_period >= fleet.now
    if is_out:  # its last settled stay is one more, from which it may go on
        periods, stations = np.append(periods, window.last_period), np.append(stations, window.last_station)
    sites, settled = fleet.site_of[stations], np.arange(len(periods)) >= count
    home = fleet.from_home[vehicle, sites]
    relays = builder.columns(len(periods), 0, settled, 1, integer=True)
    launches, landings = (builder.columns(size, 0, 0, 1, integer=True) for size in (count, len(periods)))
    begins, waits, stays = (builder.columns(count, 0, 0, 1, integer=False) for _ in range(3))
    coming, waiting, going = (builder.rows(size, 0, 0) for size in (count, count, len(periods)))
    for rows, columns, sign in (
        (coming, relays[:count], -1), (coming, launches, 1), (coming, begins, 1), (coming, stays, 1),
        (waiting, begins, -1), (waiting, waits, -1), (waiting[len(usable) :], waits[: count - len(usable)], 1),
        (going, relays, -1), (going, landings, 1), (going[: count - len(usable)], stays[len(usable) :], 1),
    ):  # fmt: skip
        builder.enter(rows, columns, sign)
    # In the first period only the settled stay can go on at its station.
    goes_on = (stations[: len(usable)] == window.last_station) & is_out if count else np.zeros(0, dtype=bool)
    builder.enter(builder.rows(1, 0, 0), stays[: len(goes_on)][~goes_on], 1)
    builder.enter(going[-1:] if is_out else 0, stays[: len(goes_on)][goes_on], 1)
    legs = np.ceil(fleet.legs[fleet.travel_kind[vehicle]][sites[:, None], fleet.site_of[usable]]).clip(1)
    origins, targets = np.nonzero(periods[:, None] + legs < fleet.end[vehicle])
    arrivals = (periods[origins] + legs[origins, targets].astype(np.int64) - first) * len(usable) + targets
    moves = builder.columns(len(origins), 0, 0, 1, integer=False)
    builder.enter(going[origins], moves, 1)
    builder.enter(waiting[arrivals], moves, 1)

    launched, landed = (periods - fleet.setup[vehicle] - home)[:count], periods + home
    ready = np.maximum(np.maximum(periods, fleet.ready[vehicle] - SLACK), landed + fleet.turnaround[vehicle] - SLACK)
    at_home = np.inf if is_out else fleet.ready[vehicle] - SLACK
    if window.last_period != NONE and not is_out:
        way = fleet.from_home[vehicle, fleet.site_of[window.last_station]]
        at_home = max(at_home, window.last_period + way + fleet.turnaround[vehicle] - SLACK)
    once = builder.columns(1, 0, 1, 1, integer=False)
    takes = _Events(launches, launched, periods[:count])
    _add_stock(builder, _Events(landings, ready, periods).plus(once, at_home), takes)
    if np.isfinite(endurance := fleet.endurance[vehicle]):
        due = np.where(settled & fleet.overdue[vehicle], -np.inf, landed - endurance)
        takes = takes.plus(once, window.last_launch) if is_out else takes
        _add_stock(builder, _Events(landings, due, np.full(len(periods), -2)), takes)
    return _Stays(periods[:count], stations[:count], relays[:count], launches)


class _Events(NamedTuple):
    columns: Ints
    times: Floats
    periods: Ints
    """They order events at one time."""

    def plus(self, column: Ints, time: float) -> "_Events":
        return _Events(np.append(self.columns, column), np.append(self.times, time), np.append(self.periods, -1))


def _add_stock(builder: ModelBuilder, gives: _Events, takes: _Events) -> None:
    """By any time, no more is taken than was given.

    For the turnaround, a landing gives the vehicle back. For the endurance, it permits one launch that long before.
    """
    columns, times, periods = (np.concatenate(pair) for pair in zip(takes, gives, strict=True))
    order = np.lexsort((periods, times))
    given = order >= len(takes.columns)
    steps = np.cumsum(given & ~np.roll(given, 1) & (np.arange(len(order)) > 0))
    rows = builder.rows(int(steps.max(initial=0)) + 1, 0, 0)
    stock = builder.columns(len(rows), 0, 0, len(gives.columns), integer=False)
    builder.enter(rows[steps], columns[order].astype(np.int64), np.where(given, 1, -1))
    builder.enter(rows, stock, -1)
    builder.enter(rows[1:], stock[:-1], 1)


def _add_contact(builder: ModelBuilder, instance: Instance, past: Solution, vehicles: list[_Stays]) -> Ints:
    """Returns the columns of contact, as periods × sensors."""
    network, fleet, periods = instance.network, instance.fleet, instance.periods
    nodes, sensors, sites = len(network.trunks), len(instance.goal.weights), fleet.from_home.shape[1]
    standing, occupied = np.zeros((periods, nodes)), np.zeros((periods, sites))
    owners, when = np.nonzero(past.at != AWAY)
    standing[:, network.stations :] = standing[when, past.at[owners, when]] = 1
    occupied[when, fleet.site_of[past.at[owners, when]]] = 1
    up = builder.rows(standing.size, -np.inf, standing.ravel()).reshape(standing.shape)
    room = builder.rows(occupied.size, -np.inf, 1 - occupied.ravel()).reshape(occupied.shape)
    for stays in vehicles:
        builder.enter(up[stays.periods, stays.stations], stays.relays, -1)
        builder.enter(room[stays.periods, fleet.site_of[stays.stations]], stays.relays, 1)
    contact = builder.columns(periods * sensors, 0, 0, 1, integer=False).reshape(periods, sensors)
    heard = builder.rows(contact.size, -np.inf, unpacked(network.direct, sensors).ravel()).reshape(contact.shape)
    builder.enter(heard.ravel(), contact.ravel(), 1)
    first, second = np.nonzero(unpacked(network.trunks, nodes))
    before = None
    for hops in range(1, min(network.most_hops, instance.vehicles + nodes - network.stations) + 1):
        most = unpacked(network.uplinks, nodes).ravel() if before is None else 1
        layer = builder.columns(up.size, 0, 0, most, integer=False).reshape(up.shape)
        builder.enter(up.ravel(), layer.ravel(), 1)
        hears = network.hears[min(len(network.hears) - 1, network.most_hops - hops)]
        period, node, sensor = np.nonzero(unpacked(hears, sensors))
        builder.enter(heard[period, sensor], layer[period, node], -1)
        if before is not None:
            joined = builder.rows(up.size, -np.inf, 0).reshape(up.shape)
            builder.enter(joined.ravel(), layer.ravel(), 1)
            builder.enter(joined[:, first].ravel(), before[:, second].ravel(), -1)
        before = layer
    return contact


def _add_outages(builder: ModelBuilder, instance: Instance, contact: Ints) -> None:
    outages = builder.columns(contact.size, np.tile(instance.goal.weights, instance.periods), 0, 1, integer=False)
    rows = builder.rows(contact.size, 1, 1)
    builder.enter(rows, outages, 1)
    builder.enter(rows, contact.ravel(), 1)


def _add_silence(builder: ModelBuilder, instance: Instance, contact: Ints) -> None:
    """Each sensor is one unit of flow from contact to contact, which pays for the silence between them."""
    periods, direct = instance.periods, unpacked(instance.network.direct, contact.shape[1])
    starts, ends = np.triu_indices(periods + 2, 1)
    for sensor, weight in enumerate(instance.goal.weights):
        certain = np.append(0, np.pad(direct[:, sensor], 1).cumsum())
        kept = certain[ends] == certain[starts + 1]
        gaps = (ends - starts)[kept]
        spans = builder.columns(len(gaps), weight * gaps * (gaps - 1) / 2, 0, 1, integer=False)
        once = np.append(1, np.zeros(periods))
        leaving, arriving = builder.rows(periods + 1, once, once), builder.rows(periods + 1, once[::-1], once[::-1])
        builder.enter(leaving[starts[kept]], spans, 1)
        builder.enter(arriving[ends[kept] - 1], spans, 1)
        builder.enter(leaving[1:], contact[:, sensor], -1)
        builder.enter(arriving[:-1], contact[:, sensor], -1)
