"""Scores a relay plan by true distances: the mean over the traffic of each route's weighted squared hops."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.errors import BrokenPlanError, shown, some
from commplan.geometry.neighbours import nearest
from commplan.planners.relays.schema import LIMIT_SLACK, RelayHop, RelayLoad, RelaysMetrics, RelaysPlan, RelaysProblem
from commplan.points.placed import coordinates_of, index_of
from commplan.results import Evaluation

_SAME_PLACE = 1e-6
"""Metres. One place on the globe has several spellings."""


@dataclass(frozen=True)
class RoutedTraffic:
    """A plan as arrays. Nodes are the relays, then the destinations; a hop leaves each relay of each route."""

    problem: RelaysProblem
    node_ids: list[str]
    nodes: Floats
    route_lengths: Ints
    route_channels: Ints
    hop_routes: Ints
    hop_senders: Ints
    hop_receivers: Ints
    sensors: Ints
    """Sensors as the routes list them; `sensor_routes` and `sensor_relays` go with these."""
    sensor_routes: Ints
    sensor_relays: Ints

    @property
    def relay_count(self) -> int:
        return len(self.nodes) - len(self.problem.ends)

    @cached_property
    def sensor_distances(self) -> Floats:
        return self.problem.space.distance(
            self.problem.sensors.coordinates[self.sensors], self.nodes[self.sensor_relays]
        )

    @cached_property
    def hop_distances(self) -> Floats:
        links, which = np.unique(self.hop_senders * len(self.nodes) + self.hop_receivers, return_inverse=True)
        senders, receivers = np.divmod(links, len(self.nodes))
        return self.problem.space.distance(self.nodes[senders], self.nodes[receivers])[which]

    @cached_property
    def hops_in_use(self) -> Ints:
        return np.flatnonzero(np.isin(self.hop_routes, self.sensor_routes))

    @cached_property
    def route_loads(self) -> Floats:
        return _sums(self.sensor_routes, self.problem.shares[self.sensors], len(self.route_lengths))

    @cached_property
    def node_loads(self) -> Floats:
        entering = _sums(self.sensor_relays, self.problem.shares[self.sensors], len(self.nodes))
        return entering + _sums(self.hop_receivers, self.route_loads[self.hop_routes], len(self.nodes))

    @cached_property
    def channel_loads(self) -> Floats:
        return _sums(self.route_channels, self.route_loads, len(self.problem.channels))

    @cached_property
    def longest_hop(self) -> RelayHop | None:
        if not len(self.sensors):
            return None
        row, hop = self.sensor_distances.argmax(), self.hops_in_use[self.hop_distances[self.hops_in_use].argmax()]
        if self.sensor_distances[row] >= self.hop_distances[hop]:
            sender, receiver = self.problem.sensors.ids[self.sensors[row]], self.sensor_relays[row]
        else:
            sender, receiver = self.node_ids[self.hop_senders[hop]], self.hop_receivers[hop]
        length = float(max(self.sensor_distances[row], self.hop_distances[hop]))
        return RelayHop(sender=sender, receiver=self.node_ids[receiver], length=length)


def _sums(bins: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(bins, values, count).astype(np.float64)


def _rows(index: dict[str, int], names: list[str], noun: str) -> Ints:
    try:
        return np.array([index[name] for name in names], dtype=np.int64)
    except KeyError as unknown:
        raise BrokenPlanError(f"A route names the {noun} {shown(unknown.args[0])}, and there is none.") from None


def read_traffic(problem: RelaysProblem, plan: RelaysPlan) -> RoutedTraffic:
    routes, index, places = plan.routes, index_of(plan.relays, "relay"), coordinates_of(problem.space, plan.relays)
    lengths = np.array([len(route.relays) for route in routes], dtype=np.int64)
    members = np.array([len(route.sensors) for route in routes], dtype=np.int64)
    if not len(routes) or not lengths.all():
        raise BrokenPlanError("A plan needs at least one route, and every route at least one relay.")
    if members.sum() > 2 * len(problem.sensors):
        raise BrokenPlanError(f"The routes list {members.sum():,} sensors; the problem has {len(problem.sensors):,}.")
    senders = _rows(index, list(chain.from_iterable(route.relays for route in routes)), "relay")
    last_hops = np.cumsum(lengths) - 1
    exits = nearest(problem.space, places, problem.ends.coordinates)[0][senders[last_hops]]
    named = {row: route.destination for row, route in enumerate(routes) if route.destination is not None}
    exits[list(named)] = _rows(problem.ends.index, list(named.values()), "destination")
    receivers = np.roll(senders, -1)
    receivers[last_hops] = len(places) + exits
    channels = [route.channel for route in routes if route.channel is not None]
    if problem.channels and len(channels) < len(routes):
        raise BrokenPlanError("The problem has channels, so every route needs a `channel`.")
    channel_rows = _rows({channel.id: row for row, channel in enumerate(problem.channels)}, channels, "channel")
    sensor_routes = np.repeat(np.arange(len(routes)), members)
    return RoutedTraffic(
        problem=problem,
        node_ids=[*index, *problem.ends.ids],
        nodes=np.concatenate([places, problem.ends.coordinates]),
        route_lengths=lengths,
        route_channels=channel_rows if problem.channels else np.zeros(len(routes), dtype=np.int64),
        hop_routes=np.repeat(np.arange(len(routes)), lengths),
        hop_senders=senders,
        hop_receivers=receivers,
        sensors=problem.sensors.rows(list(chain.from_iterable(route.sensors for route in routes)), "sensor"),
        sensor_routes=sensor_routes,
        sensor_relays=senders[last_hops - lengths + 1][sensor_routes],
    )


def evaluate(problem: RelaysProblem, plan: RelaysPlan) -> Evaluation[RelaysMetrics]:
    traffic = read_traffic(problem, plan)
    violations = chain(
        _relay_faults(problem, traffic), _route_faults(problem, traffic), _limit_faults(problem, traffic)
    )
    return Evaluation[RelaysMetrics].of(_cost(problem, traffic), violations, _metrics(problem, traffic))


def _cost(problem: RelaysProblem, traffic: RoutedTraffic) -> float:
    lengths, routes = traffic.route_lengths, traffic.hop_routes
    position = np.arange(len(routes)) - (np.cumsum(lengths) - lengths)[routes]
    final = traffic.hop_receivers >= traffic.relay_count
    weights = np.where(final, problem.final_hop_weight, problem.hop_weights(int(lengths.max()))[position])
    onward = _sums(routes, weights * traffic.hop_distances**2 + problem.relay_penalty, len(lengths))
    factors = np.array([1 + channel.cost for channel in problem.channels] or [1.0])[traffic.route_channels]
    each = (traffic.sensor_distances**2 + onward[traffic.sensor_routes]) * factors[traffic.sensor_routes]
    return float(problem.shares[traffic.sensors] @ each)


def _relay_faults(problem: RelaysProblem, traffic: RoutedTraffic) -> Iterator[str]:
    index = {name: row for row, name in enumerate(traffic.node_ids[: traffic.relay_count])}
    if len(index) != problem.relays:
        yield f"The plan has {len(index):,} relays; the problem asks for {problem.relays:,}."
    if (height := problem.node_level) is not None:
        at_height = np.isclose(traffic.nodes[:, 2], height, rtol=LIMIT_SLACK, atol=0)
        if wrong := [name for name, row in index.items() if not at_height[row] and name not in problem.existing.index]:
            yield f"Relays that are not at the `node_height` of {height:.10g}: {some(wrong)}."
    limited = (limit.relay for limit in problem.relay_share_limits)
    named = dict.fromkeys(chain(problem.existing.ids, limited, *problem.forbidden_links))
    if missing := [name for name in named if name not in index]:
        yield f"The problem names relays that the plan lacks: {some(missing)}."
        return
    places = traffic.nodes[[index[name] for name in problem.existing.ids]]
    moved = problem.space.distance(places, problem.existing.coordinates)
    for row in np.flatnonzero(moved > _SAME_PLACE * problem.space.geographic):
        yield f"Existing relay {shown(problem.existing.ids[row])} was moved by {moved[row]:.6g}."
    count = len(traffic.nodes)
    barred = [index[a] * count + index[b] for link in problem.forbidden_links for a, b in (link, link[::-1])]
    for hop in np.flatnonzero(np.isin(traffic.hop_senders * count + traffic.hop_receivers, barred)):
        link = traffic.node_ids[traffic.hop_senders[hop]], traffic.node_ids[traffic.hop_receivers[hop]]
        yield f"Route {traffic.hop_routes[hop]} uses the forbidden link from {shown(link[0])} to {shown(link[1])}."


def _route_faults(problem: RelaysProblem, traffic: RoutedTraffic) -> Iterator[str]:
    listed = np.bincount(traffic.sensors, minlength=len(problem.sensors))
    for faulty, fault in ((listed == 0, "on no route"), (listed > 1, "listed more than once")):
        if faulty.any():
            yield f"Sensors {fault}: {some(problem.sensors.named(np.flatnonzero(faulty)))}."
    lengths = traffic.route_lengths
    for route in np.flatnonzero(~np.isin(lengths, np.flatnonzero(problem.allowed_lengths) + 1)):
        yield f"Route {route} has {lengths[route]} relays, which is not an allowed length."
    visits, times = np.unique(traffic.hop_routes * len(traffic.nodes) + traffic.hop_senders, return_counts=True)
    for visit in visits[times > 1]:
        route, relay = divmod(visit, len(traffic.nodes))
        yield f"Route {route} visits relay {shown(traffic.node_ids[relay])} more than once."


def _limit_faults(problem: RelaysProblem, traffic: RoutedTraffic) -> Iterator[str]:
    hop, slack = traffic.longest_hop, 1 + LIMIT_SLACK
    if problem.max_hop is not None and hop is not None and hop.length > problem.max_hop * slack:
        ends = f"from {shown(hop.sender)} to {shown(hop.receiver)}"
        yield f"The hop {ends} is {hop.length:.10g} long; `max_hop` is {problem.max_hop:.10g}."
    own_caps = {limit.relay: limit.max_share for limit in problem.relay_share_limits}
    for name, load in zip(traffic.node_ids[: traffic.relay_count], traffic.node_loads.tolist(), strict=False):
        if (cap := own_caps.get(name, problem.max_relay_share)) < 1 and load > cap * slack:
            field = "relay_share_limits" if name in own_caps else "max_relay_share"
            yield f"Relay {shown(name)} carries {load:.10g} of the traffic; `{field}` allows {cap:.10g}."
    for channel, load in zip(problem.channels, traffic.channel_loads.tolist(), strict=False):
        if (cap := channel.max_share) < 1 and load > cap * slack:
            yield f"Channel {shown(channel.id)} carries {load:.10g} of the traffic; its `max_share` is {cap:.10g}."


def loads(ids: list[str], shares: Floats) -> list[RelayLoad]:
    return [RelayLoad(id=name, share=share) for name, share in zip(ids, shares.tolist(), strict=False)]


def _metrics(problem: RelaysProblem, traffic: RoutedTraffic) -> RelaysMetrics:
    count = traffic.relay_count
    idle = np.setdiff1d(np.arange(count), traffic.hop_senders[traffic.hops_in_use])
    return RelaysMetrics(
        route_loads=traffic.route_loads.tolist(),
        relay_loads=loads(traffic.node_ids[:count], traffic.node_loads),
        channel_loads=loads([channel.id for channel in problem.channels], traffic.channel_loads),
        destination_loads=loads(problem.ends.ids, traffic.node_loads[count:]),
        idle_relays=[traffic.node_ids[relay] for relay in idle],
        longest_hop=traffic.longest_hop,
        mean_route_relays=float(traffic.route_loads @ traffic.route_lengths),
    )
