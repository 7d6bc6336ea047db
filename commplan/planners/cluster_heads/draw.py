"""A plan as heads, links and sensors."""

import numpy as np

from commplan.features import Drawing, Layer, Line, Marker, NodeMoves
from commplan.headlines import acting, length, out_of
from commplan.planners.cluster_heads.evaluate import links_of, metrics_of
from commplan.planners.cluster_heads.schema import ClusterHeadsPlan, ClusterHeadsProblem, are_fixed


def draw(problem: ClusterHeadsProblem, plan: ClusterHeadsPlan) -> Drawing:
    sensors, existing, links = problem.sensors, problem.existing_heads, links_of(problem, plan)
    metrics = metrics_of(problem, plan, links)
    fixed = dict(zip(existing.ids, are_fixed(existing).tolist(), strict=True)) if existing else {}
    heads = [
        Marker(
            report.id,
            at,
            {
                "status": "new" if report.id not in fixed else "fixed" if fixed[report.id] else "free to move",
                "load": report.load,
                "power": report.power,
                "longest_link": report.longest_link,
                "sensors_cut_off_if_lost": len(report.cut_off_if_lost),
            },
            group=report.id,
            fixed=fixed.get(report.id, False),
        )
        for report, at in zip(metrics.heads, links.head_coordinates, strict=True)
    ]

    lines = []
    heads_of: list[list[str]] = [[] for _ in sensors.ids]
    ends = np.stack([sensors.coordinates[links.sensor], links.head_coordinates[links.head]], axis=1)
    for link in np.argsort(links.length, kind="stable").tolist():
        sensor, head = sensors.ids[links.sensor[link]], plan.heads[links.head[link]].id
        heads_of[links.sensor[link]].append(head)
        distance, power = float(links.length[link]), float(links.power[link])
        details: dict[str, str | float] = {"sensor": sensor, "head": head, "length": distance, "power": power}
        lines.append(Line(f"{sensor} → {head}", ends[link], details, group=head, ends=(sensor, head)))

    served: list[Marker] = []
    short: list[Marker] = []
    for name, at, weight, linked in zip(sensors.ids, sensors.coordinates, sensors.weights, heads_of, strict=True):
        details = {"weight": float(weight), "heads": ", ".join(linked), "power": metrics.sensor_power[name]}
        marker = Marker(name, at, details, group=linked[0] if linked else None)
        (served if len(linked) >= problem.links_per_sensor else short).append(marker)

    layers = [
        Layer("Links", "link", lines),
        Layer("Sensors", "sensor", served),
        Layer("Sensors short of links", "unserved", short),
        Layer("Cluster heads", "node", heads),
    ]
    return Drawing(
        problem.space,
        [layer for layer in layers if layer.features],
        headline=f"{acting(len(heads), 'head', 'serve')} {out_of(len(served), len(sensors), 'sensor')}; "
        f"the longest link is {length(metrics.longest_link, problem.space.geographic)}",
        moves=NodeMoves("heads/{id}", "existing_heads"),
    )
