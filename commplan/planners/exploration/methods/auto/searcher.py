"""What a searcher of `auto` does: choose each step by playing the mission to its end, then take out steps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from commplan.arrays import Floats, Ints
from commplan.planners.exploration.instance import Instance, Solution
from commplan.planners.exploration.methods.auto.rescheduling.insertion import Workspace
from commplan.planners.exploration.methods.auto.rescheduling.local_search import bring_forward, fit_in
from commplan.planners.exploration.methods.auto.rescheduling.rerouting import END, MOST_ENDS, CycleSearch
from commplan.planners.exploration.methods.auto.rescheduling.schedule import VisitSchedule, schedule_of, solution_of
from commplan.planners.exploration.rollout.play import RolloutPolicy, played_while
from commplan.solving.control import RunControl
from commplan.solving.random_numbers import random_state

_NEIGHBOURS = 12
_LARGEST_SCHEDULE = 30_000_000
"""Steps × places. Each takes 6 bytes in every searcher."""
_MOVES_BETWEEN_CHECKS = 256


@dataclass(frozen=True, eq=False)
class Searcher:
    """Holds no state, so that searchers can share it."""

    instance: Instance
    control: RunControl[Any]

    def rolled_out(self, rollouts: int, rng: np.random.Generator) -> Solution | None:
        """The best of many missions, each played from a later step of the best so far. None if stopped before any.

        Locations that one mission leaves until late are more urgent in the next.
        """
        instance, best, lateness = self.instance, None, np.zeros(self.instance.locations)
        kept = policy = self._any_policy(lateness, rng)
        for rollout in range(rollouts):
            kept_share = max(0.0, 1.5 * rollout / rollouts - 0.5) * rng.uniform(0.6, 1)
            prefix = instance.empty_solution() if best is None else best.until(int(kept_share * best.steps))
            played = self._played(prefix, policy, None if best is None else best.steps + best.steps // 4)
            if played is not None:
                lateness = 0.6 * lateness + (played.step_of / played.steps) ** 4
                if best is None or _finish(played) < _finish(best):
                    best, kept = played, policy
            if self.control.should_stop():
                break
            if rng.random() < 0.5:
                policy = self._any_policy(lateness, rng)
            else:
                nudge = rng.uniform(0, 0.15) * lateness + rng.uniform(0, 0.1) * rng.random(instance.locations)
                policy = kept._replace(urgency=0.9 * kept.urgency + nudge)
        return best

    def shortened(self, solution: Solution, tries: int, rng: np.random.Generator) -> Solution | None:
        """With the last step's visits fitted into the earlier ones; None if `tries` did not do it."""
        if not self._can_reschedule(solution) or solution.steps <= self._earliest.max():
            return None
        schedule = schedule_of(self.instance, solution.until(solution.steps - 1))
        work = self._workspace(schedule, np.ones(self.instance.locations), rng)
        return solution_of(self.instance, schedule) if fit_in(work, schedule, tries, self.control.stop_flag) else None

    def brought_forward(self, solution: Solution, tries: int, rng: np.random.Generator) -> Solution:
        """In no more steps, and most likely with a larger discounted value."""
        instance = self.instance
        if not self._can_reschedule(solution):
            return solution
        schedule = schedule_of(instance, solution)
        factors = np.concatenate([[0.0], float(instance.problem.discount) ** np.arange(solution.steps + 1)])
        work = self._workspace(schedule, instance.values + 0.05, rng)
        bring_forward(work, schedule, (instance.values, factors), tries, self.control.stop_flag)
        return solution_of(instance, schedule)

    def _played(self, prefix: Solution, policy: RolloutPolicy, most_steps: int | None) -> Solution | None:
        def steps_allowed(steps: int) -> int:
            hopeless = most_steps is not None and steps > most_steps
            return 0 if hopeless or self.control.should_stop() else 1 + _MOVES_BETWEEN_CHECKS // self.instance.sensors

        return played_while(self.instance, prefix, policy, steps_allowed)

    def _any_policy(self, lateness: Floats, rng: np.random.Generator) -> RolloutPolicy:
        instance = self.instance
        # Each of these suits some missions: the late, the outlying, the remote, a sweep, chance, and the valuable.
        angle, points = rng.uniform(0, 2 * np.pi), instance.geometry.points
        features = [
            lateness,
            np.hypot(points[:, 0], points[:, 1]),
            self._earliest.astype(np.float64),
            points[:, 0] * np.cos(angle) + points[:, 1] * np.sin(angle),
            instance.values * (instance.problem.discount < 1),
        ]
        urgency = rng.uniform(0.01, 0.15) * rng.random(instance.locations)
        for feature in features:
            if rng.random() < 0.5 and (spread := np.ptp(feature)) > 0:
                urgency += rng.uniform(0, 0.8) * (feature - feature.min()) / spread
        detour = rng.uniform(0, self._earliest.max() / 3) * (rng.random() < 0.5)
        return RolloutPolicy(
            urgency, rng.uniform(0.5, 4), int(rng.integers(1, 7)), float(detour), bool(rng.random() < 0.5)
        )

    def _can_reschedule(self, solution: Solution) -> bool:
        return self.instance.locations > 1 and 1 < solution.steps <= _LARGEST_SCHEDULE / self.instance.places

    def _workspace(self, schedule: VisitSchedule, penalty: Floats, rng: np.random.Generator) -> Workspace:
        instance, clusters = self.instance, np.zeros((2, self.instance.sensors + 2), dtype=np.int64)
        search = CycleSearch(np.zeros(MOST_ENDS, dtype=END), np.zeros(schedule.came_from.shape, dtype=np.int16))
        fixed = instance.moves, instance.network, self._neighbours, self._earliest
        return Workspace(*fixed, penalty, search, clusters[0], clusters[1], random_state(rng))

    @cached_property
    def _earliest(self) -> Ints:
        return self.instance.reachability.earliest.astype(np.int64)

    @cached_property
    def _neighbours(self) -> Ints:
        points = self.instance.geometry.points
        ranks = list(range(2, min(len(points), _NEIGHBOURS + 1) + 1))
        return np.ascontiguousarray(KDTree(points).query(points, k=ranks)[1], dtype=np.int64)


def _finish(solution: Solution) -> tuple[int, float]:
    """Among missions of one length, the one with the least left to its last steps is the nearest to losing one."""
    return solution.steps, float(((solution.step_of / solution.steps) ** 8).sum())
