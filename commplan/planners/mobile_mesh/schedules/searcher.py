"""One solution with the means to change it: to search from it, and to rid it of needless effort."""

from typing import NamedTuple

import numpy as np

from commplan.planners.mobile_mesh.instance import Fleet, Instance, Solution
from commplan.planners.mobile_mesh.mission.timetable import AWAY
from commplan.planners.mobile_mesh.schedules.contact import update_contact
from commplan.planners.mobile_mesh.schedules.gains import is_free, stays_free
from commplan.planners.mobile_mesh.schedules.insertion import LONGEST_WINDOW, new_workspace
from commplan.planners.mobile_mesh.schedules.moves import CAREFUL, KEEPING, SHEDDING, effort_of, loss_of, try_move
from commplan.planners.mobile_mesh.schedules.search import search
from commplan.solving.bits import has
from commplan.solving.kernels import StopFlag, kernel


class Scored(NamedTuple):
    """The lesser of two is the better, by the first two fields."""

    loss: float
    effort: float
    solution: Solution

    def beats(self, other: "Scored") -> bool:
        tie = abs(self.loss - other.loss) <= 1e-12 * other.loss
        return self.effort < other.effort if tie else self.loss < other.loss


class Searcher:
    def __init__(self, instance: Instance, rng: np.random.Generator) -> None:
        self.instance, self.work = instance, new_workspace(instance, rng)
        self._arrays = instance.network, instance.fleet, instance.goal, self.work
        self._best, self.loss, self.least_loss = instance.empty(), 0.0, 0.0

    def load(self, solution: Solution) -> None:
        instance, work = self.instance, self.work
        for given, current, best in zip(solution, work.solution, self._best, strict=True):
            current[:] = best[:] = given
        update_contact(instance.network, work.solution.at, 0, instance.periods, work.routes, work.heard)
        self.loss = self.least_loss = loss_of(instance.goal, work, 0, instance.periods)

    def scored(self) -> Scored:
        """A copy of the solution that it holds."""
        solution = self.work.solution.copy()
        effort = sum(effort_of(self.instance.fleet, solution, vehicle) for vehicle in range(self.instance.vehicles))
        return Scored(loss_of(self.instance.goal, self.work, 0, self.instance.periods), effort, solution)

    def contact_worth(self) -> float:
        """About what one more period of contact would save, for a sensor of the usual weight."""
        goal = self.instance.goal
        weight = float(np.median(goal.weights[goal.weights > 0]))
        outages = loss_of(goal._replace(counts_silence=False), self.work, 0, self.instance.periods)
        return weight * self.loss / outages if outages else weight

    def search(self, moves: int, temperature: float, stop: StopFlag) -> None:
        losses = self.loss, self.least_loss
        self.loss, self.least_loss = search(*self._arrays, losses, self._best, moves, float(temperature), stop)

    @property
    def best(self) -> Solution:
        """Since the last `load`."""
        return self._best.copy()

    def replan_each(self, kind: int, stop: StopFlag | None = None) -> bool:
        """Each vehicle alone, over all periods. Says whether any changed."""
        periods, changed = self.instance.periods, False
        for vehicle in range(self.instance.vehicles):
            for first in range(0, max(1, periods - LONGEST_WINDOW // 4), 3 * LONGEST_WINDOW // 4):
                if stop is not None and stop[0]:
                    break
                self.work.removed[0] = vehicle
                changed |= try_move(*self._arrays, 1, (first, min(periods, first + LONGEST_WINDOW)), kind, 0.0)[0]
        self.load(self.work.solution)
        return changed

    def improve(self, stop: StopFlag) -> None:
        """Until no vehicle alone can do better, or the same with less effort."""
        while self.replan_each(CAREFUL, stop) | self.replan_each(KEEPING, stop):
            pass

    def finished(self) -> Scored:
        """With no stay that adds no contact, but for those in which a vehicle waits for its next one."""
        while self.replan_each(SHEDDING):
            pass
        solution = self.work.solution.copy()
        _fill_waits(self.instance.fleet, solution)
        self.load(solution)
        return self.scored()


@kernel
def _fill_waits(fleet: Fleet, solution: Solution) -> None:
    """A vehicle with time to spare between two stays relays meanwhile: at the next site if it can, or else the last."""
    at = solution.at
    for vehicle in range(len(at)):
        last = -1
        for period in range(at.shape[1]):
            if at[vehicle, period] == AWAY:
                continue
            if not solution.launches[vehicle, period] and fleet.first_free[vehicle] <= last + 1 < period:
                left, next_site = fleet.site_of[at[vehicle, last]], fleet.site_of[at[vehicle, period]]
                leg, arrival = fleet.legs[fleet.travel_kind[vehicle], left, next_site], period
                if left == next_site and stays_free(fleet, at, left, last + 1, period):
                    leg = 1
                while arrival - 1 - last >= leg and is_free(fleet, at, next_site, arrival - 1):
                    arrival -= 1
                    at[vehicle, arrival] = at[vehicle, period]
                may_stay = has(fleet.usable, vehicle, at[vehicle, last])  # a site of the past may be closed now
                while may_stay and arrival - last - 1 >= leg and is_free(fleet, at, left, last + 1):
                    last += 1
                    at[vehicle, last] = at[vehicle, last - 1]
            last = period
