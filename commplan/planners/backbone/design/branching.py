"""Whether some of the listed discs can serve all fixed sensors: branch and bound on Lagrange's bound.

Some point that the open discs cannot serve needs one more disc. The best one for it is opened, and on the way back it
is ruled out. At each branch a few subgradient steps mend the prices, which then rule out more discs, or the branch.
"""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.backbone.bounds.incumbent import BoundedIncumbent
from commplan.planners.backbone.clusters.discs import Discs, counts
from commplan.planners.backbone.design.exact import solution_from
from commplan.planners.backbone.mobile.matching import Reach, match_point
from commplan.solving.kernels import StopFlag, kernel, stopped

_ROUNDING = 1e-7
"""In nodes. A bound must pass their number by this much."""
_STEPS = 160
"""At each branch. Many short ones beat a few long ones, which spoil the prices that the branch was given."""
_FIRST_SHARE, _SHRINKING, _MEMORY = 0.12, 0.988, 0.85
_OVERSHOOT = 0.02
"""Steps aim this many nodes past the bound that would rule the branch out."""
_LEAST_PRICE, _HIGHEST_PRICE = 0.03, 4.0
_IMPOSSIBLE, _UNDECIDED = -1, -2


class _Tree(NamedTuple):
    """The branch in hand. Arrays with rows have one for each number of open discs."""

    starts: Ints
    members: Ints
    """Those that a disc would serve at the last prices come first."""
    capacity: Ints
    owner: Ints
    opened: Ints
    spare: Ints
    """How many new nodes are left."""
    copies: Ints
    """How many more times each disc may be opened."""
    prices: Floats


class _Workspace(NamedTuple):
    live: Ints
    """The discs that have copies left."""
    worth: Floats
    best_own: Ints
    """Each existing node's best disc, or −1."""
    trial: Floats
    unserved: Floats
    """At the trial prices: 1, less the times that a point is served. It is the subgradient."""
    direction: Floats


