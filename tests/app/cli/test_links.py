"""`commplan links`, and terrain for `commplan solve`."""

import json
import subprocess

import pytest

from tests.service import COMMPLAN, environment
from tests.terrain import across_the_ridge, ridge


@pytest.fixture
def run(tmp_path):
    (tmp_path / "ridge.tif").write_bytes(ridge())

    def command(line, code=0):
        done = subprocess.run(
            [*COMMPLAN, *line.split()], cwd=tmp_path, env=environment(), capture_output=True, text=True, timeout=600
        )
        assert done.returncode == code, done.stderr
        return done.stdout and json.loads(done.stdout), done.stderr

    return command


def test_pairs_from_flags_and_a_file_are_the_same_here_and_through_a_service(run, service, tmp_path):
    (tmp_path / "sensors.csv").write_text("name,lat,lon\nnear,46.98,8.02\nfar,46.98,8.09\n")
    line = "links --from 46.98,8.01 --to sensors.csv --preset meshtastic-868 --set node.antenna_height=12"
    line += " --terrain ridge.tif?height_unit=ft"
    here, said = run(line)
    assert [(link["to"]["id"], link["line_of_sight"]) for link in here["links"]] == [("near", True), ("far", False)]
    assert [here["links"][0]["from"][name] for name in ("ground", "antenna_height")] == pytest.approx([152.4, 12])
    assert said.endswith(f"{sum(link['holds'] for link in here['links'])} of 2 links hold\n")
    assert run(f"{line} --url {service.url}")[0] == here


def test_a_plan_is_solved_on_a_file_and_checked_from_files_or_as_a_job(run, service, tmp_path):
    (tmp_path / "request.json").write_text(json.dumps(across_the_ridge("ridge.tif")))
    result, said = run(f"solve coverage request.json --terrain ridge.tif --terrain demo --url {service.url}")
    (tmp_path / "result.json").write_text(json.dumps(result))
    as_job, _ = run(f"links --job {said.split()[1]} --url {service.url}")
    assert (result["objective"], [link["to"]["id"] for link in as_job["links"]]) == (1, ["near"])
    assert run("links --solved request.json result.json")[0] == as_job


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--from 47 --to 47,8", "LAT,LON"),
        ("--job a", "--url"),
        ("--from 47,8 --to 47,8.1 --terrain gone.tif", "no terrain"),
    ],
)
def test_bad_input_is_named(run, flags, words):
    assert words in run(f"links --preset manet {flags}", code=2)[1]


def test_the_files_of_a_link_take_read_options(run, tmp_path):
    (tmp_path / "masts.csv").write_text("lat,lon,Height,gain_dbi\n46.98,8.02,35,8\n")
    line = "links --from masts.csv --to 46.98,8.01 --preset meshtastic-868 --read"
    assert run(f"{line} from.antenna_height=Height")[0]["links"][0]["from"]["antenna_height"] == 35
    assert "belongs to no file" in run(f"{line} to.id=name", 2)[1]
