"""The most that vehicles can earn when each station in each period pays a price. It is never too low.

The program runs backwards in time, once for all vehicles that are alike. Its state is a period, a station, and a time
by which the sortie lands, rounded down to a bucket. A station has exact legs to its nearest few. Any other leg counts
as no longer than the next nearest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from commplan.arrays import Floats, Ints
from commplan.planners.mobile_mesh.bounds.buckets import BUCKETS, raise_to
from commplan.planners.mobile_mesh.bounds.vehicle_models import VehicleModel
from commplan.planners.mobile_mesh.instance import SLACK
from commplan.planners.mobile_mesh.schedules.frontier import ENTRY, NONE, add_entry, best_entry
from commplan.solving.kernels import kernel

NEVER = np.float32(-np.inf)


class Tables(NamedTuple):
    values: NDArray[np.float32]
    """The most to be earned from each state on: periods × stations × buckets, flat. A last station is the best one."""
    bases: Ints
    """The bucket that each period is in. A state's buckets count from there."""
    launches: NDArray[np.void]
    """The first stays of sorties, by their launch times negated, since later ones are found first."""


def new_tables(models: list[VehicleModel]) -> list[Tables]:
    """They share their memory."""
    states = max(((model.end - model.first) * (len(model.stations) + 1) for model in models), default=0)
    values, launches = np.zeros(states * BUCKETS, dtype=np.float32), np.zeros(states, ENTRY)
    times = (np.arange(model.first, model.end) * ((BUCKETS - 1) / model.endurance) for model in models)
    return [Tables(values, np.floor(scaled).astype(np.int64), launches) for scaled in times]


@kernel(inline=True)
def _bucket(model: VehicleModel, tables: Tables, row: int, time: float) -> int:
    """Of a landing at this time, for the states of one period. It is negative for one before that period."""
    if model.endurance == np.inf:
        return 0
    return int(np.floor(min(time * ((BUCKETS - 1) / model.endurance), 1e15)) - tables.bases[row])


@kernel(inline=True)
def _state(model: VehicleModel, row: int, station: int) -> int:
    return (row * (len(model.stations) + 1) + station) * BUCKETS


@kernel(inline=True)
def _last_bucket(model: VehicleModel, tables: Tables, row: int, station: int) -> int:
    """A sortie that is here now was launched at least the quickest way ago."""
    landing = model.first + row - model.setup - model.quickest[station] + model.endurance
    return min(BUCKETS - 1, _bucket(model, tables, row, max(landing, model.last_deadline)))


@kernel
def best_earnings(model: VehicleModel, prices: Floats, tables: Tables, visits: Ints) -> float:
    """Of all the model's vehicles together. Sets their rows of `visits` to a station in each period, or NONE."""
    launched = 0
    for row in range(len(tables.bases) - 1, -1, -1):
        _go_on(model, tables, row)
        _land_and_earn(model, tables, row, prices, launched)
        launched = _add_launches(model, tables, row, launched)
    total = 0.0
    for vehicle in range(len(model.vehicles)):
        total += _follow(model, vehicle, tables, launched, visits)
    return total * (1 + 2e-7 * len(tables.bases))  # for the rounding of single precision


@kernel
def _go_on(model: VehicleModel, tables: Tables, row: int) -> None:
    """Sets each state of a period to the best of the stays that can follow it in the same sortie."""
    values, bases, stations = tables.values, tables.bases, len(model.stations)
    for entry in range(_state(model, row, 0), _state(model, row + 1, 0)):
        values[np.uint64(entry)] = NEVER
    for place in range(len(model.legs)):
        for station in range(stations):
            later = row + model.legs[place, station]
            if later < len(bases):
                shift = bases[np.uint64(later)] - bases[row]
                if shift < BUCKETS:
                    there = _state(model, later, model.nearest[place, station])
                    raise_to(values, _state(model, row, station), there, shift)


