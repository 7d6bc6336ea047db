"""The map of who sends to whom, and the timetable as a Gantt chart."""

from collections import defaultdict

import numpy as np

from commplan.features import Bar, BarChart, Details, Drawing, Layer, Line, Marker, NodeMoves
from commplan.headlines import acting, counted, percent
from commplan.planners.tdma.evaluate import Slots, evaluate, read_slots
from commplan.planners.tdma.schema import TdmaMetrics, TdmaPlan, TdmaProblem
from commplan.points.placed import coordinates_of


def draw(problem: TdmaProblem, plan: TdmaPlan) -> Drawing:
    positions, metrics = coordinates_of(problem.space, plan.nodes), evaluate(problem, plan).metrics
    assert metrics is not None
    slots, fixed = read_slots(problem, plan, positions), set(problem.fixed_ids)
    table: list[Details] = [
        {"node": plan.nodes[node].id, "sensor": problem.sensors.ids[sensor], "start": start, "end": end}
        | {"distance": distance, "rate": rate, "delivered": delivered}
        for node, sensor, start, end, distance, rate, delivered in zip(*(c.tolist() for c in slots), strict=True)
    ]
    bars = [
        Bar(str(row["node"]), str(row["sensor"]), start, end, row)
        for row, start, end in zip(table, slots.starts.tolist(), slots.ends.tolist(), strict=True)
    ]
    carried = defaultdict[tuple[int, int], float](float)
    for node, sensor, delivered in zip(
        slots.nodes.tolist(), slots.sensors.tolist(), slots.delivered.tolist(), strict=True
    ):
        carried[node, sensor] += delivered
    links = [
        Line(
            f"{problem.sensors.ids[sensor]} → {plan.nodes[node].id}",
            np.stack([problem.sensors.coordinates[sensor], positions[node]]),
            {"delivered": delivered},
            group=plan.nodes[node].id,
            ends=(problem.sensors.ids[sensor], plan.nodes[node].id),
        )
        for (node, sensor), delivered in carried.items()
    ]
    nodes = [
        Marker(
            load.id,
            position,
            load.model_dump(exclude={"id"}) | {"fixed": load.id in fixed},
            group=load.id,
            fixed=load.id in fixed,
        )
        for load, position in zip(metrics.nodes, positions, strict=True)
    ]
    layers = [Layer("Links", "link", links), *_sensors(problem, plan, slots, metrics), Layer("Nodes", "node", nodes)]
    return Drawing(
        problem.space,
        layers,
        chart=BarChart("Timetable", "time", bars),
        table=table,
        headline=f"{acting(len(nodes), 'node', 'collect')} {percent(metrics.delivered_share)} of the data of "
        f"{counted(len(problem.sensors), 'sensor')}",
        moves=NodeMoves("nodes/{id}", "fixed_nodes", besides="nodes"),
    )


def _sensors(problem: TdmaProblem, plan: TdmaPlan, slots: Slots, metrics: TdmaMetrics) -> list[Layer]:
    order = np.argsort(slots.delivered, kind="stable")
    main_node = dict(zip(slots.sensors[order].tolist(), slots.nodes[order].tolist(), strict=True))
    shortfalls = {shortfall.sensor: shortfall for shortfall in metrics.shortfalls}
    served: list[Marker] = []
    unserved: list[Marker] = []
    for row, (name, data) in enumerate(zip(problem.sensors.ids, problem.data.tolist(), strict=True)):
        short = shortfalls.get(name)
        details = {"data": data} | (short.model_dump(exclude={"sensor"}) if short else {"delivered": data})
        group = plan.nodes[main_node[row]].id if row in main_node else None
        marker = Marker(name, problem.sensors.coordinates[row], details, group=group)
        (unserved if short and not short.delivered else served).append(marker)
    return [Layer("Sensors", "sensor", served), Layer("Sensors that deliver nothing", "unserved", unserved)]
