"""The multiple-choice knapsack of Craparo's section 5.2.1: one item from each menu, for the most gain within a budget.

The LP relaxation prices the budget. Items that lose more at that price than the relaxation's gap are in no best
plan, which settles most menus. Dynamic programming does the rest: over cost for the exact answer, or over rounded
gain for Lawler's approximation scheme.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats

Menu = Sequence[tuple[int, float]]
"""Items as (cost, gain), rising in both from (0, 0), and none dearer than the budget."""


class Packing(NamedTuple):
    picks: list[int]
    bound: float


class Relaxation(NamedTuple):
    picks: list[int]
    """A feasible choice: the relaxation's whole steps, then what else fits."""
    gain: float
    price: float
    bound: float


def relax(menus: Sequence[Menu], budget: int) -> Relaxation:
    steps = [
        (-_slope(menu[low], menu[high]), number, low, high)
        for number, menu in enumerate(menus)
        for low, high in pairwise(_upper_hull(menu))
    ]
    picks, left, price = [0] * len(menus), budget, 0.0
    for descent, number, low, high in sorted(steps):
        cost = menus[number][high][0] - menus[number][low][0]
        if picks[number] == low and cost <= left:
            picks[number], left = high, left - cost
        else:
            price = max(price, -descent)
    bound = price * budget + sum(max(gain - price * cost for cost, gain in menu) for menu in menus)
    return Relaxation(picks, _gain(menus, picks), price, bound)


def pack_menus(menus: Sequence[Menu], budget: int, should_stop: Callable[[], bool], epsilon: float = 0.0) -> Packing:
    """The best choice, or with `epsilon` one that gains at least 1 − `epsilon` of it. A stop gives a greedy one."""
    relaxed = relax(menus, budget)
    hopeful = [_hopeful_items(menu, relaxed) for menu in menus]
    picks = [items[0] for items in hopeful]
    left = budget - sum(menu[pick][0] for menu, pick in zip(menus, picks, strict=True))
    unsettled = {}
    for number, (menu, items) in enumerate(zip(menus, hopeful, strict=True)):
        base_cost, base_gain = menu[items[0]]
        extras = [(menu[item][0] - base_cost, menu[item][1] - base_gain) for item in items]
        if len(extras) > 1 and extras[1][0] <= left:
            unsettled[number] = [extra for extra in extras if extra[0] <= left]
    if not unsettled:
        return Packing(picks, _gain(menus, picks))
    rest = list(unsettled.values())
    found = _by_gain(rest, left, epsilon, should_stop) if epsilon else _by_cost(rest, left, should_stop)
    if found is None:
        return Packing(relaxed.picks, relaxed.bound)
    for number, extra in zip(unsettled, found, strict=True):
        picks[number] = hopeful[number][extra]
    return Packing(picks, min(relaxed.bound, _gain(menus, picks) + _gain(rest, found) * epsilon / (1 - epsilon)))


def _gain(menus: Sequence[Menu], picks: list[int]) -> float:
    return sum(menu[pick][1] for menu, pick in zip(menus, picks, strict=True))


def _slope(low: tuple[int, float], high: tuple[int, float]) -> float:
    return (high[1] - low[1]) / (high[0] - low[0])


def _upper_hull(menu: Menu) -> list[int]:
    hull: list[int] = []
    for index, item in enumerate(menu):
        while len(hull) > 1 and _slope(menu[hull[-2]], menu[hull[-1]]) < _slope(menu[hull[-1]], item):
            hull.pop()
        hull.append(index)
    return hull


def _hopeful_items(menu: Menu, relaxed: Relaxation) -> list[int]:
    profits = [gain - relaxed.price * cost for cost, gain in menu]
    least = max(profits) - (relaxed.bound * (1 + 1e-11) - relaxed.gain)
    return [item for item, profit in enumerate(profits) if profit >= least]


def _by_cost(menus: list[list[tuple[int, float]]], budget: int, should_stop: Callable[[], bool]) -> list[int] | None:
    most_gain = np.zeros(min(budget, sum(menu[-1][0] for menu in menus)) + 1)
    return _programme(menus, most_gain, lambda table: len(table) - 1, should_stop)


def _by_gain(menus: Sequence[Menu], budget: int, epsilon: float, should_stop: Callable[[], bool]) -> list[int] | None:
    """Each item taken loses under one unit to rounding, and all those units are `epsilon` of a known plan's gain."""
    relaxed = relax(menus, budget)
    known = max(relaxed.gain, *(menu[-1][1] for menu in menus))  # at least half of the bound
    most_items = min(len(menus), budget // min(menu[1][0] for menu in menus))
    unit = epsilon * known / most_items
    least_cost = np.full(int(relaxed.bound / unit) + 2, -np.inf)  # negated, so that the programme maximises
    least_cost[0] = 0.0
    rounded = [[(int(gain / unit), -float(cost)) for cost, gain in menu] for menu in menus]
    return _programme(rounded, least_cost, lambda table: int(np.flatnonzero(table >= -budget)[-1]), should_stop)


def _programme(
    menus: list[list[tuple[int, float]]],
    table: Floats,
    finish: Callable[[Floats], int],
    should_stop: Callable[[], bool],
) -> list[int] | None:
    """Items are (steps along the table, value). Maximises the value in every cell, and traces back from `finish`."""
    taken = []
    for menu in menus:
        before, items = table.copy(), np.zeros(len(table), np.min_scalar_type(len(menu)))
        for item, (steps, value) in enumerate(menu):
            if should_stop():
                return None
            reached = before[: len(table) - steps] + value
            np.putmask(items[steps:], reached > table[steps:], item)
            np.maximum(table[steps:], reached, out=table[steps:])
        taken.append(items)
    cell, picks = finish(table), []
    for menu, items in zip(reversed(menus), reversed(taken), strict=True):
        picks.append(int(items[cell]))
        cell -= menu[picks[-1]][0]
    return picks[::-1]
