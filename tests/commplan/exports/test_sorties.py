"""A drawing with sorties, details that change and tables of its own, in every format."""

import csv
import io
import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from xml.etree import ElementTree

import gpxpy
import numpy as np
import pytest

from commplan.errors import InputError
from commplan.exports import export
from commplan.features import Bar, BarChart, Drawing, Layer, Line, Marker, Table
from commplan.registry import planner_named
from commplan.travel.aircraft import Aircraft
from commplan.travel.airspace import Airspace
from commplan.travel.sorties import Leg, Sortie, track
from tests.commplan.exports.samples import GLOBE, HOSTILE, missions, ogrinfo_of, rows, unzipped
from tests.commplan.exports.test_flights import require_band
from tests.commplan.files.samples import read
from tests.flying import demo_ground, flown

START, LENGTH, PERIODS = datetime(2026, 3, 1, 9, tzinfo=UTC), 600, 8
PLACES = rows((-40.3, 35.2), (-40.28, 35.21), (-40.27, 35.2), (-40.275, 35.22))
"""Home, two sites and a team."""
BATTERY, CONTACT = [90, 60, 30, 100, 100, 80, 50, 100], [True, True, True, False, False, True, True, False]


@cache
def sortied(terrain):
    team = {"id": "team", "lon": PLACES[3, 0], "lat": PLACES[3, 1]}
    asked = {"sensors": [team], "facilities": 1, "link_budget": {"preset": "manet"}, "terrain": terrain}
    problem = planner_named("coverage").read_request({"problem": asked}).problem
    air, drone = Airspace(GLOBE, PLACES, None, terrain and problem.ground_around), Aircraft(12, 100)
    home, (west, east) = air.homes(PLACES[0]), air.stations(PLACES[1:3], 100)
    out, over, back, far = (air.path(drone, *ends) for ends in ((home, west), (west, east), (east, home), (home, east)))
    drive = air.detours.path(PLACES[0], PLACES[1], 5)
    sorties = [
        Sortie("uav", [Leg(out, -out.duration), Leg(over, 600), Leg(back, 1200)], ["west", "east"], drone),
        Sortie("uav", [Leg(far, 3000 - far.duration), Leg(back, 3600)], ["east"], drone),
        Sortie("truck", [Leg(drive, 0), Leg(drive.reversed(), 3000)], ["west"]),
    ]
    uav, truck = (track(own).at(LENGTH * np.arange(PERIODS)) for own in (sorties[:2], sorties[2:]))
    vehicles = [
        Marker("uav", uav, periods=range(PERIODS), group="uav", changing={"battery": BATTERY}),
        Marker("truck", truck, periods=range(PERIODS), group="truck", antenna_height=9),
    ]
    links = [
        Line("team", np.stack([PLACES[3], uav[0]]), periods=range(2), group="uav", changing={"margin_db": [4.0, 5.0]}),
        Line("team", np.stack([PLACES[3], uav[5]]), periods=range(5, 7), group="uav"),
    ]
    layers = [
        Layer("Vehicles", "node", vehicles),
        Layer("Teams", "sensor", [Marker("team", PLACES[3], changing={"in_contact": CONTACT})]),
        Layer("Links", "link", links),
    ]
    times = [START + timedelta(seconds=LENGTH * period) for period in range(PERIODS)]
    outages = Table("Outages", [{"sensor": "team", "from": times[3], "to": times[5], "reason": HOSTILE}])
    chart = BarChart("Sorties", "time", [Bar("uav", "away", 0, 1)])
    return Drawing(GLOBE, layers, times, chart, sorties=sorties, tables=[outages]), problem


def written(format, planned_on="demo", **asked):
    drawing, problem = sortied(planned_on)
    return export(drawing, format, "Plan", problem=problem, **asked)


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def seconds(text):
    return (datetime.fromisoformat(text) - START).total_seconds()


@pytest.mark.parametrize(("planned_on", "terrain"), [("demo", None), (None, "demo"), (None, None)])
def test_each_drone_sortie_has_a_mission_that_keeps_the_timetable_beside_it(planned_on, terrain):
    content = written("qgc", planned_on, terrain=terrain)
    found, files = missions(content), unzipped(content)
    assert list(found) == ["1-uav-sortie-1.plan", "2-uav-sortie-2.plan"]
    events = table(files["timetable.csv"])
    assert [row["event"] for row in events if row["vehicle"] == "truck"] == ["leave", "stay", "return"]
    assert [seconds(row["departure"]) for row in events if row["mission"] and row["event"] == "stay"] == [
        600,
        1200,
        3600,
    ]
    for name, mission in found.items():
        (launch, *stays, _), (when, way) = [row for row in events if row["mission"] == name], flown(mission)
        when += seconds(launch["departure"]) + (way[0, 2] - mission["plannedHomePosition"][2]) / 4
        for stay in stays:
            there = when[(abs(way[:, :2] - (float(stay["lon"]), float(stay["lat"]))) < 1e-7).all(axis=1)]
            assert there[-1] >= seconds(stay["departure"]) - 1
            assert min(abs(there - seconds(stay["arrival"]))) < 1.1
        assert (way[[0, -1], :2] == PLACES[0, :2]).all()
        if planned_on or terrain:
            require_band(way, 100)
    assert ("warnings.txt" in files) == (planned_on is None)
    assert planned_on or b"longer than planned" in files["warnings.txt"]


