"""The problem as the solvers see it: flat coordinates of about unit size, period by period."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from commplan.arrays import Bools, Floats
from commplan.geometry.frame import LocalFrame
from commplan.geometry.space import Space
from commplan.planners.tracking.assignment.nearest import Assignment, serve
from commplan.planners.tracking.checks import frame_of
from commplan.planners.tracking.evaluate import resource_rows, tracks_of
from commplan.planners.tracking.schema import TrackingPlan, TrackingProblem
from commplan.planners.tracking.start import PERIODS_MATCHED
from commplan.points.inherited_ids import matched_ids
from commplan.points.placed import fresh_ids
from commplan.solving.control import RunControl

Control = RunControl[TrackingPlan]


@dataclass(frozen=True)
class Instance:
    """Tracks are arrays by period, resource and axis. States are tracks with the weighted steps as further axes.

    Under `node_height` there is no axis for height: what it adds to a sensor's cost is the same at every resource.
    """

    problem: TrackingProblem
    initial_plan: TrackingPlan | None
    frame: LocalFrame
    unit: float
    """The length that counts as 1."""
    sensors: Floats
    """The states of the sensors that have weight in some period."""
    weights: Floats
    """A row for each period, or one for all; see `weights_in`. A row adds to 1, or to 0 with no sensor present."""
    height_cost: float
    """The part of the objective that `node_height` fixes."""

    @classmethod
    def load(cls, problem: TrackingProblem, initial_plan: TrackingPlan | None, control: Control) -> Self | None:
        """None if stopped first."""
        frame, height = frame_of(problem), problem.node_level
        if height is not None:
            frame = replace(frame, space=Space(problem.space.geographic))
        weights = np.array(
            [problem.shares_in(period) for period in range(problem.periods if problem.has_absences else 1)]
        )
        counted = np.flatnonzero(weights.any(axis=0))
        weights, unit, axes = weights.take(counted, axis=1), frame.radius, frame.dimensions
        sensors = np.empty((problem.periods, len(counted), axes * (2 if problem.velocity_weight else 1)))
        height_cost, above = 0.0, np.zeros(len(counted))
        for period in range(problem.periods):
            if period and control.should_stop():
                return None
            positions = problem.positions(problem.sensors, period)
            positions = positions if len(counted) == len(positions) else positions[counted]
            sensors[period, :, :axes] = flat = frame.flatten(positions)
            unit = max(unit, float(abs(flat).max()))
            if height is not None:
                before, above = above, positions[:, 2] - height
                height_cost += float(weights[period % len(weights)] @ above**2)
                # The last period has the velocity of the one before it.
                for user in range(period - 1, period + (period == problem.periods - 1)) if period else ():
                    height_cost += float(weights[user % len(weights)] @ (problem.step_weight * (above - before)) ** 2)
        unit = unit or 1.0
        sensors[..., :axes] /= unit
        _fill_steps(sensors, axes, problem.step_weight)
        return cls(problem, initial_plan, frame, unit, sensors, weights, height_cost / problem.periods)

    def weights_in(self, period: int) -> Floats:
        weights: Floats = self.weights[period % len(self.weights)]
        return weights

    @property
    def first_occupied(self) -> int:
        """The first period in which a sensor is present."""
        return next(period for period, weights in enumerate(self.weights) if weights.any())

    @property
    def axes(self) -> int:
        return self.frame.dimensions

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of the resources' states."""
        return self.problem.periods, self.problem.resources, self.sensors.shape[2]

    @cached_property
    def rounding(self) -> float:
        """How far writing a position down may move it, in the problem's unit of length."""
        written_down = 1e-7 if self.problem.space.geographic else 4 * math.ulp(abs(self.frame.centre).max())
        return 1e-14 * self.unit + written_down

    @cached_property
    def longest_step(self) -> float:
        """The frame never shortens a distance, so a step that is allowed here is allowed in truth."""
        return max(self.problem.longest_step - self.rounding, 0.0) / self.unit

    @cached_property
    def origins(self) -> Floats | None:
        """Where each resource must start."""
        return None if self.problem.origins is None else self.frame.flatten(self.problem.origins) / self.unit

    def states(self, tracks: Floats) -> Floats:
        if not self.problem.velocity_weight:
            return np.ascontiguousarray(tracks)
        states = np.concatenate([tracks, tracks], axis=-1)
        _fill_steps(states, self.axes, self.problem.step_weight)
        return states

    def assign(self, tracks: Floats, control: Control) -> Assignment:
        return serve(self.sensors, self.weights, self.states(tracks), control.stop_flag)

    @cached_property
    def start(self) -> Floats | None:
        """The initial plan's tracks. Heights that the problem has no use for are dropped."""
        if (plan := self.initial_plan) is None:
            return None
        flat = self.frame.flatten(tracks_of(self.problem, plan)[:, np.argsort(resource_rows(self.problem, plan))])
        # Far enough for any plan that is worth having, and near enough that squares stay finite.
        return np.asarray(np.clip(flat, -1e6 * self.unit, 1e6 * self.unit) / self.unit)

    def plan(self, tracks: Floats, spare: Bools | None = None) -> TrackingPlan:
        """`spare` resources serve no one, and wait where the initial plan starts them if they may."""
        problem, plan, coordinates = self.problem, self.initial_plan, self.frame.restore(tracks * self.unit)
        if problem.origins is not None:
            coordinates = np.where((tracks == self.origins).all(axis=-1, keepdims=True), problem.origins, coordinates)
        if plan is not None and self.start is not None and len(problem.initial_positions or ()) <= 1:
            spare = np.zeros(problem.resources, dtype=bool) if spare is None else spare
            sample = slice(None, None, -(-len(tracks) // PERIODS_MATCHED))
            apart = sum(cdist(old, new) for old, new in zip(self.start[sample], tracks[sample], strict=True))
            order = matched_ids(np.where(spare, 0.0, apart))
            coordinates = coordinates[:, order]
            if problem.origins is None:
                first = tracks_of(problem, plan)[0, np.argsort(resource_rows(problem, plan))]
                coordinates[:, spare[order]] = first[spare[order]]
        return written(problem, plan, coordinates)

    def objective(self, cost: float) -> float:
        """Rounded up, so that a plan offered on the way never beats the finished one by rounding alone."""
        return (math.sqrt(cost) * self.unit + self.rounding * (1 + self.problem.step_weight)) ** 2 + self.height_cost

    def offer(self, control: Control, cost: float, tracks: Floats) -> None:
        if math.isfinite(cost):
            kept = tracks.copy()
            control.offer(self.objective(cost), lambda: self.plan(kept))


def written(problem: TrackingProblem, initial_plan: TrackingPlan | None, coordinates: Floats) -> TrackingPlan:
    """The resources keep the initial plan's ids, unless `initial_positions` names them."""
    ids = problem.resource_ids
    if initial_plan is not None and ids == fresh_ids("resource", problem.resources):
        ids = [initial_plan.resources[row].id for row in np.argsort(resource_rows(problem, initial_plan))]
    if problem.node_level is not None:
        coordinates = np.where([False, False, True], problem.node_level, coordinates)
    times = [problem.time_label(period) for period in range(problem.periods)]
    names = (("lon", "lat", "alt") if problem.space.geographic else ("x", "y", "z"))[: 2 + problem.space.has_height]
    resources = [
        {"id": name, "track": [dict(zip(names, row, strict=False), t=t) for t, row in zip(times, track, strict=True)]}
        for name, track in zip(ids, coordinates.transpose(1, 0, 2).tolist(), strict=True)
    ]
    return TrackingPlan.model_validate({"resources": resources})


def _fill_steps(states: Floats, axes: int, weight: float) -> None:
    """Estimates each velocity from the positions in two periods."""
    if states.shape[2] > axes:
        for period in range(len(states) - 1):
            states[period, :, axes:] = weight * (states[period + 1, :, :axes] - states[period, :, :axes])
        states[-1, :, axes:] = states[-2, :, axes:]
