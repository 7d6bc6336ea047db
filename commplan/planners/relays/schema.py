"""The problem, options, plan and metrics of `relays`."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, GetPydanticSchema, Tag, model_validator

from commplan.arrays import Bools, Floats
from commplan.errors import InputError, shown
from commplan.points.forms import RadioPoint
from commplan.points.placed import Placed, fresh_ids
from commplan.points.reading import PointList, Sensors
from commplan.points.table import Points
from commplan.radio.problem.ground import PlacingProblem
from commplan.radio.problem.metrics import GroundMetrics
from commplan.schema import Flag, Id, Ids, Model, NonNegative, Options, Positive, PositiveCount, Real, absent, setting

Share = Annotated[Real, Field(gt=0, le=1)]
Link = Annotated[list[Id], Field(min_length=2, max_length=2)]
Weights = Annotated[list[Positive], Field(fail_fast=True, min_length=1)]
HopWeights = Annotated[
    Annotated[NonNegative, Tag("number")]
    | Annotated[list[NonNegative], Field(fail_fast=True, min_length=1), Tag("list")],
    # A plain union would complain once for each form.
    Discriminator(lambda given: "list" if isinstance(given, list | tuple | np.ndarray) else "number"),
    # The page's forms read `anyOf` only.
    GetPydanticSchema(get_pydantic_json_schema=lambda schema, handler: {"anyOf": handler(schema)["oneOf"]}),
]
LIMIT_SLACK = 1e-9
"""A hop or a load may pass its limit by this share of the limit, which is rounding."""


class RelayChannel(Model):
    """A way to carry traffic, such as a frequency. A route uses one channel from end to end."""

    id: Id = Field(description="Unique among the channels.")
    cost: Real = Field(0, gt=-1, le=1e6, description="A route on this channel costs (1 + cost) times as much.")
    max_share: Share = Field(1, description="Largest share of all traffic on this channel, from 0 to 1.")


class RelayShareLimit(Model):
    relay: Id = Field(description="The relay's id.")
    max_share: Share = Field(description="Largest share of all traffic through this relay, from 0 to 1.")


class RelaysProblem(PlacingProblem):
    """Sensors reach a destination through relays. New relays are named `relay-0`, `relay-1` and so on."""

    sensors: Sensors = Field(description="The sources of traffic; `weight` is how much each sends, in any unit.")
    destination: Annotated[Points, PointList(RadioPoint, "destination", single=True)] | None = Field(
        None, description="Where every route ends. Give this or `destinations`."
    )
    destinations: Annotated[Points, PointList(RadioPoint, "destination")] | None = Field(
        None, description="Several destinations; a route ends at any of them."
    )
    relays: PositiveCount = Field(description="How many relays the plan has, existing ones included.")
    existing_relays: Annotated[Points, PointList(RadioPoint, "existing", may_be_empty=True)] | None = Field(
        None, description="Relays that are already placed. They stay where they are and count toward `relays`."
    )
    max_route_relays: PositiveCount | None = Field(None, description="Most relays on one route; by default `relays`.")
    relay_hop_weight: HopWeights = Field(
        1,
        description="A factor on the squared length of a hop between relays. Give one number, or a list with an entry "
        "for each such hop along a route. The last entry also serves for later hops.",
    )
    final_hop_weight: NonNegative = Field(1, description="Factor on the squared length of the hop to a destination.")
    relay_penalty: NonNegative = Field(0, description="Cost of each relay on a route, in length squared.")
    forbidden_links: list[Link] = Field(
        [], fail_fast=True, description="Pairs of relay ids that cannot talk to each other, either way."
    )
    forbidden_route_lengths: list[PositiveCount] = Field(
        [], fail_fast=True, description="Numbers of relays that no route may have."
    )
    max_hop: Positive | None = Field(
        None, description="Longest radio hop, a sensor's own included, in the unit of length (metres for lat/lon)."
    )
    max_relay_share: Share = Field(1, description="Largest share of all traffic through any one relay, from 0 to 1.")
    relay_share_limits: list[RelayShareLimit] = Field(
        [], fail_fast=True, description="Relays with a largest share of their own, in place of `max_relay_share`."
    )
    channels: list[RelayChannel] = Field([], fail_fast=True, description="The channels to choose from, if several.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.destination is None) == (self.destinations is None):
            raise InputError("/destination", "Routes need somewhere to end. Give one of `destination`, `destinations`.")
        if not self.sensors.weights.any():
            raise InputError("/sensors", "Every weight is 0, so there is no traffic. Give a sensor a positive weight.")
        if len(self.existing) > self.relays:
            detail = f"{len(self.existing):,} relays exist already and count toward `relays`. Use at least that many."
            raise InputError("/relays", detail)
        require_distinct([channel.id for channel in self.channels], "/channels/{}/id")
        require_distinct([limit.relay for limit in self.relay_share_limits], "/relay_share_limits/{}/relay")
        return self

    @property
    def ends(self) -> Points:
        ends = self.destinations if self.destination is None else self.destination
        assert ends is not None
        return ends

    @property
    def destination_ids(self) -> list[str]:
        return self.ends.ids

    @property
    def existing(self) -> Points:
        return self.existing_relays or Points([], np.zeros((0, 3)), np.zeros(0), None)

    @cached_property
    def shares(self) -> Floats:
        """Each sensor's share of the traffic."""
        return np.asarray(self.sensors.weights / self.sensors.weights.sum())

    @cached_property
    def relay_index(self) -> dict[str, int]:
        """The row of each relay's id: the existing ones, then the new."""
        ids = self.existing.ids + fresh_ids("relay", self.relays - len(self.existing), self.existing.ids)
        return {name: row for row, name in enumerate(ids)}

    @property
    def named_relays(self) -> set[str]:
        """The ids that a rule speaks of."""
        return {limit.relay for limit in self.relay_share_limits}.union(*self.forbidden_links)

    @cached_property
    def allowed_lengths(self) -> Bools:
        """Whether a route may have 1, 2, … relays, up to the most that it may have."""
        lengths = np.arange(1, min(self.max_route_relays or self.relays, self.relays) + 1)
        allowed = ~np.isin(lengths, self.forbidden_route_lengths)
        return allowed[: lengths[allowed].max(initial=0)]

    @cached_property
    def relay_caps(self) -> Floats:
        caps = np.full(self.relays, float(self.max_relay_share))
        for limit in self.relay_share_limits:
            caps[self.relay_index[limit.relay]] = limit.max_share
        return caps

    @property
    def has_hard_limits(self) -> bool:
        capped_channel = any(channel.max_share < 1 for channel in self.channels)
        return self.max_hop is not None or bool(self.relay_caps.min() < 1) or capped_channel

    def hop_weights(self, count: int) -> Floats:
        """The weights of a route's first `count` hops between relays."""
        return stretched(self.relay_hop_weight, count)


