import struct

import pyproj
import pytest

from tests.commplan.files.samples import collection, feature, places, read, refusal

ZURICH = (47.3106262, 8.5104769)  # 32T 463000 5239800
SYDNEY = (-33.8567844, 151.2152967)
EWKB = "0101000020" + struct.pack("<Idd", 32632, 463000, 5239800).hex().upper()


def near(*expected):
    return [pytest.approx(place, abs=1e-5) for place in expected]


def on_grid(code, lat, lon):
    return "{:.2f},{:.2f}".format(*pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat))


@pytest.mark.parametrize(
    "table",
    [
        "zone,easting,northing\n32N,463000,5239800",
        "Name,UTM-Zone,UTM-East,UTM-North\na,32,463000,5239800",
        "Zone,X,Y\n32 T,463000,5239800",
        "utm_zone;band;UTM_E;UTM_N\n32;T;463000,0;5239800,0",
        "name,Position\na,32 T 463000 5239800",
        "name,UTM\na,32T 463000mE 5239800mN",
        "x,y,epsg\n463000,5239800,EPSG:32632",
        "Easting (UTM 32N),Northing (UTM 32N)\n463000,5239800",
        "x_utm32n,y_utm32n\n463000,5239800",
        "X [UTM zone 32T],Y [UTM zone 32T]\n463000,5239800",
        "X (EPSG:32632),Y (EPSG:32632)\n463000,5239800",
        "name,geom\na,SRID=32632;POINT Z (463000 5239800 400)",
        "name,geom\na,SRID=4326;MULTIPOINT((8.5104769 47.3106262))",
        f"name,geom\na,{EWKB}",
        "name,MGRS\na,32T MT 63000 39800",
        "MGRS,name\n32TMT6300039800,a",
        "geom\nSRID=32632;POINT(463000 5239800)",
        "name,grid\na,32tmt6300039800",
        "32T MT 63000 39800",
        "GEOID,INTPTLAT20,INTPTLON20\n1,+47.3106262,+008.5104769",
        "declat,declong\n47.3106262,8.5104769",
        "lat,lon\n473106262,85104769",
        "latE6,lonE6\n47310626,8510477",
        "position_lat,position_long\n564437757,101533944",
        "lat,lon\n4718.63757N,00830.62861E",
        "lat,ns,lon,ew\n4718.63757,N,830.62861,E",
        "lat,lon\n471838.25N,0083037.72E",
    ],
)
def test_one_place_is_read_however_it_is_written(table):
    assert places(read(table + "\n")) == near(ZURICH)


@pytest.mark.parametrize("zone", ["zone\n56S", "zone\n56H", "zone\n56 south", "zone,hemisphere\n56,S", "MGA zone\n56"])
def test_a_southern_zone_is_known_by_any_of_its_marks(zone):
    heading, value = zone.split("\n")
    assert places(read(f"{heading},easting,northing\n{value},{on_grid(32756, *SYDNEY)}\n")) == near(SYDNEY)


def test_a_doubtful_hemisphere_is_told_or_refused():
    bare = f"zone,easting,northing\n56,{on_grid(32756, *SYDNEY)}\n"
    assert "UTM south" in read(bare).warnings[0]
    assert places(read(bare, crs="UTM south")) == near(SYDNEY)
    capitol = f"zone,easting,northing\n18S,{on_grid(32618, 38.89, -77.01)}\n"
    assert refusal(capitol).pointer == "/crs"
    assert places(read(capitol, crs="utm north")) == near((38.89, -77.01))


def test_each_row_is_converted_from_its_own_zone():
    found = read("zone,easting,northing\n32N,727500,5210000\n33N,272800,5210000\n,500000,5210000\n")
    assert places(found) == near((47.00439, 11.99275), (47.00450, 12.01119))
    assert found.warnings[-1].endswith("line 4.")


def test_an_old_datum_is_told():
    assert "NAD27" in read("zone,easting,northing,datum\n10N,551000,4180000,NAD27\n").warnings[0]
    degrees = "lat,lon,coord_datum\n37.8,-122.4,NAD27\n"
    assert ["NAD27" in warning for warning in read(degrees).warnings] == [True]
    assert not any("'coord_datum'" in warning for warning in read(degrees, crs="EPSG:4267").warnings)


def test_a_geodetic_datum_is_not_the_german_for_a_date():
    found = read("station_id,lat,lon,datum,date\na,47,8,WGS 84,2020-01-01\na,48,8,NAD83,2020-01-02\n")
    assert [fix["t"] for fix in found.points[0]["track"]] == ["2020-01-01T00:00:00Z", "2020-01-02T00:00:00Z"]
    assert read("lat,lon,Datum\n47,8,WGS84\n48,8,WGS84\n").warnings == []
    assert len(read("id;lat;lon;Datum\na;47;8;Mar 20 2021\na;48;8;Mar 21 2021\n").points[0]["track"]) == 2