@pytest.mark.parametrize("planned_on", ["demo", None])
def test_missions_are_numbered_in_order_of_launch(planned_on):
    drawing, problem = sortied(planned_on)
    first, second, _ = drawing.sorties
    between = replace(first, vehicle="other", legs=[leg._replace(departure=leg.departure + 60) for leg in first.legs])
    content = export(replace(drawing, sorties=[first, second, between]), "qgc", "Plan", problem=problem)
    launched = [row["mission"] for row in table(unzipped(content)["timetable.csv"]) if row["event"] == "launch"]
    assert launched == list(missions(content))
    assert launched == ["1-uav-sortie-1.plan", "2-other-sortie-1.plan", "3-uav-sortie-2.plan"]


@pytest.mark.parametrize("option", [{"home": "35.2,-40.3"}, {"hold": 5}, {"height": 50}, {"terrain": "demo"}])
def test_what_would_change_a_planned_sortie_is_refused(option):
    with pytest.raises(InputError, match=f"/{next(iter(option))}: .*plan again"):
        written("qgc", **option)


def test_vehicles_on_the_ground_have_no_mission():
    drawing, problem = sortied("demo")
    with pytest.raises(InputError, match="no mission"):
        export(replace(drawing, sorties=drawing.sorties[2:]), "qgc", "Plan", problem=problem)


def in_each_period(features, name):
    spans = [
        (one[name], int(one["first_period"]), int(one["last_period"])) for one in features if one.get(name, "") != ""
    ]
    return [value for value, first, last in spans for _ in range(first, last + 1)]


def test_geojson_has_the_real_paths_the_links_of_each_period_and_what_changes(tmp_path):
    content = written("geojson")
    features = json.loads(content)["features"]
    said = [one["properties"] for one in features]
    assert [in_each_period(said, name) for name in ("battery", "in_contact", "margin_db")] == [BATTERY, CONTACT, [4, 5]]
    assert in_each_period([one for one in said if one["id"] == "uav"], "antenna_height") == [100] * 3 + [
        0,
        0,
        100,
        100,
        0,
    ]
    shapes = {one["properties"]["id"]: np.array(one["geometry"]["coordinates"]) for one in features}
    require_band(shapes["uav: west → east"], 100)
    assert shapes["truck: home → west"][:, 2] == pytest.approx(demo_ground(*PLACES[:2, :2].T) + 9, abs=0.01)
    link = next(one["geometry"]["coordinates"] for one in features if one["properties"]["role"] == "link")
    assert link[1][2] == pytest.approx(demo_ground(*PLACES[1, :2])[0] + 100, abs=0.01)
    assert len(ogrinfo_of(content, tmp_path / "plan.geojson")[1]) == len(features)


def test_gpx_and_kml_tracks_follow_the_paths_with_the_battery_of_each_fix(tmp_path):
    fixes = next(one for one in gpxpy.parse(written("gpx")).tracks if one.name == "uav").segments[0].points
    times = np.array([(fix.time - START).total_seconds() for fix in fixes])
    places = np.array([(fix.longitude, fix.latitude, fix.elevation) for fix in fixes])
    require_band(places[(times >= 0) & (times <= 1200)], 100)
    assert times[0] == pytest.approx(sortied("demo")[0].sorties[0].launch, abs=1e-3)
    batteries = [BATTERY[max(0, int(time // LENGTH))] for time in times]
    assert [fix.description for fix in fixes] == [f"battery: {left}" for left in batteries]
    marks = list(ElementTree.fromstring(content := written("kml")).iterfind(".//{*}Placemark"))
    uav = next(mark for mark in marks if mark.findtext("{*}name") == "uav")
    assert [seconds(when.text) for when in uav.iterfind(".//{*}when")] == pytest.approx(times)
    assert [int(value.text) for value in uav.iterfind(".//{*}SimpleArrayData/{*}value")] == batteries
    heights = [float(place.text.split()[2]) for place in uav.iterfind(".//{*}coord")]
    assert heights == pytest.approx(places[:, 2] - demo_ground(*places[:, :2].T), abs=0.3)
    contact = [mark.findtext(".//{*}Data[@name='in_contact']/{*}value") for mark in marks]
    assert list(filter(None, contact)) == ["true", "false", "true", "false"]
    assert len(ogrinfo_of(content, tmp_path / "plan.kml")[1]) == len(marks)


def test_the_csv_the_report_and_the_page_hold_the_tables_and_what_changes():
    lines = table(written("csv"))
    assert list(map(int, in_each_period(lines, "battery"))) == BATTERY
    (outage,) = (line for line in lines if line["layer"] == "Outages")
    assert (outage["sensor"], seconds(outage["from"]), seconds(outage["to"])) == ("team", 1800, 3000)
    report = written("report").decode()
    assert all(part in report for part in ("<h2>Outages", "<h2>Timetable", "09:30:00Z", "<th>Battery", "&lt;script"))
    page = json.loads(written("drawing"))
    assert [(one["title"], one["total"]) for one in page["tables"]] == [("Timetable", 10), ("Outages", 1)]
    layers = {layer["title"]: layer["features"] for layer in page["map"]["layers"]}
    assert (layers["Teams"][0]["changes"], layers["Teams"][0]["changing"]) == (
        [0, 3, 5, 7],
        {"in_contact": [1, 0, 1, 0]},
    )
    assert [leg["periods"] for leg in layers["Travel"] if leg["group"] == "uav"] == [[0, 3]] * 3 + [[4, 7]] * 2
    assert b"uav: west \xe2\x86\x92 east" in written("svg")


@pytest.mark.parametrize("format", ["geojson", "kml", "csv", "gpx", "tak"])
def test_such_a_file_can_be_read_back(format):
    assert {point["id"] for point in read(written(format)).points} == {"uav", "truck", "team"}
