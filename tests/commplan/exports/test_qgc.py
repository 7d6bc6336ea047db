import json
import re
import struct
from dataclasses import replace

import numpy as np
import pytest
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw

from commplan.errors import InputError
from commplan.exports import export
from commplan.features import Drawing, Layer, Line, Marker
from commplan.registry import planner_named
from tests.commplan.exports.samples import GLOBE, HOSTILE, alone, at, everything, missions, planned, rows, unzipped
from tests.flying import demo_ground, flown
from tests.ground import GEOD, budget, elevation, on
from tests.service import eventually

WAYPOINT, LAND, TAKEOFF, SPEED = 16, 21, 22, 178
ABOVE_SEA, ABOVE_HOME = 0, 3


def items(drawing, **given):
    return json.loads(export(drawing, "qgc", "Plan", **given))["mission"]["items"]


def heights(found):
    return {(item["frame"], item["AltitudeMode"], item["params"][6]) for item in found[:-1] if item["command"] != SPEED}


def warned(drawing, **given):
    warnings = []
    content = export(drawing, "qgc", "Plan", on_warning=warnings.append, **given)
    return content, " | ".join(warnings)


def heartbeat():
    """MAVLink 1, from a quadrotor, with its X.25 checksum."""
    body, crc = bytes([9, 0, 1, 1, 0]) + struct.pack("<IBBBBB", 0, 2, 12, 0, 3, 3), 0xFFFF
    for byte in body + bytes([50]):
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x8408 * (crc & 1)
    return b"\xfe" + body + struct.pack("<H", crc)


def test_mavsdk_imports_the_mission():
    with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as station:
        station.add_any_connection("raw://")  # its importer needs a vehicle, which is here fed in as bytes
        station.pass_received_raw_bytes(heartbeat())
        eventually(station.system_count)
        text = export(everything(), "qgc", "Plan", height=50).decode()
        read = MissionRaw(station.get_systems()[0]).import_qgroundcontrol_mission_from_string(text).mission_items
    assert [item.command for item in read] == [TAKEOFF, WAYPOINT, SPEED, WAYPOINT, SPEED, WAYPOINT, LAND]
    assert (
        read[3].frame,
        read[3].x,
        read[3].y,
        read[3].z,
    ) == (3, 471_000_000, 82_000_000, 50)
    assert read[3].param1 == pytest.approx(3600, abs=0.1)
    assert (read[2].param1, read[2].param2) == (1, pytest.approx(GEOD.inv(8, 47, 8.2, 47.1)[2] / 3600, abs=1e-3))


@pytest.mark.parametrize("seed", range(10))
def test_flown_as_written_a_mission_is_where_the_plan_is_in_every_period(seed):
    rng = np.random.default_rng(seed)
    steps = rng.normal(size=(12, 3)) * rng.choice([0, 1e-6, 1e-3], (12, 1)) * (1, 1, 0)
    path, times = at(179.999, -17, 300) + steps.cumsum(axis=0), 60.0 * np.arange(12)
    mission = missions(export(alone(Marker("a", path, periods=range(12)), "node", times=times.tolist()), "qgc", ""))[""]
    assert all(item["params"][1] >= 0.2 for item in mission["items"] if item["command"] == SPEED)
    when, places = flown(mission)
    lons, lats = np.interp(times, when, places[:, 0] % 360), np.interp(times, when, places[:, 1])
    assert GEOD.inv(lons, lats, *path[:, :2].T)[2].max() < 1


def test_with_no_clock_there_is_no_speed_and_the_vehicle_comes_home():
    found = items(replace(everything(times=[0.0, 1, 2, 3]), in_steps=True), height=30)
    assert [item["command"] for item in found] == [TAKEOFF, WAYPOINT, WAYPOINT, WAYPOINT, LAND]
    assert [item["doJumpId"] for item in found] == [1, 2, 3, 4, 5]
    assert [item["params"][4:] for item in found[-2:]] == [[47, 8, 30], [47, 8, 0]]


