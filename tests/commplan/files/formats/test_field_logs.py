"""NMEA, Cursor-on-Target and missions."""

import json
import random
from functools import reduce
from operator import xor

import pytest

from commplan import InputError
from tests.commplan.files.formats.test_records import DOCUMENTS
from tests.commplan.files.samples import damaged, places, read, refusal, zipped


def sentences(*bodies):
    return "".join(f"${body}*{reduce(xor, body.encode()):02X}\r\n" for body in bodies)


def event(uid, kind, lat, minute=0, detail=""):
    return (
        f'<?xml version="1.0"?>\n<event version="2.0" uid="{uid}" type="{kind}" time="2025-05-17T10:0{minute}:00Z">'
        f'<point lat="{lat}" lon="{lat and 8}" hae="9999999.0"/><detail>{detail}</detail></event>\n'
    )


def item(command, lat, lon, frame=3):
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": [0, 0, 0, None, lat, lon, 50]}


LOG = sentences(
    "GPRMC,235950.00,V,,,,,,,200624,,,N",
    "GNGGA,235959.00,3351.600,S,07030.000,W,1,08,0.9,545.4,M,46.9,M,,",
    "GPGSV,1,1,01,03,03,111,00",
    "GNGGA,000001.00,3351.000,S,07030.600,W,1,08,0.9,546.0,M,46.9,M,,",
    "GNRMC,000001.00,A,3351.000,S,07030.600,W,0.5,45.0,210624,,",
)
EVENTS = [
    event("1", "a-f-G-U-C", 47.1, 0, '<contact callsign="ALDER"/>'),
    event("2", "b-m-p-s-m", 47.5, 0),
    event("2", "b-m-p-s-m", 47.5, 1),
    event("1", "a-f-G-U-C", 47.2, 1, '<contact callsign="ALDER"/>'),
    event("chat", "b-t-f", 47.9),
    event("box", "u-d-r", 47.9),
    event("way", "b-m-r", 0, 0, '<link callsign="SP" point="47.7,8.1,400"/><link point="47.8,8.2"/>'),
]
SURVEY = {"type": "ComplexItem", "TransectStyleComplexItem": {"Items": [item(16, 47.2, 8.2), item(206, 0, 0, 2)]}}
ITEMS = [item(22, 47.1, 8.1), item(178, 0, 0, 2), item(195, 40, 9), SURVEY, item(21, 47.3, 8.3, 0), item(16, 5, 5, 1)]
PLAN = json.dumps({"fileType": "Plan", "mission": {"plannedHomePosition": [47, 8, 400], "items": ITEMS}})
WAYPOINTS = "QGC WPL 110\n0 1 0 16 0 0 0 0 47 8 400 1\n1 0 3 22 0 0 0 0 0 0 30 1\n2 0 3 16 0 0 0 0 47.1 8.1 50 1\n"


@pytest.mark.parametrize(
    "log", [LOG, LOG.replace("$", "1718927999 $"), "0,M,,*47\n" + LOG, LOG.encode().replace(b"\n", b"\n\xb5b\1\2\0")]
)
def test_a_log_is_one_track_across_midnight(log):
    found = read(log, height="alt")
    assert found.points[0]["track"] == [
        {"t": "2024-06-20T23:59:59Z", "lat": -33.86, "lon": -70.5, "alt": 545.4},
        {"t": "2024-06-21T00:00:01Z", "lat": -33.85, "lon": -70.51, "alt": 546},
    ]
    assert "no fix" in found.warnings[0]


def test_a_garbled_sentence_is_skipped_and_a_log_with_no_date_counts_seconds():
    found = read(LOG.replace("0.5,45.0", "0.6,45.0"))
    assert [fix["t"] for fix in found.points[0]["track"]] == [86399, 86401]
    assert found.warnings[-1].endswith("checksum: line 5.")


def test_a_receiver_s_waypoints_stand_still():
    assert read(sentences("GPWPL,4718.600,N,00830.600,E,HUT")).points == [{"id": "HUT", "lat": 47.31, "lon": 8.51}]