def branch_on_discs(incumbent: BoundedIncumbent, discs: Discs, prices: Floats, work: int) -> None:
    """For an incumbent that decides, with discs that hold all of its solutions.

    `work` is how many members of discs it may look at.
    """
    instance, is_new = incumbent.instance, discs.owner < 0
    depths = instance.nodes + instance.existing + 1
    tree = _Tree(
        *(discs.starts, discs.members.copy(), discs.capacity, discs.owner),
        opened=np.zeros(depths, dtype=np.int64),
        spare=np.full(depths, instance.nodes),
        copies=np.zeros((depths, len(is_new)), dtype=np.int64),
        prices=np.zeros((depths, len(prices))),
    )
    tree.copies[0] = np.where(is_new, np.minimum(-(-counts(discs) // discs.capacity), instance.nodes), 1)
    tree.prices[0] = prices * ((depths - 1) / (prices.sum() or 1.0))
    live, own = np.zeros(len(is_new), dtype=np.int64), np.zeros(instance.existing, dtype=np.int64)
    workspace = _Workspace(live, np.zeros(len(is_new)), own, *(np.zeros(len(prices)) for _ in range(3)))
    depth = _search(tree, workspace, work, incumbent.control.stop_flag)
    if depth == _IMPOSSIBLE:
        incumbent.prove_within(incumbent.target, -math.inf)
    elif depth >= 0:
        rows = tree.opened[:depth]
        incumbent.consider(solution_from(incumbent, discs, rows, discs.capacity[rows], discs.value[rows]))


@kernel(allocates=True)
def _search(tree: _Tree, workspace: _Workspace, work: int, stop: StopFlag) -> int:
    """How many discs of `tree.opened` serve everyone, or why none do."""
    depth, needy = 0, np.empty(len(workspace.trial), dtype=np.bool_)
    while depth >= 0:
        if work <= 0 or stopped(stop):
            return _UNDECIDED
        count, visits = _rule_out(tree, workspace, depth)
        work -= visits
        if count >= 0 and not _mark_needy(tree, depth, workspace.live[:count], needy):
            return depth
        disc = _best_disc_for(tree, workspace.live[: max(count, 0)], workspace.worth, needy)
        if disc >= 0:
            _open(tree, depth, disc)
        depth += 1 if disc >= 0 else -1
    return _IMPOSSIBLE


@kernel
def _open(tree: _Tree, depth: int, disc: int) -> None:
    """The next depth has the disc open, and this one goes on without it."""
    owner, copies = tree.owner, tree.copies
    tree.opened[depth], tree.spare[depth + 1] = disc, tree.spare[depth] - (owner[disc] < 0)
    used_up = owner[disc] >= 0 or tree.spare[depth + 1] == 0
    for other in range(len(owner)):
        copies[depth + 1, other] = (
            0 if used_up and owner[other] == owner[disc] else copies[depth, other] - (other == disc)
        )
    copies[depth, disc] = 0
    for point in range(tree.prices.shape[1]):
        tree.prices[depth + 1, point] = tree.prices[depth, point]


@kernel
def _worth(members: Ints, start: int, middle: int, end: int, prices: Floats) -> float:
    """Bring the dearest members before `middle`, and return their price."""
    while True:
        total, cheapest, dearest = 0.0, start, middle
        if middle == end:
            for place in range(start, end):
                total += prices[members[place]]
            return total
        least, most = math.inf, -math.inf
        for place in range(start, middle):
            price = prices[members[place]]
            total += price
            cheapest, least = (place, price) if price < least else (cheapest, least)
        for place in range(middle, end):
            price = prices[members[place]]
            dearest, most = (place, price) if price > most else (dearest, most)
        if most <= least:
            return total
        members[cheapest], members[dearest] = members[dearest], members[cheapest]


@kernel
def _disc_worth(tree: _Tree, disc: int, prices: Floats) -> float:
    start, end = tree.starts[disc], tree.starts[disc + 1]
    return _worth(tree.members, start, min(start + tree.capacity[disc], end), end, prices)


@kernel
def _serve(tree: _Tree, disc: int, times: int, unserved: Floats) -> None:
    for place in range(tree.starts[disc], min(tree.starts[disc] + tree.capacity[disc], tree.starts[disc + 1])):
        unserved[tree.members[place]] -= times


@kernel
def _nodes_needed(tree: _Tree, workspace: _Workspace, depth: int, count: int) -> float:
    """Lagrange's bound on the new nodes that the branch still needs, at the trial prices."""
    live, worth, best_own, prices, unserved, _ = workspace
    needed = 0.0
    for point in range(len(prices)):
        needed, unserved[point] = needed + prices[point], 1.0
    for disc in tree.opened[:depth]:
        needed -= _disc_worth(tree, disc, prices)
        _serve(tree, disc, 1, unserved)
    best_own[:] = -1
    for disc in live[:count]:
        worth[disc], owner = _disc_worth(tree, disc, prices), tree.owner[disc]
        if owner < 0 and worth[disc] > 1:
            needed -= tree.copies[depth, disc] * (worth[disc] - 1)
            _serve(tree, disc, tree.copies[depth, disc], unserved)
        elif owner >= 0 and (best_own[owner] < 0 or worth[disc] > worth[best_own[owner]]):
            best_own[owner] = disc
    for disc in best_own:
        if disc >= 0:
            needed -= worth[disc]
            _serve(tree, disc, 1, unserved)
    return needed


@kernel
def _drop_dear(tree: _Tree, workspace: _Workspace, depth: int, count: int, slack: float) -> int:
    """Rule out the discs that fall short of their node's price by more than the slack. Returns how many are left."""
    live, worth, kept = workspace.live, workspace.worth, 0
    for disc in live[:count]:
        node_price = 1.0 if tree.owner[disc] < 0 else worth[workspace.best_own[tree.owner[disc]]]
        if node_price - worth[disc] > slack:
            tree.copies[depth, disc] = 0
        else:
            live[kept], kept = disc, kept + 1
    return kept


@kernel
def _step(workspace: _Workspace, gain: float) -> None:
    """Polyak's step, in a direction that keeps some of the last one."""
    prices, direction, length = workspace.trial, workspace.direction, 0.0
    for point in range(len(prices)):
        direction[point] = _MEMORY * direction[point] + (1 - _MEMORY) * workspace.unserved[point]
        length += direction[point] ** 2 * (prices[point] > 0 or direction[point] > 0)
    for point in range(len(prices)):
        prices[point] = min(max(prices[point] + gain / max(length, 1.0) * direction[point], 0.0), _HIGHEST_PRICE)


@kernel
def _rule_out(tree: _Tree, workspace: _Workspace, depth: int) -> tuple[int, int]:
    """Improve the branch's prices. Returns how many discs stay live, or −1 if the branch is dead; and the work done."""
    prices, trial, count, best, visits = tree.prices[depth], workspace.trial, 0, -math.inf, len(tree.owner)
    for disc in range(len(tree.owner)):
        workspace.live[count] = disc
        count += tree.copies[depth, disc] > 0
    for point in range(len(prices)):
        trial[point], workspace.direction[point] = prices[point], 0.0
    for step in range(_STEPS + 1):
        for point in range(len(prices) if step == _STEPS else 0):  # discs are chosen by their worth at the best prices
            trial[point] = prices[point]
        needed = _nodes_needed(tree, workspace, depth, count)
        visits += 2 * len(prices) + (count + depth) * len(tree.members) // max(len(tree.owner), 1)
        slack = tree.spare[depth] + _ROUNDING - needed
        if slack < 0:
            return -1, visits
        for point in range(len(prices) if needed > best else 0):
            prices[point] = trial[point]
        best, count = max(best, needed), _drop_dear(tree, workspace, depth, count, slack)
        _step(workspace, _FIRST_SHARE * _SHRINKING**step * (tree.spare[depth] - best + _OVERSHOOT))
    return count, visits


@kernel(allocates=True)
def _mark_needy(tree: _Tree, depth: int, live: Ints, needy: Bools) -> bool:
    """Mark points of which some need a further disc. False if the open discs serve everyone."""
    options, reached = np.zeros(len(needy), dtype=np.int64), np.zeros(len(needy), dtype=np.bool_)
    for disc in tree.opened[:depth]:
        for place in range(tree.starts[disc], tree.starts[disc + 1]):
            reached[tree.members[place]] = True
    for disc in live:
        for place in range(tree.starts[disc], tree.starts[disc + 1]):
            options[tree.members[place]] += 1
    hardest, least = -1, math.inf
    for point in range(len(needy)):
        ease = options[point] / (tree.prices[depth, point] + _LEAST_PRICE)
        if not reached[point] and ease < least:
            hardest, least = point, ease
    needy[:] = False
    if hardest < 0:
        return _mark_crowded(tree, depth, needy)
    needy[hardest] = True
    return True


@kernel(allocates=True)
def _mark_crowded(tree: _Tree, depth: int, needy: Bools) -> bool:
    """Match the points to the open discs' seats. If that fails, mark a set with too few seats (Hall's theorem)."""
    starts, seats = np.zeros(len(needy) + 2, dtype=np.int64), 0
    for disc in tree.opened[:depth]:
        for place in range(tree.starts[disc], tree.starts[disc + 1]):
            starts[tree.members[place] + 2] += tree.capacity[disc]
    for point in range(len(needy)):
        starts[point + 2] += starts[point + 1]
    seats_of = np.empty(starts[-1], dtype=np.int64)
    for disc in tree.opened[:depth]:
        for point in tree.members[tree.starts[disc] : tree.starts[disc + 1]]:
            for seat in range(seats, seats + tree.capacity[disc]):
                seats_of[starts[point + 1]] = seat
                starts[point + 1] += 1
        seats += tree.capacity[disc]
    reach, point_of, tried = Reach(True, seats, starts, seats_of), np.full(seats, -1), np.full(seats, -1)
    queue = np.empty(seats, dtype=np.int64)
    for point in range(len(needy)):
        if not match_point(reach, point, point_of, tried, queue):
            needy[point] = True
            for seat in range(seats):
                needy[point_of[seat]] |= tried[seat] >= 0
            return True
    return False


@kernel
def _best_disc_for(tree: _Tree, live: Ints, worth: Floats, needy: Bools) -> int:
    """The one worth most among those that hold a needy point, or −1."""
    best = -1
    for disc in live:
        if best < 0 or worth[disc] > worth[best]:
            for place in range(tree.starts[disc], tree.starts[disc + 1]):
                best = disc if needy[tree.members[place]] else best
    return best
