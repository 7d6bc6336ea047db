"""One facility's best schedule through a window of periods while all others stay as they are, by dynamic programming.

Where all moves cost the same, a period takes one pass over the sites: a schedule stays, or comes from the best site of
the period before. Otherwise all pairs are tried among a shortlist. Under `max_moves` the table has a layer for each
number of moves allowed.
"""

from typing import NamedTuple

import numpy as np

from commplan.arrays import Ints
from commplan.planners.coverage.instance import Instance
from commplan.planners.coverage.local_search.move_costs import MoveCostTable, flat_move_cost, move_cost
from commplan.planners.coverage.placements.gains import BLOCKED, IMPOSSIBLE, UNITS, CoverState, largest, position
from commplan.planners.coverage.schema import NOWHERE
from commplan.solving.kernels import kernel
from commplan.solving.random_numbers import RandomState, below

SHORTLIST = 24
"""Sites drawn for a shortlist, beside those that the facility had."""
MOST_TABLE_ENTRIES = 4_000_000
NOISE_BITS = 10
REQUIRED_BONUS = 8 * UNITS


class ScheduleWindow(NamedTuple):
    """The part of a schedule to fill: periods `first` up to `last`, between two sites that may be NOWHERE."""

    facility: int
    first: int
    last: int
    before: int
    after: int
    moves: int
    """The most that it may make, those at both ends included."""


class Workspace(NamedTuple):
    shortlist: Ints
    """The sites that the table's columns stand for."""
    column_of: Ints
    """Each site's column, or NOWHERE."""
    scores: Ints
    table: Ints
    pair_costs: Ints
    noise: Ints
    required: Ints
    capped: bool = False
    """Whether no site scores more in a period than the facility's own."""


