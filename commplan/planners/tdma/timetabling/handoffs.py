"""Three ways to find time for handoffs: charge the slots really made, or the thesis's allowance, or its search."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.tdma.allocation.lp import AllocationLp, solve_lp
from commplan.planners.tdma.allocation.uplink import Allocation, Uplink
from commplan.planners.tdma.checks import thesis_allowance
from commplan.planners.tdma.schema import HandoffRule
from commplan.planners.tdma.timetabling.timetable import TICK, Timetable, decompose
from commplan.solving.control import RunControl
from commplan.solving.highs import Highs, LinearModel

SHORT_ALLOWANCE = (
    "The allowance sets aside time only for slots that resume an earlier one, but every slot has a handoff. So some "
    "slots ran past the window and were cut. Set `handoff_rule` to `search` or `slots`."
)


def by_rule(rule: HandoffRule, uplink: Uplink, lp: AllocationLp, control: RunControl[Any]) -> Timetable | None:
    """The timetable, or None on a stop."""
    if rule == "slots" or not uplink.handoff:
        links = rounded(uplink, lp.links, control)
        return None if links is None else charged_timetable(uplink, links, control)
    if rule == "search":
        return _searched(uplink, control)
    timetable = _with_allowance(uplink, thesis_allowance(len(uplink.node_time)), control)
    if timetable is None:
        return None
    if _overruns(timetable):
        control.warn(SHORT_ALLOWANCE)
    return timetable.cut_to_window(uplink.handoff)


def charged_timetable(uplink: Uplink, links: Allocation, control: RunControl[Any]) -> Timetable | None:
    """For links that each have time for one handoff. Where the open shop splits one, the new slot is charged too."""
    timetable = decompose(uplink, links, control)
    if timetable is None:
        return None
    if uplink.handoff and len(timetable.starts) > len(links.times):
        return retimed(uplink, timetable, control)
    return timetable.cut_to_window(uplink.handoff)


def rounded(uplink: Uplink, links: Allocation, control: RunControl[Any]) -> Allocation | None:
    """The LP's links with whole handoffs: all of them, or just each sensor's main one if that delivers more."""
    if not uplink.handoff:
        return links
    links = links.only(np.argsort(-uplink.carried(links), kind="stable"))
    main = links.only(_ranks(links.sensors) == 0)
    choices = [links, main] if len(main.times) < len(links.times) else [links]
    found = (charged(uplink, choice, control) for choice in choices)
    return max((choice for choice in found if choice is not None), key=uplink.delivered, default=None)


def charged(uplink: Uplink, links: Allocation, control: RunControl[Any]) -> Allocation | None:
    """The best times for these links when each pays a whole handoff. Links left with no time are dropped."""
    links = links.only(np.argsort(-uplink.carried(links), kind="stable"))
    links = links.only(_affordable(uplink, links))
    while True:
        rates = np.zeros(uplink.rates.shape)
        rates[links.sensors, links.nodes] = uplink.rates[links.sensors, links.nodes]
        sensor_time = uplink.sensor_time - uplink.handoff * np.bincount(links.sensors, minlength=len(uplink.data))
        node_time = uplink.node_time - uplink.handoff * np.bincount(links.nodes, minlength=len(uplink.node_time))
        lp = solve_lp(Uplink(rates, uplink.data, 0.0, sensor_time, node_time), control)
        if lp is None:
            return None
        if len(lp.links.times) == len(links.times):
            return lp.links
        links = lp.links


def _affordable(uplink: Uplink, links: Allocation) -> Bools:
    """The links, taken in order, whose handoffs leave their sensor and their node some time."""
    shortest_slot = uplink.handoff + 8 * TICK
    sensor_can = (_ranks(links.sensors) + 1) * shortest_slot < uplink.sensor_time[links.sensors]
    return sensor_can & ((_ranks(links.nodes) + 1) * shortest_slot < uplink.node_time[links.nodes])


def _ranks(owners: Ints) -> Ints:
    """For each entry, how many earlier ones have its owner."""
    order, ranks = np.argsort(owners, kind="stable"), np.empty_like(owners)
    ranks[order] = np.arange(len(owners)) - owners[order].searchsorted(owners[order])
    return ranks


def _with_allowance(uplink: Uplink, handoffs: int, control: RunControl[Any]) -> Timetable | None:
    """LP 3.10: plan for a window shorter by so many handoffs, then put one before each slot. It may overrun."""
    time = 1 - handoffs * uplink.handoff
    shorter = replace(uplink, handoff=0.0, sensor_time=uplink.sensor_time * time, node_time=uplink.node_time * time)
    lp = solve_lp(shorter, control)
    timetable = None if lp is None else decompose(shorter, lp.links, control)
    return None if timetable is None else timetable.repacked(timetable.ends - timetable.starts + uplink.handoff + TICK)


def _overruns(timetable: Timetable) -> bool:
    return bool(timetable.ends.max(initial=0.0) > 1 + 1e-9)


def _searched(uplink: Uplink, control: RunControl[Any]) -> Timetable | None:
    """Bisection for the smallest allowance that is enough. The best timetable on the way is kept."""
    every_slot = 2 * len(uplink.data) + thesis_allowance(len(uplink.node_time))
    low, high, tried = 1, math.ceil(min(1 / uplink.handoff, every_slot + 1)) - 1, []
    while low <= high:
        middle = (low + high) // 2
        if (timetable := _with_allowance(uplink, middle, control)) is None:
            break
        tried.append(timetable.cut_to_window(uplink.handoff))
        low, high = (middle + 1, high) if _overruns(timetable) else (low, middle - 1)
    return max(tried, key=lambda slots: uplink.delivered(slots.links(uplink.handoff)), default=None)


def retimed(uplink: Uplink, timetable: Timetable, control: RunControl[Any]) -> Timetable:
    """The best lengths for this order of slots. Those left empty are dropped, and their handoffs shared out again."""
    best = timetable = timetable.cut_to_window(uplink.handoff)
    while len(timetable.starts) and (times := _sending_times(uplink, timetable, control)) is not None:
        timetable = timetable.only(times > 0).repacked(times[times > 0] + uplink.handoff + TICK)
        timetable = timetable.cut_to_window(uplink.handoff)
        best = max(best, timetable, key=lambda slots: uplink.delivered(slots.links(uplink.handoff)))
        if len(timetable.starts) == len(times):
            break
    return best


def _sending_times(uplink: Uplink, timetable: Timetable, control: RunControl[Any]) -> Floats | None:
    """Only slots whose sensor has several need a start time. They cut a node's timetable into stretches."""
    sensors, nodes, count = timetable.sensors, timetable.nodes, len(timetable.starts)
    carried, fullest, data_share = (load[sensors, nodes] for load in uplink.loads)
    shared = np.bincount(sensors)[sensors] > 1
    start_column = count + np.cumsum(shared) - 1

    by_node = np.argsort(nodes, kind="stable")
    first_of_node = np.diff(nodes[by_node], prepend=-1) > 0
    opens = first_of_node | shared[by_node]
    stretch, stretches = np.cumsum(opens) - 1, int(opens.sum())
    shared_by_node, follows = shared[by_node], shared[by_node] & ~first_of_node
    stretch_limits = 1.0 - uplink.handoff * np.bincount(stretch)
    stretch_limits[stretch[follows] - 1] -= 1.0

    by_sensor = np.argsort(sensors, kind="stable")
    same = np.diff(sensors[by_sensor]) == 0
    earlier, later = by_sensor[:-1][same], by_sensor[1:][same]
    turn = stretches + np.arange(len(earlier))

    terms: list[tuple[Ints, Ints, Floats | float]] = [
        (stretch, by_node, fullest[by_node]),
        (stretch[shared_by_node], start_column[by_node[shared_by_node]], 1.0),
        (stretch[follows] - 1, start_column[by_node[follows]], -1.0),
        (turn, start_column[earlier], 1.0),
        (turn, earlier, fullest[earlier]),
        (turn, start_column[later], -1.0),
        (stretches + len(turn) + sensors, np.arange(count), data_share),
    ]
    rows, columns, entries = map(np.concatenate, zip(*(np.broadcast_arrays(*term) for term in terms), strict=True))
    limits = np.concatenate([stretch_limits, np.full(len(turn), -uplink.handoff), np.ones(len(uplink.data))])
    cost = np.append(carried, np.zeros(shared.sum()))
    matrix = coo_array((entries, (rows, columns)), shape=(len(limits), len(cost)))
    values = Highs(LinearModel("max", cost, matrix, row_upper=limits, upper=1.0), control).solve().values
    return None if values is None else np.where(values[:count] > 1e-9, values[:count] * fullest, 0.0)
