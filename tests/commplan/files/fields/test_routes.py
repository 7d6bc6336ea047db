"""`speed` and `start` turn routes into points that move."""

import json

import numpy as np
import pytest
from pyproj import Geod

from commplan import InputError
from commplan.files import ReadOptions
from commplan.schema.validation import validated
from tests.commplan.files.samples import GPX, TABLE, collection, feature, read, refusal

WAY = [[8.5, 47.3], [8.51, 47.3], [8.51, 47.32]]
METRES = np.cumsum([0, *Geod(ellps="WGS84").line_lengths(*zip(*WAY, strict=True))])


def each(form, between=""):
    return between.join(form.format(lon=lon, lat=lat) for lon, lat in WAY)


AT = 'lat="{lat}" lon="{lon}"'
ITEMS = [{"type": "SimpleItem", "command": 16, "frame": 0, "params": [0, 0, 0, 0, lat, lon, 9]} for lon, lat in WAY]
ROUTES = {
    "GPX route": f"<gpx><rte><name>team</name>{each(f'<rtept {AT}><name>stop</name></rtept>')}</rte></gpx>",
    "GPX track": f"<gpx><trk><name>team</name><trkseg>{each(f'<trkpt {AT}/>')}</trkseg></trk></gpx>",
    "Garmin route": '<gpx><rte><name>team</name><rtept lat="47.3" lon="8.5"><extensions><rpt lat="47.3" lon="8.5"/>'
    '<rpt lat="47.3" lon="8.51"/></extensions></rtept><rtept lat="47.32" lon="8.51"/></rte></gpx>',
    "KML": "<kml><Placemark><name>team</name><LineString><coordinates>"
    f"{each('{lon},{lat},0', ' ')}</coordinates></LineString></Placemark></kml>",
    "GeoJSON": collection(feature("LineString", WAY, name="team")),
    "GeoJSON in parts": collection(feature("MultiLineString", [WAY[:2], WAY[1:]], name="team")),
    "Esri JSON": json.dumps({"features": [{"attributes": {"name": "team"}, "geometry": {"paths": [WAY]}}]}),
    "CoT": '<event uid="team" type="b-m-r"><point lat="0" lon="0"/><detail>'
    + each('<link point="{lat},{lon}"/>')
    + "</detail></event>",
    "mission": json.dumps({"fileType": "Plan", "mission": {"items": ITEMS}}),
    "NMEA": "$GPGLL,4718.000,N,00830.000,E\n$GPGLL,4718.000,N,00830.600,E\n$GPGLL,4719.200,N,00830.600,E\n",
    "table": "id,lat,lon\n" + each("team,{lat},{lon}\n"),
    "table with no ids": "lat,lon\n" + each("{lat},{lon}\n"),
}


@pytest.mark.parametrize("name", ROUTES)
def test_a_route_is_walked_at_the_speed_in_every_format(name):
    found = read(ROUTES[name], speed=2, start="100")
    (point,) = found.points
    fixes = [[fix["lon"], fix["lat"], fix["t"]] for fix in point["track"]]
    assert fixes == pytest.approx(np.column_stack([WAY, 100 + METRES / 2]), abs=1e-3)
    assert point.get("id") == {"mission": "mission", "NMEA": None, "table with no ids": None}.get(name, "team")
    assert len(found.warnings) == (name == "table with no ids")


def test_a_start_may_be_a_time_of_the_clock():
    track = read(ROUTES["KML"], speed=METRES[-1] / 3600, start="2026-03-01T08:00:00+01:00").points[0]["track"]
    assert (track[0]["t"], track[-1]["t"]) == ("2026-03-01T07:00:00Z", "2026-03-01T08:00:00Z")


def test_a_table_has_a_route_for_each_id_and_a_lone_row_stands_still():
    found = read("id,x,y\na,0,0\nb,500,0\nhut,7,700\na,300,400\nb,500,100\n", speed=10)
    assert found.points == [
        {"id": "a", "track": [{"t": 0, "x": 0, "y": 0}, {"t": 50, "x": 300, "y": 400}]},
        {"id": "b", "track": [{"t": 0, "x": 500, "y": 0}, {"t": 10, "x": 500, "y": 100}]},
        {"id": "hut", "x": 7, "y": 700},
    ]
    assert "stand still: line 4" in found.warnings[0]


def test_the_column_that_repeats_names_the_routes_and_a_doubt_is_refused():
    rows = "1,a,0,0\n2,a,300,400\n3,b,500,0\n4,b,500,100\n"
    assert [point["id"] for point in read(f"id,vehicle,x,y\n{rows}", speed=1).points] == ["a", "b"]
    assert refusal(f"no,crew,x,y\n{rows}", speed=1).pointer == "/id"
    assert len(read(f"no,crew,x,y\n{rows}", speed=1, id="crew").points) == 2


def test_timed_tracks_keep_their_times_and_routes_start_with_them():
    mixed = GPX.replace("</gpx>", ROUTES["GPX route"].removeprefix("<gpx>"))
    found = read(mixed, speed=1)
    assert found.points[:2] == read(GPX).points
    assert found.points[2]["track"][0]["t"] == "2026-08-05T10:00:00Z"
    assert any("Set `start`" in warning for warning in found.warnings)
    assert refusal(mixed, speed=1, start=0).pointer == "/start"


def test_a_jump_between_the_parts_of_a_route_is_told():
    found = read(collection(feature("MultiLineString", [WAY[:2], WAY[:0:-1]])), speed=1)
    assert "do not meet" in found.warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (TABLE, {"speed": 1}, "`speed` was not used, as no route"),
        (GPX, {"speed": 1}, "`speed` was not used, as no route"),
        (ROUTES["GPX route"], {"start": 5}, "`start` was not used, as it needs `speed`"),
        (ROUTES["GPX route"], {"speed": 1, "time": "none"}, "nothing moves"),
        (ROUTES["table"], {"speed": 1, "time": "none"}, "nothing moves"),
        (ROUTES["GPX track"], {}, "Set `speed`"),
    ],
    ids=range(6),
)
def test_what_stands_still_or_was_not_used_is_told(content, options, words):
    assert words in " ".join(read(content, **options).warnings)


@pytest.mark.parametrize("given", [{"speed": "0"}, {"speed": "nan"}, {"speed": "1,2"}, {"start": "8am"}])
def test_a_bad_option_is_named(given):
    with pytest.raises(InputError) as caught:
        validated(ReadOptions, given)
    assert caught.value.errors[0].pointer == f"/{next(iter(given))}"


@pytest.mark.parametrize("start", [0, "2026-03-01"])
def test_a_route_that_would_never_end_is_refused(start):
    assert refusal(ROUTES["KML"], speed=1e-300, start=start).pointer == "/speed"
