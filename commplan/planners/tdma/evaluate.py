"""Scores a timetable: each slot carries its link's rate for its length less the handoff, up to the sensor's data."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.errors import shown, some
from commplan.geometry.neighbours import nearest
from commplan.planners.tdma.schema import TdmaMetrics, TdmaNodeLoad, TdmaPlan, TdmaProblem, TdmaShortfall
from commplan.points.placed import coordinates_of, index_of
from commplan.results import Evaluation

TIME_SLACK = 1e-9
"""As a share of the window."""
DATA_SLACK = 1e-6
"""A sensor left with less than this share of its data has finished."""


class Slots(NamedTuple):
    """Every slot of a plan, in the plan's order."""

    nodes: Ints
    sensors: Ints
    starts: Floats
    ends: Floats
    distances: Floats
    rates: Floats
    delivered: Floats
    """Where a sensor's slots could carry more than it has, they share it in proportion."""


def read_slots(problem: TdmaProblem, plan: TdmaPlan, positions: Floats) -> Slots:
    slots = [slot for node in plan.nodes for slot in node.slots]
    nodes = np.repeat(np.arange(len(plan.nodes)), np.array([len(node.slots) for node in plan.nodes], dtype=np.int64))
    sensors = problem.sensors.rows([slot.sensor for slot in slots], "sensor")
    starts, ends = np.array([slot.start for slot in slots]), np.array([slot.end for slot in slots])
    distances = problem.space.distance(positions[nodes], problem.sensors.coordinates[sensors])
    rates = problem.radio.link_rate(distances)
    room = rates * np.maximum(ends - starts - problem.handoff_time, 0.0)
    total_room, data = np.bincount(sensors, room)[sensors], problem.data[sensors]
    filled = np.divide(data, total_room, out=np.ones(len(slots)), where=total_room > data)
    return Slots(nodes, sensors, starts, ends, distances, rates, room * filled)


def evaluate(problem: TdmaProblem, plan: TdmaPlan) -> Evaluation[TdmaMetrics]:
    positions = coordinates_of(problem.space, plan.nodes)
    rows = index_of(plan.nodes, "node")
    slots = read_slots(problem, plan, positions)
    delivered = np.minimum(np.bincount(slots.sensors, slots.delivered, len(problem.sensors)), problem.data)
    lengths, total = np.maximum(slots.ends - slots.starts, 0.0), float(problem.data.sum())
    airtime = np.bincount(slots.sensors, lengths, len(delivered)).astype(np.float64)
    link_nodes = np.unique(slots.nodes * len(problem.sensors) + slots.sensors) // len(problem.sensors)
    columns = (
        np.bincount(slots.nodes, slots.delivered, len(rows)),
        np.bincount(slots.nodes, lengths / problem.window, len(rows)),
        np.bincount(link_nodes, minlength=len(rows)),
    )
    metrics = TdmaMetrics(
        total_data=total,
        delivered_share=float(delivered.sum()) / total if total else 1.0,
        slots=len(lengths),
        preemptions=len(lengths) - len(link_nodes),
        time_in_handoffs=float(np.minimum(lengths, problem.handoff_time).sum()),
        longest_link=float(slots.distances.max(initial=0.0)),
        nodes=[
            TdmaNodeLoad(id=node.id, delivered=received, busy_share=busy, sensors=heard, slots=len(node.slots))
            for node, received, busy, heard in zip(plan.nodes, *(column.tolist() for column in columns), strict=True)
        ],
        shortfalls=_shortfalls(problem, positions, delivered, airtime),
    )
    violations = chain(
        _misplaced(problem, rows, positions),
        _outside_window(problem, list(rows), slots),
        _overlaps("Node", list(rows), slots.nodes, slots, problem.window),
        _overlaps("Sensor", problem.sensors.ids, slots.sensors, slots, problem.window),
    )
    return Evaluation.of(float(delivered.sum()), violations, metrics)


def _shortfalls(problem: TdmaProblem, positions: Floats, delivered: Floats, airtime: Floats) -> list[TdmaShortfall]:
    short = np.flatnonzero(delivered < problem.data * (1 - DATA_SLACK))
    heard = np.zeros(len(short), dtype=bool)
    if len(short) and len(positions):
        _, distances = nearest(problem.space, problem.sensors.coordinates[short], np.unique(positions, axis=0))
        heard = problem.radio.link_rate(distances) > 0
    full = airtime[short] >= problem.window * (1 - DATA_SLACK)
    reasons = np.where(heard, np.where(full, "sends-all-window", "no-node-time"), "out-of-range")
    columns = delivered[short], (problem.data - delivered)[short], reasons
    return [
        TdmaShortfall(sensor=name, delivered=sent, remaining=left, reason=reason)
        for name, sent, left, reason in zip(problem.sensors.named(short), *(c.tolist() for c in columns), strict=True)
    ]


def _misplaced(problem: TdmaProblem, rows: dict[str, int], positions: Floats) -> Iterator[str]:
    placed = len(rows.keys() - problem.fixed_ids)
    if placed > problem.nodes:
        yield f"The plan places {placed:,} nodes and `nodes` is {problem.nodes:,}."
    if (height := problem.node_level) is not None:
        at_height, fixed_ids = np.isclose(positions[:, 2], height, rtol=1e-9, atol=0), set(problem.fixed_ids)
        if wrong := [name for name, row in rows.items() if not at_height[row] and name not in fixed_ids]:
            yield f"Nodes that are not at the `node_height` of {height:.10g}: {some(wrong)}."
    yield from (f"Fixed node {shown(name)} is missing from the plan." for name in problem.fixed_ids if name not in rows)
    present = [row for row, name in enumerate(problem.fixed_ids) if name in rows]
    fixed = problem.fixed_coordinates[present]
    moved = problem.space.distance(fixed, positions[[rows[problem.fixed_ids[row]] for row in present]])
    rounding = 1e-6 if problem.space.geographic else 1e-12 * abs(fixed).max(axis=1)
    for index in np.flatnonzero(moved > rounding):
        yield f"Fixed node {shown(problem.fixed_ids[present[index]])} has moved by {moved[index]:.6g}."


def _outside_window(problem: TdmaProblem, node_ids: Sequence[str], slots: Slots) -> Iterator[str]:
    slack = TIME_SLACK * problem.window
    for slot in np.flatnonzero(
        (slots.starts < -slack) | (slots.ends > problem.window + slack) | (slots.ends < slots.starts)
    ):
        yield (
            f"Node {shown(node_ids[slots.nodes[slot]])} has a slot from {slots.starts[slot]:.10g} to "
            f"{slots.ends[slot]:.10g}. A slot runs forwards, between 0 and {problem.window:.10g}."
        )


def _overlaps(noun: str, ids: Sequence[str], owners: Ints, slots: Slots, window: float) -> Iterator[str]:
    order = np.lexsort((slots.ends, slots.starts, owners))
    earlier, later = order[:-1], order[1:]
    clash = (owners[earlier] == owners[later]) & (slots.ends[earlier] > slots.starts[later] + TIME_SLACK * window)
    for slot in later[clash]:
        yield f"{noun} {shown(ids[owners[slot]])} is in two slots at once at time {slots.starts[slot]:.10g}."
