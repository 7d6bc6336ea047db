"""The backbone problem, its options, plan and metrics."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator, with_config

from commplan.arrays import Floats
from commplan.errors import InputError, shown
from commplan.points.forms import STRICT, Point, RadioPoint
from commplan.points.placed import Placed
from commplan.points.reading import PointList
from commplan.points.table import Points
from commplan.radio.problem.ground import GroundProblem
from commplan.radio.problem.metrics import GroundMetrics
from commplan.radio.throughput import Radio
from commplan.schema import Flag, Id, Ids, Model, NonNegative, Options, Positive, PositiveCount

Goal = Literal["most-served", "fewest-nodes", "max-min-throughput", "total-throughput"]
Method = Literal["auto", "milp", "greedy", "search"]
Reason = Literal["no-location", "out-of-range", "left-off"]
Moves = Annotated[dict[Id, Id], Field(fail_fast=True)]


@with_config(STRICT)
class RovingSensor(RadioPoint, total=False):
    """A sensor that may be sent to a sensing location."""

    reach: Annotated[
        NonNegative | None, Field(description="How far this sensor can move, in place of the problem's `reach`.")
    ]


class BackboneProblem(GroundProblem):
    """Where to put backbone nodes, and which sensors each one serves."""

    sensors: Annotated[Points, PointList(RovingSensor, "sensor", weighted=True)] = Field(
        description="Where the sensors are. `weight` is the value of serving one, for `most-served`."
    )
    nodes: PositiveCount | None = Field(
        None,
        description="The most nodes to use, including `existing_nodes`. Every goal except `fewest-nodes` needs it.",
    )
    goal: Goal = Field(
        "most-served",
        description="What to aim for. `most-served` serves the most weight at `min_throughput`. `fewest-nodes` serves "
        "every sensor at `min_throughput` with the fewest nodes. `max-min-throughput` serves every sensor and makes "
        "the lowest throughput as high as it can. `total-throughput` makes the sum of the sensors' throughputs as "
        "high as it can.",
    )
    min_throughput: Positive | None = Field(
        None,
        description="What every served sensor must get, in the radio's data per unit of time. Needed by "
        "`most-served` and `fewest-nodes`.",
    )
    radio: Radio = Field(
        default_factory=Radio,
        description="How throughput falls with distance and with the number of sensors on a node.",
    )
    serve_all: Flag = Field(False, description="For `total-throughput`: whether every sensor must be served.")
    existing_nodes: Annotated[Points, PointList(RadioPoint, "existing-node", may_be_empty=True)] | None = Field(
        None, description="Nodes already in place. They stay where they are, and count toward `nodes`."
    )
    locations: Annotated[Points, PointList(Point, "location", weighted=True)] | None = Field(
        None,
        description="Places that the sensors can move to. If you give them, a sensor is served only at a location, "
        "and the location's `weight` is the value of serving it there.",
    )
    reach: NonNegative | None = Field(
        None, description="How far a sensor can move to a location, in the unit of length; metres with lat and lon."
    )

    @property
    def points(self) -> Points:
        """Where a sensor can be served."""
        return self.sensors if self.locations is None else self.locations

    @property
    def must_serve_all(self) -> bool:
        """Whether a plan must serve every sensor."""
        return self.serve_all or self.goal in ("fewest-nodes", "max-min-throughput")

    @property
    def existing_ids(self) -> list[str]:
        return [] if self.existing_nodes is None else self.existing_nodes.ids

    @property
    def existing_positions(self) -> Floats:
        return np.zeros((0, 3)) if self.existing_nodes is None else self.existing_nodes.coordinates

    @property
    def new_nodes(self) -> int:
        """How many nodes a plan may add. More than one for each sensor is never of use."""
        if self.nodes is None or self.goal == "fewest-nodes":
            return len(self.sensors)
        return min(self.nodes - len(self.existing_ids), len(self.sensors))

    @cached_property
    def reaches(self) -> Floats:
        return self.sensors.column("reach", np.nan if self.reach is None else self.reach)

    @model_validator(mode="after")
    def _goal_has_its_fields(self) -> Self:
        if self.min_throughput is None and self.goal in ("most-served", "fewest-nodes"):
            detail = f"Goal `{self.goal}` needs `min_throughput`, the rate at which a sensor counts as served. Add it."
            raise InputError("/min_throughput", detail)
        if self.serve_all and self.goal == "most-served":
            detail = "Goal `most-served` chooses whom to serve. Remove `serve_all`, or use goal `fewest-nodes`."
            raise InputError("/serve_all", detail)
        if self.goal == "fewest-nodes":
            return self
        if self.nodes is None:
            raise InputError("/nodes", f"Goal `{self.goal}` needs `nodes`, the most nodes to use. Add it.")
        if self.nodes < (existing := len(self.existing_ids)):
            raise InputError("/nodes", f"`nodes` includes the {existing:,} `existing_nodes`. Give at least {existing}.")
        return self

    @model_validator(mode="after")
    def _reach_goes_with_locations(self) -> Self:
        missing = np.isnan(self.reaches)
        if self.locations is None and not missing.all():
            pointer = "/reach" if self.reach is not None else f"/sensors/{missing.argmin()}/reach"
            raise InputError(pointer, "Sensors move only to `locations`. Add those, or remove `reach`.")
        if self.locations is not None and missing.any():
            name = shown(self.sensors.ids[missing.argmax()])
            raise InputError(
                "/reach", f"With `locations` every sensor needs a reach, and {name} has none. Add `reach`."
            )
        return self


class BackboneOptions(Options):
    """How to solve a backbone problem."""

    method: Method = Field("auto", description="The algorithm. `auto` is the best that we have.")


class BackboneNode(Placed):
    """A backbone node and its cluster."""

    sensors: Ids = Field(description="The ids of the sensors that it serves.")


class BackbonePlan(Model):
    """The nodes, their clusters and the sensors' moves."""

    nodes: list[BackboneNode] = Field(fail_fast=True, description="Every node, those already in place included.")
    moves: Moves = Field(
        default_factory=dict, description="For each mobile sensor's id, the id of the location that it goes to."
    )


class BackboneNodeMetrics(Model):
    """How one node fares."""

    id: str = Field(description="The node's id.")
    load: int = Field(description="How many sensors it serves.")
    radius: float = Field(description="The distance to its farthest sensor, in the unit of length.")
    throughput: float = Field(
        description="The throughput of each of its sensors, in data per unit of time. It is 0 if the node has none."
    )


class BackboneUnserved(Model):
    """A sensor that no node serves."""

    id: str = Field(description="The sensor's id.")
    reason: Reason = Field(
        description="Why the sensor is not served. `no-location` means that it is mobile and was sent nowhere. "
        "`out-of-range` means that no node could serve it, even alone. `left-off` means that a node is in range, but "
        "is full or would gain nothing by serving it."
    )


class BackboneMetrics(GroundMetrics):
    """A backbone plan in a planner's terms."""

    served: int = Field(description="How many sensors are served.")
    served_weight: float = Field(
        description="The weight of the served sensors, or of their locations, in the unit of `weight`."
    )
    least_throughput: float = Field(
        description="The lowest throughput of a served sensor, in data per unit of time. It is 0 if none is served."
    )
    total_throughput: float = Field(description="The sum of the served sensors' throughputs, in data per unit of time.")
    longest_move: float = Field(description="The longest move of any sensor, in the unit of length.")
    nodes: list[BackboneNodeMetrics] = Field(description="Each node's load, radius and throughput.")
    unserved: list[BackboneUnserved] = Field(description="Who is left unserved, and why.")