def stretched(values: float | list[float], count: int) -> Floats:
    """`count` values: the list's own, then its last one again."""
    listed = np.array(values, dtype=np.float64, ndmin=1)
    return np.asarray(listed[np.minimum(np.arange(count), len(listed) - 1)])


def require_distinct(names: list[str], pointer: str) -> None:
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if first.setdefault(name, row) != row:
            raise InputError(pointer.format(row), f"{shown(name)} is already in entry {first[name]}. Keep one of them.")


class RelayWeight(Model):
    relay: Id = Field(description="The relay's id.")
    weight: Positive = Field(description="Relative to the other relays, which have 1.")


class RelayLinkWeight(Model):
    link: Link = Field(description="The ids of two relays, in either order.")
    weight: Positive = Field(description="Relative to the other links, which have 1.")


def _annealing(default: Any, description: str, **constraints: Any) -> Any:
    return setting(default, description, methods=["annealing"], **constraints)


class RelaysOptions(Options):
    """How to solve.

    The weights steer only the annealing's `soft_shares`. To limit the plan, use the problem's fields.
    """

    method: Literal["auto", "annealing", "two-step"] = Field(
        "auto",
        description="The algorithm. `annealing` and `two-step` are the paper's. `auto` runs both, and then improves "
        "on them.",
    )
    cooling: Real = _annealing(
        1.3,
        "How fast the annealing cools. Each step multiplies β, the inverse of the temperature, by this factor.",
        ge=1.01,
        le=100,
    )
    final_beta: Real | None = _annealing(
        None,
        "The inverse temperature β at which the annealing stops, in 1 / length squared. By default it stops when each "
        "sensor's route is all but certain.",
        gt=0,
    )
    truncation_error: Real = _annealing(
        1e-6, "Largest share of a sensor's route probabilities that may be dropped as negligible.", ge=0, le=0.1
    )
    merge_sensors: Flag = _annealing(
        True,
        "Whether the annealing saves time by merging neighbouring sensors until its last temperature. It does so only "
        "with over 1,000 sensors, and over 40 for each relay.",
    )
    list_routes: Flag = _annealing(
        False,
        "Whether the annealing lists every possible route, as the paper does, instead of working hop by hop. This "
        "suits only a few relays. `relay_weights` and `link_weights` turn it on.",
    )
    route_length_weights: Weights | None = _annealing(
        None,
        "How much the annealing favours routes with 1, 2, … relays, as relative weights. The last entry also serves "
        "for longer routes.",
    )
    relay_weights: list[RelayWeight] = _annealing(
        [],
        "How much the annealing favours each relay, as relative weights. A route takes the least weight of its relays.",
        fail_fast=True,
    )
    link_weights: list[RelayLinkWeight] = _annealing(
        [],
        "How much the annealing favours each link between relays, as relative weights. A route takes the least weight "
        "of its links.",
        fail_fast=True,
    )
    channel_weights: Weights | None = _annealing(
        None, "How much the annealing favours each of the problem's `channels`, as relative weights in the same order."
    )
    learn_route_weights: Flag | None = _annealing(
        None,
        "Whether the annealing sets each route's weight to its share of the traffic at each temperature. By default "
        "it does so only with `channel_weights`.",
    )

    @property
    def lists_routes(self) -> bool:
        return self.list_routes or bool(self.relay_weights or self.link_weights)

    @property
    def learns(self) -> bool:
        return self.channel_weights is not None if self.learn_route_weights is None else self.learn_route_weights