@pytest.mark.parametrize(("hold", "holds"), [(None, [600]), (0, [0]), (70_000, [65_535, 4_465])])
def test_a_node_that_stands_still_stays_as_long_as_is_asked_or_as_is_said(hold, holds):
    content, warnings = warned(alone(Marker("a", at(8, 47)), "node"), height=50, hold=hold)
    assert [item["params"][0] for item in missions(content)[""]["items"][1:-1]] == holds
    assert ("after 10 minutes" in warnings) == (hold is None)


def fleet(**fields):
    sites = [{"id": "depot", "lat": 47, "lon": 8}, {"id": "hill", "lat": 47.01, "lon": 8}]
    problem = {"sensors": sites[1:], "sites": sites, "facilities": 1, "range": 9, "periods": 2, "period_length": 600}
    return planned("coverage", problem | fields, {"facilities": [{"id": "f", "sites": ["hill", "hill"]}]})


@pytest.mark.parametrize(
    ("fields", "home", "expected", "said"),
    [
        ({"fleet": [{"initial_site": "depot"}]}, None, (47, 8), "Launch 124 s before"),
        ({"fleet": [{"initial_site": "depot"}]}, "47.02, 8.01", (47.02, 8.01), "`home` replaces"),
        ({}, "depot", (47, 8), "unchecked"),
        ({}, "32T MT 23974 05649", (47, 8), "unchecked"),
        ({}, None, (47.01, 8), "No home is known for 'f'"),
    ],
)
def test_a_mission_takes_off_and_lands_at_home(fields, home, expected, said):
    drawing, problem = fleet(**fields)
    content, warnings = warned(drawing, problem=problem, height=50, home=home)
    mission = missions(content)[""]
    for place in (mission["plannedHomePosition"], *(mission["items"][row]["params"][4:] for row in (0, -2, -1))):
        assert place[:2] == pytest.approx(expected, abs=2e-5)
    assert said in warnings
    assert json.loads(content)["warnings"] == warnings.split(" | ")


def square(lon, lat, half):
    return [[lon - half, lat - half], [lon + half, lat - half], [lon + half, lat + half], [lon - half, lat + half]]


@pytest.mark.parametrize(
    ("home", "rings", "fault"),
    [
        ("the barn", None, "/home: 'the barn' names no place"),
        ("147,8", None, "/home: .*not on the globe"),
        ("8,47", None, "/home: .*latitude first"),
        ("47.02,8", [square(8, 47.02, 0.001)], "/home: .*inside `keep_out`"),
        ("47.02,8", [square(8, 47.02, 0.002), square(8, 47.02, 0.001)], "`keep_out` leaves 'f' no way"),
    ],
)
def test_a_home_that_cannot_be_flown_from_is_refused(home, rings, fault):
    drawing, problem = fleet(**{"keep_out": {"type": "Polygon", "coordinates": rings}} if rings else {})
    with pytest.raises(InputError, match=fault):
        items(drawing, problem=problem, height=50, home=home)


@pytest.mark.parametrize(
    ("height", "hour", "said"),
    [
        (80, 3600, []),
        (29, 3600, ["as little as 29 m"]),
        (130, 3600, ["up to 130 m"]),
        (80, 900, ["speed of up to 20.9"]),
    ],
)
def test_a_low_high_or_fast_flight_draws_a_warning(height, hour, said):
    _, warnings = warned(everything(times=[hour * period for period in range(4)]), height=height, home="47,8")
    first, *others, last = warnings.split(" | ")
    assert f"about {round((3 * hour + 1882 + height / 2) / 60)} minutes" in last
    assert first.startswith("The ground is unchecked")
    assert len(others) == len(said)
    assert all(words in warning for words, warning in zip(said, others, strict=True))


