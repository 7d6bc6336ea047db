"""The problem, options, plan and metrics of `tracking`."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.points.forms import Instant, Point
from commplan.points.placed import Named, Position, fresh_ids
from commplan.points.reading import MovingSensors, PointList
from commplan.points.table import Points
from commplan.radio.problem.ground import PlacingProblem
from commplan.radio.problem.metrics import GroundMetrics
from commplan.schema import Model, NonNegative, Options, PositiveCount, Real, absent, setting
from commplan.schema.problem import TimedProblem

ANNEALING = ("annealing", "scalable-annealing")
MOST_LOOKAHEAD = 1e6
MOST_EVENTS = 200


class TrackingProblem(PlacingProblem, TimedProblem):
    """Moving sensors, and how many resources are to stay near them."""

    sensors: MovingSensors = Field(description="What to follow: points with a `velocity` or a `track`, and a `weight`.")
    resources: PositiveCount = Field(description="How many mobile resources there are.")
    max_speed: NonNegative | None = Field(
        None, description="Top speed of a resource, in length per unit of time (m/s with lat/lon). By default none."
    )
    initial_positions: Annotated[Points, PointList(Point, "resource")] | None = Field(
        None,
        description="Where the resources are in the first period. Give one point for all, or a point for each "
        "resource, which then takes the point's id. By default the planner chooses.",
    )
    velocity_weight: NonNegative = Field(
        0,
        description="How much it matters that a resource moves like its sensors, in units of time squared. The "
        "squared difference of their velocities is multiplied by this, and added to their squared distance.",
    )

    def places(self, points: Points) -> Iterator[Floats]:
        return (self.positions(points, period) for period in range(self.periods if points.moving else 1))

    @property
    def longest_step(self) -> float:
        """How far a resource can go from one period to the next."""
        return math.inf if self.max_speed is None else self.max_speed * self.period_length

    @property
    def step_weight(self) -> float:
        """What a step from one period to the next is multiplied by, to count like a position."""
        return math.sqrt(self.velocity_weight) / self.period_length

    @cached_property
    def shares(self) -> Floats:
        """The sensors' weights, adding to 1."""
        relative = self.sensors.weights / self.sensors.weights.max()
        return np.asarray(relative / relative.sum())

    def shares_in(self, period: int) -> Floats:
        """The weights of the sensors that are present, adding to 1; zeros if none with weight is."""
        if not self.has_absences:
            return self.shares
        weights = self.weights_in(period)
        return weights / weights.sum() if weights.any() else weights

    @cached_property
    def origins(self) -> Floats | None:
        """Each resource's coordinates in the first period, if they are given. `node_height` holds there too."""
        if self.initial_positions is None:
            return None
        origins = np.array(np.broadcast_to(self.initial_positions.coordinates, (self.resources, 3)))
        if self.node_level is not None:
            origins[:, 2] = self.node_level
        return origins

    @property
    def warnings(self) -> list[str]:
        given, warnings = self.initial_positions, super().warnings
        if self.node_level is None or given is None or given.heights_given is None:
            return warnings
        if (given.coordinates[given.heights_given, 2] != self.node_level).any():
            warnings.append("The resources start at `node_height`: the heights of `initial_positions` were not used.")
        return warnings

    @cached_property
    def resource_ids(self) -> list[str]:
        if self.initial_positions is not None and len(self.initial_positions) == self.resources:
            return self.initial_positions.ids
        return fresh_ids("resource", self.resources)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.sensors.weights.any():
            raise InputError(
                "/sensors", "Every weight is 0, so there is nothing to follow. Give a sensor a positive weight."
            )
        if self.initial_positions is not None and len(self.initial_positions) not in (1, self.resources):
            raise InputError(
                "/initial_positions",
                f"There are {len(self.initial_positions):,} positions and `resources` is {self.resources:,}. "
                "Give one for each resource, or one for all.",
            )
        if self.velocity_weight and self.periods == 1:
            raise InputError(
                "/velocity_weight",
                "A plan of one period has no velocities. Plan more `periods`, or remove `velocity_weight`.",
            )
        if self.step_weight > MOST_LOOKAHEAD:
            detail = (
                "With so large a `velocity_weight`, positions would count for nothing. Use at most "
                f"({MOST_LOOKAHEAD:,.0f} × `period_length`)²."
            )
            raise InputError("/velocity_weight", detail)
        return self


