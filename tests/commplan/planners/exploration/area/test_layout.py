import math
from itertools import pairwise

import numpy as np
import pytest
import shapely
from pyproj import Transformer
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial.distance import cdist

from commplan.planners.exploration.area.decomposition import convex_pieces
from commplan.planners.exploration.area.polygon import AreaPolygon
from tests.commplan.planners.exploration.missions import accepted, aisles, over, stands_of
from tests.solving import refusal, solve

YARD = shapely.box(0, 0, 200, 120) - shapely.box(40, 20, 80, 80) - shapely.box(120, 60, 160, 100)
SHAPES = {
    "yard": YARD,
    "pond": shapely.box(0, 0, 150, 150) - shapely.Point(70, 80).buffer(35, quad_segs=5),
    "corridor": shapely.LineString([(0, 0), (160, 20), (140, 180), (20, 100)]).buffer(4, quad_segs=1),
    "thin wall": shapely.box(0, 0, 100, 100) - shapely.box(49.9, 0.5, 50.1, 99.5),
    "touching obstacle": shapely.Polygon([(0, 0), (99, 0), (99, 99), (0, 99)], [[(50, 0), (70, 40), (30, 40)]]),
    "spike": shapely.Polygon([(0, 0), (60, 0), (60, 29.9), (200, 30), (60, 30.1), (60, 60), (0, 60)]),
}


