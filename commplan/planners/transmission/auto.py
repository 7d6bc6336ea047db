"""`auto`: complete menus for as many groups as is cheap, searched menus for the rest, and the knapsack over both.

Whatever any method fits goes on the menus, so the knapsack's pick is at least as good as each method's own plan.
"""

import math
from collections.abc import Sequence

import numpy as np

from commplan.planners.transmission.baselines import send_largest_blocks, send_one_submatrix
from commplan.planners.transmission.ceilings import ceiling_menus
from commplan.planners.transmission.checks import LIMITS
from commplan.planners.transmission.families import families_at_most
from commplan.planners.transmission.knapsack import Menu, pack_menus
from commplan.planners.transmission.listing import complete_menus, items_of, share_budget
from commplan.planners.transmission.menus import Choice, Estimates, Group
from commplan.planners.transmission.schema import TransmissionOptions
from commplan.planners.transmission.search import seed_menu, walk
from commplan.planners.transmission.submatrices import try_submatrices

_MOST_LISTED = LIMITS["choices"].most
"""As many as `knapsack` takes, so that it never beats `auto`."""
_ALWAYS_LISTED_SIZE = 4
_ROUND_WORK = 4e8
"""Roughly in multiplications."""
_PATIENCE = 8
_PROGRESS = 1e-3
"""The search ends when `_PATIENCE` rounds add less than this share."""


def solve_auto(estimates: Estimates, options: TransmissionOptions) -> None:
    control = estimates.control
    send_one_submatrix(estimates)
    send_largest_blocks(estimates)
    listed, searched = _split(estimates)
    control.phase = "building menus"
    for group in (group for stack in listed + searched for group in stack if group.size > _ALWAYS_LISTED_SIZE):
        seed_menu(estimates, group)
    share_budget(estimates)
    hidden = sum(complete_menus(estimates, stack) for stack in listed)
    _, bound = share_budget(estimates)
    if not searched:
        control.prove(bound + hidden)
        return
    if control.should_stop():
        return
    ceilings = {group: menu for stack in searched for group, menu in _ceilings(stack, estimates.budget)}
    promising = [group for group, menu in ceilings.items() if len(menu) > 1]
    hidden += sum(group.rounding for group in promising)
    menus = [ceilings.get(group) or items_of(group) for group in estimates.groups]
    control.prove(pack_menus(menus, estimates.budget, control.should_stop).bound + hidden)
    control.phase = "drawing submatrices"
    rng = np.random.default_rng(options.seed)  # the very draws of the method `submatrices`
    for round_number in range(options.large_candidates):
        if control.should_stop() or control.gap_closed():
            break
        try_submatrices(estimates, round_number, options.small_candidates, rng)
    control.phase = "local search"
    _search(estimates, promising)


def _split(estimates: Estimates) -> tuple[list[list[Group]], list[list[Group]]]:
    """The groups by size: those to list, and those to search."""
    listed, searched, work = [], [], 0
    for stack in estimates.stacks:
        work += len(stack) * families_at_most(stack[0].size, estimates.budget)
        if work <= _MOST_LISTED or stack[0].size <= _ALWAYS_LISTED_SIZE:
            listed.append(stack)
        else:
            searched.append(stack)
    return listed, searched


def _ceilings(stack: Sequence[Group], budget: int) -> list[tuple[Group, Menu]]:
    return list(zip(stack, ceiling_menus(stack, budget), strict=True))


def _search(estimates: Estimates, groups: list[Group]) -> None:
    choices, _ = share_budget(estimates)
    gains = [sum(choice.gain for choice in choices.values())]
    while estimates.control.may_iterate(len(gains) - 1):
        spare = estimates.budget - sum(choice.cost for choice in choices.values())
        for group in groups:
            moves = math.ceil(_ROUND_WORK / len(groups) / _move_work(group, choices[group]))
            walk(estimates, group, choices[group], choices[group].cost + spare, moves)
        choices, _ = share_budget(estimates)
        gains.append(sum(choice.gain for choice in choices.values()))
        if len(gains) > _PATIENCE and gains[-1] <= gains[-1 - _PATIENCE] * (1 + _PROGRESS):
            return


def _move_work(group: Group, choice: Choice) -> float:
    named = sum(map(len, choice.messages))
    return 2e6 + 5 * group.size**2 * (named + 5) + 10 * named**3
