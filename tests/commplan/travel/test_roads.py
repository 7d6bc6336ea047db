from itertools import combinations, pairwise

import numpy as np
import pytest
import shapely
from pydantic import TypeAdapter
from pyproj import Geod

from commplan import InputError
from commplan.geometry.area import Polygons
from commplan.geometry.lines import Lines
from commplan.geometry.space import Space
from commplan.travel.roads import Roads

WALL = [[400, 300], [600, 300], [600, 700], [400, 700]]


def roads(*lines, geographic=False, keep_out=None):
    given = TypeAdapter(Lines).validate_python({"type": "MultiLineString", "coordinates": list(lines)})
    zone = keep_out and TypeAdapter(Polygons).validate_python({"type": "Polygon", "coordinates": [keep_out]})
    return Roads(given, Space(geographic), zone)


def rows(*places):
    return np.pad(np.array(places, dtype=float), ((0, 0), (0, 1)))


def length_between(network, start, end):
    return network.lengths(rows(start, end))[0, 1]


def brute_force(lines, places, zone):
    """Floyd and Warshall over every point of note. Two are joined if they lie on one segment with no zone between."""
    segments = [shapely.LineString(ends) for line in lines for ends in pairwise(line)]
    walls = [shapely.Polygon(zone).boundary] if zone else []
    crossings = [one.intersection(other) for one, other in combinations(segments + walls, 2)]
    points = np.concatenate([places[:, :2], shapely.get_coordinates(segments + crossings)])
    inside = shapely.Polygon(zone).buffer(-1e-6)
    lengths = np.full((len(points), len(points)), np.inf)
    for segment in segments:
        for one, other in combinations(np.flatnonzero(shapely.distance(segment, shapely.points(points)) < 1e-7), 2):
            if not inside.intersects(shapely.LineString(points[[one, other]])):
                lengths[one, other] = lengths[other, one] = np.linalg.norm(points[one] - points[other])
    np.fill_diagonal(lengths, 0)
    for via in range(len(points)):
        lengths = np.minimum(lengths, lengths[:, via, None] + lengths[via])
    return lengths[: len(places), : len(places)]


@pytest.mark.parametrize("zone", [None, WALL])
def test_lengths_ways_and_nearest_places_agree_with_brute_force(zone, monkeypatch):
    monkeypatch.setattr("commplan.travel.roads.GAP", 1e-6)
    kinds = set()
    for seed in range(12):
        draw = np.random.default_rng(seed)
        lines = [draw.uniform(0, 1000, (draw.integers(2, 5), 2)).tolist() for _ in range(4)]
        network, points = roads(*lines, keep_out=zone), rows(*draw.uniform(0, 1000, (6, 2)))
        open_roads = shapely.MultiLineString(lines).difference(shapely.Polygon(zone))
        places, offsets = network.nearest(points)
        assert offsets == pytest.approx(shapely.distance(open_roads, shapely.points(points)))
        assert offsets == pytest.approx(np.linalg.norm(places - points, axis=1))
        lengths = network.lengths(points)
        assert lengths == pytest.approx(brute_force(lines, places, zone), abs=1e-6)
        for start, end in combinations(range(len(places)), 2):
            way = network.way(points[start], points[end])
            kinds.add(way is None)
            assert (way is None) == np.isinf(lengths[start, end])
            if way is not None:
                assert way[[0, -1]] == pytest.approx(places[[start, end]])
                assert np.linalg.norm(np.diff(way, axis=0), axis=1).sum() == pytest.approx(lengths[start, end])
                assert shapely.distance(open_roads, shapely.points((way[1:] + way[:-1]) / 2)).max(initial=0) < 1e-6
    assert kinds == {True, False}


@pytest.mark.parametrize(("short_by", "length"), [(0, 6000), (4, 6000), (-4, 6000), (6, np.inf)])
def test_a_line_joins_another_that_it_ends_near(short_by, length):
    network = roads([[0, 0], [10_000, 0]], [[5000, 1000], [5000, short_by]])
    assert length_between(network, [0, 0], [5000, 1000]) == pytest.approx(length)


def test_a_plane_in_kilometres_is_not_joined_across_kilometres():
    assert length_between(roads([[0, 0], [10, 0]], [[5, 1], [5, 9]]), [0, 0], [5, 9]) == np.inf


def test_a_loop_closes_on_itself_and_the_shorter_of_two_roads_is_taken():
    loop = roads([[0, 0], [5000, 0], [5000, 5000], [0, 5000], [0, 3]])
    assert length_between(loop, [100, 0], [0, 100]) == pytest.approx(200)
    direct, round_about = [[0, 0], [600, 0]], [[0, 0], [300, 400], [600, 0]]
    network = roads(round_about, direct, direct[::-1], [[-100, 0], [0, 0]], [[600, 0], [700, 0]])
    assert network.way(*rows([-100, 0], [700, 0]))[:, 0].tolist() == [-100, 0, 600, 700]
    assert length_between(network, [-100, 0], [700, 0]) == 800


@pytest.mark.parametrize("lon", [8.0, 179.99])
def test_lengths_on_the_globe_are_geodesic(lon):
    east = (lon + 0.02 + 180) % 360 - 180
    network = roads([[lon, 60], [east, 60]], [[east, 60.00003], [east, 60.02]], geographic=True)
    true = Geod(ellps="WGS84").line_length([lon, east, east], [60, 60, 60.02])
    assert length_between(network, [lon, 60], [east, 60.02]) == pytest.approx(true, abs=1e-3)
    assert network.way(*rows([lon, 60], [east, 60.02]))[-1] == pytest.approx([east, 60.02, 0])
    assert network.nearest(rows([lon + 0.005, 59.999]))[1] == pytest.approx([111.41], abs=0.01)


def test_candidates_are_the_ends_the_junctions_and_even_steps_between():
    network = roads([[0, 0], [9000, 0]], [[3000, 2], [3000, 2000]])
    found = {tuple(place) for place in network.candidates(100, spacing=1000)[:, :2].round(-1)}
    assert found == {(x, 0) for x in range(0, 9001, 1000)} | {(3000, 1000), (3000, 2000)}
    assert network.candidates(5)[:, :2].tolist() == [[0, 0], [3000, 0], [3000, 2000], [9000, 0], [6000, 0]]
    for most in range(40):
        places = network.candidates(most)
        assert len(np.unique(places, axis=0)) == most
        assert network.nearest(places)[1].max(initial=0) < 1e-9


def test_a_town_s_junctions_do_not_take_every_candidate_from_a_long_trail():
    streets = [[[at, 0], [at, 900]] for at in range(0, 901, 100)]
    network = roads(*streets, *([end[::-1] for end in street] for street in streets), [[900, 0], [20_000, 0]])
    assert np.diff(np.sort(network.candidates(20)[:, 0])).max() < 2000


def test_no_candidate_is_in_a_keep_out_zone_or_on_its_edge():
    network = roads([[0, 500], [1000, 500]], keep_out=WALL)
    assert sorted(network.candidates(50, spacing=200)[:, 0]) == [0, 200, 800, 1000]


def test_lines_that_cannot_be_roads_are_refused(monkeypatch):
    with pytest.raises(InputError, match="inside `keep_out`"):
        roads([[450, 500], [550, 500]], keep_out=WALL)
    with pytest.raises(InputError, match="not on the globe"):
        roads([[450, 500], [550, 500]], geographic=True)
    monkeypatch.setattr("commplan.travel.junctions.MOST_NEAR_PAIRS", 10_000)
    with pytest.raises(InputError, match="too often"):
        roads(np.random.default_rng(0).uniform(0, 10, (500, 2)).tolist())