@pytest.mark.parametrize(
    "header",
    [
        "Easting (UTM27),Northing (UTM27)",
        "x (UTM 32N),y (UTM 33N)",
        "x (UTM 83N),y (UTM 83N)",
        "x (UTM 32 m),y (UTM 32 m)",
    ],
)
def test_headings_that_name_no_one_zone_leave_a_table_planar(header):
    assert read(f"{header}\n463000,5239800\n").points == [{"x": 463000, "y": 5239800}]


def test_a_zone_of_another_kind_leaves_a_table_planar():
    assert read("zone,x,y\n1,120,300\n").points == [{"x": 120, "y": 300}]
    assert read("zone,x,y\n3,463000,5239800\n").points == [{"x": 463000, "y": 5239800}]
    assert read("zone,easting,northing\n32N,463000,5239800\n", crs="none").points == [{"x": 463000, "y": 5239800}]
    assert refusal("wind_east,wind_north\n3,4\n").pointer == "/x"


@pytest.mark.parametrize("crs", ["EPSG:27700", "27700", "epsg 27700", "urn:ogc:def:crs:EPSG::27700"])
def test_crs_converts_any_projected_table(crs):
    for heading in ("E,N", "lon,lat", "X_BNG,Y_BNG"):
        assert places(read(f"{heading}\n{on_grid(27700, 51.5, -0.12)}\n", crs=crs)) == near((51.5, -0.12))


def test_a_wrong_crs_is_refused_or_told():
    for crs in ("EPSG:99999", "EPSG:5703", "+proj=utm +zone=32", "UTM south"):
        assert refusal("x,y\n463000,5239800\n", crs=crs).pointer == "/crs"
    assert refusal("lat,lon\n47.3,8.5\n", crs="EPSG:32632").pointer == "/crs"
    assert "far from" in read("x,y\n1200000,2600000\n", crs="EPSG:2056").warnings[0]


@pytest.mark.parametrize("part", ['EXTENSION["PROJ4_GRIDS","grid.gsb"]', 'PARAMETERFILE["Geoid","grid.tif"]'])
def test_a_definition_that_names_a_file_is_refused(part):
    name = f'GEOGCS["a",DATUM["b",SPHEROID["c",6378137,298.3],{part}],PRIMEM["G",0],UNIT["degree",0.0174533]]'
    assert "never opened" in refusal(collection(feature("Point", [8, 47]), crs={"properties": {"name": name}})).detail


def test_scaled_degrees_that_fit_two_scales_are_refused():
    table = "lat,lon\n47310000,8510000\n"
    assert refusal(table).pointer == "/angles"
    assert places(read(table, angles="e6")) == near((47.31, 8.51))


def test_packed_minutes_keep_their_sign_and_are_known_near_the_origin():
    assert places(read("lat,lon\n3351.6S,07030.0W\n")) == near((-33.86, -70.5))
    assert places(read("lat,lon\n0018.600N,00030.600E\n")) == near((0.31, 0.51))


def test_a_bad_or_coarse_reference_is_told():
    found = read("MGRS\n32TMT6339\n32TMT630003980\n32TMT6300039800\n")
    assert "1,000 m" in found.warnings[0]
    assert found.warnings[1].endswith("line 3.")
    assert places(found)[0] == pytest.approx(places(read("x,y\n463500,5239500\n", crs="UTM 32N"))[0])


@pytest.mark.parametrize(
    "table",
    [
        "UTM-Zone,UTM-Ch,UTM-East,UTM-North\n56,H,334000,6252000",
        "Zone,Lat Band,Easting,Northing\n56,H,334000,6252000",
        "Zone,Band,Easting,Northing\n56H,70cm,334000mE,6252000 mN",
        "Zone,Hemisphere,E,N\n56,South,334000,6252000",
        "utm_zone;hemisphere;x;y\n56,00;S;334000,00;6252000,00",
        "utm_zone,x,y\n-56,334000,6252000",
        "Projection,Easting,Northing\nEPSG:32756,334000,6252000",
        "name,st_asewkt\na,SRID=32756;POINT(334000 6252000)",
        "name,Position\na,S33 51.5556 E151 12.3306",
        'name,where\na,"33°51\'33.3""S 151°12\'19.8""E"',
        'name,Location\na,"33.85926° S, 151.20551° E"',
        "name;geo_point_2d\na;-33.85926, 151.20551",
        "lat;lon\n-338.592.600;1.512.055.100",
        "lat,N/S,lon,E/W\n3.385926E+01,S,1.5120551E+02,E",
    ],
)
def test_one_place_in_sydney_as_many_programs_write_it(table):
    [point] = read(table).points
    assert (point["lat"], point["lon"]) == pytest.approx((-33.85926, 151.20551), abs=2e-5)


def test_the_order_of_a_bare_pair_is_asked_for():
    table = 'name,Coordinates\na,"47.31, 8.51"\n'
    assert "`lat` to '1 (Coordinates)'" in refusal(table).detail
    assert read(table, lat="1 (Coordinates)", lon="2 (Coordinates)").points == [{"id": "a", "lat": 47.31, "lon": 8.51}]
