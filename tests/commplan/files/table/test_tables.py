import json
import unicodedata

import pytest

import commplan
from commplan.files import ReadOptions
from tests.commplan.files.samples import MASTS, TABLE, read, refusal

SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "plain": TABLE,
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "UTF-16": TABLE.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": TABLE.encode("utf-16-be"),
    "UTF-32": TABLE.encode("utf-32"),
    "separate accents": unicodedata.normalize("NFD", TABLE),
    "Windows line ends": TABLE.replace("\n", "\r\n"),
    "old Mac line ends": TABLE.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1250", "1.250"),
    "thousands spaces": SEMICOLONS.replace("1250", "1\u202f250"),
    "thousands commas": TABLE.replace("1250.5", '"1,250.5"'),
    "sep line": "sep=:\n" + TABLE.replace(",", ":"),
    "spaces": TABLE.replace(",", "   "),
    "spaces and decimal commas": SEMICOLONS.replace(";", " "),
    "commented header": "# " + TABLE.replace(",", " "),
    "padding": TABLE.replace(",", " , "),
    "title": "Masts by lat and lon, 2026\nExported,3,4\n\n" + TABLE,
    "empty rows": TABLE.replace("\n", "\n\n,,,\n  \n"),
    "trailing separators": TABLE.replace("\n", ",,\n"),
    "other names": TABLE.replace("id,lat,lon,weight", "Sensor ID,LATITUDE (°),gpsLng,Weight "),
    "typographic minus": TABLE.replace("-", "−"),
    "code fence": f"```csv\n{TABLE}```\n",
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(form):
    found = read(SAVED_AS[form])
    assert (found.points, found.warnings) == (MASTS, [])


def test_a_code_page_is_read_with_a_warning_that_names_the_option():
    found = read(TABLE.encode("cp1252"))
    assert found.points == MASTS
    assert "`encoding`" in found.warnings[0]
    russian = "имя;широта;долгота\nМосква;55,75;37,62\n".encode("cp1251")
    assert "`encoding`" in refusal(russian).detail
    assert read(russian, encoding="cp1251", id="ИМЯ").points == [{"id": "Москва", "lat": 55.75, "lon": 37.62}]
    assert refusal(TABLE, encoding="punycode").pointer == "/encoding"


def test_one_stray_byte_does_not_spoil_the_other_names():
    found = read("id,x,y\nZürich,1,2\nKöln,3,4\n".encode() + b"Gen\xe8ve,5,6\n")
    assert [point["id"] for point in found.points] == ["Zürich", "Köln", "Genève"]


@pytest.mark.parametrize(
    "written", ["33°51'36\"S", "S 33 51 36", "-33:51:36", "33° 51.6′ S", "33d51m36sS", "33,86 s", "33º51’36”S"]
)
def test_degrees_minutes_and_seconds_are_read(written):
    assert read(f"lat\tlon\n{written}\t151°12'E\n").points == [{"lat": pytest.approx(-33.86), "lon": 151.2}]


def test_a_hemisphere_in_the_next_column_is_read():
    assert read("lat,ns,lon,ew\n41.5,N,87.5,W\n").points == [{"lat": 41.5, "lon": -87.5}]


def test_skipped_rows_are_counted_with_their_lines():
    found = read(
        'id,lat,lon\n"a\nb",1,2\nc,NA,2\n\nd,,2\ne,north,2\nf,91,2\ng,1,2,3\nh,10°75\'N,2\ni,10E,2\nj,3,4\nTotal,5,9\n'
    )
    assert [point["id"] for point in found.points] == ["a b", "j"]
    assert sorted(found.warnings) == [
        "Skipped 1 row of totals: line 13.",
        "Skipped 1 row with a position out of range: line 8.",
        "Skipped 1 row with more cells than the header: line 9.",
        "Skipped 2 rows with no position: lines 4, 6.",
        "Skipped 3 rows with a position that cannot be read: lines 7, 10, 11.",
    ]


def test_a_short_row_between_spaces_is_not_shifted():
    found = read("id x y weight\n1 10 20 3\n2 30 4\n")
    assert len(found.points) == 1
    assert "line 3" in found.warnings[0]


def test_an_open_quotation_mark_does_not_swallow_rows():
    assert "Line 3" in refusal('id,x,y\na,1,2\n"b,3,4\nc,5,6\nd,7,8\n').detail


