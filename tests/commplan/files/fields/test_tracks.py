import pytest

from tests.commplan.files.samples import read, refusal


def times(*written, **options):
    rows = "".join(f"a;{time};{row};0\n" for row, time in enumerate(written))
    return [fix["t"] for fix in read("id;time;x;y\n" + rows, **options).points[0]["track"]]


def test_rows_of_one_id_become_a_track_in_order_of_time():
    found = read("id,t,x,y,weight\na,5,1,1,3\nb,0,7,7,1\na,0,0,0,3\na,5,2,2,3\na,,9,9,3\n,1,4,4,1\n")
    assert found.points == [
        {"id": "a", "weight": 3, "track": [{"t": 0, "x": 0, "y": 0}, {"t": 5, "x": 1, "y": 1}]},
        {"id": "b", "weight": 1, "track": [{"t": 0, "x": 7, "y": 7}]},
    ]
    assert [warning.rpartition(" ")[2] for warning in found.warnings] == ["7.", "5.", "6."]


@pytest.mark.parametrize(
    "written",
    [
        "2021-03-20T14:30:00Z",
        "2021-03-20 20:00:00+05:30",
        "2021-03-20 14:30:00 UTC",
        "2021-03-20 09:30:00 -0500",
        "20210320T143000Z",
        "2021/03/20 14:30",
        "20/03/2021 14:30",
        "20.3.21 14:30:00,0",
        "3/20/2021 2:30 PM",
        "20-Mar-2021 14:30",
        "Sat, March 20, 2021 2:30:00 pm",
        "1616250600",
        "1616250600000",
    ],
)
def test_times_are_read_as_people_write_them(written):
    assert times(written, time="time") == ["2021-03-20T14:30:00Z"]


def test_one_date_settles_day_or_month_for_its_column():
    assert times("01/02/2021", "13/02/2021")[0] == "2021-02-01T00:00:00Z"
    assert times("01/02/2021", "02/13/2021")[0] == "2021-01-02T00:00:00Z"


def test_day_or_month_is_never_guessed():
    table = "id,date,x,y\na,01/02/2021,0,0\na,03/04/2021,1,1\n"
    fault = refusal(table)
    assert fault.pointer == "/day_first"
    assert "line 2" in fault.detail
    assert read(table, day_first=True).points[0]["track"][0]["t"] == "2021-02-01T00:00:00Z"
    assert read(table, day_first=False).points[0]["track"][0]["t"] == "2021-01-02T00:00:00Z"
    assert refusal("id,date,x,y\na,13/02/2021,0,0\na,02/14/2021,1,1\n").pointer == "/day_first"


def test_a_date_column_and_a_time_column_are_joined():
    [point] = read("id,Date,Time,x,y\na,20/03/2021,23:50,0,0\na,21/03/2021,00:10,1,1\n").points
    assert [fix["t"] for fix in point["track"]] == ["2021-03-20T23:50:00Z", "2021-03-21T00:10:00Z"]


def test_numbers_count_what_the_option_says():
    assert refusal("id,time,x,y\na,44275.5,0,0\na,44276,1,1\n").pointer == "/time_format"
    assert times("44275.5", "44276", time_format="excel") == ["2021-03-20T12:00:00Z", "2021-03-21T00:00:00Z"]
    assert times("1616250600", "1616250601", time_format="number") == [1616250600, 1616250601]
    assert times("00:01", "01:00:30") == [60, 3630]


def test_a_vehicle_outranks_a_row_number_and_the_choice_is_told():
    table = "id,vehicle_id,trip_id,t,x,y\n1,v,p,0,0,0\n2,v,p,1,1,1\n3,v,q,2,2,2\n4,w,r,0,5,5\n"
    found = read(table)
    assert [(point["id"], len(point["track"])) for point in found.points] == [("v", 3), ("w", 1)]
    assert "`id`" in found.warnings[0]
    assert [point["id"] for point in read(table, id="trip_id").points] == ["p", "q", "r"]


@pytest.mark.parametrize("header", ["device_id,vehicle_id", "id,trip_id", "reading,who"])
def test_a_choice_of_id_that_changes_the_tracks_is_refused(header):
    table = f"{header},t,x,y\n1,v,0,0,0\n2,v,1,1,1\n3,w,0,2,2\n4,w,1,5,5\n"
    assert refusal(table).pointer == "/id"
    assert len(read(table, id="2").points) == 2
    assert len(read(table, time="none").points) == 4