def workspace_for(instance: Instance, rng: np.random.Generator) -> Workspace:
    sites, periods, moves = instance.sites, instance.periods, instance.moves
    width = min(sites, SHORTLIST + periods + 2) if moves.by_pair else sites
    layers = (
        1 if moves.most is None else min(moves.most + 1, periods + 1, max(3, MOST_TABLE_ENTRIES // (periods * width)))
    )
    return Workspace(
        shortlist=np.arange(sites),
        column_of=np.arange(sites),
        scores=np.empty((periods, width), dtype=np.int64),
        table=np.empty((periods, layers, width), dtype=np.int64),
        pair_costs=np.empty((width, width) if moves.by_pair else (0, 0), dtype=np.int64),
        noise=(rng.gumbel(size=sites + 4096) * 2**NOISE_BITS).astype(np.int64),
        required=np.flatnonzero(instance.required),
    )


@kernel
def best_schedule(
    cover: CoverState,
    costs: MoveCostTable,
    workspace: Workspace,
    window: ScheduleWindow,
    schedule: Ints,
    jitter: int,
    random: RandomState,
) -> bool:
    """Overwrite the window in `schedule` with the best sites, after noise of scale `jitter`. False if none will do."""
    width = _draw_shortlist(cover, costs, workspace, window, schedule, random) if costs.by_pair else cover.sites
    _score(cover, workspace, window, width, jitter, random, costs.by_pair)
    if workspace.capped:
        _cap_scores(workspace, window, schedule, width)
    possible = window.last - window.first - 1 + (window.before != NOWHERE) + (window.after != NOWHERE)
    drop = int(window.moves < possible)
    layers = min(window.moves + 1, workspace.table.shape[1]) if drop else 1
    for layer in range(layers):
        _enter(costs, workspace, window, width, layer, layer >= drop)
    for period in range(window.first + 1, window.last):
        if costs.by_pair and (period == window.first + 1 or len(costs.places) > 1):
            _list_pair_costs(costs, workspace, window.facility, period, width)
        for layer in range(layers):
            if costs.by_pair:
                _advance_by_pair(workspace, period, layer, layer - drop, width)
            else:
                _advance(workspace, period, layer, layer - drop, flat_move_cost(costs, window.facility))
    return _trace_back(costs, workspace, window, schedule, width, layers - 1, drop)


@kernel
def _draw_shortlist(
    cover: CoverState,
    costs: MoveCostTable,
    workspace: Workspace,
    window: ScheduleWindow,
    schedule: Ints,
    random: RandomState,
) -> int:
    """The facility's own sites, then sites that gain much in some periods and are cheap to reach from a listed one."""
    shortlist, column_of, gains, width = workspace.shortlist, workspace.column_of, cover.gains, 0
    if cover.sites == workspace.scores.shape[1] and cover.sites <= 2 * SHORTLIST:
        return cover.sites
    for site in range(cover.sites):
        column_of[site] = NOWHERE
    for period in range(window.first - 1, window.last + 1):
        site = window.before if period < window.first else window.after if period == window.last else schedule[period]
        if site != NOWHERE and column_of[site] == NOWHERE:
            shortlist[width], column_of[site] = site, width
            width += 1
    for _ in range(min(SHORTLIST, 4 + 2 * (window.last - window.first))):
        period, other = (
            window.first + below(random, window.last - window.first),
            window.first + below(random, window.last - window.first),
        )
        anchor = (schedule[period], shortlist[below(random, width)], NOWHERE)[below(random, np.int64(3))]
        chosen, best = NOWHERE, IMPOSSIBLE
        for site in range(cover.sites):
            score = gains[period * cover.sites + site] + gains[other * cover.sites + site]
            if score > best and column_of[site] == NOWHERE:
                score -= move_cost(costs, window.facility, period, anchor, site)
                if score > best:
                    chosen, best = site, score
        if chosen != NOWHERE:
            shortlist[width], column_of[chosen] = chosen, width
            width += 1
    return width


@kernel
def _score(
    cover: CoverState,
    workspace: Workspace,
    window: ScheduleWindow,
    width: int,
    jitter: int,
    random: RandomState,
    shortlisted: bool,
) -> None:
    shortlist, noise = workspace.shortlist, workspace.noise[below(random, len(workspace.noise) - width) :]
    for period in range(window.first, window.last):
        first = period * cover.sites
        gains, scores = cover.gains[first : first + cover.sites], workspace.scores[period]
        if shortlisted:
            for column in range(width):
                scores[column] = gains[shortlist[column]] + (noise[column] * jitter >> NOISE_BITS)
        else:
            for site in range(width):
                scores[site] = gains[site] + (noise[site] * jitter >> NOISE_BITS)
        for site in workspace.required:
            if cover.occupancy[first + site] == 0 and workspace.column_of[site] != NOWHERE:
                scores[workspace.column_of[site]] += REQUIRED_BONUS


@kernel
def _cap_scores(workspace: Workspace, window: ScheduleWindow, schedule: Ints, width: int) -> None:
    for period in range(window.first, window.last):
        scores = workspace.scores[period]
        own = scores[workspace.column_of[schedule[period]]]
        for column in range(width):
            scores[column] = min(scores[column], own)


@kernel
def _enter(
    costs: MoveCostTable, workspace: Workspace, window: ScheduleWindow, width: int, layer: int, may_move: bool
) -> None:
    values, scores, shortlist = (
        workspace.table[window.first, layer],
        workspace.scores[window.first],
        workspace.shortlist,
    )
    if costs.by_pair and may_move:
        for column in range(width):
            values[column] = scores[column] - move_cost(
                costs, window.facility, window.first, window.before, shortlist[column]
            )
        return
    cost = 0 if window.before == NOWHERE else flat_move_cost(costs, window.facility) if may_move else BLOCKED
    for column in range(width):
        values[column] = scores[column] - cost
    if window.before != NOWHERE:
        values[workspace.column_of[window.before]] += cost


@kernel
def _advance(workspace: Workspace, period: int, layer: int, source: int, cost: int) -> None:
    values, stayed, scores = (
        workspace.table[period, layer],
        workspace.table[period - 1, layer],
        workspace.scores[period],
    )
    moved = -BLOCKED if source < 0 else max(-BLOCKED, largest(workspace.table[period - 1, source]) - cost)
    for site in range(len(values)):
        values[site] = scores[site] + max(stayed[site], moved)


@kernel
def _list_pair_costs(costs: MoveCostTable, workspace: Workspace, facility: int, period: int, width: int) -> None:
    pair_costs, shortlist = workspace.pair_costs, workspace.shortlist
    for origin in range(width):
        for target in range(width):
            pair_costs[origin, target] = move_cost(costs, facility, period, shortlist[origin], shortlist[target])


@kernel
def _advance_by_pair(workspace: Workspace, period: int, layer: int, source: int, width: int) -> None:
    values, table, pair_costs = workspace.table[period, layer], workspace.table, workspace.pair_costs
    for target in range(width):
        values[target] = max(table[period - 1, layer, target], -BLOCKED)
    for origin in range(width if source >= 0 else 0):
        value = table[period - 1, source, origin]
        for target in range(width):
            values[target] = max(values[target], value - pair_costs[origin, target])
    for target in range(width):
        values[target] += workspace.scores[period, target]


@kernel
def _trace_back(
    costs: MoveCostTable,
    workspace: Workspace,
    window: ScheduleWindow,
    schedule: Ints,
    width: int,
    layer: int,
    drop: int,
) -> bool:
    target = window.after
    for period in range(window.last - 1, window.first - 1, -1):
        column, best = NOWHERE, IMPOSSIBLE
        if target != NOWHERE and workspace.table[period, layer, workspace.column_of[target]] > best:
            column = workspace.column_of[target]
            best = workspace.table[period, layer, column]
        source = layer if target == NOWHERE else layer - drop
        if source >= 0:
            origin = _best_origin(
                costs, workspace, window.facility, period, workspace.table[period, source][:width], target, best
            )
            if origin != NOWHERE:
                column, layer = origin, source
        if column == NOWHERE:
            return False
        schedule[period] = target = workspace.shortlist[column]
    return True


@kernel
def _best_origin(
    costs: MoveCostTable, workspace: Workspace, facility: int, period: int, values: Ints, target: int, floor: int
) -> int:
    """The column in `period` from which a move to `target` is worth most; NOWHERE if none is worth over `floor`."""
    if not costs.by_pair:
        best = largest(values)
        cost = 0 if target == NOWHERE else flat_move_cost(costs, facility)
        return position(values, best) if best - cost > floor else NOWHERE
    chosen = NOWHERE
    for column in range(len(values)):
        if values[column] > floor:
            value = values[column] - move_cost(costs, facility, period + 1, workspace.shortlist[column], target)
            if value > floor:
                chosen, floor = column, value
    return chosen