def test_a_long_track_is_thinned_to_700_items_and_says_how_near_it_keeps():
    turns, times = np.linspace(1, 6, 900) ** 2, 20.0 * np.arange(900)
    path = at(8, 47, 0) + 0.004 * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    drawing = alone(Marker("a", path, periods=range(900)), "node", times=times.tolist())
    content, warnings = warned(drawing, height=50)
    mission = missions(content)[""]
    assert 200 < len(mission["items"]) <= 700
    when, places = flown(mission)
    lons, lats = (np.interp(times, when, places[:, axis]) for axis in (0, 1))
    said = float(re.search(r"within about ([\d.]+) m", warnings)[1])
    assert GEOD.inv(lons, lats, *path[:, :2].T)[2].max() == pytest.approx(said, abs=0.3)
    with pytest.raises(InputError, match="over 700 items"):
        items(replace(drawing, in_steps=True), height=50)


def test_a_speed_that_nothing_flies_is_refused():
    with pytest.raises(InputError, match=r"would have to fly 18,8\d\d m in 1 s.*period_length"):
        items(everything(times=[0.0, 1, 2, 3]), height=30)


def placed(sensor_heights, node_alt, **fields):
    sensors = [{"lat": 47, "lon": 8 + row / 1000} | height for row, height in enumerate(sensor_heights)]
    problem = (
        planner_named("cluster-heads").read_request({"problem": {"sensors": sensors, "heads": 1} | fields}).problem
    )
    return alone(Marker("head", at(8, 47, node_alt)), "node"), problem


@pytest.mark.parametrize(
    ("sensors", "alt", "fields", "height", "flown"),
    [
        ([{"alt": 400}, {"alt": 500}], 550, {}, None, (ABOVE_SEA, 2, 550)),
        ([{"alt": 400}, {"alt": 500}], 450, {}, 30, (ABOVE_HOME, 1, 30)),
        ([{"alt": 400}, {"alt": 500}], 600, {"node_height": 600}, None, (ABOVE_SEA, 2, 600)),
        ([{}, {}], 120, {"node_height": 120}, None, (ABOVE_HOME, 1, 120)),
        ([{}, {}], 0, {}, 30, (ABOVE_HOME, 1, 30)),
    ],
)
def test_the_frame_follows_what_the_heights_are_measured_from(sensors, alt, fields, height, flown):
    drawing, problem = placed(sensors, alt, **fields)
    assert heights(items(drawing, problem=problem, height=height)) == {flown}


@pytest.mark.parametrize(
    ("sensors", "alt", "fields"),
    [
        ([{}, {}], 0, {}),
        ([{"alt": 0}, {"alt": 0}], 1e-9, {}),
        ([{"alt": 400}, {}], 200, {}),
        ([{}, {}], 0, {"node_height": 0}),
        ([{}, {}], -5, {"node_height": -5}),
    ],
)
def test_no_height_is_made_up(sensors, alt, fields):
    drawing, problem = placed(sensors, alt, **fields)
    with pytest.raises(InputError, match=r"/height: .*Give `height`"):
        items(drawing, problem=problem)


@pytest.mark.parametrize(("alt", "fields"), [(450, {}), (500, {}), (80, {"node_height": 80})])
def test_a_flight_at_or_below_its_own_sensors_is_refused(alt, fields):
    drawing, problem = placed([{"alt": 400}, {"alt": 500}], alt, **fields)
    drawing = replace(drawing, layers=[*drawing.layers, Layer("Sensors", "sensor", [Marker("s", at(8.001, 47, 500))])])
    with pytest.raises(InputError, match="at or below its sensor 's' at 500 m"):
        items(drawing, problem=problem)


def from_a_camp(camp, sensor, site, **asked):
    sensors = [{"id": "camp", "lat": 47, "lon": 8, "alt": camp}, {"id": "s", "lat": 47.01, "lon": 8, "alt": sensor}]
    problem = {"sensors": sensors, "sites": [sensors[1] | {"id": "t", "alt": site}], "facilities": 1, "range": 99}
    drawing, problem = planned("coverage", problem, {"facilities": [{"id": "f", "sites": ["t"]}]})
    return [item["params"][6] for item in items(drawing, problem=problem, **asked)[:-1]]


def test_a_height_above_a_home_with_an_alt_must_clear_the_sensors():
    assert from_a_camp(500, 570, 600, home="camp", height=80) == [80] * 3
    with pytest.raises(InputError, match="580 m above sea level, which is at or below its sensor 's' at 590 m"):
        from_a_camp(500, 590, 600, home="camp", height=80)


