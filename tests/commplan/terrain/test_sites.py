"""Candidates made in an area."""

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

import commplan
from commplan.points.reading import Sensors
from commplan.radio.problem.fields import RadioProblem
from commplan.schema.validation import validated
from tests.ground import box, budget, elevation, on


class Area(RadioProblem):
    sensors: Sensors
    sites: Sensors | None = None


def candidates(site_area, sensor=(0.5, 0.5), **fields):
    sensors = [{"lon": sensor[0], "lat": sensor[1]}]
    return validated(Area, {"sensors": sensors, "site_area": site_area} | fields).candidates.coordinates[:, :2]


def test_every_summit_gets_a_candidate_and_so_does_the_plain():
    tops = np.array([[0.231, 0.274], [0.702, 0.333], [0.454, 0.771]])

    def hills(x, y):
        return np.max([500 - 8000 * np.hypot(x - east, y - north) for east, north in tops], axis=0).clip(0)

    with on(elevation(hills, 0, 1, 0.001, (1001, 1001))):
        made = candidates(box(0.1, 0.1, 0.9, 0.9), max_sites=60, link_budget=budget(), terrain="auto")
    anywhere = np.random.default_rng(0).uniform(0.1, 0.9, (2000, 2))
    assert len(made) == 60
    assert KDTree(made).query(tops)[0].max() < 1e-4
    assert KDTree(made).query(anywhere)[0].max() < 1.2 * 0.8 / np.sqrt(60)


@pytest.mark.parametrize("seed", range(8))
def test_candidates_are_in_the_area_and_out_of_keep_out_whatever_the_shape(seed):
    draw = np.random.default_rng(seed)
    corners = draw.uniform((-40.45, 35.05), (-40.05, 35.45), (3, 6, 2))
    tangle = {"type": "Polygon", "coordinates": [corners[0].tolist()]}
    road = shapely.LineString(corners[1]).buffer(2e-4)
    barred = shapely.Point(corners[0].mean(axis=0)).buffer(0.04)
    feature = {"type": "Feature", "geometry": shapely.geometry.mapping(road), "properties": {}}
    fields = {"keep_out": [shapely.geometry.mapping(barred)], "max_sites": 150, "link_budget": budget()}
    area = [tangle, feature] if seed % 2 else {"type": "FeatureCollection", "features": [feature]}
    made = candidates(area, (-40.2, 35.2), terrain="demo", **fields)
    hull = shapely.MultiPoint(corners[0]).convex_hull
    assert len(np.unique(made, axis=0)) == 150
    assert shapely.intersects_xy(road.union(hull) if seed % 2 else road, *made.T).all()
    assert not shapely.contains_xy(barred, *made.T).any()
    assert np.array_equal(made, candidates(area, (-40.2, 35.2), terrain="demo", **fields))


@pytest.mark.parametrize("area", [box(179.8, 0, -179.8, 0.2), [box(179.8, 0, 180, 0.2), box(-180, 0, -179.8, 0.2)]])
def test_an_area_may_cross_the_antimeridian(area):
    lon = candidates(area, (-179.9, 0.1), max_sites=40)[:, 0]
    assert (len(lon), (abs(lon) >= 179.8).all(), (abs(lon) <= 180).all()) == (40, True, True)
    assert 15 <= (lon > 0).sum() <= 25


def test_no_candidate_stands_outside_the_terrain():
    with on(elevation(lambda *_: 9, 0, 1, 0.01, (101, 61))):
        made = candidates(box(0.1, 0.1, 0.9, 0.9), max_sites=30, link_budget=budget(), terrain="auto")
    assert (len(made), made[:, 0].max() <= 0.605) == (30, True)


@pytest.mark.parametrize(
    ("area", "pointer"),
    [
        ({"type": "Polygon", "coordinates": [[0, 0], [1, 0], [1, 1]]}, "/coordinates/0/0"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, 0]]]}, "/coordinates/0"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, float("nan")]]]}, "/coordinates/0/2"),
        ({"type": "Feature", "geometry": {"type": "Point", "coordinates": [0, 0]}}, "/geometry/type"),
        ({"type": "FeatureCollection", "features": []}, ""),
        (box(44, -121, 45, -120), ""),
        ("everywhere", ""),
    ],
)
def test_what_is_no_area_is_refused_where_it_goes_wrong(area, pointer):
    with pytest.raises(commplan.InputError) as caught:
        candidates(area)
    assert caught.value.errors[0].pointer == f"/site_area{pointer}"
