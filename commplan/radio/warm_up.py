"""Calls every kernel of terrain, propagation and flights once."""

import numpy as np

from commplan.points.table import Points
from commplan.radio.audit.check import check_pairs
from commplan.radio.audit.schema import LinksRequest
from commplan.radio.links.matrix import estimate
from commplan.radio.links.model import LinkModel, Pairs
from commplan.solving.kernels import compiling
from commplan.travel.warm_up import warm_up as warm_up_flights


def warm_up() -> None:
    """Planners and checks that start together compile them once."""
    with compiling(__name__):
        _call_kernels()
        warm_up_flights()


def _call_kernels() -> None:
    pair = {"from": {"lat": 0, "lon": 0}, "to": {"lat": 0.01, "lon": 0}}
    request = LinksRequest.model_validate({"link_budget": {"preset": "manet"}, "pairs": [pair], "profiles": True})
    check_pairs(request)
    assert request.link_budget is not None
    points = Points(["a"], np.zeros((1, 3)), np.ones(1), None)
    model = LinkModel(request.link_budget, request.ground_around(points.coordinates), "")
    antennas = model.antennas(points, request.link_budget.node, str)
    estimate(model, Pairs("access", antennas, antennas))