def test_dates_beside_unique_ids_do_not_make_tracks():
    found = read("node_id,project_id,x,y,start_timestamp\na,p,0,0,01/02/2020\nb,p,1,1,03/04/2020\n")
    assert (found.points, found.warnings) == ([{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 1, "y": 1}], [])


def test_a_log_with_no_id_is_one_track_when_asked():
    log = "time,x,y\n0,0,0\n1,5,5\n"
    assert "`time`" in read(log).warnings[0]
    assert read(log, time="time").points == [{"track": [{"t": 0, "x": 0, "y": 0}, {"t": 1, "x": 5, "y": 5}]}]


def test_two_time_columns_must_be_resolved():
    table = "id,sent_time,received_time,x,y\na,0,1,0,0\na,2,3,1,1\n"
    assert refusal(table).pointer == "/time"
    assert read(table, time="received_time").points[0]["track"][0]["t"] == 1


@pytest.mark.parametrize(
    "written",
    [
        "2021-03-20 15:30:00 CET",
        "20.03.2021 16:30 MESZ",
        "3/20/2021 10:30 AM EDT",
        "2021-03-20 10:30:00 America/New_York",
        "2021-03-20T15:30:00+01:00[Europe/Zurich]",
        "Sat Mar 20 15:30:00 CET 2021",
        "Sat Mar 20 2021 15:30:00 GMT+0100 (Central European Standard Time)",
        "20210320143000",
        "1616250600000000",
        "1616250600000000000",
    ],
)
def test_zone_names_and_fine_epochs_are_read(written):
    assert times(written, time="time") == ["2021-03-20T14:30:00Z"]


def test_a_zone_in_the_heading_counts_and_a_shared_abbreviation_is_told():
    found = read("id,Time (CST),x,y\na,2021-03-20 08:30,0,0\na,2021-03-20 14:31Z,1,1\n")
    assert [fix["t"] for fix in found.points[0]["track"]] == ["2021-03-20T14:30:00Z", "2021-03-20T14:31:00Z"]
    assert "UTC-6" in found.warnings[0]


@pytest.mark.parametrize("heading", ["EditDate", "last_edited_date", "created", "Install Date", "updated_at"])
@pytest.mark.parametrize("label", ["FID,CODE", "OBJECTID,site_id", "n,name"])
def test_the_dates_of_a_register_make_no_tracks(label, heading):
    rows = "".join(f"{n},M{n % 2},{1000 * n},500,2020/0{n}/14 09:00:00\n" for n in range(1, 5))
    table = f"{label},X,Y,{heading}\n{rows}"
    assert [point["x"] for point in read(table).points] == [1000, 2000, 3000, 4000]
    assert len(read(table, id="2", time=heading).points) == 2


def test_a_tracker_s_own_record_times_still_make_tracks():
    assert len(read("device_id,created_at,x,y\na,2020-01-01,0,0\na,2020-01-02,5,5\n").points[0]["track"]) == 2


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("INDEX,DATE,TIME,HEIGHT", "{n},2024/06/21,{clock},40{half}"),
        ("INDEX,TAG,DATE,TIME", "{n},{tag},240621,{digits}"),
        ("date,time", "2.40621e5,{digits}.0"),
        ("date (ddmmyy),utc", "210624,{digits}.00"),
        ("time,provider", "2024-06-21T{clock}Z,{tag}"),
        ("year,month,day,hour,minute,second", "2024,6,21,{parts}"),
    ],
)
def test_one_logger_s_table_is_one_track(header, row):
    clocks = ["09:59:58", "09:59:59", "10:00:00", "10:00:01"]
    rows = [
        row.format(
            n=n, clock=at, half=n // 2, tag="TTCT"[n], digits=int(at.replace(":", "")), parts=at.replace(":", ",")
        )
        + f",47.310{n},8.510{n}"
        for n, at in enumerate(clocks)
    ]
    [point] = read("\n".join([f"{header},lat,lon", *rows])).points
    assert [fix["t"] for fix in point["track"]] == [f"2024-06-21T{at}Z" for at in clocks]


def test_rows_that_no_one_thing_could_follow_are_no_log():
    far_apart = "".join(f"2024-06-21 10:00:0{n},{40 + n},8\n" for n in range(4))
    assert len(read("time,lat,lon\n" + far_apart).points) == 4
    in_turn = "".join(f"2024-06-21 10:0{n}:00,{'ab'[n % 2]},{47 + n % 2 / 100},8.000{n}\n" for n in range(8))
    assert refusal("time,who,lat,lon\n" + in_turn).pointer == "/id"


def test_hhmmss_is_told_from_a_count():
    assert times("105958", "105959", "110000") == [39598, 39599, 39600]
    assert times("100000", "100100", "100200") == [100000, 100100, 100200]
    assert times("100000", "100100", time_format="hhmmss") == [36000, 36060]


