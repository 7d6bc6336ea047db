from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
import shapely
from affine import Affine
from pyproj import Geod
from scipy.optimize import linprog
from scipy.sparse import bmat, diags, eye
from scipy.sparse.csgraph import shortest_path

from commplan.geometry.area import Area
from commplan.geometry.space import Space
from commplan.terrain.demo import demo
from commplan.terrain.elevation import Cells, Elevation
from commplan.terrain.extent import Extent
from commplan.terrain.ground import Ground
from commplan.travel.aircraft import Aircraft
from commplan.travel.airspace import Airspace
from commplan.travel.detours import Detours
from tests.flying import demo_ground, every_metre

GLOBE, PLANE, GEOD = Space(geographic=True), Space(), Geod(ellps="WGS84")
DRONE = Aircraft(speed=12, height=120)


def area(*shapes):
    return Area([[np.array(ring.coords) for ring in (one.exterior, *one.interiors)] for one in shapes])


def over(files, places, keep_out=None, sea=False):
    return Airspace(GLOBE, places, keep_out, lambda under: Ground(files, Extent.around(under), sea=sea))


def scattered(seed, count):
    return np.pad(np.random.default_rng(seed).uniform((-40.3, 35.2), (-40.2, 35.3), (count, 2)), ((0, 0), (0, 1)))


def grid(heights, transform, crs="EPSG:4326", bounds=(-180, -90, 180, 90), cell_size=90):
    heights, info = np.asarray(heights, np.float32), demo().info
    info = info.model_copy(update={"bounds": bounds, "cell_size": cell_size})

    def read(rows, columns):
        return Cells(heights[rows, columns], np.zeros(heights[rows, columns].shape, bool))

    return Elevation(info, crs, transform, heights.shape, read)


@pytest.mark.parametrize("height", [8, 50, 120, 400])
def test_a_path_keeps_its_band_its_rates_and_out_of_the_zones_at_every_metre(height):
    places, aircraft = scattered(height, 12), Aircraft(speed=12, height=height, climb_rate=3)
    zones = [shapely.Point(-40.25, 35.25).buffer(0.012), shapely.box(-40.29, 35.21, -40.285, 35.33)]
    airspace = over([demo()], places, area(*zones))
    places = places[~airspace.detours.barred(places)]
    ends = np.vstack([airspace.homes(places[:1]), airspace.stations(places[1:], height)])
    for first, second in pairwise(range(len(ends))):
        path = airspace.path(aircraft, ends[first], ends[second])
        assert (path.vertices[[0, -1]] == ends[[first, second]]).all()
        lon, lat, alt = every_metre(path.vertices[first == 0 :]).T
        above = alt - demo_ground(lon, lat)
        assert min(40, height / 2) <= above.min() <= above.max() <= height + 0.1
        assert not shapely.intersects_xy(shapely.union_all(zones), lon, lat).any()
        runs, rises = GEOD.line_lengths(*path.vertices[:, :2].T), abs(np.diff(path.vertices[:, 2]))
        assert np.diff(path.seconds) == pytest.approx(np.maximum(np.divide(runs, 12), rises / 3), rel=1e-3, abs=1e-3)
        both_ways = airspace.seconds(aircraft, ends, np.array([first, second]), np.array([second, first]))
        assert both_ways.tolist() == [path.duration] * 2


@pytest.mark.parametrize("seed", range(3))
def test_a_flight_is_as_quick_as_a_linear_program_finds_with_few_waypoints(seed):
    places = scattered(seed, 2)
    airspace = over([demo()], places)
    path = airspace.path(DRONE, airspace.homes(places[0]), airspace.stations(places[1], 120))
    count, length = 1000, GEOD.line_length(*places[:, :2].T)
    ground = demo_ground(*np.linspace(*places[:, :2], count + 1).T)
    rise = diags([-1.0, 1.0], [0, 1], (count, count + 1)) / 4
    bounds = [(g + 40, g + 120) for g in ground[1:-1]] + [(ground[-1] + 120,) * 2]
    bounds = [(ground[0] + 40,) * 2, *bounds, *[(length / count / 12, None)] * count]
    rows = bmat([[rise, -eye(count)], [-rise, -eye(count)]])
    least = 10 + linprog(np.repeat([0, 1], [count + 1, count]), rows, np.zeros(2 * count), bounds=bounds).fun
    assert least <= path.duration <= 1.005 * least
    assert len(path.vertices) <= 4 + 3 * length / 1000


def test_over_flat_ground_a_drone_lifts_to_its_clearance_and_climbs_the_rest_on_the_way():
    places = np.array([[179.995, 10, 0], [-179.995, 10, 0]])
    airspace = over([], places, sea=True)
    path = airspace.path(DRONE, airspace.homes(places[0]), airspace.stations(places[1], 120))
    assert path.vertices[:, 2].tolist() == [0, 40.5, 120]
    assert path.duration == pytest.approx(40.5 / 4 + GEOD.line_length(*places[:, :2].T) / 12)
    assert abs(path.at(np.array([50.0]))[0, 0]) > 179.995
    assert airspace.path(DRONE, airspace.homes(places[0]), airspace.stations(places[0], 120)).duration == 30


