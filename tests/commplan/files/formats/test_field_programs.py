"""Tracks and sites as the programs of this field save them."""

import json
import random

import pytest

from commplan import InputError
from tests.commplan.files.samples import KML, collection, damaged, feature, places, read, refusal, zipped

TIMES = ["2026-05-01T23:59:30Z", "2026-05-02T00:00:30Z"]
SECONDS = [1777679970, 1777680030]
LATS, LON = [-33.5, -33.505], 151.25
POS = "% program : RTKPOST\n%  GPST   latitude(deg) longitude(deg)  height(m)   Q  ns\n"
CUES = [f"{n + 1}\n00:0{n}:00,000 --> 00:0{n}:00,033\n" for n in (0, 1)]
CLOCKS = [time[:-1].replace("T", " ") for time in TIMES]


def lines(form):
    """With each fix's values."""
    rows = zip(LATS, SECONDS, CLOCKS, CUES, (900_000_000, 960_000_000), strict=True)
    return "".join(form.format(lat=a, e7=round(a * 1e7), s=s, clock=c, cue=q, boot=b) for a, s, c, q, b in rows)


TRACKS = {
    "IGC": "AXXX\nHFDTEDATE:010526,01\nB2359303330000S15115000EA0050000510\nB0000303330300S15115000EV0050000000\n",
    "DJI": lines("{cue}<font>FrameCnt: 1\n{clock}.000\n[latitude : {lat}] [longtitude : 151.25] </font>\n\n"),
    "older DJI": lines("{cue}HOME(151.0,-33.0) {clock}\nGPS(151.25,{lat},16) BAROMETER:1.9\n\n"),
    "Matrice": lines("{cue}{clock}\nGPS({lat},151.25,0.0M) BAROMETER:0.3M\n\n"),
    "RTKLIB": POS + "2026/05/01 23:59:48.000 -33.5 151.25 40 1 9\n2026/05/02 00:00:48.000 -33.505 151.25 40 1 9\n",
    "RTKLIB in weeks and minutes": POS.replace("(deg)", "(d'\")")
    + "2416 518388.0 -33 30 00.0 151 15 00.0 40 1 9\n2416 518448.0 -33 30 18.0 151 15 00.0 40 1 9\n",
    "CalTopo": collection(feature("LineString", [[LON, a, 9, s * 1000] for a, s in zip(LATS, SECONDS, strict=True)])),
    "PX4": "timestamp,time_utc_usec,lat,lon,fix_type\n5,0,0,0,0\n" + lines("{boot},{s}000000,{e7},1512500000,3\n"),
    "numbered log": "id,time,lat,lon,sats\n" + lines("{cue[0]},{clock},{lat},151.25,9\n"),
}
REPORT = """Radio Mobile
---------------------------------------------------------------------------
Active units information
---------------------------------------------------------------------------
Name                Location                                     Elevation

Ridge 1             33°30'00"S 151°15'00"E QF56PM              410,0m
---------------------------------------------------------------------------
Active nets information
---------------------------------------------------------------------------
Net members:               #  01 Role:         System:             Antenna:
Ridge 1                    01    Node          Trunk with a long 8012,5m
"""
IRI = "<http://www.opengis.net/def/crs/{}>"
SITES = {
    "SPLAT!": "Ridge 1\n-33 30 0\n-151 15 0.0\n12.5 meters\n",
    "SPLAT! past 180": "Ridge 1\n-33.5\n208.75\n41.0105\n",
    "Radio Mobile": REPORT,
    "both forms": "name,LATDEC,LONDEC,DMSLAT,DMSLON\nRidge 1,-33.5,151.25,33 30 00.00S,151 15 00.00E\n",
    "both forms, alike": "name,Lat (DMS),Lon (DMS),Lat (DD),Lon (DD)\nRidge 1,33°30'S,151°15'E,-33.5,151.25\n",
    "GeoSPARQL": f"name,wkt\nRidge 1,{IRI.format('OGC/1.3/CRS84')} POINT(151.25 -33.5)\n",
    "GeoSPARQL in EPSG's order": f"name,where\nRidge 1,{IRI.format('EPSG/0/4326')} Point(-33.5 151.25)\n",
    "CalTopo": collection(feature("Point", [LON, -33.5, 0, 0], title="Ridge 1", **{"class": "Marker"}) | {"id": "7"}),
    "one with no fix": "name,lat,lon\nPocket,0,0\nRidge 1,-33.5,151.25\n",
}


