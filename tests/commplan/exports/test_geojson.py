from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import Geod

from commplan.errors import InputError
from commplan.exports import export
from commplan.features import Drawing, Line, Marker, Region
from commplan.geometry.space import Space
from tests.commplan.exports.samples import GLOBE, PLANE, alone, at, everything, geojson, geometries, ogrinfo, rows

EARTH = Geod(ellps="WGS84")


def properties(drawing, layer):
    return [found["properties"] for found in geojson(drawing)["features"] if found["properties"]["layer"] == layer]


def test_gdal_reads_every_feature_with_typed_fields(tmp_path):
    report, found = ogrinfo(everything(), "geojson", tmp_path)
    assert sorted(shape.geom_type for shape in found) == ["LineString"] * 2 + ["Point"] * 4 + ["Polygon"] * 3
    assert all(shape.is_valid for shape in found)
    for line in ('"WGS 84"', "weight (Real) = 2.5", "load (Integer) = 3", "start_time (DateTime) = 2026/03/01 02:00"):
        assert line in report


def test_gdal_does_not_take_planar_points_for_degrees(tmp_path):
    report, found = ogrinfo(alone(Marker("a", at(5000, -7000)), space=PLANE), "geojson", tmp_path)
    assert found == [shapely.Point(5000, -7000)]
    assert "WGS 84" not in report


def test_what_moves_is_one_feature_for_each_stay():
    stays = [
        (p["first_period"], p["last_period"], p["start_time"], p["end_time"]) for p in properties(everything(), "Vans")
    ]
    assert stays == [
        (0, 1, "2026-03-01T00:00:00Z", "2026-03-01T02:00:00Z"),
        (2, 3, "2026-03-01T02:00:00Z", "2026-03-01T04:00:00Z"),
    ]
    assert "start_time" not in properties(everything(), "Sensors")[0]


def test_a_detail_never_hides_a_standard_property():
    (found,) = properties(alone(Marker("a", at(1, 2), {"layer": "roof", "rate": np.inf})), "Things")
    assert found == {"id": "a", "layer": "Things", "role": "sensor", "detail_layer": "roof", "rate": None}


def test_heights_are_written_only_when_the_problem_has_them():
    marker = Marker("a", at(350, 2, 30))
    assert geometries(alone(marker)) == [shapely.Point(-10, 2)]
    assert geometries(alone(marker, space=Space(True, True)))[0].z == 30


def test_outlines_run_anticlockwise_and_holes_clockwise():
    field, circle, *_ = geometries(everything())
    assert field.exterior.is_ccw
    assert circle.exterior.is_ccw
    assert [hole.is_ccw for hole in field.interiors] == [False]


@pytest.mark.parametrize("east", [-179, 181])
def test_a_line_is_cut_at_the_antimeridian(east):
    (line,) = geometries(alone(Line("a", rows((177, 10), (east, 14)))))
    assert line == shapely.MultiLineString([[(177, 10), (180, 13)], [(-180, 13), (-179, 14)]])


def test_a_region_and_its_hole_are_cut_at_the_antimeridian():
    rings = [rows((178, 0), (-178, 0), (-178, 4), (178, 4)), rows((-179, 1), (179, 1), (179, 2), (-179, 2))]
    (region,) = geometries(alone(Region("a", rings), "area"))
    assert region.is_valid
    assert region.area == pytest.approx(16 - 2)


@pytest.mark.parametrize(
    ("lon", "lat", "radius"),
    [(8, 47, 2e3), (179.99, -17, 5e4), (-180, 0, 1e3), (359, 0, 3e5), (20, 89.9, 5e4), (0, -90, 1e5), (100, 10, 1.5e7)],
)
def test_a_circle_holds_what_is_truly_in_range(lon, lat, radius):
    (disc,) = geometries(alone(Marker("a", at(lon, lat), radius=radius), "range"))
    assert disc.is_valid
    assert shapely.box(-180, -90, 180, 90).covers(disc)
    bearings = np.random.default_rng(0).uniform(0, 360, 200)
    for share, inside in ((0.3, True), (0.98, True), (1.02, False), (1.2, False)):
        lons, lats, _ = EARTH.fwd(np.full(200, lon), np.full(200, lat), bearings, np.full(200, share * radius))
        assert (shapely.intersects_xy(disc, lons, lats) == inside).all()


def test_a_range_beyond_the_antipode_is_the_whole_world():
    assert geometries(alone(Marker("a", at(8, 47), radius=1e15), "range"))[0].area == 360 * 180


@pytest.mark.parametrize("format", ["geojson", "kml"])
def test_a_plan_with_no_positions_is_refused_with_the_cure(format):
    with pytest.raises(InputError, match=r"/format: This plan has no positions.*Use `csv` or `svg`"):
        export(replace(Drawing(GLOBE, []), table=[{"a": 1}]), format, "Plan")
