"""What is refused at submit for a problem on real ground."""

import math
from collections.abc import Sequence

from commplan.errors import InputError, shown
from commplan.radio.links.model import LinkWork, Pairs
from commplan.radio.problem.fields import RadioProblem
from commplan.schema import Options
from commplan.schema.limits import Limit, Limits
from commplan.solving.cores import usable_cores
from commplan.solving.searchers import SEARCHERS
from commplan.terrain.ground import TERRAIN_CELLS
from commplan.terrain.window import window_cells

LINK_LIMITS = {
    "terrain_cells": TERRAIN_CELLS,
    "paths": Limit(1e9, "the number of paths to compute, over all periods", "Use fewer sites, sensors or periods."),
    "link_cores": Limit(2, "the cores that a job is assumed to compute its links on", "Raise `time_limit`."),
}
LINK_SHARE = 0.8
"""Of the time limit, the most that links may be expected to take."""
QUICK = 0.25
"""Links that take fewer seconds than this are never refused."""
PATH_SECONDS, STEP_SECONDS, CELL_SECONDS = 1.5e-6, 1e-8, 4e-8
SLOWNESS = {"p1812": 1, "longley-rice": 1.5, "cautious": 2, "line-of-sight": 0.5, "free-space": 0.4}


def check_ground(problem: RadioProblem, paths: float, limits: Limits) -> None:
    """Loads no terrain, so call it before `problem.candidates`."""
    if problem.link_budget is not None:
        limits.require("paths", paths, "/problem")
        problem.link_model.check_size()
    if problem.link_budget is not None or problem.terrain is not None:
        problem.ground.check_size(limits, "/problem/terrain")


def most_candidates(problem: RadioProblem) -> int:
    """Known without making them."""
    return len(problem.listed_sites) + (problem.max_sites if problem.site_area else 0)


def require_candidates(problem: RadioProblem) -> None:
    if problem.site_area is not None and len(problem.candidates) == len(problem.listed_sites):
        detail = "No site fits in `site_area`: it has no extent, or all of it is in `keep_out` or outside the terrain."
        raise InputError("/problem/site_area", f"{detail} Check that its corners are [lon, lat], or [x, y].")


def require_candidate(problem: RadioProblem, name: str, pointer: str) -> None:
    """For an id that the schema let pass, since `site_area` might make a candidate of that name."""
    if problem.site_area is not None and name not in problem.candidates.index:
        made = problem.candidates.ids[len(problem.listed_sites) :]
        raise InputError(
            pointer, f"There is no site {shown(name)}. Those made in `site_area` are {made[0]} to {made[-1]}."
        )


def link_work(problem: RadioProblem, wanted: Sequence[Pairs]) -> LinkWork:
    """Estimated from a sample, which also meets most paths that leave the terrain."""
    from commplan.radio.links.matrix import estimate

    estimates = [estimate(problem.link_model, pairs) for pairs in wanted]
    return LinkWork(sum(one.seconds for one in estimates), sum(one.links for one in estimates))


def seconds_in_full(problem: RadioProblem, paths: float) -> float:
    """About how long an evaluator takes over this many paths, on the threads that it uses."""
    model = problem.link_model
    return (
        paths
        * (PATH_SECONDS + STEP_SECONDS * model.most_steps / 3)
        * SLOWNESS[model.budget.model]
        / min(SEARCHERS, usable_cores())
    )


def loading_seconds(problem: RadioProblem) -> float:
    """About how long a worker takes to unpack the problem's terrain."""
    return CELL_SECONDS * window_cells(problem.ground.elevations, problem.ground.extent)


def require_time(problem: RadioProblem, seconds: float, options: Options, limits: Limits, besides: float = 0.0) -> None:
    """`seconds` are those of one core, and `besides` is time for loading and scoring."""
    cores = limits.most("link_cores")
    if cores == limits.declared["link_cores"].most:
        cores = min(cores, usable_cores())
    needed = (seconds + besides * min(cores, SEARCHERS)) / cores
    if needed > max(QUICK, LINK_SHARE * options.time_limit):
        raise InputError(
            "/options/time_limit",
            f"Computing the links would take about {needed:,.1f} s, and `time_limit` is {options.time_limit:g}. Use "
            f"{math.ceil(2 * needed + 3)} or more as `time_limit`. Or use fewer sites, or a longer `profile_step`. "
            + problem.link_model.step_cause,
        )