@pytest.mark.parametrize("kind", TRACKS)
def test_each_log_gives_the_same_track(kind):
    [point] = read(TRACKS[kind]).points
    assert [fix["t"] for fix in point["track"]] == TIMES
    assert [(fix["lat"], fix["lon"]) for fix in point["track"]] == [pytest.approx((lat, LON)) for lat in LATS]


@pytest.mark.parametrize("kind", SITES)
def test_each_list_gives_the_same_site(kind):
    mast = {"antenna_height": 12.5} if kind.startswith(("SPLAT", "Radio")) else {}
    assert read(SITES[kind]).points == [pytest.approx({"id": "Ridge 1", "lat": -33.5, "lon": LON} | mast)]


def test_an_autopilot_with_no_utc_counts_seconds_from_power_on():
    found = read("timestamp,timestamp_sample,lat,lon\n" + lines("{boot},{boot},{lat},151.25\n"))
    assert [fix["t"] for fix in found.points[0]["track"]] == [900, 960]


def test_rtklib_in_earth_centred_coordinates():
    header = "%  UTC  x-ecef(m) y-ecef(m) z-ecef(m) Q\n"
    [fix] = read(header + "2026/05/01 10:00:00 0 6378137 0 1\n").points[0]["track"]
    assert (fix["lat"], fix["lon"]) == pytest.approx((0, 90))


def test_a_slow_logger_with_row_numbers_moves_and_a_numbered_list_of_sites_does_not():
    rows = "1,2025-03-02 09:00,51.2,4.4\n2,2025-03-02 09:20,51.21,4.4\n3,2025-03-02 10:00,51.3,4.5\n"
    assert [len(read(f"{name},time,lat,lon\n{rows}").points) for name in ("No", "site_id", "id")] == [1, 3, 3]


def test_zero_is_kept_among_points_near_it():
    assert len(read("lat,lon\n0,0\n0.5,1\n").points) == 2


def test_two_forms_that_disagree_are_refused():
    assert refusal("Lat (DD),Lon,Lat (DMS)\n33.5,151.25,12°30'S\n").pointer == "/lat"


@pytest.mark.parametrize(
    ("table", "place", "within"),
    [
        ("Call,Locator\nW1AW,FN31pr", (41.7292, -72.7083), 1e-4),
        ("Call,Grid\nW1AW,FN31", (41.5, -73), 1e-9),
        ("Call,Where\nW1AW,FN31pr21", (41.7146, -72.7292), 1e-4),
        ("Summit,Band,Grid Ref\nBen Nevis,2M,NN 16667 71283", (56.7969, -5.0037), 2e-4),
        ("Grid Ref\nNN 16667 71283", (56.7969, -5.0037), 2e-4),
        ("Call,Locator,NGR\nGB3XX,IO76,NN 16667 71283", (56.7969, -5.0037), 2e-4),
        ("Call,QTH Loc\nW1AW,FN31", (41.5, -73), 1e-9),
        ("Summit,NGR\nScafell Pike,NY215072", (54.4542, -3.2116), 1e-3),
        ("Summit,Where\nCarrauntoohil,V 803 844", (51.9994, -9.7427), 1e-3),
    ],
)
def test_references_to_squares_give_well_known_places(table, place, within):
    assert places(read(table)) == [pytest.approx(place, abs=within)]


def test_a_name_that_looks_like_a_reference_stays_a_name():
    assert read("ST1234,1,2\nST1235,3,4\n").points[0] == {"id": "ST1234", "x": 1, "y": 2}


