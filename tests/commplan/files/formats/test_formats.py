from datetime import date, datetime, time

import pytest

from tests.commplan.files.samples import (
    GEOJSON,
    GPX,
    KML,
    MASTS,
    ROWS,
    collection,
    feature,
    read,
    refusal,
    workbook,
    zipped,
)

FORMS = {
    "xlsx": lambda: workbook(Notes=[["About these masts"]], Masts=[["Survey"], [], *([None, *row] for row in ROWS)]),
    "GeoJSON": lambda: GEOJSON,
    "GeoJSON in UTF-16": lambda: GEOJSON.encode("utf-16"),
    "KML": lambda: KML,
    "KML after a blank line": lambda: "\n" + KML,
    "KML in a declared code page": lambda: KML.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "KMZ": lambda: zipped({"files/icon.png": b"\x89PNG", "doc.kml": KML}),
}
WALK = [
    {"t": "2026-08-05T10:00:00Z", "lat": 45.1, "lon": 14.1},
    {"t": "2026-08-05T11:00:00Z", "lat": 45.2, "lon": 14.2},
]


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_points(form):
    found = read(FORMS[form]())
    assert (found.points, found.warnings) == (MASTS, [])


def test_heights_of_map_formats_are_read_when_asked_for():
    assert [point["alt"] for point in read(KML, height="alt").points] == [408, 2850]
    assert [point["alt"] for point in read(GEOJSON, height="z").points] == [7, 7]
    assert read(GPX, height="ele").points[1]["track"][1]["alt"] == 600


def test_two_sheets_of_points_must_be_resolved():
    book = workbook(Sensors=ROWS, Sites=[["x", "y"], [100, 200]])
    assert refusal(book).pointer == "/sheet"
    assert read(book, sheet="sites").points == read(book, sheet="2").points == [{"x": 100, "y": 200}]
    assert "'Sites'" in refusal(book, sheet="Masts").detail


def test_a_workbook_s_own_dates_are_read():
    stamped = [[7, datetime(2026, 8, 5, 10), 45.1, 14.1], [7, datetime(2026, 8, 5, 11), 45.2, 14.2], [7, None, 1, 1]]
    found = read(workbook(Log=[["id", "time", "lat", "lon"], *stamped]))
    assert (found.points, found.warnings) == ([{"id": "7", "track": WALK}], ["Skipped 1 row with no time: row 4."])
    apart = [[7, date(2026, 8, 5), time(10), 45.1, 14.1], [7, date(2026, 8, 5), time(11), 45.2, 14.2]]
    assert read(workbook(Log=[["id", "date", "time", "lat", "lon"], *apart])).points == found.points


def test_gpx_has_waypoints_that_stand_and_tracks_that_move():
    found = read(GPX)
    assert found.points == [{"id": "hut", "lat": 45.5, "lon": 14.5}, {"id": "walk", "track": WALK}]
    assert "Skipped 1 row with no time: line 5." in found.warnings
    assert read(GPX, layer="waypoints").points == found.points[:1]


def test_kml_tracks_and_stamped_placemarks_become_tracks():
    whens = "".join(f"<when>{fix['t']}</when>" for fix in WALK)
    coords = "".join(f"<gx:coord>{fix['lon']} {fix['lat']} 0</gx:coord>" for fix in WALK)
    track = f"<Placemark><name>walk</name><gx:Track>{whens}{coords}</gx:Track></Placemark>"
    stamped = "".join(
        f"<Placemark><name>walk</name><TimeStamp><when>{fix['t']}</when></TimeStamp>"
        f"<Point><coordinates>{fix['lon']},{fix['lat']}</coordinates></Point></Placemark>"
        for fix in WALK
    )
    for placemarks in (track, stamped):
        assert read(f"<kml>{placemarks}</kml>").points == [{"id": "walk", "track": WALK}]


def test_one_kml_folder_can_be_read_alone():
    assert read(KML, layer="north").points == MASTS[:1]
    assert "'North'" in refusal(KML, layer="South").detail


def test_a_geojson_line_is_a_track_if_it_has_times_and_is_skipped_if_not():
    line = [[fix["lon"], fix["lat"]] for fix in WALK]
    timed = feature("LineString", line, name="walk", coordTimes=[fix["t"] for fix in WALK])
    found = read(collection(timed, feature("LineString", line)))
    assert found.points == [{"id": "walk", "track": WALK}]
    assert "Set `speed`" in found.warnings[0]
    assert found.warnings[1].endswith("feature 2.")


def test_geojson_in_another_coordinate_system_is_converted():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    [point] = read(collection(feature("Point", [500_000, 0]), crs=crs)).points
    assert point == pytest.approx({"lon": 9, "lat": 0})


def test_planar_geojson_is_read_once_the_options_say_so():
    planar = collection(feature("Point", [500, 700]))
    assert "'geometry.x'" in refusal(planar).detail
    assert read(planar, x="geometry.x", y="geometry.y").points == [{"x": 500, "y": 700}]


def test_a_kml_point_beside_an_empty_track_is_kept():
    assert read(KML.replace("</Point></Placemark>", "</Point><gx:Track/></Placemark>")).points == MASTS


def test_a_track_with_no_times_gives_places():
    gpx = '<gpx><trk><name>walk</name><trkseg><trkpt lat="1" lon="2"/><trkpt lat="3" lon="4"/></trkseg></trk></gpx>'
    coords = "<gx:coord>2 1 0</gx:coord><gx:coord>4 3 0</gx:coord>"
    for content in (gpx, f"<kml><Placemark><name>walk</name><gx:Track>{coords}</gx:Track></Placemark></kml>"):
        found = read(content)
        assert found.points == [{"id": "walk 1", "lat": 1, "lon": 2}, {"id": "walk 2", "lat": 3, "lon": 4}]
        assert "no times" in found.warnings[0]
