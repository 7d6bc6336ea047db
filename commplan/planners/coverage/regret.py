"""The plan with the least worst regret over a range of failure probabilities (Patel 5.4).

The problem is solved at each probability, each plan is scored at all of them, and a plan's regret at one is how far it
is behind the best plan there.
"""

import time
from collections.abc import Callable

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.control import RunControl
from commplan.planners.coverage.instance import Control, Instance
from commplan.planners.coverage.metrics import CoverageRegret, CoverageRegretRow
from commplan.planners.coverage.schema import CoverageOptions, CoveragePlan

Solver = Callable[[Instance, CoverageOptions, Control, Ints | None], Ints]


class _Share(RunControl[CoveragePlan]):
    """The control of one probability's solve: its own plans, bound and deadline, and the whole run's stop."""

    def __init__(self, whole: Control, options: CoverageOptions, seconds: float) -> None:
        super().__init__(options, "max", threads=whole.threads, deadline=time.monotonic() + seconds)
        self._whole, self.stop_flag = whole, whole.stop_flag

    def should_stop(self) -> bool:
        self.ran_out_of_time |= time.monotonic() >= self.deadline
        return self._whole.should_stop() or self.ran_out_of_time


def regrets(objectives: Floats) -> Floats:
    """From plans × probabilities."""
    return np.asarray(objectives.max(axis=0) - objectives)


def least_regret(objectives: Floats, eligible: Ints) -> int:
    return int(eligible[regrets(objectives).max(axis=1)[eligible].argmin()])


def solve_for_regret(
    instance: Instance,
    failures: list[float],
    options: CoverageOptions,
    control: Control,
    start: Ints | None,
    solve: Solver,
) -> tuple[Ints, CoverageRegret]:
    """Nothing is offered on the way, since the run would keep whichever plan scores most at one probability."""
    plans: list[tuple[float | None, Ints]] = [] if start is None else [(None, start)]
    bounds, shares = [], []
    for done, failure in enumerate(failures):
        if control.should_stop() and plans:
            bounds.append(float(instance.weights.sum()))
            continue
        scenario = instance.failing(failure)
        control.phase = f"solving for failure probability {failure:g}"
        part = options.model_copy(update={"time_limit": options.time_limit / len(failures)})
        shares.append(share := _Share(control, part, control.time_left() / (len(failures) - done)))
        # Only the methods that are exact, or ours, gain from the last plan; a heuristic must stay itself.
        warm = plans[-1][1] if plans and "heuristic" not in options.method else None
        plans.append((failure, solve(scenario, part, share, warm)))
        bounds.append(scenario.most_coverage if share.bound is None else share.bound)
        if failure == instance.failure:
            control.prove(bounds[-1])
    for warning in (warning for share in shares for warning in share.warnings):
        control.warn(warning)
    control.ran_out_of_time |= any(share.ran_out_of_time for share in shares)
    control.ran_out_of_iterations |= any(share.ran_out_of_iterations for share in shares)
    scores = np.array([_objectives(instance, tracks, [instance.failure, *failures]) for _, tracks in plans])
    nominal, objectives = scores[:, 0], scores[:, 1:]
    # The result may not score less than `initial_plan`, nor tie with it by rounding alone.
    eligible = np.ones(len(plans), dtype=bool) if start is None else nominal > nominal[0] + 1e-12 * abs(nominal[0])
    eligible[0] = True
    chosen, table = least_regret(objectives, np.flatnonzero(eligible)), regrets(objectives)
    if table[chosen].max() > table.max(axis=1).min():
        control.warn(
            "A plan with less regret scores below `initial_plan` at `failure_probability`. Leave that out to get it."
        )
    ceilings = np.maximum(bounds, objectives.max(axis=0))
    rows = [
        CoverageRegretRow(solved_for=failure, objectives=row.tolist(), regrets=behind.tolist(), max_regret=behind.max())
        for (failure, _), row, behind in zip(plans, objectives, table, strict=True)
    ]
    return plans[chosen][1], CoverageRegret(
        failure_probabilities=failures,
        bounds=ceilings.tolist(),
        rows=rows,
        chosen=chosen,
        max_regret=rows[chosen].max_regret,
        max_regret_bound=(ceilings - objectives[chosen]).max(),
    )


def _objectives(instance: Instance, tracks: Ints, failures: list[float]) -> Floats:
    by_links = np.bincount(instance.links(instance.occupancy(tracks)), instance.weights)
    working = 1 - np.power.outer(np.array(failures, dtype=float), np.arange(len(by_links)))
    return np.asarray(working @ by_links - instance.moves.total(tracks))