def test_a_tak_package_gives_its_events_and_its_kmz():
    event = '<event uid="u" type="a-f-G"><point lat="1" lon="2"/></event>'
    members = {"MANIFEST/manifest.xml": "<MissionPackageManifest/>", "a/b.kmz": zipped({"doc.kml": KML})}
    assert [len(read(zipped(members | more)).points) for more in ({}, {"u/u.cot": event})] == [2, 3]


def test_damaged_files_give_points_or_an_input_error():
    draw, answers = random.Random(0), 0
    texts = [*TRACKS.values(), *SITES.values(), "Call,Locator\na,FN31pr\n", "Summit,NGR\na,NY 215 072\n"]
    for content in (damaged(text.encode(), draw) for text in texts for _ in range(50)):
        try:
            answers += bool(json.dumps(read(content, **draw.choice([{}, {"height": "alt"}])).points, allow_nan=False))
        except InputError:
            continue
    assert answers > 10 * len(texts)


def test_a_reference_of_an_unknown_grid_is_not_split_into_x_and_y():
    assert "'Map ref'" in refusal("Hut,Map ref\nPowell,BQ31 123 456\nJumbo,BQ31 201 456\n").detail


@pytest.mark.parametrize("mark", ",; ")
def test_a_table_of_four_lines_is_no_splat_site(mark):
    assert len(read("x,y\n1,2\n3,4\n5,6\n".replace(",", mark)).points) == 3


@pytest.mark.parametrize(("steps", "points"), [((0, 1, 2, 3), 1), ((0, 3, 1, 2), 4)])
def test_quick_rows_with_counting_ids_are_a_log_if_they_lead_on(steps, points):
    rows = "".join(f"{row},2025-03-02 09:00:{row}0,51.200{step},4.4\n" for row, step in enumerate(steps, 1))
    assert len(read(f"id,time,lat,lon\n{rows}").points) == points


def test_decimal_degrees_with_no_sign_give_way_to_those_with_a_hemisphere():
    assert places(read("Lat DMS,Lon DMS,Lat Dec,Lon Dec\n44 15 0 N,71 30 0 W,44.25,71.5\n")) == [(44.25, -71.5)]


def test_geosparql_is_read_beside_a_name():
    table = "name,wkt\nA,<http://www.opengis.net/def/crs/EPSG/0/4326> POINT(44.25 -71.5)\n"
    assert read(table).points == [{"id": "A", "lat": 44.25, "lon": -71.5}]


def test_a_log_with_no_fix_at_all_draws_a_warning():
    log = "HFDTE010526\n" + "".join(f"B10000{second}0000000N00000000EV0050000000\n" for second in (0, 1))
    assert "no fix" in read(log).warnings[0]


def test_px4_heights_in_millimetres_become_metres():
    log = "timestamp,lat,lon,alt,alt_ellipsoid,s_variance_m_s\n1200000,442700000,-713000000,500250,0,0.1\n"
    assert read(log, height="alt").points[0]["track"][0]["alt"] == 500.25


def test_a_file_that_an_archive_leaves_unread_is_named():
    assert "b.gpx" in read(zipped({"a.kmz": zipped({"doc.kml": KML}), "b.gpx": "<gpx/>"})).warnings[0]


def test_a_solution_on_the_tokyo_datum_draws_a_warning():
    for datum, count in (("Tokyo", 1), ("WGS84", 0)):
        warnings = read(f"% (lat/lon/height={datum}/geodetic,Q=1:fix)\n{TRACKS['RTKLIB']}").warnings
        assert sum("Tokyo datum" in warning for warning in warnings) == count


def test_grid_letters_beside_planar_positions_draw_a_warning():
    [warning] = read("name,Square,Easting,Northing\na,SU,12300,45600\nb,TQ,1200,45100\n").warnings
    assert "letters of grid squares" in warning
    assert not read("name,state,Easting,Northing\na,NH,12300,45600\nb,NY,1200,45100\n").warnings
