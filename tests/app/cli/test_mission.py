"""A moving mission from files: the plan, its missions and outages, and a replan."""

import csv
import io
import json
import subprocess
import zipfile

import pytest

import commplan
from tests.service import COMMPLAN, environment

FLAGS = "mission.json --read speed=1 --read start=2026-07-04T08:00Z --set vehicles.1.along=@road.geojson"


def routes(tracks):
    points = {
        name: "".join(f'<rtept lat="{at["lat"]}" lon="{at["lon"]}"/>' for at in track) for name, track in tracks.items()
    }
    body = "".join(f"<rte><name>{name}</name>{inside}</rte>" for name, inside in points.items())
    return f'<gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


@pytest.fixture
def solve(tmp_path):
    problem = commplan.example("mobile-mesh")["problem"]
    tracks = {team["id"]: team["track"] for team in problem.pop("sensors")}
    (tmp_path / "teams.gpx").write_text(routes(tracks))
    (tmp_path / "later.gpx").write_text(routes(tracks | {"red": tracks["red"][:2] + tracks["blue"][2:]}))
    (tmp_path / "road.geojson").write_text(json.dumps(problem["vehicles"][1].pop("along")))
    drones = problem["vehicles"][0]
    problem["vehicles"] = [
        drones | {"id": "north", "count": 1},
        problem["vehicles"][1],
        drones | {"id": "south", "count": 1},
    ]
    (tmp_path / "mission.json").write_text(
        json.dumps({"problem": problem, "options": {"max_iterations": 2, "time_limit": 100}})
    )

    def solve(more, code=0):
        command = [*COMMPLAN, "solve", "mobile-mesh", *FLAGS.split(), *more.split()]
        done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, timeout=300)
        assert done.returncode == code, done.stderr
        return done.stderr.decode() if code else done.stdout

    return solve


def stations(result, until):
    stays = (
        (one["id"], stay) for one in result["plan"]["vehicles"] for sortie in one["sorties"] for stay in sortie["stays"]
    )
    return {
        (name, period, stay["site"])
        for name, stay in stays
        for period in range(stay["first_period"], min(stay["last_period"], until) + 1)
    }


def test_a_mission_is_planned_exported_and_planned_again(solve, tmp_path):
    (tmp_path / "result.json").write_bytes(printed := solve("--sensors teams.gpx"))
    result = json.loads(printed)
    archive = zipfile.ZipFile(io.BytesIO(solve("--sensors teams.gpx --result result.json --format qgc")))
    assert sum(name.endswith(".plan") for name in archive.namelist()) == result["metrics"]["batteries_used"] > 0
    rows = list(
        csv.reader(io.StringIO(solve("--sensors teams.gpx --result result.json --format csv").decode("utf-8-sig")))
    )
    outages = [outage for team in result["metrics"]["sensors"] for outage in team["outages"]]
    assert all(
        any(outage["reason"] in row and outage["from"][:19] in " ".join(row) for row in rows) for outage in outages
    )
    assert "another problem" in solve("--sensors teams.gpx --set periods=5 --result result.json", code=2)

    now = "2026-07-04T09:00Z"
    change = f"--set initial_plan=@result.json --set frozen_until={now} --set vehicles.0.available_until={now}"
    replan = json.loads(solve(f"--sensors later.gpx {change}"))
    assert stations(replan, 12) == stations(result, 12) != set()
    assert {period for name, period, _ in stations(replan, 99) if name == "north"} <= set(range(13))
