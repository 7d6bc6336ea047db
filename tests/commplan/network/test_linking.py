"""Links between tables that a planner makes for itself: moving sensors, and sites at more than one height."""

from dataclasses import replace

import numpy as np
import pytest

import commplan
from commplan.network.linking import links_of
from commplan.network.memo import once_per_problem
from commplan.network.schema import NetworkProblem
from commplan.network.tables import ABSENT, distinct_positions, stacked
from commplan.points.reading import MovingSensors, Sensors
from commplan.schema.problem import TimedProblem
from tests.ground import budget, on_demo


class Moving(NetworkProblem, TimedProblem):
    sensors: MovingSensors
    sites: Sensors


def test_a_point_has_a_row_for_each_place_and_none_while_it_is_absent():
    track = [{"t": 1, "x": 0, "y": 0}, {"t": 2, "x": 8, "y": 0}, {"t": 3, "x": 8, "y": 0}]
    sensors = [{"id": "still", "x": 9, "y": 1}, {"id": "walker", "track": track}]
    problem = Moving(sensors=sensors, sites=[[10, 0]], range=3, periods=5, outside_track="absent")
    places, rows = distinct_positions(problem, problem.sensors)
    assert (places.ids, rows.T.tolist()) == (["still", "walker", "walker"], [[0] * 5, [ABSENT, 1, 2, 2, ABSENT]])
    assert (links_of(problem, problem.sites, places).access.toarray() > 0).tolist() == [[True, False, True]]


def test_each_row_links_from_its_own_height():
    sites, sensors, ground = on_demo(1, 6, "c", 0.1), on_demo(2, 20, "s", 0.1), {"terrain": "demo"}
    problem = Moving(sensors=sensors, sites=sites, link_budget=budget(), **ground)
    raised = [replace(problem.sites, columns={"antenna_height": np.full(6, height)}) for height in (3.0, 120.0)]
    links = links_of(problem, stacked(raised, problem.space), problem.sensors)
    nodes = [site | {"antenna_height": height} for height in (3, 120) for site in sites]
    report = commplan.links(budget(), [{"from": node, "to": end} for node in nodes for end in sensors], **ground)
    holds = np.reshape([link.holds for link in report.links], (12, 20))
    assert np.array_equal(links.access.toarray() > 0, holds)
    assert holds[:6].sum() < holds[6:].sum()
    assert links.trunks_among(np.arange(12)).toarray() == pytest.approx(links.trunks.toarray(), abs=1e-3)


def test_what_is_kept_for_a_problem_is_not_that_of_its_copy():
    problem, kept = Moving(sensors=[[0, 0]], sites=[[1, 1]], range=3), once_per_problem(lambda asked: [asked.range])
    assert kept(problem) is kept(problem)
    assert (kept(problem.model_copy(update={"range": 4})), kept(problem)) == ([4], [3])


def equipped_sites(problem):
    return stacked([problem.equipped(problem.sites, kind) for kind in (None, *problem.node_types)], problem.space)


def test_each_type_has_its_ranges_and_a_trunk_holds_within_the_lesser():
    draw = np.random.default_rng(0)
    sites, sensors = draw.uniform(0, 100, (2, 20, 2))
    types = [{"id": "short", "cost": 1, "range": 10}, {"id": "long", "cost": 1, "range": 40, "trunk_range": 60}]
    problem = Moving(sensors=sensors, sites=sites, range=25, node_types=types)
    links, nodes = links_of(problem, equipped_sites(problem), problem.sensors), np.tile(sites, (3, 1))
    access, trunk = np.repeat([25, 10, 40], 20), np.repeat([25, 10, 60], 20)
    spare = access[:, None] - np.linalg.norm(nodes[:, None] - sensors, axis=2)
    joined = np.linalg.norm(nodes[:, None] - nodes, axis=2) <= np.minimum.outer(trunk, trunk)
    assert ((links.access.toarray() > 0) == (spare >= 0)).all()
    assert ((links.trunks.toarray() > 0) == joined & ~np.eye(60, dtype=bool)).all()
    assert (links.count("access"), links.count("trunk")) == pytest.approx(((spare >= 0).sum(), joined.sum()), rel=0.2)
    assert links.nearest("access", np.arange(60), np.arange(20), 2)[1] == pytest.approx(np.sort(spare, axis=0)[-2])


@pytest.mark.parametrize(
    ("trunk", "own", "changes", "gained"),
    [
        (None, {}, {"radio": {"gain_dbi": 5}}, (5, 10)),
        (None, {"gain_dbi": 1}, {"radio": {"gain_dbi": 5}}, (0, 0)),
        (None, {}, {"trunk": {"gain_dbi": 5}}, (0, 10)),
        ({"gain_dbi": 2}, {}, {"radio": {"gain_dbi": 5, "power_dbm": 17}}, (2, -3)),
        ({"power_dbm": 20}, {}, {"radio": {"power_dbm": 17}}, (-3, 0)),
    ],
)
def test_a_type_changes_the_radios_as_if_the_budget_said_so(trunk, own, changes, gained):
    points = {"sensors": on_demo(0, 1, "s"), "sites": on_demo(1, 2, "c", **own)}
    problem = Moving(**points, link_budget=budget(trunk=trunk), node_types=[{"id": "mast", "cost": 1} | changes])
    links, first = links_of(problem, equipped_sites(problem), problem.sensors), np.array([0, 2])
    margins = links.margins("access", first, 0 * first), links.margins("trunk", first, first + 1)
    assert np.diff(margins).ravel() == pytest.approx(gained)
