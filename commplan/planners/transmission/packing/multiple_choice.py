"""The multiple-choice knapsack of Craparo's section 5.2.1: one item from each class, for the most gain within a budget.

The LP relaxation prices the budget. Items that lose more at that price than the relaxation's gap are in no best
plan, which decides most classes. Dynamic programming does the rest: over cost for the exact answer, or over rounded
gain for Lawler's approximation scheme.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats

Items = Sequence[tuple[int, float]]
"""One class, as (cost, gain), rising in both from (0, 0), and none dearer than the budget."""


class KnapsackPacking(NamedTuple):
    picks: list[int]
    bound: float


class KnapsackLp(NamedTuple):
    picks: list[int]
    """A feasible choice: the relaxation's whole steps, then what else fits."""
    gain: float
    price: float
    bound: float


def relax(classes: Sequence[Items], budget: int) -> KnapsackLp:
    steps = [
        (-_slope(items[low], items[high]), number, low, high)
        for number, items in enumerate(classes)
        for low, high in pairwise(_upper_hull(items))
    ]
    picks, left, price = [0] * len(classes), budget, 0.0
    for descent, number, low, high in sorted(steps):
        cost = classes[number][high][0] - classes[number][low][0]
        if picks[number] == low and cost <= left:
            picks[number], left = high, left - cost
        else:
            price = max(price, -descent)
    bound = price * budget + sum(max(gain - price * cost for cost, gain in items) for items in classes)
    return KnapsackLp(picks, _gain(classes, picks), price, bound)


def solve_multiple_choice(
    classes: Sequence[Items], budget: int, should_stop: Callable[[], bool], epsilon: float = 0.0
) -> KnapsackPacking:
    """The best choice, or with `epsilon` one that gains at least 1 − `epsilon` of it. A stop gives a greedy one."""
    lp = relax(classes, budget)
    core = [_core(items, lp) for items in classes]
    picks = [kept[0] for kept in core]
    left = budget - sum(items[pick][0] for items, pick in zip(classes, picks, strict=True))
    undecided = {}
    for number, (items, kept) in enumerate(zip(classes, core, strict=True)):
        base_cost, base_gain = items[kept[0]]
        extras = [(items[item][0] - base_cost, items[item][1] - base_gain) for item in kept]
        if len(extras) > 1 and extras[1][0] <= left:
            undecided[number] = [extra for extra in extras if extra[0] <= left]
    if not undecided:
        return KnapsackPacking(picks, _gain(classes, picks))
    rest = list(undecided.values())
    if epsilon:
        found = _lawler(rest, left, epsilon, should_stop)
    else:
        most_gain = np.zeros(min(left, sum(items[-1][0] for items in rest)) + 1)
        found = _programme(rest, most_gain, lambda table: len(table) - 1, should_stop)
    if found is None:
        return KnapsackPacking(lp.picks, lp.bound)
    for number, extra in zip(undecided, found, strict=True):
        picks[number] = core[number][extra]
    return KnapsackPacking(picks, min(lp.bound, _gain(classes, picks) + _gain(rest, found) * epsilon / (1 - epsilon)))


def _gain(classes: Sequence[Items], picks: list[int]) -> float:
    return sum(items[pick][1] for items, pick in zip(classes, picks, strict=True))


def _slope(low: tuple[int, float], high: tuple[int, float]) -> float:
    return (high[1] - low[1]) / (high[0] - low[0])


def _upper_hull(items: Items) -> list[int]:
    hull: list[int] = []
    for index, item in enumerate(items):
        while len(hull) > 1 and _slope(items[hull[-2]], items[hull[-1]]) < _slope(items[hull[-1]], item):
            hull.pop()
        hull.append(index)
    return hull


def _core(items: Items, lp: KnapsackLp) -> list[int]:
    profits = [gain - lp.price * cost for cost, gain in items]
    least = max(profits) - (lp.bound * (1 + 1e-11) - lp.gain)
    return [item for item, profit in enumerate(profits) if profit >= least]


def _lawler(classes: Sequence[Items], budget: int, epsilon: float, should_stop: Callable[[], bool]) -> list[int] | None:
    """Each item taken loses under one unit to rounding, and all those units are `epsilon` of a known plan's gain."""
    lp = relax(classes, budget)
    known = max(lp.gain, *(items[-1][1] for items in classes))  # at least half of the bound
    most_items = min(len(classes), budget // min(items[1][0] for items in classes))
    unit = epsilon * known / most_items
    least_cost = np.full(int(lp.bound / unit) + 2, -np.inf)  # negated, so that the programme maximises
    least_cost[0] = 0.0
    rounded = [[(int(gain / unit), -float(cost)) for cost, gain in items] for items in classes]
    return _programme(rounded, least_cost, lambda table: int(np.flatnonzero(table >= -budget)[-1]), should_stop)


def _programme(
    classes: Sequence[Items], table: Floats, finish: Callable[[Floats], int], should_stop: Callable[[], bool]
) -> list[int] | None:
    """Items are (steps along the table, value). Maximises the value in every entry, and traces back from `finish`."""
    taken = []
    for items in classes:
        before, picked = table.copy(), np.zeros(len(table), np.min_scalar_type(len(items)))
        for item, (steps, value) in enumerate(items):
            if should_stop():
                return None
            reached = before[: len(table) - steps] + value
            np.putmask(picked[steps:], reached > table[steps:], item)
            np.maximum(table[steps:], reached, out=table[steps:])
        taken.append(picked)
    entry, picks = finish(table), []
    for items, picked in zip(reversed(classes), reversed(taken), strict=True):
        picks.append(int(picked[entry]))
        entry -= items[picks[-1]][0]
    return picks[::-1]
