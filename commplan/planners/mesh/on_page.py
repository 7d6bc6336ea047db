"""What the page is told of a mesh plan beyond its map."""

from dataclasses import replace

from commplan.features import Drawing, Layer, Marker, NodeMoves
from commplan.headlines import acting, out_of, percent
from commplan.planners.mesh.network.planned import PlannedMesh
from commplan.planners.mesh.schema import MeshMetrics

MOST_HEARD = 500_000
"""Pairs of a sensor and a node that it hears. Past this, the page judges a node's loss by the plan's own links."""


def for_page(drawing: Drawing, mesh: PlannedMesh, metrics: MeshMetrics, *, with_heard: bool = True) -> Drawing:
    return replace(
        drawing,
        layers=[
            _with_nodes_heard(layer, mesh) if with_heard and layer.role == "sensor" else layer
            for layer in drawing.layers
        ],
        headline=_headline(mesh, metrics),
        moves=None if mesh.problem.links is not None else NodeMoves("nodes/{id}", on_sites=True),
    )


def _headline(mesh: PlannedMesh, metrics: MeshMetrics) -> str:
    added = int(((mesh.sites >= mesh.table.bases) & ~mesh.table.existing[mesh.sites]).sum())
    served = out_of(metrics.served, len(mesh.problem.sensors), "sensor")
    if metrics.reliability is not None:
        likely = min(metrics.reliability.expected_share, 0.99)  # a prediction is never certain
        served += f"; expect {percent(likely)} to get through"
    if not added:
        return f"With no new node, the network connects {served}"
    return f"{acting(added, 'repeater' if mesh.table.bases else 'node', 'connect')} {served}"


def _with_nodes_heard(layer: Layer, mesh: PlannedMesh) -> Layer:
    if mesh.heard.nnz > MOST_HEARD:
        return layer
    heard, index = mesh.heard.tocsc(), mesh.problem.sensors.index

    def told(sensor: Marker) -> Marker:
        nodes = heard.indices[heard.indptr[index[sensor.id]] : heard.indptr[index[sensor.id] + 1]]
        return replace(sensor, hears=[mesh.ids[node] for node in nodes.tolist()])

    return replace(layer, features=[told(one) for one in layer.features if isinstance(one, Marker)])