class TrackingOptions(Options):
    """How to solve a tracking problem."""

    method: Literal["auto", "annealing", "scalable-annealing", "frame-by-frame"] = Field(
        "auto", description="The algorithm. `auto` is the best that we have."
    )
    cooling_factor: Real = setting(
        0.8,
        "How fast the annealing cools. Each cooling step multiplies the temperature by this factor.",
        methods=ANNEALING,
        ge=0.01,
        le=0.99,
    )
    min_temperature: NonNegative = setting(
        0,
        "The temperature at which the annealing stops cooling, in length squared. A group whose variance in its "
        "widest direction is under half of this keeps one resource. The resources that it will need later fly along "
        "with that one.",
        methods=ANNEALING,
    )
    steps_per_period: PositiveCount = setting(
        4, "How many times in each period the annealing sets the resources' velocities.", methods=ANNEALING
    )
    association_error: Real = setting(
        1e-3,
        "For `scalable-annealing`: the largest share of a sensor's pull on the resources that may be ignored.",
        methods=["scalable-annealing"],
        ge=0,
        le=0.5,
    )
    restarts: PositiveCount = setting(
        10,
        "For `frame-by-frame`: how many times each period is clustered by k-means, each from another start.",
        methods=["frame-by-frame"],
    )


class TrackingWaypoint(Position):
    """Where a resource is in one period."""

    t: Instant = Field(description="The period's time: a number, or ISO 8601 if the problem has timestamps.")


class TrackingResource(Named):
    """A resource and its flight."""

    track: list[TrackingWaypoint] = Field(fail_fast=True, description="One position for each period, in order.")


class TrackingPlan(Model):
    """Where every resource is in every period."""

    resources: list[TrackingResource] = Field(fail_fast=True, description="As many as the problem has.")


class TrackingEvent(Model):
    """A split, in which resources that covered one group move apart, or a merge, in which they come together."""

    period: int = Field(description="The first period in which it shows, counted from 0.")
    kind: Literal["split", "merge"] = Field(description="Whether the resources move apart or come together.")
    groups: list[list[str]] = Field(description="Ids of the resources in each group, after a split or before a merge.")


class TrackingFlight(Model):
    """One resource's part in the plan."""

    id: str = Field(description="The resource's id.")
    distance_flown: float = Field(description="Length of its track, in the unit of length (metres with lat/lon).")
    top_speed: float = Field(description="Its highest speed, in length per unit of time.")
    load: float = Field(description="Share of the sensors' weight that it serves, as a mean over the periods.")


class TrackingTransition(Model):
    """A moment at which the annealing split one resource into two, or merged two into one."""

    period: int = Field(description="When it came, counted from 0.")
    kind: Literal["split", "merge"] = Field(description="Whether one resource became two, or two became one.")
    temperature: float = Field(description="The temperature then, in length squared.")
    critical_temperature: float = Field(
        description="The temperature below which the group splits, in length squared. It is twice the whole group's "
        "variance in its widest direction."
    )


class TrackingAnnealing(Model):
    """How the annealing went."""

    temperature_by_period: list[float] = Field(
        description="The temperature at the end of each period, in length squared."
    )
    transitions: list[TrackingTransition] = Field(
        description=f"The annealing's splits and merges in order, the first {MOST_EVENTS} at most."
    )
    associations_computed: float = Field(description="Share of all sensor-resource pairs that were looked at.")
    steps_steered: float | None = Field(
        None,
        description="The share of the control steps in which the control law steered the resources. A period's steps "
        "do not count if it ended by putting the resources on their groups' centres, as happens after a cooling, a "
        "split, a merge or a change of sensors. It is null if there was no step.",
    )
    steps_corrected: float | None = Field(
        None,
        description="The share of the control steps in which the control law steered the resources and also pulled "
        "them toward their groups' centres. In the other steps that it steered they were there already, and it only "
        "matched their groups' velocities.",
    )


class TrackingMetrics(GroundMetrics):
    """A tracking plan in a planner's terms. Lengths are in the problem's unit, or metres with lat/lon."""

    cost_by_period: list[float] = Field(
        description="Each period's part of the objective, in length squared; 0 with no sensor present."
    )
    rms_distance: float = Field(
        description="The typical distance from a sensor to its resource, in the unit of length. It is the root of the "
        "weighted mean squared distance."
    )
    worst_distance: float = Field(
        description="The farthest that a sensor is ever from its resource, in the unit of length. Sensors of weight 0 "
        "do not count."
    )
    worst_sensor: str = Field(description="The id of the sensor that is `worst_distance` away.")
    worst_period: int = Field(description="The period in which `worst_distance` occurs, counted from 0.")
    splits: int = Field(description="How many times resources that covered one group move apart.")
    merges: int = Field(description="How many times resources come together over one group.")
    events: list[TrackingEvent] = Field(description=f"The splits and merges in order; the first {MOST_EVENTS} at most.")
    distance_flown: float = Field(description="Length of all the resources' tracks together.")
    resources: list[TrackingFlight] = Field(description="Each resource's travel and load.")
    empty_periods: int = Field(0, description="In how many periods no sensor with a weight above 0 is present.")
    annealing: TrackingAnnealing | None = Field(
        None, exclude_if=absent, description="How the annealing went. Only the annealing methods give it."
    )
