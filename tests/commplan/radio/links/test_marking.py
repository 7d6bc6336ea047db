"""The matrix, with all that it skips, against every path computed in full."""

from typing import get_args

import numpy as np
import pytest

from commplan.points.reading import Sensors
from commplan.radio.links.marking import mark_links
from commplan.radio.links.paths import scratch_for
from commplan.radio.problem.fields import RadioProblem
from commplan.radio.propagation.ranges import RANGES, Model
from tests.commplan.radio.propagation.landscapes import spread
from tests.ground import budget, elevation, on


class Points(RadioProblem):
    sensors: Sensors


def marked(medium, model, origins, targets):
    levels, stop = np.zeros((len(origins), len(targets)), np.uint16), np.zeros(1, np.uint8)
    outside = mark_links(medium, 0.0, origins, targets, -len(origins) - 1, scratch_for(model.most_steps), levels, stop)
    return levels > 0, outside


def hills(rng, west, north, cell, side):
    relief, waves = spread(rng, 1, 1500), rng.normal(size=(12, 2)) * 10 ** rng.uniform(-2, 0, (12, 1)) / cell
    shape = [np.abs, np.round, np.positive][rng.integers(3)]

    def height(x, y):
        return relief * shape(sum(np.sin(a * x + b * y) for a, b in waves) / 3) - 50

    return elevation(height, west, north, cell, (side, side))


def random_scene(rng, model):
    """A coarse file, at times with a finer one inside it and sea around it, and 40 antennas."""
    span, north, sea = spread(rng, 0.01, 3), rng.uniform(-75, 78) * rng.choice([0.05, 1]), rng.random() < 0.3
    files = [hills(rng, 10, north, span / 100, 101)]
    if rng.random() < 0.4:
        files.append(hills(rng, 10 + span / 3, north - span / 3, span / 200, 60))
    places = rng.uniform(-0.3 if sea else 0.05, 0.95, (40, 2)) * span
    sensors = [
        {"id": str(row), "lon": 10 + east, "lat": north - south} for row, (east, south) in enumerate(places.tolist())
    ]
    radios = budget(
        model=model,
        frequency_mhz=spread(rng, *RANGES[model].frequency_mhz),
        polarization=str(rng.choice(["vertical", "horizontal"])),
        clutter_height=float(rng.choice([0, 0, 15])) * RANGES[model].takes_clutter,
    )
    if rng.random() < 0.5:
        fitted = {"offset_db": rng.uniform(-20, 20), "factor": spread(rng, 0.05, 3)}
        radios["calibration"] = {"access": fitted, "trunk": fitted}
    with on(*files):
        return Points(sensors=sensors, link_budget=radios, terrain="demo", **{"outside_terrain": "sea"} if sea else {})


@pytest.mark.parametrize("name", get_args(Model))
def test_the_matrix_is_the_one_computed_in_full_even_for_a_budget_that_a_link_just_meets(name):
    rng = np.random.default_rng(get_args(Model).index(name))
    for _ in range(40 if name == "p1812" else 6):
        problem, kind = random_scene(rng, name), str(rng.choice(["access", "trunk"]))
        model = problem.link_model
        ends = model.antennas(problem.sensors, model.budget.node, str)
        records, medium = ends.records, model.medium(kind)
        records["height"] = spread(rng, 2, 12_000) ** rng.random(40)
        records["surroundings"] = rng.integers(5, size=40) * rng.integers(2)
        records["sends"], records["hears"] = rng.integers(-10, 10, (2, 40)) * rng.integers(2)
        losses = model.losses(kind, ends, ends, *np.indices((40, 40)).reshape(2, -1))["loss"].reshape(40, 40)
        one_way = records["sends"][:, None] - records["hears"]
        weaker = np.minimum(one_way, one_way.T)
        for reserve in rng.choice((weaker - losses)[np.isfinite(losses)], 4).tolist():
            holds, outside = marked(medium._replace(reserve=reserve), model, records, records)
            assert outside == (-1, -1)
            assert np.array_equal(holds, losses <= weaker - reserve)


@pytest.mark.parametrize("antenna_height", [2, 2000])
def test_missing_ground_settles_no_pair_either_way(antenna_height):
    sensors = [{"id": str(lon), "lon": lon, "lat": 0.95} for lon in (10.05, 10.35)]
    with on(*(elevation(lambda x, y: 100, west, 1, 0.001, (101, 101)) for west in (10, 10.3))):
        problem = Points(sensors=sensors, link_budget=budget(node_height=antenna_height), terrain="demo")
    model = problem.link_model
    records = model.antennas(problem.sensors, model.budget.node, str).records
    assert marked(model.medium("access"), model, records, records)[1] == (0, 1)
