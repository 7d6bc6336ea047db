"""Random plans on `demo`, exported and then read without the product's code."""

import json

import gpxpy
import numpy as np
import pytest
import shapely

from commplan.exports import export
from tests.commplan.exports.samples import missions, planned
from tests.flying import demo_ground, every_metre, flown

PERIODS = 6


def point(name, place):
    return {"id": name, "lon": place[0], "lat": place[1]}


def scene(seed):
    """Places within 3 km of a random spot, and zones that hold none of them."""
    rng = np.random.default_rng(seed)
    centre = rng.uniform((-40.4, 35.1), (-40.1, 35.4))
    zones = [shapely.Point(centre + rng.normal(0, 0.006, 2)).buffer(rng.uniform(0.002, 0.005), 2) for _ in range(3)]
    places = centre + rng.uniform(-0.02, 0.02, (40, 2))
    free = ~shapely.contains_xy(shapely.union_all(zones).buffer(0.002), *places.T)
    return rng, places[free][:8].tolist(), zones


def coverage(rng, places, zones, height):
    sites = [point(f"s{row}", place) for row, place in enumerate(places)]
    problem = {"sensors": sites, "sites": sites, "facilities": 2, "range": 500, "periods": PERIODS}
    problem |= {"period_length": 900, "keep_out": [shapely.geometry.mapping(zone) for zone in zones]}
    problem["fleet"] = [{"id": name, "initial_site": "s0"} for name in "ab"]
    plan = [{"id": name, "sites": [f"s{row}" for row in rng.integers(1, 8, PERIODS)]} for name in "ab"]
    return "coverage", problem, {"facilities": plan}, {"height": height}


def mesh(_rng, places, zones, height):
    sites = [point(f"s{row}", place) for row, place in enumerate(places)]
    problem = {"sensors": sites[1:3], "sites": sites[1:], "bases": sites[:1], "range": 9000}
    problem["keep_out"] = [shapely.geometry.mapping(zone) for zone in zones]
    nodes = [{"id": "s0"}, {"id": "s1", "sensors": ["s1", "s2"]}, {"id": "s5"}]
    return "mesh", problem, {"nodes": nodes}, {"height": height, "home": "s0"}


def tracking(rng, places, _zones, height):
    problem = {"sensors": [point("s", places[1])], "resources": 1, "periods": 40, "period_length": 30}
    walk = places[1] + rng.normal(0, 0.001, (40, 2)).cumsum(axis=0)
    track = [
        {"t": 30 * period, "lon": lon, "lat": lat, "alt": height} for period, (lon, lat) in enumerate(walk.tolist())
    ]
    home = f"{places[0][1]},{places[0][0]}"
    return "tracking", problem | {"node_height": height}, {"resources": [{"id": "r", "track": track}]}, {"home": home}


def require_band(places, height):
    metres = every_metre(places)
    above = metres[:, 2] - demo_ground(metres[:, 0], metres[:, 1])
    assert min(40, height / 2) <= above.min()
    assert above.max() <= height + 0.2
    return metres


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("make", [coverage, mesh, tracking])
def test_every_mission_starts_and_ends_at_home_and_keeps_its_band_and_out_of_the_zones(make, seed):
    rng, places, zones = scene(seed)
    height = float(rng.choice([25, 60, 120]))
    planner, problem, plan, asked = make(rng, places, zones, height)
    (problem if seed % 2 else asked)["terrain"] = "demo"
    drawing, problem = planned(planner, problem, plan)
    warnings = []
    found = missions(export(drawing, "qgc", "Plan", problem=problem, on_warning=warnings.append, **asked))
    assert len(found) == (1 if planner == "tracking" else 2)
    assert any("clears the ground" in warning for warning in warnings) == (height == 25)
    for mission in found.values():
        _, way = flown(mission)
        lat, lon, ground = mission["items"][-1]["params"][4:]
        assert [*way[0, :2], *way[-1, :2], lon, lat] == pytest.approx(places[0] * 3, abs=1e-7)
        assert mission["plannedHomePosition"] == [lat, lon, pytest.approx(demo_ground(lon, lat)[0], abs=0.01)]
        assert ground == mission["plannedHomePosition"][2]
        metres = require_band(way, height)
        assert planner == "tracking" or not shapely.intersects_xy(shapely.union_all(zones), *metres[:, :2].T).any()


@pytest.mark.parametrize("seed", range(4))
def test_without_terrain_a_mission_still_goes_round_the_zones(seed):
    rng, places, zones = scene(seed)
    planner, problem, plan, asked = coverage(rng, places, zones, 50)
    drawing, problem = planned(planner, problem, plan)
    for mission in missions(export(drawing, "qgc", "Plan", problem=problem, **asked)).values():
        metres = every_metre(flown(mission)[1])
        assert set(metres[:, 2]) == {50}
        assert not shapely.intersects_xy(shapely.union_all(zones), *metres[:, :2].T).any()


@pytest.mark.parametrize("seed", range(6))
def test_a_mission_reaches_each_stop_on_time_or_says_how_late(seed):
    rng, places, zones = scene(seed)
    planner, problem, plan, _ = tracking(rng, places, zones, 80)
    problem |= {"terrain": "demo", "period_length": (length := 30 if seed % 2 else 12)}
    track = [fix | {"t": length * period} for period, fix in enumerate(plan["resources"][0]["track"])]
    drawing, problem = planned(planner, problem, {"resources": [{"id": "r", "track": track}]})
    content = export(drawing, "qgc", "Plan", problem=problem)
    when, way = flown(missions(content)[""])
    stops = np.array([[fix["lon"], fix["lat"], demo_ground(fix["lon"], fix["lat"])[0] + 80] for fix in track])
    reached = np.array([when[np.flatnonzero((abs(way - stop) < (1e-7, 1e-7, 0.02)).all(axis=1))[0]] for stop in stops])
    late = reached - length * np.arange(len(stops))
    said = [text for text in json.loads(content)["warnings"] if "behind the plan. They" in text]
    assert late.min() > -0.2
    assert (
        float(said[0].split(" up to ")[1].split()[0]) == pytest.approx(late.max(), abs=0.7)
        if said
        else late.max() <= 5.2
    )


@pytest.mark.parametrize("seed", range(2))
def test_on_terrain_node_height_is_above_the_ground_in_every_format_and_between_periods(seed):
    planner, problem, plan, asked = tracking(*scene(seed), 70)
    del asked["home"]
    (problem if seed else asked)["terrain"] = "demo"
    drawing, problem = planned(planner, problem, plan)
    (segment,) = gpxpy.parse(export(drawing, "gpx", "Plan", problem=problem, **asked)).tracks[0].segments
    require_band(np.array([(fix.longitude, fix.latitude, fix.elevation) for fix in segment.points]), 70)
    assert (segment.points[-1].time - segment.points[0].time).total_seconds() == 39 * 30
    features = json.loads(export(drawing, "geojson", "Plan", problem=problem, **asked))["features"]
    by_role = {
        role: [one["geometry"]["coordinates"] for one in features if one["properties"]["role"] == role]
        for role in ("node", "path")
    }
    require_band(np.array(by_role["path"][0]), 70)
    lon, lat, alt = np.transpose(by_role["node"])
    assert alt == pytest.approx(demo_ground(lon, lat) + 70, abs=0.01)
    if seed:
        assert f",{alt[0]},".encode() in export(drawing, "csv", "Plan", problem=problem)
    node = json.loads(export(drawing, "drawing", "Plan", problem=problem))["map"]["layers"][-1]["features"][0]
    assert node["antenna"]["antenna_height"] == 70
