"""The commands in the README and the manual, run as a new user would."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from app.settings import Settings
from commplan.registry import NAMES
from tests.service import environment
from tests.tools import system_tool

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def shell(script, folder):
    settings = environment() | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "no_proxy": "*"}
    done = subprocess.run(["bash", "-euo", "pipefail", "-c", script], cwd=folder, env=settings, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode(), done.stderr.decode()


def test_the_readmes_curl_example_gives_a_proved_plan(service, tmp_path):
    system_tool("curl")
    (script,) = (block for block in blocks("README.md", "sh") if "curl" in block)
    printed, _ = shell(script.replace("http://127.0.0.1:8000", service.url), tmp_path)
    result = json.loads(printed)
    assert (result["termination"], result["objective"]) == ("optimal", 5)


def test_the_tutorial_takes_a_spreadsheet_and_an_elevation_file_to_a_connected_plan(tmp_path):
    _, said = shell("\n".join(blocks("docs/tutorial.md", "sh")), tmp_path)
    assert re.search("optimal .* objective 5, bound 5", said)
    assert "High dam" in (tmp_path / "plan.kml").read_text()
    result = json.loads((tmp_path / "result.json").read_text())
    assert (result["objective"], result["termination"], result["metrics"]["unserved"]) == (9, "optimal", [])
    assert {node["route"][-1] for node in result["metrics"]["nodes"] if node["hops"]} == {"Depot"}


def test_the_readmes_first_plan_is_connected(tmp_path):
    (script,) = (block for block in blocks("README.md", "sh") if "solve mesh" in block)
    _, said = shell(script.replace(".venv/bin/", ""), tmp_path)
    assert ("optimal" in said, "<LineString>" in (tmp_path / "plan.kml").read_text()) == (True, True)


def test_the_python_examples_run(service):
    script = "\n".join(blocks("docs/python.md", "python")).replace("http://127.0.0.1:8000", service.url)
    here, scored, remote = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert (here[:11], scored, remote) == ("2.0 optimal", "True", "succeeded 2.0")


@pytest.mark.parametrize("page", ["surroundings", "equipment", "reliability"])
def test_a_page_prints_what_it_shows(page):
    (script,), (shown,) = (blocks(f"docs/{page}.md", language) for language in ("python", "text"))
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == shown


def test_every_setting_and_planner_is_documented():
    operating, readme = (ROOT / "docs/operating.md").read_text(), (ROOT / "README.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in operating] == []
    assert [name for name in NAMES if f"docs/planners/{name}.md" not in readme] == []


def test_links_between_pages_lead_somewhere():
    links = [(page, target) for page in PAGES for target in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text())]
    assert len(links) > 20
    assert [(page.name, target) for page, target in links if not (page.parent / target).exists()] == []
