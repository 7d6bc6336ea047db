"""The algorithm of the paper's section III: steer by the control law, cool when it loses hold, split when unstable.

Only a cooling, a split, a merge or a change of who is present puts the resources on their centroids. At all other times
the law alone moves them.
"""

import math
from typing import Literal

import numpy as np

from commplan.arrays import Floats
from commplan.planners.tracking.assignment.linking import chase
from commplan.planners.tracking.instance import Control, Instance
from commplan.planners.tracking.methods.annealing.associations import Gibbs, SensorMotion, moments_of
from commplan.planners.tracking.methods.annealing.control_law import PassSummary, advance, recentre
from commplan.planners.tracking.methods.annealing.phases import DistinctResources, GroupShapes, MergePair
from commplan.planners.tracking.schema import MOST_EVENTS, TrackingAnnealing, TrackingOptions, TrackingTransition
from commplan.solving.annealing.cooling import HEADROOM, first_critical_temperature

COLD = 0.1
"""Cooling ends at this share of the cost. By then every group is past its critical temperature."""
COLDEST = 1e-20
MERGE_MARGIN = 0.9
"""Keeps a pair at the transition from merging and splitting by turns."""
CENTRING_PASSES = 20
FLYING_ALONG = 1e-6
"""The priority of all but one of the resources that share a position, so that each position gets a near one."""
TURNOVER = 0.1
"""When this share of the weight comes or goes at once, the groups count as new ones."""
PAUSE = 5
"""Periods without moving a resource to another group, after doing so proved no gain."""


def anneal(
    instance: Instance, options: TrackingOptions, control: Control, cutoff: float = math.inf
) -> tuple[Floats, TrackingAnnealing]:
    control.phase = "annealing"
    run = _TrackingAnnealer(instance, options, control, cutoff)
    targets, temperatures = np.empty(instance.shape), []
    priorities = np.zeros(targets.shape[:2])
    for period in range(len(targets)):
        if period and control.should_stop():
            if options.method != "auto":
                control.warn(f"The solve ended at period {period}, and the resources wait there. Raise `time_limit`.")
            targets[period:] = targets[period - 1]
            break
        run.move_to(period)
        targets[period] = np.repeat(run.resources.centres, run.resources.counts, axis=0)
        if instance.weights_in(period).any():
            priorities[period] = FLYING_ALONG
            priorities[period, np.cumsum(run.resources.counts) - 1] = 1
        temperatures.append(run.temperature * instance.unit**2)
    report = TrackingAnnealing(
        temperature_by_period=temperatures,
        transitions=run.transitions[:MOST_EVENTS],
        associations_computed=run.pairs / max(run.possible_pairs, 1),
        steps_steered=run.steered / run.steps if run.steps else None,
        steps_corrected=run.corrected / run.steps if run.steps else None,
    )
    return chase(instance, targets, control, priorities), report