def test_planar_columns_that_look_like_degrees_must_be_resolved():
    table = "x,y\n8.5417,47.3769\n8.6123,47.4012\n"
    assert refusal(table).pointer == "/lat"
    assert read(table, lon="x", lat="y").points[0] == {"lon": 8.5417, "lat": 47.3769}
    assert read(table, x="x", y="y").points[0] == {"x": 8.5417, "y": 47.3769}
    assert read("moteid x_location y_location\n1 21.5 23\n2 0.5 2\n").warnings == []


def test_swapped_or_projected_degrees_are_refused_with_the_cure():
    assert "swapped" in refusal("lat,lon\n-111.8,41.0\n-112.2,40.6\n").detail
    assert refusal("lat,lon\n5247000,465000\n").pointer == "/x"


def test_a_number_that_may_have_thousands_is_resolved_by_the_table_or_the_option():
    doubtful = 'x,y,weight\n1,2,"1,250"\n3,4,7\n'
    assert refusal(doubtful).pointer == "/decimal"
    assert read(doubtful, decimal="point").points[0]["weight"] == 1250
    assert read(doubtful, decimal="comma").points[0]["weight"] == 1.25
    assert read(doubtful.replace("3,4", "3.5,4")).points[0]["weight"] == 1250
    assert read("x;y;weight\n1,5;2;1.250\n").points[0]["weight"] == 1250


def test_columns_are_named_or_numbered_by_options():
    table = "who,a,b,load\nn,100,200,5\n"
    assert "'load'" in refusal(table).detail
    assert read(table, id="WHO", x="a", y="3", weight="load").points == [{"id": "n", "x": 100, "y": 200, "weight": 5}]
    assert refusal(table, x="a", y="c").pointer == "/y"
    assert refusal("start_lat,start_lon,end_lat,end_lon\n1,2,3,4\n").pointer == "/lat"


def test_a_table_with_no_header_is_read_only_where_its_shape_is_plain():
    found = read("1 21.5 23\n2 4.5 2\n")
    assert found.points[1] == {"id": "2", "x": 4.5, "y": 2}
    assert "no header" in found.warnings[0]
    assert refusal("7 21.5 23\n3 4.5 2\n").pointer == "/x"


def test_both_coordinates_in_one_cell_are_read():
    assert read('name,LatLng\na,"47.5, 8.25"\n').points == [{"id": "a", "lat": 47.5, "lon": 8.25}]
    assert read("name,WKT\na,POINT (465000 5247000)\n").points == [{"id": "a", "x": 465000, "y": 5247000}]


def test_heights_are_read_only_when_asked_for():
    table = "lat,lon,altitude,roof (ft)\n1,2,400,100\n3,4,NA,0\n"
    assert read(table).points[0] == {"lat": 1, "lon": 2}
    found = read(table, height="altitude")
    assert [point["alt"] for point in found.points] == [400, 0]
    assert "line 3" in found.warnings[0]
    assert read(table, height="roof (ft)").points[0]["alt"] == pytest.approx(30.48)
    assert read("x,y,z\n1,2,3\n", height="z").points == [{"x": 1, "y": 2, "z": 3}]


def test_a_missing_weight_is_one_and_a_bad_one_skips_its_row():
    found = read("x,y,demand\n1,2,NA\n3,4,-5\n5,6,7\n")
    assert found.points == [{"x": 1, "y": 2}, {"x": 5, "y": 6, "weight": 7}]
    assert len(found.warnings) == 3


def test_the_planners_own_fields_and_velocities_are_read():
    table = "x,y,data,range,vx,vy\n1,2,3,4,5,6\n"
    assert read(table, reach="range").points == [{"x": 1, "y": 2, "data": 3, "reach": 4, "velocity": [5, 6]}]
    assert read(table, data="none", vx="none").points == [{"x": 1, "y": 2}]
    assert read("x,y,data\n1,2,20/03/2021\n").points == [{"x": 1, "y": 2}]


def test_ids_keep_their_spelling_and_are_made_unique():
    found = read("id,x,y\n007,1,2\n007,3,4\n007 (2),5,6\n1e5,7,8\n")
    assert [point["id"] for point in found.points] == ["007", "007 (3)", "007 (2)", "1e5"]
    assert "line 3" in found.warnings[0]


def test_a_choice_of_labels_draws_only_a_warning():
    found = read("eui_id,device_id,x,y\nab,1,1,2\ncd,2,3,4\n")
    assert [point["id"] for point in found.points] == ["1", "2"]
    assert "`id`" in found.warnings[0]


def test_options_may_arrive_as_text():
    assert ReadOptions.model_validate({"day_first": "true", "x": "2"}).day_first is True


