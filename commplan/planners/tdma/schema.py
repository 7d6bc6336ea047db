"""The problem, options, plan and metrics of `tdma`."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator, with_config

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.geometry.frame import LocalFrame
from commplan.points.forms import STRICT, RadioPoint
from commplan.points.placed import Placed
from commplan.points.reading import PointList
from commplan.points.table import Points
from commplan.radio.problem.ground import PlacingProblem
from commplan.radio.problem.metrics import GroundMetrics
from commplan.radio.throughput import Radio
from commplan.schema import Count, Id, Model, NonNegative, Number, Options, Positive, setting

SHORTEST_WINDOW = 1e-30
HandoffRule = Literal["slots", "allowance", "search"]


@with_config(STRICT)
class TdmaSensor(RadioPoint):
    """A point with data to send."""

    data: Annotated[NonNegative, Field(description="How much it has to send, in the radio's unit of data.")]


class TdmaProblem(PlacingProblem):
    """Sensors with data, and the nodes that take it from one sensor at a time."""

    sensors: Annotated[Points, PointList(TdmaSensor, "sensor")] = Field(description="Who sends, and how much.")
    nodes: Count = Field(0, description="How many receiving nodes to place, besides `fixed_nodes`.")
    fixed_nodes: Annotated[Points, PointList(RadioPoint, "fixed", may_be_empty=True)] | None = Field(
        None, description="Receiving nodes that stay where they are."
    )
    window: Positive = Field(1, description="Length of the timetable, in the radio's unit of time.")
    handoff_time: NonNegative = Field(
        0, description="The time at the start of every slot in which no data is carried, in the unit of `window`."
    )
    radio: Radio = Field(
        default_factory=Radio,
        description="How a link's rate falls with distance. The rate is `scale` divided by the path loss, or is read "
        "from `table`.",
    )

    @property
    def data(self) -> Floats:
        return self.sensors.columns["data"]

    @property
    def fixed_ids(self) -> list[str]:
        return [] if self.fixed_nodes is None else self.fixed_nodes.ids

    @property
    def fixed_coordinates(self) -> Floats:
        return np.empty((0, 3)) if self.fixed_nodes is None else self.fixed_nodes.coordinates

    @cached_property
    def frame(self) -> LocalFrame:
        return LocalFrame.around(self.space, self.sensors.coordinates, self.fixed_coordinates)

    def at_node_height(self, positions: Floats) -> Floats:
        """Positions in the `frame`, raised or lowered to `node_height` if there is one."""
        if self.node_level is None:
            return positions
        return np.where([True, True, False], positions, self.node_level - self.frame.centre[2])

    @cached_property
    def useful_nodes(self) -> int:
        """How many to place: a node on top of each sensor that has data cannot be bettered."""
        return min(self.nodes, max(1, int(np.count_nonzero(self.data))))

    @model_validator(mode="after")
    def _something_can_be_sent(self) -> Self:
        if not self.nodes and not self.fixed_ids:
            raise InputError("/nodes", "There is no node to receive. Set `nodes` to 1 or more, or give `fixed_nodes`.")
        if self.window < SHORTEST_WINDOW:
            raise InputError("/window", f"This is too short to compute with. Give at least {SHORTEST_WINDOW:g}.")
        if self.handoff_time > self.window * (1 - 1e-6):
            detail = (
                f"A handoff of {self.handoff_time:g} fills the whole window of {self.window:g}, so no slot can carry "
                "data. Give both in the same unit, with a `window` longer than `handoff_time`."
            )
            raise InputError("/handoff_time", detail)
        return self


class TdmaOptions(Options):
    method: Literal["auto", "lp", "grid"] = Field("auto", description="The algorithm. `auto` is the best that we have.")
    handoff_rule: HandoffRule = setting(
        "slots",
        "For `lp` and `grid`: how time is found for handoffs. `slots` counts one handoff for each slot that is really "
        "made. `allowance` sets aside time for 4K² − 5K + 2 handoffs, where K is the number of nodes. `search` sets "
        "aside time for the fewest handoffs that are enough.",
        methods=["lp", "grid"],
    )
    grid_spacing: Positive | None = setting(
        None,
        "For `grid`: the greatest distance between neighbouring grid points, in the problem's unit of length, or "
        "metres with lat and lon. By default the finest grid with at most 100,000 placements.",
        methods=["grid"],
    )


class TdmaSlot(Model):
    sensor: Id = Field(description="Who sends.")
    start: Number = Field(description="When the slot and its handoff begin, in the unit of `window`.")
    end: Number = Field(description="When it ends, in the unit of `window`.")


class TdmaNode(Placed):
    slots: list[TdmaSlot] = Field(fail_fast=True, description="Its timetable.")


class TdmaPlan(Model):
    nodes: list[TdmaNode] = Field(fail_fast=True, description="The fixed nodes, under their own ids, and those placed.")


class TdmaNodeLoad(Model):
    id: str = Field(description="The node.")
    delivered: float = Field(description="Data that it receives, in the unit of `data`.")
    busy_share: float = Field(description="The share of the window that its slots fill, from 0 to 1.")
    sensors: int = Field(description="How many sensors it hears.")
    slots: int = Field(description="How many slots it has.")


class TdmaShortfall(Model):
    sensor: str = Field(description="A sensor with data left at the end.")
    delivered: float = Field(description="What it sends, in the unit of `data`.")
    remaining: float = Field(description="What it is left with, in the unit of `data`.")
    reason: Literal["out-of-range", "sends-all-window", "no-node-time"] = Field(
        description="Why data is left. `out-of-range` means that no node can hear the sensor. `sends-all-window` "
        "means that its slots fill the window. `no-node-time` means that the nodes give it too little time."
    )


class TdmaMetrics(GroundMetrics):
    total_data: float = Field(description="What all the sensors have to send, in the unit of `data`.")
    delivered_share: float = Field(description="The share of `total_data` that is delivered, from 0 to 1.")
    slots: int = Field(description="How many slots the timetable has.")
    preemptions: int = Field(description="How many slots resume a sensor's earlier slot with the same node.")
    time_in_handoffs: float = Field(
        description="The time that all nodes together spend in handoffs, in the unit of `window`."
    )
    longest_link: float = Field(description="Length of the longest link in use, in the problem's unit of length.")
    nodes: list[TdmaNodeLoad] = Field(description="The load on each node.")
    shortfalls: list[TdmaShortfall] = Field(description="The sensors that do not deliver everything, and why.")
