from datetime import UTC, datetime

import pytest
import shapely

from commplan.errors import InputError
from commplan.exports import export
from commplan.features import Marker
from tests.commplan.exports.samples import PLANE, alone, at, everything, geometries, ogrinfo, xml


def texts(element, path):
    return [found.text for found in element.iterfind(".//" + "/".join(f"{{*}}{tag}" for tag in path.split("/")))]


def test_gdal_reads_a_layer_for_each_folder_with_data_and_times(tmp_path):
    report, found = ogrinfo(everything(), "kml", tmp_path)
    assert report.count("Layer name:") == 6
    assert len(found) == 8
    for line in ("Layer name: Vans", "weight (String) = 2.5", "begin (DateTime) = 2026/03/01 01:00:00"):
        assert line in report
    assert shapely.force_2d(found[0]) == shapely.LineString([(8, 47), (8, 47), (8.2, 47.1), (8.2, 47.1)])


def test_gdal_finds_the_same_cut_circle_as_in_geojson(tmp_path):
    drawing = alone(Marker("a", at(179.9, -17), radius=5e4), "range")
    _, (found,) = ogrinfo(drawing, "kml", tmp_path)
    assert len(found.geoms) == 2
    assert found.symmetric_difference(geometries(drawing)[0]).area < 1e-9


@pytest.mark.parametrize(
    ("times", "last"),
    [
        ([datetime(2026, 3, 1, hour, tzinfo=UTC) for hour in range(4)], "2026-03-01T03:00:00Z"),
        ([datetime(9999, 12, day, tzinfo=UTC) for day in (1, 11, 21, 31)], "9999-12-31T00:00:00Z"),
        ([0, 60, 120, 180], "1970-01-01T00:03:00Z"),
        ([0, 1e14, 2e14, 3e14], "1970-01-01T00:00:03Z"),
    ],
)
def test_a_moving_point_is_a_track_with_time_stamps(times, last):
    stamps = texts(xml(everything(times=times), "kml"), "Track/when")
    assert len(set(stamps)) == 4
    assert stamps[-1] == last


def test_every_style_in_use_is_defined():
    document = xml(everything(), "kml")
    assert set(texts(document, "styleUrl")) == {f"#{style.get('id')}" for style in document.iterfind(".//{*}Style")}


def test_planar_points_are_refused_with_the_cure():
    with pytest.raises(InputError, match=r"/format: KML needs latitude and longitude.*Use `geojson`"):
        export(everything(PLANE), "kml", "Plan")