def test_namesakes_in_a_gis_table_with_plain_dates_stand_still():
    rows = "".join(f"{n},M{n % 2},{1000 * n},500,2020/0{n}/14\n" for n in range(1, 5))
    assert len(read("OBJECTID,NAME,X,Y,DATE_\n" + rows).points) == 4


def test_a_marked_place_does_not_break_up_a_log():
    rows = "".join(f"2024-06-21 10:00:0{n},47.310{n},8.51,{'gate' * (n == 1)}\n" for n in range(4))
    assert len(read("time,lat,lon,name\n" + rows).points[0]["track"]) == 4


@pytest.mark.parametrize(
    "header", ["name,date", "name,timestamp", "callsign,last_update", "site_id,mod_date", "id,date"]
)
def test_a_few_namesakes_with_dates_far_apart_stand_still(header):
    rows = "".join(f"{name},2020-0{month}-14 09:00,{month}000,500\n" for month, name in enumerate("AABCDEF", 1))
    found = read(f"{header},x,y\n{rows}")
    assert [point["x"] for point in found.points] == [1000 * month for month in range(1, 8)]
    assert "not taken for the time of a fix" in found.warnings[0]


def test_one_ship_under_way_among_many_seen_once_is_a_track():
    rows = "".join(f"{name},2020-01-14 09:0{minute},{minute}000,500\n" for minute, name in enumerate("AABCDEF"))
    assert len(read(f"mmsi,timestamp,x,y\n{rows}").points[0]["track"]) == 2


def test_places_that_were_marked_and_named_in_turn_are_no_log():
    rows = "".join(f"Mast {n},47.30{n},8.5,2024-05-01 10:{n}0:00\n" for n in range(4))
    assert len(read("Point,Lat,Lon,Time\n" + rows).points) == 4


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time (UTC+2)", "2021-03-20 16:3{}"),
        ('"Date Time, GMT-03:30"', "2021-03-20 11:0{}"),
        ("Date,Time (CET)", "2021-03-20,15:3{}"),
        ("time,timezone", "2021-03-20 15:3{},Europe/Zurich"),
        ("time,utc_offset", "2021-03-20 20:0{},+05:30"),
        ("time_utc,timezone", "2021-03-20 14:3{},Europe/Zurich"),
        ("time", "2021-03-20 14:3{}:00 +0000 UTC"),
        ("UTC DATE,UTC TIME,LOCAL DATE,LOCAL TIME", "2021/03/20,14:3{0}:00,2021/03/20,11:3{0}:00"),
        ("serverTime,fixTime", "2021-03-20 14:4{0},2021-03-20 14:3{0}"),
    ],
)
@pytest.mark.parametrize("label", ["id", "quality"])
def test_a_zone_counts_wherever_the_table_states_it(label, header, row):
    rows = "".join(f"a,{row.format(minute)},47.30{minute},8.5\n" for minute in (0, 1))
    [point] = read(f"{label},{header},lat,lon\n{rows}").points
    assert [fix["t"] for fix in point["track"]] == ["2021-03-20T14:30:00Z", "2021-03-20T14:31:00Z"]


def test_a_log_with_no_dates_counts_on_past_midnight():
    [point] = read("time,lat,lon\n235950,47.3,8.5\n235958,47.3001,8.5\n000006,47.3002,8.5\n").points
    assert [fix["t"] for fix in point["track"]] == [86390, 86398, 86406]


def test_a_log_with_several_rows_a_second_is_a_track():
    rows = "".join(f"2024-05-01 10:00:0{n // 3},47.3000{n},8.5\n" for n in range(9))
    assert len(read("datetime(utc),lat,lon\n" + rows).points[0]["track"]) == 3


def test_ships_that_share_a_name_or_have_none_are_told_apart_by_their_mmsi():
    ships = {"367000001": "PILOT", "367000002": "PILOT", "367000003": ""}
    rows = [f"{n},2023-01-01T00:0{t}:00,30.{n[-1]},-88.{t},{name}" for t in (1, 2) for n, name in ships.items()]
    found = read("\n".join(["MMSI,BaseDateTime,LAT,LON,VesselName", *rows]))
    assert {point["id"]: [fix["lat"] for fix in point["track"]] for point in found.points} == {
        "367000001": [30.1, 30.1],
        "367000002": [30.2, 30.2],
        "367000003": [30.3, 30.3],
    }
    assert "by 'MMSI', not by 'VesselName'" in found.warnings[0]
