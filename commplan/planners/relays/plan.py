"""A relay plan, and what is reported about it."""

from pydantic import Field

from commplan.points.placed import Placed
from commplan.schema import Id, Ids, Model, absent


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
    free_energy: float = Field(description="In length squared. It nears the objective as β grows.")
    distinct_relays: int = Field(description="How many different places the relays stand at.")


class RelaySoftRoute(Model):
    relays: list[str] = Field(description="Ids of the relays, in order.")
    share: float = Field(description="Its probability, from 0 to 1, over all channels and destinations.")


class RelaySoftShares(Model):
    """The Gibbs probabilities at the last temperature, before each sensor is put on one route."""

    beta: float = Field(description="The inverse temperature, in 1 / length squared.")
    relays: list[RelayLoad] = Field(description="Expected passes through each relay, as a share of all traffic.")
    channels: list[RelayLoad] = Field(description="Each channel's share of the traffic.")
    route_lengths: list[float] = Field(description="The share of routes with 1, 2, … relays.")
    routes: list[RelaySoftRoute] = Field(description="The likeliest routes; empty unless routes were listed.")


class RelaysMetrics(Model):
    route_loads: list[float] = Field(description="Each route's share of all traffic, in the plan's order.")
    relay_loads: list[RelayLoad] = Field(description="The share of all traffic that passes through each relay.")
    channel_loads: list[RelayLoad] = Field(description="The share of all traffic on each channel.")
    destination_loads: list[RelayLoad] = Field(description="The share of all traffic that ends at each destination.")
    idle_relays: list[str] = Field(description="Ids of the relays on no sensor's route.")
    longest_hop: RelayHop | None = Field(description="The longest hop in use; null if no sensor has a route.")
    mean_route_relays: float = Field(description="Relays on a route, averaged over the traffic.")
    two_step_objective: float | None = Field(
        None, description="Cost of the `two-step` plan in length squared; null from `evaluate`, or if there is none."
    )
    saving_over_two_step: float | None = Field(
        None, description="The share of `two_step_objective` that this plan saves; negative if it costs more."
    )
    trace: list[RelayTemperature] = Field([], description="One entry for each temperature of the annealing.")
    soft_shares: RelaySoftShares | None = Field(None, description="From method `annealing` only.")