@kernel
def _land_and_earn(model: VehicleModel, tables: Tables, row: int, prices: Floats, launched: int) -> None:
    """Lets each state end its sortie instead, adds its price, and rules out the landing times that it cannot have."""
    values, period, stations = tables.values, model.first + row, len(model.stations)
    for station in range(stations):
        here, landing = _state(model, row, station), period + model.from_home[station]
        first = _bucket(model, tables, row, period + model.quickest[station] - SLACK)
        lands, last = _bucket(model, tables, row, landing), _last_bucket(model, tables, row, station)
        launched = best_entry(tables.launches, launched, SLACK - landing - model.turnaround) + 1
        ending = np.float32(tables.launches[launched - 1].value if launched else 0.0)
        price = np.float32(prices[period, model.stations[station]])
        most = values[here + max(0, last)]
        most = max(most, ending) if lands <= last else most
        for bucket in range(BUCKETS):
            own = values[np.uint64(here + bucket)]
            own = ending if (bucket >= lands) & (ending > own) else own
            own = most if bucket > last else own
            values[np.uint64(here + bucket)] = own + price if (bucket >= first) & (first <= last) else NEVER
    for station in range(stations):
        raise_to(values, _state(model, row, stations), _state(model, row, station), 0)


@kernel
def _add_launches(model: VehicleModel, tables: Tables, row: int, launched: int) -> int:
    stations, later = len(model.stations), launched
    for station in range(stations - 1, -1, -1):
        launch = model.first + row - model.setup - model.from_home[station]
        value = _value(model, tables, row, station, launch + model.endurance)
        later = best_entry(tables.launches, later, -launch) + 1
        if value > (tables.launches[later - 1].value if later else 0.0):
            launched = add_entry(tables.launches, launched, -launch, value, row * stations + station)
    return launched


@kernel(inline=True)
def _value(model: VehicleModel, tables: Tables, row: int, station: int, deadline: float) -> float:
    bucket = min(BUCKETS - 1, _bucket(model, tables, row, deadline))
    return -np.inf if bucket < 0 else float(tables.values[_state(model, row, station) + bucket])


@kernel
def _follow(model: VehicleModel, vehicle: int, tables: Tables, launched: int, visits: Ints) -> float:
    """One vehicle's earnings. Its visits only steer the prices, so they need not earn just that."""
    stations, periods = len(model.stations), len(tables.bases)
    earnings, row, station, deadline = _from_home(model, tables, launched, model.ready[vehicle])
    for other in range(stations):
        arrival = max(0, model.arrivals[vehicle, other] - model.first)
        value = _value(model, tables, arrival, other, model.deadlines[vehicle]) if arrival < periods else 0.0
        if value > earnings:
            earnings, row, station, deadline = value, arrival, other, model.deadlines[vehicle]
    while row != NONE:
        visits[model.vehicles[vehicle], model.first + row] = model.stations[station]
        now, here, landing = row, station, model.first + row + model.from_home[station]
        due = min(
            deadline,
            max(model.last_deadline, model.first + row - model.setup - model.quickest[station] + model.endurance),
        )
        best, row, station, deadline = _from_home(model, tables, launched, landing + model.turnaround)
        best = best if _bucket(model, tables, now, landing) <= _bucket(model, tables, now, due) else -np.inf
        for place in range(len(model.legs)):
            later, near = now + model.legs[place, here], model.nearest[place, here]
            for other in range(0 if near == stations else near, min(near + 1, stations) if later < periods else 0):
                value = _value(model, tables, later, other, due)
                if value > best:
                    best, row, station, deadline = value, later, other, due
    return earnings


@kernel
def _from_home(model: VehicleModel, tables: Tables, launched: int, ready: float) -> tuple[float, int, int, float]:
    """The value, period, station and deadline of the best first stay for a vehicle that is ready then."""
    best = best_entry(tables.launches, launched, SLACK - ready)
    if best == NONE:
        return 0.0, NONE, NONE, 0.0
    launch, stations = tables.launches[best], len(model.stations)
    return launch.value, launch.source // stations, launch.source % stations, model.endurance - launch.time
