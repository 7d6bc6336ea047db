"""Kernels for the quickest flight through a row of gates: its time, and its waypoints.

A piece takes the longer of its length at the speed and its rise at the climb rate. That is convex in the slope, so a
string pulled taut through the gates is a quickest path. The time alone needs no path: it is enough to carry forward
the altitudes that can be had for no further time.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.solving.kernels import kernel
from commplan.terrain.window import Window
from commplan.travel.band import CEILING, DISTANCE, FLOOR, Band, fill_gates

_ROUNDING = 1e-7


class Rates(NamedTuple):
    speed: float
    climb: float


@kernel(allocates=True)
def flight_seconds(window: Window, band: Band, rates: Rates, points: Floats, ways: Ints) -> tuple[Floats, Floats]:
    """The time of each way, whose ends have their altitudes in `points`. Then the gates of the last way."""
    seconds, gates, lines = np.empty(len(ways)), np.empty((1024, 4)), np.empty((len(window.patches), 4))
    index, count = 0, 0
    while index < len(ways):
        way = ways[index]
        count = fill_gates(window, band, points, way, gates, lines)
        if count > len(gates):
            gates = np.empty((2 * count, 4))
        else:
            seconds[index] = _least_time(gates, count, rates, points[way[0], 2], points[way[-1], 2])
            index += 1
    return seconds, gates[:count]


@kernel
def _least_time(gates: Floats, count: int, rates: Rates, start: float, end: float) -> float:
    if count == 0:
        return math.inf
    if count == 1:
        return abs(end - start) / rates.climb
    low, high, forced, distance, free_slope = start, start, 0.0, 0.0, rates.climb / rates.speed
    for gate in range(count):
        free = (gates[gate, DISTANCE] - distance) * free_slope
        distance, floor, ceiling = gates[gate, DISTANCE], gates[gate, FLOOR], gates[gate, CEILING]
        low, high = low - free, high + free
        forced += max(0.0, max(floor - high, low - ceiling))
        low, high = min(max(low, floor), ceiling), min(max(high, floor), ceiling)
    return distance / rates.speed + (forced + max(0.0, max(end - high, low - end))) / rates.climb


@kernel(allocates=True)
def waypoints(gates: Floats, rates: Rates, start: float, end: float) -> Floats:
    """Rows of distance and altitude for a quickest path, between altitudes within the first and the last gate."""
    path = _taut_string(gates, start, end)
    count = 0
    for vertex in range(len(path)):
        path[count, 0], path[count, 1] = path[vertex, 0], path[vertex, 1]
        count += 1
        while _drop_one(gates, rates, path, count):
            count -= 1
    return path[:count]


@kernel(allocates=True)
def _taut_string(gates: Floats, start: float, end: float) -> Floats:
    """From each vertex, the slopes that pass the gates ahead narrow until none is left. The string bends there."""
    path, count, gate, last = np.empty((len(gates), 2)), 1, 1, len(gates) - 1
    path[0, 0], path[0, 1] = 0.0, start
    least, most, under, over = -math.inf, math.inf, 0, 0
    while gate <= last:
        run, altitude = max(gates[gate, DISTANCE] - path[count - 1, 0], 1e-12), path[count - 1, 1]
        floor = ((end if gate == last else gates[gate, FLOOR]) - altitude) / run
        ceiling = ((end if gate == last else gates[gate, CEILING]) - altitude) / run
        if floor > most or ceiling < least:
            gate, side = (over, CEILING) if floor > most else (under, FLOOR)
            path[count, 0], path[count, 1] = gates[gate, DISTANCE], gates[gate, side]
            count, least, most = count + 1, -math.inf, math.inf
        else:
            if floor >= least:
                least, under = floor, gate
            if ceiling <= most:
                most, over = ceiling, gate
        gate += 1
    path[count, 0], path[count, 1] = gates[last, DISTANCE], end
    return path[: count + 1]


@kernel
def _drop_one(gates: Floats, rates: Rates, path: Floats, count: int) -> bool:
    """Saves a vertex at the end of the path, if that keeps both the band and the time.

    Either the last but one is skipped, or the last piece and the last but two are drawn on until they meet.
    """
    if count < 3:
        return False
    second, third, last = _vertex(path, count - 3), _vertex(path, count - 2), _vertex(path, count - 1)
    if _passes(gates, second, last):
        path[count - 2, 0], path[count - 2, 1] = last
        return True
    if count < 4:
        return False
    first = _vertex(path, count - 4)
    before, after = _slope(first, second), _slope(third, last)
    run = (third[1] - second[1] - after * (third[0] - second[0])) / (before - after)
    if not 0 < run < third[0] - second[0]:
        return False
    meeting = second[0] + run, second[1] + before * run
    if _time(rates, second, meeting) + _time(rates, meeting, third) > _time(rates, second, third) + _ROUNDING:
        return False
    if not (_passes(gates, second, meeting) and _passes(gates, meeting, third)):
        return False
    path[count - 3, 0], path[count - 3, 1] = meeting
    path[count - 2, 0], path[count - 2, 1] = last
    return True


@kernel
def _vertex(path: Floats, index: int) -> tuple[float, float]:
    return path[index, 0], path[index, 1]


@kernel
def _slope(start: tuple[float, float], end: tuple[float, float]) -> float:
    return (end[1] - start[1]) / (end[0] - start[0])


@kernel
def _time(rates: Rates, start: tuple[float, float], end: tuple[float, float]) -> float:
    return max((end[0] - start[0]) / rates.speed, abs(end[1] - start[1]) / rates.climb)


@kernel
def _passes(gates: Floats, start: tuple[float, float], end: tuple[float, float]) -> bool:
    """Whether a straight piece, whose start is in the band, stays there."""
    gate, beyond = 1, len(gates) - 1
    while gate < beyond:
        middle = (gate + beyond) // 2
        gate, beyond = (middle + 1, beyond) if gates[middle, DISTANCE] <= start[0] else (gate, middle)
    slope = _slope(start, end)
    while gates[gate, DISTANCE] < end[0]:
        altitude = start[1] + slope * (gates[gate, DISTANCE] - start[0])
        if not gates[gate, FLOOR] - _ROUNDING <= altitude <= gates[gate, CEILING] + _ROUNDING:
            return False
        gate += 1
    share = (gates[gate, DISTANCE] - end[0]) / (gates[gate, DISTANCE] - gates[gate - 1, DISTANCE])
    floor = gates[gate, FLOOR] + share * (gates[gate - 1, FLOOR] - gates[gate, FLOOR])
    ceiling = gates[gate, CEILING] + share * (gates[gate - 1, CEILING] - gates[gate, CEILING])
    return bool(floor - _ROUNDING <= end[1] <= ceiling + _ROUNDING)
