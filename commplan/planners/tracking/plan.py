"""A tracking plan and its metrics."""

from typing import Literal

from pydantic import Field

from commplan.points.forms import Instant
from commplan.points.placed import Named, Position
from commplan.schema import Model, absent

MOST_EVENTS = 200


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
    """Resources that covered one group part, or those of several groups come together."""

    period: int = Field(description="The first period in which it shows, counted from 0.")
    kind: Literal["split", "merge"] = Field(description="Whether they part or come together.")
    groups: list[list[str]] = Field(description="Ids of the resources in each group, after a split or before a merge.")


class TrackingFlight(Model):
    """One resource's part in the plan."""

    id: str = Field(description="The resource's id.")
    distance_flown: float = Field(description="Length of its track, in the unit of length (metres with lat/lon).")
    top_speed: float = Field(description="Its highest speed, in length per unit of time.")
    load: float = Field(description="Share of the sensors' weight that it serves, as a mean over the periods.")


class TrackingTransition(Model):
    """A phase transition of the annealing."""

    period: int = Field(description="When it came, counted from 0.")
    kind: Literal["split", "merge"] = Field(description="Whether one resource became two, or two became one.")
    temperature: float = Field(description="The temperature then, in length squared.")
    critical_temperature: float = Field(description="2·λmax of the covariance of the whole group, in length squared.")


class TrackingAnnealing(Model):
    """How the annealing went."""

    temperature_by_period: list[float] = Field(description="At the end of each period, in length squared.")
    transitions: list[TrackingTransition] = Field(description=f"In order; the first {MOST_EVENTS} at most.")
    associations_computed: float = Field(description="Share of all sensor-resource pairs that were looked at.")


class TrackingMetrics(Model):
    """A tracking plan in a planner's terms. Lengths are in the problem's unit, or metres with lat/lon."""

    cost_by_period: list[float] = Field(description="Each period's part of the objective, in length squared.")
    rms_distance: float = Field(description="Root of the weighted mean squared distance to a resource, as a length.")
    worst_distance: float = Field(description="The farthest that a sensor of some weight is from its resource.")
    worst_sensor: str = Field(description="That sensor's id.")
    worst_period: int = Field(description="The period in which it is so far away, counted from 0.")
    splits: int = Field(description="How many times resources that covered one group part.")
    merges: int = Field(description="How many times resources come together over one group.")
    events: list[TrackingEvent] = Field(description=f"The splits and merges in order; the first {MOST_EVENTS} at most.")
    distance_flown: float = Field(description="Length of all the resources' tracks together.")
    resources: list[TrackingFlight] = Field(description="Each resource's travel and load.")
    annealing: TrackingAnnealing | None = Field(None, exclude_if=absent, description="From the annealing methods only.")
