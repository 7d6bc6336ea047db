"""Every link of every period, as bits."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Bools, Ints
from commplan.network.searches import rows_of
from commplan.network.tables import ABSENT
from commplan.planners.mobile_mesh.mission.graph import StationGraph
from commplan.solving.bits import Words, lowest_bit, packed
from commplan.solving.control import RunControl
from commplan.solving.kernels import kernel

NO_HOP_LIMIT = 2**30


class Network(NamedTuple):
    """Its nodes are the stations, and then the existing nodes."""

    trunks: Words
    """For each node, the nodes that it has a trunk to."""
    uplinks: Words
    """For each period, the nodes that have a trunk to a base."""
    hears: Words
    """Layers × periods × nodes: the sensors that each hears. In layer k, up to k sensors may forward.

    There is one layer, unless sensors forward and hops are limited.
    """
    direct: Words
    """For each period, the sensors that need no relay: those that a base hears, are absent or have no weight."""
    stations: int
    most_hops: int
    """NO_HOP_LIMIT where no route can be that long. Hops are then not counted."""


def network_of(graph: StationGraph, control: RunControl[Any]) -> Network | None:
    """None if the run was stopped first."""
    problem, rows, nodes = graph.problem, graph.positions.sensor_rows, len(graph.nodes)
    hears = np.zeros((problem.periods, nodes, -(-len(problem.sensors) // 64)), dtype=np.int64)
    trunks, uplinks = np.zeros((nodes, nodes), dtype=bool), np.zeros((problem.periods, nodes), dtype=bool)
    if nodes and problem.max_hops != 0:
        control.phase_span = _span(graph, 0)
        if not (graph.trunk_links.compute(control) and _add_access(graph, hears, control)):
            return None
        trunks[rows_of(graph.trunk_links.trunks), graph.trunk_links.trunks.indices] = True
        uplinks = graph.uplinks
    direct, most_hops = packed(_heard_by_bases(graph)), problem.max_hops
    longest = len(problem.fleet) + nodes - len(graph.stations) + problem.sensors_relay * len(problem.sensors)
    most_hops = NO_HOP_LIMIT if most_hops is None or most_hops >= longest else most_hops
    layers = hears[None]
    if problem.sensors_relay:
        peers = _peers(graph, control)
        if peers is None:
            return None
        _forward(peers, direct[:, None], most_hops)
        layers = np.stack([hears] * (1 if most_hops == NO_HOP_LIMIT else max(most_hops, 1)))
        for forwarders, layer in enumerate(layers):
            _forward(peers, layer, NO_HOP_LIMIT if most_hops == NO_HOP_LIMIT else forwarders)
    direct |= packed((rows == ABSENT) | (problem.sensors.weights == 0))
    layers &= ~direct[:, None]
    return Network(packed(trunks), packed(uplinks), layers, direct, len(graph.stations), most_hops)


def _span(graph: StationGraph, matrix: int) -> tuple[float, float]:
    """The trunks are matrix 0, and each part of the sensors has one more."""
    return matrix / (len(graph.parts) + 1), (matrix + 1) / (len(graph.parts) + 1)


def _add_access(graph: StationGraph, hears: Words, control: RunControl[Any]) -> bool:
    rows = graph.positions.sensor_rows
    columns = np.full(len(graph.positions.sensors) + 1, ABSENT)
    for done, part in enumerate(graph.parts):
        links, control.phase_span = graph.access_links(part), _span(graph, done + 1)
        if not links.compute(control) or control.cancelled:
            return False
        by_place, sensors = csr_array(links.access.T), np.unique(graph.sensor_of_place[part])
        columns[part] = np.arange(len(part))
        starts, nodes = by_place.indptr.astype(np.int64), by_place.indices.astype(np.int64)
        _set_bits(starts, nodes, sensors, np.ascontiguousarray(columns[rows[:, sensors]]), hears)
    return True


@kernel
def _set_bits(starts: Ints, nodes: Ints, sensors: Ints, places: Ints, hears: Words) -> None:
    for period in range(len(places)):
        for column in range(len(sensors)):
            place = places[period, column]
            if place != ABSENT:
                for link in range(starts[place], starts[place + 1]):
                    hears[period, nodes[link], sensors[column] >> 6] |= 1 << (sensors[column] & 63)


def _heard_by_bases(graph: StationGraph) -> Bools:
    _, sensor_rows, _, base_rows = graph.positions
    heard = np.zeros(sensor_rows.shape, dtype=bool)
    for places in base_rows.T:
        periods, sensors = np.nonzero((sensor_rows != ABSENT) & ~heard)
        margins = graph.links.margins("access", len(graph.nodes) + places[periods], sensor_rows[periods, sensors])
        heard[periods, sensors] = margins >= 0
    return heard


def _peers(graph: StationGraph, control: RunControl[Any]) -> Words | None:
    """Periods × sensors: the sensors that each hears."""
    found, rows = list[Words](), graph.positions.sensor_rows
    for period in range(len(rows)):
        if control.should_stop():
            return None
        found.append(found[-1] if period and (rows[period] == rows[period - 1]).all() else packed(graph.peers(period)))
    return np.array(found)


@kernel(allocates=True)
def _forward(peers: Words, hears: Words, most_forwarders: int) -> None:
    """Adds to each set the sensors that its members forward for."""
    words = hears.shape[2]
    newest, further = np.zeros(words, np.int64), np.zeros(words, np.int64)
    for period in range(hears.shape[0]):
        for node in range(hears.shape[1]):
            for word in range(words):
                further[word] = hears[period, node, word]
            for _ in range(most_forwarders):
                grew = 0
                for word in range(words):
                    newest[word], further[word] = further[word], 0
                for word in range(words):
                    members = newest[word]
                    while members:
                        for other in range(words):
                            further[other] |= peers[period, 64 * word + lowest_bit(members), other]
                        members &= members - 1
                for word in range(words):
                    further[word] &= ~hears[period, node, word]
                    hears[period, node, word] |= further[word]
                    grew |= further[word]
                if not grew:
                    break
