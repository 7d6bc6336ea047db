"""Complete menus for small groups, and the knapsack over all the menus."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from commplan.planners.transmission.families import families, family_cost
from commplan.planners.transmission.knapsack import Menu, pack_menus
from commplan.planners.transmission.menus import NEGLIGIBLE, Choice, Estimates, Group, choice_of, pack
from commplan.planners.transmission.weights import fit_families


def complete_menus(estimates: Estimates, groups: Sequence[Group]) -> float:
    """Try every family on groups of one size. Returns the most gain that inexact weights can hide; ∞ on a stop."""
    control, size = estimates.control, groups[0].size
    listed = sorted(takewhile(lambda _: not control.should_stop(), families(size, estimates.budget)), key=family_cost)
    if control.should_stop():
        return np.inf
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
            group.remember(choice_of(listed[index], weights[first:last].tolist(), float(gains[index])))
        if control.should_stop():
            return np.inf
        doubt = float((ceilings - records[1:]).max(initial=0.0))
        hidden += doubt if doubt > NEGLIGIBLE else 0.0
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
