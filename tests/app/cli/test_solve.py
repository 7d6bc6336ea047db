import json
import os
import pty
import signal
import subprocess
from xml.etree import ElementTree

import pytest

from commplan.registry import planner_named
from tests.requests import TINY, TINY_OPTIMUM, hard
from tests.service import COMMPLAN, environment, free_port

NODES = "Name;Lat;Lon;Demand\nmill;47,370;8,540;1\nbridge;47,371;8,541;2\nfarm;47,500;8,700;5\n"


@pytest.fixture(params=["here", "through a service"])
def where(request):
    return [] if request.param == "here" else ["--url", request.getfixturevalue("service").url]


def solve(*arguments, stdin=None, cwd=None, **settings):
    command = [*COMMPLAN, "solve", *arguments]
    return subprocess.run(
        command, input=stdin, cwd=cwd, env=environment(**settings), capture_output=True, text=True, timeout=300
    )


@pytest.mark.parametrize("flags", [[], ["--vary", "range=1,2"]])
def test_the_setting_for_limits_holds_with_no_service(flags):
    body = json.dumps({"problem": {"sensors": [[0, 0]], "facilities": 1, "range": 1, "periods": 1001}})
    refused = solve("coverage", "-", *flags, stdin=body)
    assert (refused.returncode, "`coverage.periods` is 1,000" in refused.stderr) == (2, True)
    assert solve("coverage", "-", *flags, stdin=body, limits='{"coverage.periods": 1001}').returncode == 0
    assert "COMMPLAN_LIMITS must be JSON" in solve("coverage", "-", *flags, stdin=body, limits="many").stderr


def test_a_spreadsheet_becomes_a_kml_plan(where, tmp_path):
    (tmp_path / "nodes.csv").write_text(NODES)
    flags = "--sensors nodes.csv --set facilities=1 --set range=2000 --set time_limit=100 --format kml"
    done = solve("coverage", *flags.split(), *where, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    names = {name.text for name in ElementTree.fromstring(done.stdout.encode()).iterfind(".//{*}name")}
    assert names >= {"mill", "bridge", "farm"}
    assert "optimal" in done.stderr
    assert "objective 5, bound 5" in done.stderr


def test_a_mission_is_flown_at_the_height_given(where, tmp_path):
    (tmp_path / "nodes.csv").write_text(NODES)
    flags = "--sensors nodes.csv --set facilities=1 --set range=2000 --format qgc --height 35 --home 47.5,8.71 --hold 7"
    done = solve("coverage", *flags.split(), *where, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    takeoff, station = (item["params"] for item in json.loads(done.stdout)["mission"]["items"][:2])
    assert (takeoff[4:], station[4:], station[0]) == ([47.5, 8.71, 35], [47.5, 8.7, 35], 7)
    assert "warning: The ground is unchecked" in done.stderr


def test_flags_change_a_request_and_read_further_files(tmp_path):
    (tmp_path / "sites.csv").write_text("code,east,north\nfar,9,0\n")
    flags = "- --set sites=@sites.csv --read sites.x=east --read y=north --read id=code --set options.method=milp"
    result = json.loads(solve("coverage", *flags.split(), stdin=json.dumps(TINY), cwd=tmp_path).stdout)
    assert (result["method"], result["objective"], result["plan"]["facilities"][0]["sites"]) == ("milp", 1, ["far"])


def test_an_area_comes_from_a_map_file(tmp_path):
    ring = "<LinearRing><coordinates>8,47 8.002,47 8.002,47.002 8,47.002</coordinates></LinearRing>"
    marks = (f"<Placemark><name>{name}</name><Polygon>{ring}</Polygon></Placemark>" for name in ("meadow", "copy"))
    (tmp_path / "fields.kml").write_text(f"<kml>{''.join(marks)}</kml>")
    (tmp_path / "start.csv").write_text("code,lat,lon\nrover,47.001,8.001\n")
    request = {"problem": planner_named("exploration").example()["problem"] | {"locations": None, "reach": 500}}
    flags = "- --sensors start.csv --set area=@fields.kml --set sensing_range=90 --set time_limit=1 --read id=code"
    done = solve("exploration", *flags.split(), "--read", "area.layer=meadow", stdin=json.dumps(request), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "rover" in done.stdout


def test_a_request_may_be_saved_as_utf_16(tmp_path):
    (tmp_path / "request.json").write_text(json.dumps(TINY), encoding="utf-16")
    assert json.loads(solve("coverage", "request.json", cwd=tmp_path).stdout)["objective"] == TINY_OPTIMUM


def test_a_format_that_cannot_hold_the_plan_does_not_lose_it():
    done = solve("coverage", "-", "--format", "kml", stdin=json.dumps(TINY))
    assert (done.returncode, json.loads(done.stdout)["objective"]) == (2, TINY_OPTIMUM)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("covrage", 2, "`coverage`"),
        ("coverage - --height 30", 2, "`qgc`"),
        ("coverage missing.json", 2, "Cannot read"),
        ("coverage - --set rang=1", 2, "`range`"),
        ("coverage - --set range", 2, "NAME=VALUE"),
        ("coverage - --url http://127.0.0.1:80a", 3, "Give a URL"),
        ("coverage - --read id=name", 2, "no file"),
        (f"coverage - --url http://127.0.0.1:{free_port()}", 3, "Is the service running?"),
    ],
    ids=lambda value: str(value)[:22],
)
def test_a_failure_has_its_exit_code_and_a_cure(arguments, code, words):
    done = solve(*arguments.split(), stdin=json.dumps(TINY))
    assert (done.returncode, done.stdout, words in done.stderr) == (code, "", True), done.stderr


def test_a_terminal_gets_a_bar_and_ctrl_c_gives_the_best_plan_so_far(where, tmp_path):
    (tmp_path / "hard.json").write_text(json.dumps(hard()))
    screen, terminal = pty.openpty()
    command, settings = [*COMMPLAN, "solve", "coverage", "hard.json", *where], environment() | {"TERM": "xterm"}
    with subprocess.Popen(command, cwd=tmp_path, env=settings, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        drawn = b""
        while b"objective" not in drawn:
            drawn += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.stdout.read())
    os.close(screen)
    assert "━".encode() in drawn
    assert (process.returncode, result["termination"], len(result["plan"]["facilities"])) == (130, "cancelled", 25)
