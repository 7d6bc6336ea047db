"""Files whose meaning lies partly outside the cell: in a heading, a neighbouring column or a second table."""

import pytest

from tests.commplan.files.samples import read, refusal, workbook

LIMA = {"lat": pytest.approx(-12.05), "lon": pytest.approx(-77.0425)}


@pytest.mark.parametrize(
    "table",
    [
        "Latitude (°S),Longitude (W)\n12.05,77.0425\n",
        "lat_south,Long_W\n12.05,77.0425\n",
        "Latitude (°S),Longitude (W)\n-12.05,-77.0425\n",
        "lat,lon,N/S,E/W\n12.05,77.0425,S,W\n",
        "lat,dir,lon,dir\n12.05,South,77.0425,west\n",
        "lat,lon\n12.05 South,77.0425° West\n",
        "Lat,Min,Sec,Lon,Min,Sec\n-12,3,,-77,2,33\n",
        "Lat Deg,Lat Min,Lat Dir,Lon Deg,Lon Min,Lon Dir\n12,3,S,77,2.55,W\n",
        "Latitude,,,Longitude,,\ndeg,min,sec,deg,min,sec\n-12,3,0,-77,2,33\n",
        'name,Latitude/Longitude\n,"-12.05, -77.0425"\n',
        'name,lonlat\n,"-77.0425, -12.05"\n',
    ],
)
def test_hemispheres_minutes_and_seconds_are_found_outside_the_cell(table):
    assert read(table).points == [LIMA]


def test_a_hemisphere_taken_from_a_heading_is_told():
    assert "degrees west" in read("lat,lon (W)\n40.5,74.2\n").warnings[0]
    assert "both signs" in read("lat,lon (W)\n40.5,74.2\n40.5,-3\n").warnings[0]


@pytest.mark.parametrize("heading", ["lon (E/W)", "lon (W negative)"])
def test_a_heading_that_explains_the_signs_changes_nothing(heading):
    assert read(f"lat,{heading}\n47.5,8.5\n").points == [{"lat": 47.5, "lon": 8.5}]


def test_a_direction_of_travel_is_no_hemisphere():
    assert [point["lon"] for point in read("lat,lon,direction\n47.5,8.5,W\n47.5,8.6,E\n").points] == [8.5, 8.6]


@pytest.mark.parametrize(
    ("heading", "first", "second"), [("date", "20210320", "20210321"), ("Year,Month,Day", "2021,3,20", "2021,3,21")]
)
def test_dates_written_as_numbers_keep_a_track_in_order(heading, first, second):
    [point] = read(f"id,{heading},time,x,y\na,{first},18:00,0,0\na,{second},06:00,1,1\n").points
    assert [fix["t"] for fix in point["track"]] == ["2021-03-20T18:00:00Z", "2021-03-21T06:00:00Z"]


def test_a_date_does_not_outrank_a_time_that_cannot_be_joined_to_it():
    table = "id,date,time,x,y\na,2021-03-20,1430,0,0\na,2021-03-20,1500,1,1\na,2021-03-21,900,2,2\n"
    assert refusal(table).pointer == "/time"


def test_times_of_day_that_may_pass_midnight_draw_a_warning():
    def warned(*clocks):
        return "passes midnight" in read("id,time,x,y\n" + "".join(f"a,{t},0,0\n" for t in clocks)).warnings[-1]

    assert warned("23:58", "23:59", "00:00")
    assert not warned("23:57", "23:58", "23:59")


def test_a_short_year_that_may_come_first_draws_a_warning():
    assert "year last" in read("id,date,x,y\na,21-03-20,0,0\na,21-03-21,1,1\n").warnings[0]
    assert read("id,date,x,y\na,20/03/21,0,0\na,21/03/21,1,1\n").warnings == []


def test_units_in_headings_are_converted_for_positions_on_the_globe():
    found = read("lat,lon,reach (km),vx (km/h),vy [knots]\n1,2,3,36,3600\n")
    assert found.points == [{"lat": 1, "lon": 2, "reach": 3000, "velocity": pytest.approx([10, 1852])}]
    assert len(found.warnings) == 3
    assert read("x (km),y (km),reach (km)\n1,2,3\n").points[0]["reach"] == 3


def test_weights_that_are_not_plain_numbers_are_not_dropped_in_silence():
    assert "`weight`" in read("x,y,weight\n1,2,25%\n3,4,75%\n").warnings[0]


def test_a_point_that_may_part_thousands_among_whole_numbers_draws_a_warning():
    table = "x\ty\tweight\n1\t2\t1.250\n3\t4\t980\n"
    assert "`decimal`" in read(table).warnings[0]
    assert read(table, decimal="comma").points[0]["weight"] == 1250


def test_a_second_table_is_not_read_by_the_header_of_the_first():
    found = read("id,x,y\na,1,2\n\nid,y,x\ng,5,6\n")
    assert found.points == [{"id": "a", "x": 1, "y": 2}]
    assert "lines 4, 5" in found.warnings[0]
    assert "lines 1, 2" in read("id,x,y\ng,5,6\n\nid,x,y,weight\na,1,2,3\nb,4,5,6\n").warnings[0]
    assert len(read("id,x,y\na,1,2\nid,x,y\nb,3,4\n").points) == 2


def test_a_note_beside_a_sheet_s_table_does_not_cost_its_row():
    found = read(workbook(Masts=[["id", "x", "y"], ["a", 1, 2, "moved in May"], ["b", 3, 4]]))
    assert ([point["id"] for point in found.points], found.warnings) == (["a", "b"], [])


def test_an_id_written_as_a_formula_keeps_only_its_text():
    assert read('id,x,y\n="007",1,2\n').points[0]["id"] == "007"