def test_an_option_that_the_format_has_no_use_for_draws_a_warning():
    assert "`sheet`" in read(TABLE, sheet="1").warnings[0]


def test_points_can_be_posted_to_a_planner_as_they_are():
    found = read("id,time,lat,lon\na,20/03/2021 10:00,50,8\na,20/03/2021 10:10,50.01,8\n")
    problem = {"sensors": json.loads(json.dumps(found.points)), "resources": 1, "periods": 2, "period_length": 600}
    track = [{"t": f"2021-03-20T10:{minute}0:00Z", "lat": 50 + minute / 100, "lon": 8} for minute in (0, 1)]
    scored = commplan.evaluate("tracking", problem, {"resources": [{"id": "r", "track": track}]})
    assert scored.feasible
    assert scored.objective == pytest.approx(0, abs=1e-9)


def test_a_stray_comma_is_forgiven_only_in_the_last_column():
    table = "name,elev,lat,lon,notes\na,5,1.5,2.5,x\nb,5,3.5,4.5,10,11\nc, d,5,5.5,6.5,x\ne,5,7,5,8,5,x\n"
    found = read(table)
    assert [point["id"] for point in found.points] == ["a", "b"]
    assert found.warnings[-1].endswith("lines 4, 5.")
    assert len(read("lat,lon,weight\n1.5,2.5,3\n3.5,4.5,10,11\n").points) == 1


def test_a_column_with_one_value_is_no_id():
    assert read("unit,x,y\n0,100,200\n0,300,400\n").points == [{"x": 100, "y": 200}, {"x": 300, "y": 400}]
    for table in ("id,name,x,y\n0,a,100,200\n0,b,300,400\n", "unit,name,t,x,y\nm,a,1,100,200\nm,b,2,300,400\n"):
        assert [point["id"] for point in read(table).points] == ["a", "b"]


@pytest.mark.parametrize(
    "table",
    [
        '"name" "lat" "lon"\n"1" "a" 47.5 8.5\n"2" "b" 47.6 8.6\n',
        '"lat","lon"\n"a",47.5,8.5\n"b",47.6,8.6\n',
        "lat\tlon\tname\n3\t47.5\t8.5\ta\n7\t47.6\t8.6\tb\n",
        '"","name","lat","lon"\n"1","a",47.5,8.5\n"2","b",47.6,8.6\n',
        "Connected to radio\n╒═══╤═══╕\n│ N │ ID │ Latitude │ Longitude │\n╞═══╪═══╡\n│ 1 │ a │ 47.5000° │ 8.5000° │\n"
        "├───┼───┤\n│ 2 │ b │ 47.6000° │ 8.6000° │\n│ 3 │ c │ N/A │ N/A │\n╘═══╧═══╛\n",
        "+--+--+\n| id | lat | lon |\n+--+--+\n| a | 47.5 | 8.5 |\n| b | 47.6 | 8.6 |\n+--+--+\n",
    ],
)
def test_tables_as_r_and_command_lines_print_them_are_read(table):
    assert read(table).points == [{"id": "a", "lat": 47.5, "lon": 8.5}, {"id": "b", "lat": 47.6, "lon": 8.6}]


def test_antenna_heights_are_read_and_elevations_are_not():
    table = "lat,lon,elevation,Antenna height (ft)\n1,2,400 m,100\n3,4,410 m,\n"
    assert read(table).points == [{"lat": 1, "lon": 2, "antenna_height": pytest.approx(30.48)}, {"lat": 3, "lon": 4}]
    assert read(table, antenna_height="none", height="none").points[0] == {"lat": 1, "lon": 2}
    found = read(table, height="elevation")
    assert found.points[0]["alt"] == 400
    assert "sea level" in found.warnings[1]


def test_r_s_row_names_are_ids_in_csv_and_may_be_in_any_order():
    assert [point["id"] for point in read('"","lat","lon"\n"Bern",47.3,8.5\n"Thun",47.4,8.6\n').points] == [
        "Bern",
        "Thun",
    ]
    assert [point["x"] for point in read('"x" "y"\n"3" 1.5 200.5\n"1" 400.5 6.5\n').points] == [1.5, 400.5]


def test_every_row_may_have_a_comma_in_its_last_column_but_not_before_its_position():
    assert len(read("name,lat,lon,notes\na,47.3,8.5,Bern, CH\nb,47.4,8.6,Thun, CH\n").points) == 2
    assert (
        "more cells" in refusal("name,ele,lat,lon,notes\nBern, CH,54.5,47.3,8.5,ok\nBern, CH,55.5,47.4,8.6,ok\n").detail
    )
