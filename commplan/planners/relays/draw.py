"""A relay plan as things on a map."""

import numpy as np

from commplan.features import Drawing, Layer, Line, Marker, NodeMoves
from commplan.headlines import acting, length, out_of
from commplan.planners.relays.evaluate import RoutedTraffic, read_traffic
from commplan.planners.relays.schema import RelaysPlan, RelaysProblem


def draw(problem: RelaysProblem, plan: RelaysPlan) -> Drawing:
    traffic = read_traffic(problem, plan)
    sensors, links = _sensors(problem, plan, traffic)
    relays, destinations = [], []
    for row, (name, load) in enumerate(zip(traffic.node_ids, traffic.node_loads.tolist(), strict=True)):
        if row < traffic.relay_count:
            details = {"share": load, "existing": name in problem.existing.index}
            relays.append(Marker(name, traffic.nodes[row], details, group=name, fixed=name in problem.existing.index))
        else:
            destinations.append(Marker(name, traffic.nodes[row], {"share": load}))
    layers = [
        Layer("Sensor hops", "link", links),
        Layer("Relay hops", "trunk", _trunks(traffic)),
        Layer("Sensors", "sensor", sensors),
        Layer("Relays", "node", relays),
        Layer("Destinations", "destination", destinations),
    ]
    unrouted = np.setdiff1d(np.arange(len(problem.sensors)), traffic.sensors)
    if len(unrouted):
        left = [Marker(problem.sensors.ids[row], problem.sensors.coordinates[row]) for row in unrouted]
        layers.append(Layer("Sensors with no route", "unserved", left))
    headline = f"{acting(len(relays), 'relay', 'connect')} {out_of(len(sensors), len(problem.sensors), 'sensor')}"
    if len(hops := np.append(traffic.sensor_distances, traffic.hop_distances[traffic.hops_in_use])):
        headline += f"; the longest hop is {length(float(hops.max()), problem.space.geographic)}"
    return Drawing(problem.space, layers, headline=headline, moves=NodeMoves("relays/{id}", "existing_relays"))


def _sensors(problem: RelaysProblem, plan: RelaysPlan, traffic: RoutedTraffic) -> tuple[list[Marker], list[Line]]:
    ends = traffic.hop_receivers[np.cumsum(traffic.route_lengths) - 1]
    described = [
        {"route": " → ".join([*route.relays, traffic.node_ids[end]])}
        | ({} if route.channel is None else {"channel": route.channel})
        for route, end in zip(plan.routes, ends, strict=True)
    ]
    spans = np.stack([problem.sensors.coordinates[traffic.sensors], traffic.nodes[traffic.sensor_relays]], axis=1)
    markers, links = [], []
    for span, sensor, route, distance in zip(
        spans, traffic.sensors.tolist(), traffic.sensor_routes.tolist(), traffic.sensor_distances.tolist(), strict=True
    ):
        name, relay = problem.sensors.ids[sensor], plan.routes[route].relays[0]
        markers.append(
            Marker(name, span[0], {"weight": float(problem.sensors.weights[sensor]), **described[route]}, group=relay)
        )
        links.append(Line(f"{name} → {relay}", span, {"length": distance}, group=relay, ends=(name, relay)))
    return markers, links


def _trunks(traffic: RoutedTraffic) -> list[Line]:
    """One line for each link in use, however many routes share it."""
    hops = traffic.hops_in_use
    pairs = np.column_stack([traffic.hop_senders[hops], traffic.hop_receivers[hops]])
    links, first, which = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
    shares = np.bincount(which.ravel(), traffic.route_loads[traffic.hop_routes[hops]])
    lines = []
    for link, share, distance in zip(links, shares.tolist(), traffic.hop_distances[hops[first]].tolist(), strict=True):
        ends = traffic.node_ids[link[0]], traffic.node_ids[link[1]]
        lines.append(Line(" → ".join(ends), traffic.nodes[link], {"share": share, "length": distance}, ends=ends))
    return lines
