"""Complete menus for small groups, and the knapsack over all the menus."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from commplan.planners.transmission.families import Family, families, family_cost
from commplan.planners.transmission.knapsack import Menu, pack_menus
from commplan.planners.transmission.menus import Choice, Estimates, Group, choice_of, pack
from commplan.planners.transmission.weights import fit_families


def complete_menus(estimates: Estimates, groups: Sequence[Group]) -> float:
    """Try every family on groups of one size. Returns the most gain that inexact numbers can hide; ∞ on a stop."""
    control, size = estimates.control, groups[0].size
    by_cost = defaultdict[int, list[Family]](list)
    for family in families(size, estimates.budget):
        if control.should_stop():
            return np.inf
        by_cost[family_cost(family)].append(family)
    listed = [family for cost in sorted(by_cost) for family in by_cost[cost]]
    packed, hidden = pack(listed), 0.0
    sizes = np.diff(packed.message_starts)
    guess = sizes / (size + sizes)
    for group in groups:
        weights = guess.copy()
        covariances = group.sender_covariance, group.receiver_covariance
        gains, ceilings = fit_families(*covariances, packed, weights, 0.0, control.stop_flag)
        records = np.maximum.accumulate(np.append(0.0, gains))
        for index in np.flatnonzero(gains > records[:-1]).tolist():
            first, last = packed.family_starts[index : index + 2]
            group.remember(choice_of(group, listed[index], weights[first:last].tolist(), float(gains[index])))
        if control.should_stop():
            return np.inf
        doubt = float((ceilings - records[1:]).max(initial=0.0))
        hidden += (doubt if doubt > group.negligible else 0.0) + (group.rounding if len(group.menu) > 1 else 0.0)
    return hidden


def items_of(group: Group) -> Menu:
    return [(choice.cost, choice.gain) for choice in group.menu]


def share_budget(estimates: Estimates, epsilon: float = 0.0) -> tuple[dict[Group, Choice], float]:
    """Pick from the menus as they stand and offer that plan. The bound returned holds for these menus only."""
    groups = estimates.groups
    packing = pack_menus(list(map(items_of, groups)), estimates.budget, estimates.control.should_stop, epsilon)
    choices = {group: group.menu[pick] for group, pick in zip(groups, packing.picks, strict=True)}
    estimates.offer(choices)
    return choices, packing.bound