def ragged(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    shape = shapely.Polygon(rng.uniform(40, 120, (14, 1)) * np.column_stack([np.cos(angles), np.sin(angles)]))
    for corner in rng.uniform(-60, 60, (4, 2)):
        shape -= shapely.MultiPoint(corner + rng.uniform(-20, 20, (4, 2))).convex_hull
    return max(shapely.get_parts(shape), key=lambda part: part.area)


ALL_SHAPES = list(SHAPES.values()) + [ragged(seed) for seed in range(3)]


def laid_over(shape, sensing_range, reach):
    start = shape.representative_point()
    return accepted(over(shape, [[start.x, start.y]], sensing_range, reach)).targets.coordinates[:, :2]


def clear_moves(shape, points, reach):
    near = cdist(points, points) <= reach
    pairs = np.argwhere(np.triu(near, 1))
    near[tuple(pairs.T)] = shape.covers(shapely.linestrings(points[pairs]))
    return np.triu(near, 1)


@pytest.mark.parametrize("shape", ALL_SHAPES)
def test_pieces_are_convex_and_tile_the_area(shape):
    pieces = convex_pieces(shape)
    assert shapely.area(shapely.convex_hull(pieces.polygons)) == pytest.approx(shapely.area(pieces.polygons))
    assert shapely.area(pieces.polygons).sum() == pytest.approx(shape.area)
    assert shapely.union_all(pieces.polygons).symmetric_difference(shape).area < 1e-9


def test_a_convex_area_is_one_piece_and_an_l_is_two():
    assert len(convex_pieces(shapely.Point(0, 0).buffer(5)).polygons) == 1
    assert len(convex_pieces(shapely.box(0, 0, 2, 2) - shapely.box(1, 1, 2, 2)).polygons) == 2


@pytest.mark.parametrize("shape", ALL_SHAPES)
@pytest.mark.parametrize(("sensing_range", "reach"), [(15, 15), (12, 40), (40, 12)])
def test_locations_cover_the_area_and_are_connected(shape, sensing_range, reach):
    points = laid_over(shape, sensing_range, reach)
    assert shapely.contains_xy(shape, points).all()
    assert shapely.union_all(shapely.buffer(shapely.points(points), sensing_range)).covers(shape)
    assert connected_components(clear_moves(shape, points, reach), directed=False)[0] == 1


@pytest.mark.parametrize("name", ["thin wall", "pond", "yard"])
def test_nothing_is_sensed_through_an_obstacle(name):
    shape, points = SHAPES[name], laid_over(SHAPES[name], 30, 60)
    samples = np.random.default_rng(0).uniform(0, 150, (600, 2))
    for sample in samples[shapely.contains_xy(shape, samples)]:
        in_range = points[np.hypot(*(points - sample).T) <= 30]
        assert any(shape.covers(shapely.LineString([sample, point])) for point in in_range)


def test_a_wide_area_has_the_density_of_kar_and_banerjees_strips():
    count = len(laid_over(shapely.box(0, 0, 600, 600), 10, 10))
    assert 1 <= count / (600**2 / (10 * 10 * (1 + math.sqrt(3) / 2))) < 1.12


def test_a_corridor_gets_one_strip():
    points = laid_over(shapely.box(0, 0, 400, 12), 10, 100)
    assert np.ptp(points[:, 1]) < 0.1
    assert len(points) <= math.ceil(400 / (2 * math.sqrt(10**2 - 6**2))) + 1


def test_strips_are_joined_so_that_no_trip_is_a_long_detour():
    points = laid_over(YARD, 6, 6)
    hops = shortest_path(clear_moves(YARD, points, 6), directed=False, unweighted=True)
    assert hops.max() < 2 * math.hypot(200, 120) / 6


@pytest.mark.parametrize("method", ["auto", "joint-greedy", "sequential-greedy"])
@pytest.mark.parametrize("name", ["yard", "thin wall"])
def test_no_move_crosses_an_obstacle(name, method):
    shape, starts = SHAPES[name], [[5, 5], [20, 5], [5, 20]]
    result = solve(
        "exploration", over(shape, starts, 22, 45), method=method, max_iterations=None if method != "auto" else 1
    )
    points = np.array([(location.x, location.y) for location in result.plan.locations])
    for before, after in pairwise([np.array(starts), *points[stands_of(result)]]):
        assert shape.covers(shapely.linestrings(np.stack([before, after], axis=1))).all()


def test_a_sensor_may_enter_from_outside():
    assert solve("exploration", over(shapely.box(0, 0, 10, 10), [[-20, 5]], 50, 30)).objective == 1


@pytest.mark.parametrize(("lon", "lat"), [(8.5, 47.3), (179.998, -16.8), (-40, 89.9)])
def test_an_area_in_degrees_is_covered_in_metres(lon, lat):
    degrees = np.array([1 / math.cos(math.radians(lat)), 1]) / 50_000
    shape = shapely.transform(YARD, lambda corners: corners * degrees + [lon, lat])
    wrapped = shapely.transform(shape, lambda x, y: ((x + 180) % 360 - 180, y), interleaved=False)
    result = solve("exploration", over(wrapped, [{"lat": lat, "lon": lon}], 50, 90), max_iterations=1)
    project = Transformer.from_crs("EPSG:4326", f"+proj=aeqd +lat_0={lat} +lon_0={lon}", always_xy=True).transform
    points = shapely.points([project(location.lon, location.lat) for location in result.plan.locations])
    in_metres = shapely.transform(shape.segmentize(degrees.min() * 5), project, interleaved=False)
    assert shapely.union_all(shapely.buffer(points, 50)).covers(in_metres)
    assert len(points) < 1.5 * len(laid_over(YARD, 50 / 2.22, 90 / 2.22))


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_length_does_not_matter(unit):
    scaled = shapely.transform(YARD, lambda corners: corners * unit)
    problem = over(scaled, [[unit, unit]], 20 * unit, 30 * unit, min_throughput=1e-30)
    assert len(accepted(problem).targets) == pytest.approx(len(laid_over(YARD, 20, 30)), rel=0.15)


def test_a_feature_or_a_collection_of_one_stands_for_the_polygon():
    problem = over(YARD, [[1, 1]], 40, 60)
    feature = {"type": "Feature", "properties": {"name": "yard"}, "geometry": problem["area"] | {"bbox": [0, 0, 1, 1]}}
    several = {"type": "MultiPolygon", "coordinates": [problem["area"]["coordinates"]]}
    for area in feature, several, {"type": "FeatureCollection", "features": [feature]}:
        assert (accepted(problem | {"area": area}).targets.coordinates == accepted(problem).targets.coordinates).all()
    two = {"type": "FeatureCollection", "features": [feature, feature]}
    assert "exactly one polygon" in refusal("exploration", problem | {"area": two}).detail


def test_heights_of_corners_draw_a_warning():
    result = solve("exploration", over(shapely.force_3d(shapely.box(0, 0, 9, 9), 5), [[1, 1]], 50, 50))
    assert "heights" in result.warnings[0]


def test_each_of_many_aisles_gets_about_one_strip():
    points = laid_over(aisles(64), 30, 50)
    assert len(points) < 1.3 * 65 * 1000 / 50
    assert shapely.union_all(shapely.buffer(shapely.points(points), 30)).covers(aisles(64))


@pytest.mark.parametrize("shape", [YARD, SHAPES["pond"], shapely.box(0, 0, 2000, 2)])
def test_the_estimates_are_near_the_true_counts(shape):
    problem = accepted(over(shape, [[1, 1]], 4, 25))
    locations, layout = len(problem.targets), problem.layout
    assert layout.estimated_locations == pytest.approx(locations, rel=0.2)
    assert layout.estimated_choices == pytest.approx(problem.reachability.count_moves() / locations, rel=0.25)


def test_only_a_move_to_or_from_a_waypoint_may_be_outside():
    polygon = AreaPolygon.of([shapely.get_coordinates(shapely.box(0, 0, 10, 10))], False, np.zeros((1, 3)))
    outside, inside = np.array([[-1e-14, 5, 0], [-3, 5, 0]]), np.array([[5.0, 5, 0]] * 2)
    assert polygon.allows(outside, inside, between_locations=False).all()
    assert not polygon.allows(outside, inside, between_locations=True).any()


def test_a_sliver_whose_locations_round_to_outside_it_is_refused():
    sliver = shapely.Polygon([(0, 0), (100, 100), (50, 50 + 1e-12)])
    assert "too narrow" in refusal("exploration", over(sliver, [[0, 0]] * 2, 20, 25)).detail