@pytest.mark.parametrize(
    ("camp", "site", "home", "level"), [(598, 600, "camp", 638), (500, 600, "camp", 600), (-400, -330, "47,8", -330)]
)
def test_without_terrain_a_mission_leaves_home_upward_only_if_home_has_an_alt(camp, site, home, level):
    assert from_a_camp(camp, site - 60, site, home=home) == [level, site, level]


@pytest.mark.parametrize(("lat", "crosses"), [(47, True), (47.03, False)])
def test_a_flight_over_a_void_draws_a_warning(lat, crosses):
    holed = elevation(
        lambda x, _: 500, 7.9, 47.1, 0.002, (100, 150), void=lambda x, y: np.hypot(x - 8.02, y - 47) < 0.005
    )
    with on(holed):
        _, warnings = warned(alone(Marker("a", at(8.04, lat)), "node"), height=80, home=f"{lat},8", terrain="auto")
    assert ("'a' crosses a void" in warnings) == crosses


@pytest.mark.parametrize(("format", "height"), [("qgc", 0), ("qgc", -3), ("qgc", float("nan")), ("gpx", 30)])
def test_a_wrong_or_unused_height_is_refused(format, height):
    with pytest.raises(InputError, match="/height"):
        export(everything(), format, "Plan", height=height)


def test_on_terrain_a_mast_is_no_height_to_fly_at_and_a_ridge_is_flown_over():
    ridge = elevation(lambda x, _: 500 + 200 * (abs(x - 8.05) < 0.01), 7.9, 47.1, 0.002, (100, 150))
    sites = [{"id": "w", "lat": 47, "lon": 8}, {"id": "e", "lat": 47, "lon": 8.1}]
    problem = {"sensors": sites, "facilities": 1, "periods": 2, "period_length": 600, "link_budget": budget()}
    with on(ridge):
        drawing, problem = planned(
            "coverage", problem | {"terrain": "auto"}, {"facilities": [{"id": "f", "sites": ["w", "e"]}]}
        )
    with pytest.raises(InputError, match="no height"):
        items(drawing, problem=problem)
    mission = missions(export(drawing, "qgc", "Plan", problem=problem, height=150))[""]
    assert mission["plannedHomePosition"] == [47, 8, 500]
    assert 740 <= flown(mission)[1][:, 2].max() <= 850
    with pytest.raises(InputError, match=r"/terrain: The home of 'f' is outside the terrain"):
        items(drawing, problem=problem, height=150, home="47,7.8")


def test_a_stop_under_the_ground_is_refused_once_the_export_is_given_the_ground():
    drawing = alone(Marker("a", at(-40.25, 35.25, 20)), "node")
    with pytest.raises(
        InputError, match=rf"into the ground at lat 35.25000.* {demo_ground(-40.25, 35.25)[0] - 20:,.0f} m"
    ):
        items(drawing, terrain="demo")
    with pytest.raises(InputError, match="into the ground"):
        items(drawing, terrain="demo", height=1e-9)


def test_each_vehicle_has_a_file_with_a_safe_name_and_what_is_fixed_has_none():
    nodes = [Marker(HOSTILE, at(8, 47)), Marker("a/b", at(8, 47)), Marker("a:b", at(8, 47))]
    mast, move = Marker("mast", at(8, 47), fixed=True), Line("rover", rows((8, 47), (8.1, 47)))
    layers = [Layer("Nodes", "node", [*nodes, mast]), Layer("Moves", "path", [move], steered=True)]
    files = unzipped(export(Drawing(GLOBE, layers), "qgc", "Plan", height=20))
    assert list(files)[1:] == ["2-a_b.plan", "3-a_b.plan", "4-rover.plan", "warnings.txt"]
    assert all(re.fullmatch(r"[\w-]+\.(plan|txt)", name) for name in files)
    assert files["warnings.txt"].startswith(b"The ground is unchecked")
    with pytest.raises(InputError, match="no mission"):
        items(alone(mast, "node"), height=20)
