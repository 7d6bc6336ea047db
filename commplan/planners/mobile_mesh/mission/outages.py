"""A plan's outages, and why each could not be helped."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import connected_components, dijkstra

from commplan.arrays import Bools, Ints
from commplan.network.searches import hops_from
from commplan.planners.mobile_mesh.metrics import Reason
from commplan.planners.mobile_mesh.mission.graph import StationGraph, graph_of
from commplan.planners.mobile_mesh.mission.planned import PlannedMission

REASONS: tuple[Reason, ...] = ("out-of-reach", "no-route", "no-vehicle")
PAIRS_AT_ONCE = 2_000_000
_FREE = 1e-6
"""What an existing node counts on a chain of vehicles. A sparse graph cannot hold a 0."""


class Outage(NamedTuple):
    sensor: int
    periods: range
    reason: Reason


def outages_of(mission: PlannedMission) -> list[Outage]:
    """By sensor, and then by time."""
    steps = np.diff(np.pad(mission.silent_periods.T > 0, ((0, 0), (1, 1))).astype(np.int8))
    (sensors, firsts), ends = np.nonzero(steps > 0), np.nonzero(steps < 0)[1]
    middles, graph = (firsts + ends - 1) // 2, graph_of(mission.problem)
    owners, places = _places_that_help(graph, middles, sensors)
    reasons = np.zeros(len(sensors), dtype=np.int64)
    if len(sensors) and len(graph.nodes):
        # Rows as bytes are compared far faster than by `axis`.
        packed = np.ascontiguousarray(np.packbits(graph.uplinks[middles], axis=1))
        _, distinct, which = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True)
        joined = np.array([_can_be_joined(graph, row) for row in graph.uplinks[middles[distinct]]])
        for part in np.array_split(np.arange(len(places)), 1 + len(places) * len(graph.nodes) // PAIRS_AT_ONCE):
            nodes = joined[which[owners[part]]]
            served = _heard_by_any(graph, places[part], nodes)
            heard = _heard_by_any(graph, places[part], ~nodes & ~served[:, None])
            np.maximum.at(reasons, owners[part], 2 * served + heard)
    columns = (column.tolist() for column in (sensors, firsts, ends, reasons))
    return [Outage(one, range(first, end), REASONS[why]) for one, first, end, why in zip(*columns, strict=True)]


def _places_that_help(graph: StationGraph, periods: Ints, sensors: Ints) -> tuple[Ints, Ints]:
    """Pairs of an outage and a place: its sensor's own, and those of the sensors that could forward for it."""
    rows = graph.positions.sensor_rows
    if not graph.problem.sensors_relay:
        return np.arange(len(sensors)), rows[periods, sensors]
    owners, places = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    for period in np.unique(periods):
        groups, outages = (
            connected_components(graph.peers(period), directed=False)[1],
            np.flatnonzero(periods == period),
        )
        outage, member = np.nonzero(groups[sensors[outages], None] == groups)
        owners.append(outages[outage])
        places.append(rows[period, member])
    return np.concatenate(owners), np.concatenate(places)


def _can_be_joined(graph: StationGraph, uplinks: Bools) -> Bools:
    """The nodes that a chain of no more than all of the vehicles joins to a base."""
    problem, trunks = graph.problem, graph.trunk_links.trunks
    ways = csr_array(vstack([trunks, csr_array(uplinks[None].astype(float))]))
    vehicles = np.where(ways.indices < len(graph.stations), 1.0, _FREE)
    ways = csr_array((vehicles, ways.indices, ways.indptr), shape=(len(uplinks) + 1,) * 2)
    joined = dijkstra(ways, indices=len(uplinks))[:-1] < len(problem.fleet) + 0.5
    return np.asarray(joined if problem.max_hops is None else joined & (hops_from(trunks, uplinks) < problem.max_hops))


def _heard_by_any(graph: StationGraph, places: Ints, nodes: Bools) -> Bools:
    """Whether each of the sensors' places has a link to one of its row of `nodes`. The nearest are tried first."""
    embed, heard = graph.problem.space.embed, np.zeros(len(places), dtype=bool)
    waiting = np.flatnonzero(nodes.any(axis=1))
    ends, there = embed(graph.positions.sensors.coordinates[places[waiting]]), embed(graph.nodes.coordinates)
    ends, there = ((places - there[0]).astype(np.float32) for places in (ends, there))
    squares = np.where(nodes[waiting], np.square(there).sum(axis=1) - 2 * ends @ there.T, np.inf)
    count = 3
    while len(waiting):
        count = min(count, squares.shape[1])
        batch = squares.argpartition(count - 1, axis=1)[:, :count]
        row, column = np.nonzero(np.isfinite(np.take_along_axis(squares, batch, axis=1)))
        heard[waiting[row[graph.links.margins("access", batch[row, column], places[waiting[row]]) >= 0]]] = True
        np.put_along_axis(squares, batch, np.inf, axis=1)
        left = ~heard[waiting] & np.isfinite(squares.min(axis=1))
        waiting, squares, count = waiting[left], squares[left], 4 * count
    return heard