class _TrackingAnnealer:
    def __init__(self, instance: Instance, options: TrackingOptions, control: Control, cutoff: float) -> None:
        self._instance, self._options, self._control, self._cutoff = instance, options, control, cutoff
        self._first = instance.first_occupied
        first, weights = instance.sensors[self._first], instance.weights_in(self._first)
        self._floor = max(min(options.min_temperature / instance.unit / instance.unit, 1e100), COLDEST)
        self._sensors = SensorMotion(first, np.zeros(first.shape), weights, np.zeros(len(first), np.int64))
        self._period, self._coolings, self._paused_until = 0, 0, 0
        self.resources = DistinctResources((weights @ first)[None], np.ones(1), np.array([instance.problem.resources]))
        self.temperature = max(HEADROOM * first_critical_temperature(first, weights), self._floor)
        self.transitions: list[TrackingTransition] = []
        self.pairs = self.possible_pairs = self.steps = self.steered = self.corrected = 0

    @property
    def _gibbs(self) -> Gibbs:
        return Gibbs(self.resources.priors, self.temperature, self._cutoff)

    def move_to(self, period: int) -> None:
        """Bring the resources to a period from the one before. They wait through one with no sensor."""
        self._period, instance = period, self._instance
        states, weights, steps = instance.sensors, instance.weights_in(period), self._options.steps_per_period
        if not weights.any():
            return
        if period == self._first or abs(weights - self._sensors.weights).sum() >= 2 * TURNOVER:
            self._sensors = self._sensors._replace(states=states[period], weights=weights)
            self.steps += steps * (period != self._first)
            self._cool(self._regroup(self._centre()))
            return
        sensors = SensorMotion(states[period - 1], states[period] - states[period - 1], weights, self._sensors.nearest)
        summary = self._count(advance(sensors, self.resources.centres, self._gibbs, steps, self._control.stop_flag))
        self._sensors, before = sensors._replace(states=states[period]), (self._coolings, len(self.transitions))
        groups = self._regroup(self._observe())
        if summary.centred_passes or len(self.transitions) > before[1]:
            self._cool(groups)
        self.steps += summary.passes
        if before == (self._coolings, len(self.transitions)):
            self.steered += summary.passes
            self.corrected += summary.passes - summary.centred_passes

    def _cool(self, groups: GroupShapes) -> None:
        """At their centroids the resources are out of the law's hold again, so cooling goes on until it is cold."""
        while self.temperature > max(self._floor, COLD * groups.cost) and self._control.may_iterate(self._coolings):
            self._coolings += 1
            self.temperature = max(self.temperature * self._options.cooling_factor, self._floor)
            groups = self._regroup(self._centre())

    def _count(self, summary: PassSummary) -> PassSummary:
        self.pairs += summary.pairs
        self.possible_pairs += summary.passes * len(self._sensors.weights) * len(self.resources.centres)
        return summary

    def _observe(self) -> GroupShapes:
        """The groups as they are, with the resources left where the law has put them."""
        moments = moments_of(self._sensors, 0.0, self.resources.centres, self._gibbs)
        self._count(PassSummary(moments, 0, 1, moments.pairs))
        return GroupShapes(moments.clusters, self.resources.centres)

    def _centre(self) -> GroupShapes:
        centres, stop = self.resources.centres, self._control.stop_flag
        summary = self._count(recentre(self._sensors, centres, self._gibbs, self._control.gap, CENTRING_PASSES, stop))
        return GroupShapes(summary.moments.clusters, centres)

    def _regroup(self, groups: GroupShapes) -> GroupShapes:
        for _ in range(2 * self._instance.problem.resources):
            if self._control.should_stop() or (changed := self._transition(groups)) is None:
                break
            groups = changed
        return groups

    def _transition(self, groups: GroupShapes) -> GroupShapes | None:
        pair = groups.closest_pair()
        if pair is not None and groups.stable_together(pair, MERGE_MARGIN * self.temperature):
            self._note("merge", groups.joint_critical(pair))
            self.resources = self.resources.merged(pair)
            return self._centre()
        if not self.resources.has_spare:
            return None if pair is None or self._period < self._paused_until else self._reuse(groups, pair)
        if (unstable := groups.most_unstable(self.temperature)) is None:
            return None
        self._note("split", groups.critical[unstable[0]])
        self.resources = self.resources.split(unstable[0], groups.covariances[unstable[0]])
        return self._centre()

    def _reuse(self, groups: GroupShapes, pair: MergePair) -> GroupShapes | None:
        """Merge the pair and split another group with the resource that this frees, if the cost falls."""
        unstable = groups.most_unstable(self.temperature, barred=(pair.one, pair.other))
        if unstable is None or unstable[1] <= pair.loss:
            return None
        before, which = self.resources, unstable[0]
        self.resources = before.merged(pair).split(
            which - (which > max(pair.one, pair.other)), groups.covariances[which]
        )
        if (after := self._centre()).cost >= groups.cost:
            self.resources, self._paused_until = before, self._period + PAUSE
            return None
        self._note("merge", groups.joint_critical(pair))
        self._note("split", groups.critical[which])
        return after

    def _note(self, kind: Literal["split", "merge"], critical: float) -> None:
        area = self._instance.unit**2
        self.transitions.append(
            TrackingTransition(
                period=self._period,
                kind=kind,
                temperature=self.temperature * area,
                critical_temperature=critical * area,
            )
        )
