"""The evaluator computes a plan's own links itself, so a matrix that lies does not change its verdict on them."""

import numpy as np
import pytest

import commplan
from commplan.radio.links import matrix
from tests.ground import budget


def east(name, kilometres):
    return {"id": name, "lat": 0, "lon": kilometres / 111.32}


# In free space at 868 MHz, 112 dB is 10.9 km.
PROBLEM = {
    "bases": [east("base", 0)],
    "sites": [east("near", 10), east("far", 30)],
    "sensors": [east("first", 20), east("second", 29), east("beyond", 60)],
    "link_budget": budget(112, model="free-space"),
    "goal": "most-served",
    "budget": 2,
}


def lie(monkeypatch, level):
    def mark_links(_medium, _least, _origins, _targets, diagonal, _scratch, levels, _stop):
        levels[:] = np.triu(np.full(levels.shape, level), diagonal + 1)
        return -1, -1

    monkeypatch.setattr(matrix, "mark_links", mark_links)


def scored(fields, **nodes):
    plan = {"nodes": [{"id": name, "sensors": sensors.split()} for name, sensors in ({"base": ""} | nodes).items()]}
    return commplan.evaluate("mesh", PROBLEM | fields, plan)


def test_links_that_the_matrix_skips_still_hold(monkeypatch):
    lie(monkeypatch, 0)
    for fields in ({}, {"sensors_relay": True}):
        found = scored(fields, near="first")
        assert (found.violations, found.objective, found.metrics.nodes[1].route) == ([], 1, ["base"])
        assert found.metrics.servable_weight == 0  # which shows that the lie was told


@pytest.mark.parametrize(
    ("fields", "nodes", "words"),
    [
        ({}, {"far": "second"}, "Node 'far' has no route to a base."),
        ({}, {"near": "second"}, "The link from sensor 'second' to node 'near' does not hold."),
        ({"sensors_relay": True}, {"near": "beyond"}, "The link from sensor 'beyond' to node 'near' does not hold."),
    ],
)
def test_links_that_the_matrix_invents_still_fail(monkeypatch, fields, nodes, words):
    lie(monkeypatch, 100)
    found = scored(fields, **nodes)
    assert (found.violations, found.metrics.servable_weight) == ([words], 3)


def test_a_link_between_sensors_that_the_matrix_invents_still_fails(monkeypatch):
    real = matrix.mark_links

    def mark_links(medium, least, origins, targets, diagonal, scratch, levels, stop):
        between_sensors = medium.reciprocal and origins["height"].max() == 1.5
        lenient = medium._replace(reserve=medium.reserve - 10 * between_sensors)
        return real(lenient, least, origins, targets, diagonal, scratch, levels, stop)

    monkeypatch.setattr(matrix, "mark_links", mark_links)
    found = scored({"sensors_relay": True}, near="first second beyond")
    assert found.violations == ["The link from sensor 'beyond' to node 'near' does not hold."]
