"""The problem, options, plan and metrics of `cluster-heads`."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator, with_config

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import InputError
from commplan.points.forms import STRICT, RadioPoint
from commplan.points.placed import Placed
from commplan.points.reading import PointList, Sensors
from commplan.points.table import Points
from commplan.radio.problem.ground import PlacingProblem
from commplan.radio.problem.metrics import GroundMetrics
from commplan.schema import Flag, Ids, Model, Options, Positive, PositiveCount, Real, setting

Order = Literal["nearest", "farthest", "random"]


@with_config(STRICT)
class ExistingHead(RadioPoint, total=False):
    """A cluster head that is already deployed."""

    fixed: Annotated[Flag | None, Field(description="Whether it must stay where it is; true when missing.")]
    capacity: Annotated[
        PositiveCount | None, Field(description="Most links that it accepts; the problem's `capacity` when missing.")
    ]


class ClusterHeadsProblem(PlacingProblem):
    """Place cluster heads and link every sensor to several of them, with the least transmit power."""

    sensors: Sensors = Field(description="The sensors. `weight` multiplies a sensor's power, as its traffic would.")
    heads: PositiveCount = Field(description="How many cluster heads the plan has, the existing ones included.")
    links_per_sensor: PositiveCount = Field(1, description="How many different heads each sensor links to.")
    capacity: PositiveCount | None = Field(
        None, description="Most links that a head accepts, unless it has its own; omit for no limit."
    )
    path_loss_exponent: Real = Field(
        2, ge=1, le=6, description="Power grows with a link's length to this exponent: 2 in free space. No unit."
    )
    power_coefficient: Positive = Field(
        1, description="The power that a link of length 1 needs, in your unit of power. The paper writes it N₀γ/α."
    )
    existing_heads: Annotated[Points, PointList(ExistingHead, "head", may_be_empty=True)] | None = Field(
        None, description="Heads that are already deployed. They count toward `heads` and keep their ids."
    )

    @property
    def binding_capacity(self) -> int | None:
        """The capacity, unless one head could take every sensor."""
        return self.capacity if self.capacity is not None and self.capacity < len(self.sensors) else None

    @cached_property
    def capacities(self) -> Floats:
        """The existing heads', then the new ones'; infinite where there is none. Check the size first."""
        general = np.inf if self.capacity is None else float(self.capacity)
        own = self.existing_heads.column("capacity", general) if self.existing_heads else np.empty(0)
        return np.concatenate([own, np.full(self.heads - len(own), general)])

    @property
    def usable_capacities(self) -> Ints:
        """No head has more than one link to a sensor."""
        return np.minimum(self.capacities, len(self.sensors)).astype(np.int64)

    @model_validator(mode="after")
    def _existing_heads_are_counted(self) -> Self:
        if (existing := len(self.existing_heads or ())) > self.heads:
            detail = f"`heads` includes the {existing:,} `existing_heads`. Use at least {existing:,}, or list fewer."
            raise InputError("/heads", detail)
        return self


def are_fixed(existing_heads: Points) -> Bools:
    fixed: Bools = existing_heads.column("fixed", 1) != 0
    return fixed


class ClusterHeadsOptions(Options):
    """How to solve."""

    method: Literal["auto", "sla", "incremental"] = Field(
        "auto", description="The algorithm. `auto` is the best that we have; the others are the paper's."
    )
    starts: PositiveCount | None = setting(
        None, "How many runs to take the best of: by default 100 for `sla`, 30 for `incremental`.",
        methods=["sla", "incremental"],
    )  # fmt: skip
    order: Order = setting(
        "nearest",
        "For `incremental`: which sensor is added next. It may be the nearest to those already added, the farthest "
        "from them, or a random one.",
        methods=["incremental"],
    )
    resolve_every: PositiveCount = setting(
        1, "For `incremental`: how many sensors are added before the network is solved again.", methods=["incremental"]
    )


class ClusterHead(Placed):
    """A cluster head and its links."""

    sensors: Ids = Field(description="Ids of the sensors that link to it.")


class ClusterHeadsPlan(Model):
    """Where the heads go, and which sensors link to each."""

    heads: list[ClusterHead] = Field(fail_fast=True, description="Every head, existing or new.")


class ClusterHeadReport(Model):
    """One head's share of the network."""

    id: str = Field(description="The head's id.")
    load: int = Field(description="How many sensors link to it.")
    power: float = Field(description="Its links' share of the objective, in the unit of `power_coefficient`.")
    longest_link: float = Field(
        description="The length of its longest link, in the problem's unit of length, or metres with lat and lon. It "
        "is 0 if the head has no link."
    )
    cut_off_if_lost: list[str] = Field(description="Ids of the sensors that lose all links if this head fails.")


class ClusterHeadsSpread(Model):
    """The objectives that a method's finished runs reached, in the unit of `power_coefficient`."""

    count: int = Field(description="How many runs finished.")
    best: float = Field(description="The least objective.")
    median: float = Field(description="The median objective.")
    mean: float = Field(description="The mean objective.")
    worst: float = Field(description="The greatest objective.")
    within_one_percent: int = Field(description="How many runs ended within 1% of the best.")


class ClusterHeadsMetrics(GroundMetrics):
    """Load, power and resilience."""

    heads: list[ClusterHeadReport] = Field(description="One entry for each head, in the plan's order.")
    sensor_power: dict[str, float] = Field(
        description="For each sensor's id, the weighted power of all its links, in the unit of `power_coefficient`."
    )
    worst_sensor: str = Field(description="Id of the sensor that needs the most power.")
    worst_sensor_power: float = Field(description="That sensor's power, in the unit of `power_coefficient`.")
    longest_link: float = Field(
        description="The length of the longest link, in the problem's unit of length, or metres with lat and lon."
    )
    spare_capacity: int | None = Field(
        description="How many more links the heads could accept. It is null if any head has no limit."
    )
    sensors_at_risk: int = Field(description="How many sensors lose all links if their one head fails.")
    sensors_short_of_links: list[str] = Field(description="Ids of the sensors with fewer than `links_per_sensor`.")
    sensors_with_heads_on_one_spot: list[str] = Field(
        default_factory=list,
        description="Ids of the sensors that have two of their heads on one spot, and would lose both with that site.",
    )
    starts: ClusterHeadsSpread | None = Field(
        None,
        description="How much the objective varied between the runs of `sla` or `incremental`. It is null for other "
        "methods.",
    )
