"""A result is drawn from its own metrics, at the cost of its plan."""

import numpy as np
import pytest

import commplan
from commplan.exports import export
from commplan.planners.mesh import PLANNER

AREA = {"type": "Polygon", "coordinates": [[[-40.3, 35.2], [-40.2, 35.2], [-40.2, 35.3], [-40.3, 35.3], [-40.3, 35.2]]]}


@pytest.mark.parametrize("more", [{}, {"sensors_relay": True}, {"goal": "most-expected"}])
def test_it_is_the_same_drawing_with_no_matrix_and_no_candidates(monkeypatch, more):
    places = np.random.default_rng(0).uniform((35.2, -40.3), (35.3, -40.2), (60, 2)).tolist()
    given = {
        "sensors": [{"lat": lat, "lon": lon} for lat, lon in places],
        "bases": [{"id": "base", "lat": 35.25, "lon": -40.25}],
        "site_area": AREA,
        "max_sites": 20,
        "goal": "most-served",
        "budget": 2,
        "terrain": ["demo"],
        "link_budget": {"preset": "meshtastic-868", "surroundings": "open"},
    } | more
    result = commplan.solve("mesh", given, {"method": "greedy"})
    problem = PLANNER.problem.model_validate(given)
    in_full = export(PLANNER.draw(problem, result.plan), "csv", "", problem=problem)
    if "sensors_relay" not in more:
        monkeypatch.setattr("commplan.planners.mesh.network.drawn.FEW_PATHS", 0)
        both = PLANNER.draw(problem, result.plan), PLANNER.drawing(problem, result.plan, result.metrics, on_page=True)
        assert len({export(drawing, "drawing", "", problem=problem) for drawing in both}) == 1
    monkeypatch.delattr("commplan.radio.links.matrix.mark_links")
    monkeypatch.delattr("commplan.terrain.sites.sites_in")
    problem = PLANNER.problem.model_validate(given)
    assert export(PLANNER.drawing(problem, result.plan, result.metrics), "csv", "", problem=problem) == in_full
    assert (b"through" if "sensors_relay" in more else b"area-") in in_full