def test_events_are_read_from_a_stream_and_from_a_data_package():
    package = {"MANIFEST/manifest.xml": "<MissionPackageManifest/>"} | {f"{n}/e.cot": e for n, e in enumerate(EVENTS)}
    for content in ("".join(EVENTS), zipped(package)):
        walker, *still = read(content).points
        assert (walker["id"], [fix["lat"] for fix in walker["track"]]) == ("ALDER", [47.1, 47.2])
        assert [(point["id"], point["lat"]) for point in still] == [("2", 47.5), ("SP", 47.7), ("way 2", 47.8)]
    assert "entities" in refusal(EVENTS[0].replace("?>", '?><!DOCTYPE a [<!ENTITY e "ha">]>')).detail


def test_a_mission_gives_the_places_that_the_vehicle_goes_to():
    found = read(PLAN, height="alt")
    assert places(found) == [(47.1, 8.1), (47.2, 8.2), (47.3, 8.3)]
    assert [point["alt"] for point in found.points] == [450, 450, 50]
    assert [(p["lat"], p["alt"]) for p in read(WAYPOINTS, height="alt").points] == [(47, 400), (47.1, 450)]
    assert refusal(WAYPOINTS.replace("2 0 3", "2 0 10"), height="alt").pointer == "/height"
    both = zipped({"a.plan": PLAN, "b.waypoints": WAYPOINTS})
    assert [point["id"] for point in read(both, layer="b").points] == ["b-1", "b-2"]


def test_damaged_files_give_points_or_an_input_error_and_nothing_else():
    tables = [
        "zone,band,easting,northing\n32,T,463000,5239800\n33,T,464000,5240800\n",
        "name,geom\na,SRID=3857;POINT(1113194.9 8399737.9)\n",
        "MGRS\n32TMT6300039800\n",
        "TAG,DATE,TIME,lat,lon\nT,240621,105958,4718.600N,00830.600E\nT,240621,105959,4718.601N,00830.601E\n",
    ]
    texts = [LOG, "".join(EVENTS), PLAN, WAYPOINTS, *tables, *map(json.dumps, DOCUMENTS.values())]
    draw, answers = random.Random(1), 0
    for text in texts * 40:
        try:
            found = read(damaged(text.encode(), draw), **draw.choice([{}, {"height": "alt"}]))
            answers += bool(json.dumps(found.points, allow_nan=False))
        except InputError:
            continue
    assert answers > 100


def test_a_fix_takes_its_date_from_its_own_outing():
    def fix(clock, day):
        place = "4718.600,N,00830.600,E"
        return f"GPGGA,{clock},{place},1,08,0.9,545.4,M,46.9,M,,", f"GPRMC,{clock},A,{place},0.0,,{day},,"

    log = sentences("GPZDA,000002.8,06,01,1980,,", *fix(110000, "010524"), *fix(130000, "050524"))
    track = read(log, height="alt").points[0]["track"]
    assert [(at["t"], at["alt"]) for at in track] == [("2024-05-01T11:00:00Z", 545.4), ("2024-05-05T13:00:00Z", 545.4)]


def test_an_old_receiver_s_sentences_with_no_time_are_places():
    assert places(read(sentences("GPGLL,4718.600,N,00830.600,E"))) == [(47.31, 8.51)]


def test_a_capture_of_events_may_be_stamped_and_cut_off():
    events = [EVENTS[0], event("1", "a-f-G-U-C", 47.2, 1), EVENTS[1][:90]]
    found = read("".join(f"10:00:00 received {one}" for one in events))
    assert [(point["id"], len(point["track"])) for point in found.points] == [("ALDER", 2)]
    assert "cut off" in found.warnings[0]


@pytest.mark.parametrize("place", ["730.000,N,815.000,W", "0730,N,00815,W"])
def test_an_angle_may_lack_its_leading_zeros_or_its_decimals(place):
    [fix] = read(sentences(f"GPRMC,120000,A,{place},0.0,,010524,003.1,W")).points[0]["track"]
    assert (fix["lat"], fix["lon"]) == (7.5, -8.25)


def test_a_logger_s_heights_may_end_in_a_capital_m():
    assert read("lat,lon,HEIGHT\n47.3,8.5,245.5 M\n", height="HEIGHT").points[0]["alt"] == 245.5