class PlacedRelay(Placed):
    """A relay and where it stands."""


class RelayRoute(Model):
    relays: Ids = Field(description="Ids of the relays, from the sensors' end: at least one, and none twice.")
    sensors: Ids = Field(description="Ids of the sensors that take this route.")
    destination: Id | None = Field(
        None, exclude_if=absent, description="Id of the destination; when missing, the one nearest the last relay."
    )
    channel: Id | None = Field(None, exclude_if=absent, description="Id of the channel, if the problem has channels.")


class RelaysPlan(Model):
    relays: list[PlacedRelay] = Field(fail_fast=True, description="Every relay, existing ones included.")
    routes: list[RelayRoute] = Field(fail_fast=True, description="The routes; each sensor is on exactly one.")


class RelayLoad(Model):
    id: str = Field(description="The id of a relay, channel or destination.")
    share: float = Field(description="Its share of all traffic, from 0 to 1.")


class RelayHop(Model):
    sender: str = Field(description="Id of the sensor or relay that sends.")
    receiver: str = Field(description="Id of the relay or destination that receives.")
    length: float = Field(description="In the unit of length (metres for lat/lon).")


class RelayTemperature(Model):
    """Where annealing stood at one temperature."""

    beta: float = Field(description="The inverse temperature, in 1 / length squared.")
    free_energy: float = Field(
        description="The quantity that the annealing minimises, in length squared. It nears the objective as `beta` "
        "grows."
    )
    distinct_relays: int = Field(description="How many different places the relays stand at.")


class RelaySoftRoute(Model):
    relays: list[str] = Field(description="Ids of the relays, in order.")
    share: float = Field(description="Its probability, from 0 to 1, over all channels and destinations.")


class RelaySoftShares(Model):
    """How the annealing spreads the traffic at its last temperature, before each sensor is put on one route."""

    beta: float = Field(description="The inverse temperature, in 1 / length squared.")
    relays: list[RelayLoad] = Field(description="Expected passes through each relay, as a share of all traffic.")
    channels: list[RelayLoad] = Field(description="Each channel's share of the traffic.")
    route_lengths: list[float] = Field(description="The share of routes with 1, 2, … relays.")
    routes: list[RelaySoftRoute] = Field(description="The likeliest routes; empty unless routes were listed.")


class RelaysMetrics(GroundMetrics):
    route_loads: list[float] = Field(description="Each route's share of all traffic, in the plan's order.")
    relay_loads: list[RelayLoad] = Field(description="The share of all traffic that passes through each relay.")
    channel_loads: list[RelayLoad] = Field(description="The share of all traffic on each channel.")
    destination_loads: list[RelayLoad] = Field(description="The share of all traffic that ends at each destination.")
    idle_relays: list[str] = Field(description="Ids of the relays on no sensor's route.")
    longest_hop: RelayHop | None = Field(description="The longest hop in use; null if no sensor has a route.")
    mean_route_relays: float = Field(description="Relays on a route, averaged over the traffic.")
    two_step_objective: float | None = Field(
        None,
        description="The objective of the `two-step` plan, in length squared. It is null from `evaluate`, or if that "
        "method found no plan.",
    )
    saving_over_two_step: float | None = Field(
        None, description="The share of `two_step_objective` that this plan saves; negative if it costs more."
    )
    trace: list[RelayTemperature] = Field([], description="One entry for each temperature of the annealing.")
    soft_shares: RelaySoftShares | None = Field(
        None, description="How the traffic was spread at the last temperature. Only the method `annealing` gives it."
    )
