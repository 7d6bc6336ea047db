"""One run of simulated annealing, from hot to cold."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Ints
from commplan.planners.coverage.instance import MOST_LINKS_TO_COPY, Control, Instance, Solution
from commplan.planners.coverage.local_search.best_schedule import SHORTLIST, workspace_for
from commplan.planners.coverage.local_search.move_costs import move_cost_table
from commplan.planners.coverage.local_search.ruin_recreate import (
    add_solution,
    new_search,
    take_steps,
)
from commplan.planners.coverage.placements.gains import BLOCKED, empty_cover, in_units

HOTTEST, COLDEST = 0.06, 0.004
"""Temperatures, as shares of what a facility adds in a period."""
STEPS_TO_RECOVER = 400
"""For each facility and part of the horizon. A shorter run starts cooler, or it would end worse than it began."""
CHUNK_SECONDS = 0.01
FEWEST_CHUNKS = 8
TIE_SWEEPS, TIE_SECONDS = 200, 0.1


class AnnealingRun(NamedTuple):
    start: Solution
    steps: int
    rng: np.random.Generator
    allowed: Bools | None = None
    """The site-periods that may be used beside those of `start`; None for all."""


def step_seconds(instance: Instance) -> float:
    """The nominal time of a step. It sizes the runs without the clock, which would make plans unrepeatable."""
    moves, window = instance.moves, max(1.0, instance.periods / 3.5)
    updates = np.square(np.diff(instance.site_periods_of.indptr), dtype=float).sum() / instance.site_periods_of.shape[1]
    layers = 1 if moves.most is None else min(1 + moves.most, 1 + window)
    if moves.by_pair:
        choosing = 4 * SHORTLIST * instance.sites + 4 * (SHORTLIST + window) ** 2 * (3 + window * layers / 4)
    else:
        choosing = 2 * window * layers * instance.sites
    return float(1e-9 * (3000 + window * (2000 + 3 * updates + instance.facilities) + choosing))


def sweep(instance: Instance) -> int:
    """The steps in which each part of each schedule is likely to be removed once."""
    return round(instance.facilities * math.sqrt(instance.periods))


def tie_steps(instance: Instance) -> int:
    """The length of a run that only looks for an equal plan with fewer moves."""
    return max(1, min(TIE_SWEEPS * sweep(instance), round(TIE_SECONDS / step_seconds(instance))))


def anneal(
    instance: Instance,
    run: AnnealingRun,
    control: Control,
    on_better: Callable[[Solution], None],
    wanted: Callable[[], bool] = lambda: True,
) -> Solution:
    """The best solution met after the first chunk of steps, which may be worse than the start.

    Ends early on a stop, or once no longer `wanted`.
    """
    if run.allowed is None:
        return _cool(instance, run, control, on_better, wanted)
    allowed = (run.allowed | (instance.occupancy(run.start) > 0)).reshape(instance.periods, -1)
    if instance.site_periods_of.nnz > MOST_LINKS_TO_COPY:
        return _cool(instance, run._replace(allowed=allowed.ravel()), control, on_better, wanted)
    kept = np.union1d(
        np.flatnonzero(allowed.any(axis=0)), np.append(instance.feasible_placement, instance.moves.deployed)
    )
    core = run._replace(start=np.searchsorted(kept, run.start), allowed=allowed[:, kept].ravel())
    return kept[_cool(instance.with_sites(kept), core, control, lambda solution: on_better(kept[solution]), wanted)]


def _cool(
    instance: Instance,
    run: AnnealingRun,
    control: Control,
    on_better: Callable[[Solution], None],
    wanted: Callable[[], bool],
) -> Solution:
    cover, costs = empty_cover(instance), move_cost_table(instance)
    workspace, search = workspace_for(instance, run.rng), new_search(instance, run.start, run.rng)
    if run.allowed is not None:
        cover.gains[~run.allowed] -= BLOCKED // 2
    add_solution(cover, search.solution, control.stop_flag)
    hottest = max(COLDEST, HOTTEST * min(1.0, run.steps / (STEPS_TO_RECOVER * sweep(instance))) ** 0.5)
    chunks = max(FEWEST_CHUNKS, min(run.steps, round(run.steps * step_seconds(instance) / CHUNK_SECONDS)))
    announced = 0
    for chunk in range(chunks):
        if control.should_stop() or not wanted():
            break
        if chunk < 2:  # once more, since a poor start says little of what a facility is worth
            worth = float(in_units(instance, _marginal_worth(instance, cover.counts)))
        temperature = worth * hottest * (min(COLDEST, hottest / 5) / hottest) ** (chunk / (chunks - 1))
        if chunk == 1 and search.best_gain[0] == 0:
            # Forget the start, so that the run brings back something new to combine it with.
            search.best_gain[0] = -BLOCKED
        take_steps(cover, costs, workspace, search, -(-run.steps // chunks), temperature, control.stop_flag)
        if search.best_gain[0] > announced and (instance.site_periods_of.nnz < MOST_LINKS_TO_COPY or chunk % 32 == 0):
            announced = search.best_gain[0]
            on_better(search.best.copy())
    return search.best


def _marginal_worth(instance: Instance, links: Ints) -> float:
    """The mean coverage lost by taking one facility away for one period."""
    last_link = (1 - instance.failure) * instance.failure ** np.maximum(links - 1, 0)
    return float(instance.weights @ (links * last_link)) / (instance.facilities * instance.periods)