def test_a_spike_of_one_cell_in_a_projected_file_over_a_coarser_one_is_cleared():
    heights = np.full((60, 60), 520)
    heights[30, 30] = 700
    fine = grid(heights, Affine(5, 0, 499_850, 0, -5, 5_000_150), "EPSG:32631", cell_size=5)
    coarse = grid(np.full((100, 100), 500), Affine(0.001, 0, 2.95, 0, -0.001, 45.2))
    places = np.array([[2.99, 45.15348, 0], [3.01, 45.15348, 0]])
    airspace = over([fine, coarse], places)
    lon, lat, alt = every_metre(airspace.path(DRONE, *airspace.stations(places, 120)).vertices).T
    ground = airspace.ground.heights(lon, lat)
    assert ground.max() > 650
    assert 40 <= (alt - ground).min() <= (alt - ground).max() <= 120.1


def test_there_is_no_way_out_of_the_terrain_unless_it_ends_in_the_sea():
    places = np.array([[-40.01, 35.2, 0], [-39.99, 35.2, 0]])
    airspace = over([demo()], places)
    ends = airspace.stations(places, 120)
    assert airspace.path(DRONE, *ends) is None
    assert airspace.seconds(DRONE, ends, np.array([0]), np.array([1])).tolist() == [np.inf]
    airspace = over([demo()], places, sea=True)
    lon, lat, alt = every_metre(airspace.path(DRONE, *airspace.stations(places, 120)).vertices).T
    assert (alt - airspace.ground.heights(lon, lat)).min() >= 40


def test_threads_give_the_same_times():
    places = scattered(0, 110)
    airspace = over([demo()], places, area(shapely.box(-40.26, 35.24, -40.24, 35.26)))
    ends, pairs = airspace.stations(places, 120), np.triu_indices(len(places))
    with ThreadPoolExecutor(2) as pool:
        assert (airspace.seconds(DRONE, ends, *pairs, pool.map) == airspace.seconds(DRONE, ends, *pairs)).all()


def test_on_a_plane_the_time_is_distance_over_speed():
    places = np.array([[0.0, 0, 0], [3, 4, 0], [3, 4, 12]])
    airspace, pairs = Airspace(PLANE, places), (np.array([0, 0, 1]), np.array([1, 2, 1]))
    assert airspace.seconds(Aircraft(2), airspace.homes(places), *pairs).tolist() == [2.5, 6.5, 0]
    assert airspace.seconds(Aircraft(2, climb_rate=1), places, *pairs).tolist() == [2.5, 12, 0]
    assert airspace.path(Aircraft(2), places[2], places[0]).seconds.tolist() == [0, 6.5]


@pytest.mark.parametrize("seed", range(8))
def test_a_way_round_zones_is_the_shortest_over_all_their_vertices(seed):
    random = np.random.default_rng(seed)
    blobs = [shapely.MultiPoint(random.uniform(0, 100, 2) + random.normal(0, 14, (4, 2))).convex_hull for _ in range(7)]
    zones, places = shapely.union_all(blobs), np.pad(random.uniform(0, 100, (10, 2)), ((0, 0), (0, 1)))
    points = np.vstack([places[:, :2], shapely.get_coordinates(zones)])
    lines = shapely.linestrings(np.stack(np.broadcast_arrays(points[:, None], points[None]), axis=2))
    best = shortest_path(shapely.length(lines) * ~shapely.intersects(zones.buffer(-1e-7), lines))
    detours, (first, second) = Detours(PLANE, places, area(*blobs)), np.triu_indices(10, 1)
    lengths = detours.lengths(places, first, second)
    assert lengths == pytest.approx(best[first, second])
    assert (lengths == detours.lengths(places, second, first)).all()
    for start, end, length in zip(places[first], places[second], lengths, strict=True):
        path = detours.path(start, end, 2)
        assert (path.duration if path else np.inf) == length / 2
        assert not (path and zones.intersects(shapely.LineString(path.vertices)))


def test_a_zone_of_very_many_corners_is_gone_round_nearly_as_closely():
    places = np.array([[-2.0, 0, 0], [2, 0, 0]])
    detours = Detours(PLANE, places, area(shapely.Point(0, 0).buffer(1, quad_segs=2000)))
    assert 1 <= detours.path(*places, 1).duration / (2 * 3**0.5 + np.pi / 3) < 1.002


def test_a_way_along_the_edge_of_a_cell_takes_the_time_of_one_beside_it():
    """Rounding gives such a way a slope of 1e-13 across the edge."""
    heights = np.random.default_rng(0).uniform(0, 30, (1201, 1201))
    tile = grid(heights, Affine(1 / 1200, 0, -72 - 1 / 2400, 0, -1 / 1200, 45 + 1 / 2400))
    for lon in -72 + np.arange(745, 755) / 1200:
        places = np.array([[east, lat, 0] for east in (lon, lon + 1e-9) for lat in (44.203333, 44.2325)])
        air = over([tile], places)
        on_edge, beside = air.seconds(DRONE, air.stations(places, 120), np.array([0, 2]), np.array([1, 3]))
        assert on_edge == pytest.approx(beside, rel=1e-5)
