import json

import pytest

from commplan import InputError
from commplan.files.destination import ListField, lists_by_field, points_destination
from commplan.files.notes import Notes
from commplan.files.table.table import Column
from commplan.files.values.field_values import read_values
from commplan.registry import planner_named
from commplan.schema.validation import validated
from tests.commplan.files.samples import read


def one(heading, cell, **options):
    found = read(f"lat;lon;{heading}\n1.5;2.5;{cell}\n", **{"fills": "mesh.sites"} | options)
    return {name: value for name, value in found.points[0].items() if name not in ("lat", "lon")}, found.warnings


@pytest.mark.parametrize(("name", "fills"), [(name, lists[-1]) for name, lists in lists_by_field().items()])
def test_every_field_of_every_list_is_read_from_a_column_of_its_name(name, fills):
    field = points_destination(fills).fields[name]
    number = min(3, field.most)
    kinds = {"boolean": ("yes", True), "array": ("a|b", ["a", "b"]), "string": (field.choices[-1:] or ["a"]) * 2}
    cell, value = kinds.get(field.kind, (number, number))
    assert one(name.upper(), cell, fills=fills) == ({name: value}, [])


def test_sites_with_their_fields_are_taken_by_their_planner():
    table = "name,x,y,Cost (USD),capacity,uplink\nmast,5,0,$900,20,yes\nroof,60,0,90,,FALSE\n"
    sites = read(table, fills="mesh.sites").points
    problem = validated(planner_named("mesh").problem, {"sensors": [[0, 0]], "range": 100, "sites": sites})
    assert problem.sites.column("cost", 1).tolist() == [900, 90]
    assert problem.sites.column("capacity", 7).tolist() == [20, 7]
    assert problem.sites.column("uplink", 1).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("heading", "cell", "fields"),
    [
        ("Height AGL (m)", "35", {"antenna_height": 35}),
        ("Tower Height (ft)", "100", {"antenna_height": 30.48}),
        ("MASTHEIGHT_FT", "100", {"antenna_height": 30.48}),
        ("Height above ground", "100 ft", {"antenna_height": 30.48}),
        ("Antenna height (ft)", "10 m", {"antenna_height": 10}),
        ("Antennenhöhe", "12", {"antenna_height": 12}),
        ("Antenna height (')", "100", {"antenna_height": 30.48}),
        ("Antenna height;Unit", "100;ft", {"antenna_height": 30.48}),
        ("OAS;AGL", "01-001307;00100", {"antenna_height": 30.48}),
        ("Mast (m)", "12", {"antenna_height": 12}),
        ("antenna_he", "12", {"antenna_height": 12}),
        ("Gain (dBi)", "8", {"gain_dbi": 8}),
        ("Antenna Gain dBi", "5.8 dBi", {"gain_dbi": 5.8}),
        ("TX Power (dBm)", "22", {"power_dbm": 22}),
        ("Cable loss [dB]", "1", {"loss_db": 1}),
        ("Site cost", "90 €", {"cost": 90}),
        ("Surroundings", "Dense Urban", {"surroundings": "dense-urban"}),
    ],
)
def test_a_field_is_read_under_the_headings_that_people_give_it(heading, cell, fields):
    assert one(heading, cell)[0] == pytest.approx(fields)


@pytest.mark.parametrize(
    ("heading", "cell", "field"),
    [
        ("Price", "900", "cost"),
        ("Power (W)", "5", "power_dbm"),
        ("Gain (dBd)", "5", "gain_dbi"),
        ("Height", "410", "antenna_height"),
        ("Antenna height AMSL", "410", "antenna_height"),
        ("Antenna height (m a.s.l.)", "410", "antenna_height"),
        ("Antenna height (cm)", "410", "antenna_height"),
        ("HAGL", "41", "antenna_height"),
        ("capacty", "4", "capacity"),
        ("capacity", "high", "capacity"),
        ("reach", "4", "reach"),
    ],
)
def test_a_column_that_looks_meant_for_a_field_is_not_dropped_in_silence(heading, cell, field):
    fields, [warning] = one(heading, cell)
    assert fields == {}
    assert heading in warning
    assert f"`{field}`" in warning


def test_other_columns_draw_no_warning():
    assert one("Owner;Elevation;Power source;Data", "Ann;410;solar;2026-01-02", time="none") == ({}, [])


def test_a_field_that_not_all_lists_have_waits_for_the_list_to_be_named():
    fields, [warning] = one("cost;gain_dbi", "9;3", fills=None)
    assert fields == {"gain_dbi": 3}
    assert "`fills`" in warning


def test_an_antenna_outranks_its_tower():
    fields, warnings = one("Tower height;Ant. Ht. AGL", "40;25")
    assert fields == {"antenna_height": 25}
    assert "'Tower height' was not read" in warnings[-1]


def test_a_column_can_be_chosen_or_left_out():
    assert one("Price;capacity", "9;3", columns="cost:Price, capacity:none") == ({"cost": 9}, [])


@pytest.mark.parametrize(
    "options", [{"fills": "mash.sites"}, {"fills": "mesh.range"}, {"columns": "cost"}, {"columns": "colour:lat"}]
)
def test_an_option_that_names_nothing_is_refused(options):
    with pytest.raises(InputError) as refusal:
        one("cost", "1", **options)
    assert refusal.value.errors[0].pointer == f"/{next(iter(options))}"


def test_a_row_with_a_value_out_of_range_is_reported():
    found = read("x,y,gain_dbi\n1,2,3\n3,4,800\n")
    assert len(found.points) == 1
    assert "from -60 to 80: line 3" in found.warnings[0]


def test_a_list_of_ids_is_read_however_it_is_parted():
    column = Column("types", ["roof, solar mast", "['roof']", "a;b", ""])
    values = read_values(ListField("types", "array"), column, None, True, Notes())
    assert values == [["roof", "solar mast"], ["roof"], ["a", "b"], None]


def test_geojson_properties_are_read():
    feature = {"geometry": {"type": "Point", "coordinates": [2, 1]}, "properties": {"cost": 9, "uplink": False}}
    assert read(json.dumps(feature), fills="mesh.sites").points == [{"lat": 1, "lon": 2, "cost": 9, "uplink": False}]


@pytest.mark.parametrize(
    ("mode", "height", "mast"), [("relativeToGround", 28, 28), ("relativeToGround", 0, None), ("absolute", 28, None)]
)
def test_a_placemark_above_the_ground_is_a_mast(mode, height, mast):
    point = f"<Point><altitudeMode>{mode}</altitudeMode><coordinates>2,1,{height}</coordinates></Point>"
    assert read(f"<kml><Placemark>{point}</Placemark></kml>").points[0].get("antenna_height") == mast


def test_the_extensions_of_a_waypoint_are_read():
    extensions = "<extensions><ogr:cost>9</ogr:cost><ogr:id>7</ogr:id></extensions>"
    found = read(f'<gpx><wpt lat="1" lon="2"><name>a</name>{extensions}</wpt></gpx>', fills="mesh.sites")
    assert found.points == [{"id": "a", "lat": 1, "lon": 2, "cost": 9}]


@pytest.mark.parametrize("heading", ["ground_height", "Terrain height (m)"])
def test_the_height_of_the_ground_is_not_taken_for_a_mast(heading):
    assert one(heading, 612) == ({}, [])
