"""The commands in the README and the manual, run as a new user would."""

import json
import re
import subprocess
import sys
import zipfile

import pytest

import commplan
from app.settings import Settings
from commplan.registry import NAMES, planner_named
from tests.manual import PAGES, ROOT, blocks, shell
from tests.tools import system_tool


def follow(guide, folder):
    """Runs its commands. The terminal must show the guide's `text` blocks in order, with … for anything."""
    page = f"docs/{guide}.md"
    terminal = shell("\n".join(blocks(page, "sh")), folder)
    lines = iter(terminal.splitlines())
    for shown in "".join(blocks(page, "text")).splitlines():
        pattern = ".*".join(map(re.escape, shown.split("…")))
        assert any(re.fullmatch(pattern, line) for line in lines), f"{shown}\nis not in\n{terminal}"
    for shown in blocks(page, "json"):
        assert shown in [file.read_text() for file in folder.glob("my-*/*.json")]
    return terminal


def loaded(folder, name):
    return json.loads(next(folder.glob(f"my-*/{name}")).read_text())


def test_the_readmes_curl_example_gives_a_proved_plan(service, tmp_path):
    system_tool("curl")
    (script,) = (block for block in blocks("README.md", "sh") if "curl" in block)
    printed = shell(script.replace("http://127.0.0.1:8000", service.url), tmp_path)
    result = json.loads(printed)
    assert (result["termination"], result["objective"]) == ("optimal", 5)


def test_the_tutorial_takes_a_spreadsheet_and_an_elevation_file_to_a_connected_plan(tmp_path):
    follow("tutorial", tmp_path)
    assert "High dam" in (tmp_path / "plan.kml").read_text()
    result = json.loads((tmp_path / "result.json").read_text())
    assert (result["objective"], result["termination"], result["metrics"]["unserved"]) == (9, "optimal", [])
    assert {node["route"][-1] for node in result["metrics"]["nodes"] if node["hops"]} == {"Depot"}


def test_the_guide_to_a_community_mesh_buys_a_surer_network_within_its_budget(tmp_path):
    terminal = follow("guides/community-mesh", tmp_path)
    assert terminal.count("warning: budget=200,400,600,800: Terrain") == 1
    cheapest, report = ((tmp_path / "my-mesh" / name).read_text() for name in ("cheapest.html", "plan.html"))
    assert ("97.9%" in cheapest, "93.3%" in cheapest) == (True, True)
    assert [title for title in ("Bill of materials", "Build order", "Links to test first") if title not in report] == []
    result = loaded(tmp_path, "result.json")
    bought = sorted(node["type"] for node in result["plan"]["nodes"] if node.get("type"))
    assert bought == ["rooftop"] * 3 + ["solar mast"] * 2
    assert result["metrics"]["reliability"]["expected_share"] > 0.99
    assert "(On the command line: --read existing_nodes.columns=…)" in terminal
    doubted = re.search(r"(\d+) of the plan's \d+ links fail", cheapest)[1]
    assert cheapest.partition("<h2>Links in doubt")[2].partition("</table>")[0].count("<tr>") == 1 + int(doubted)
    to_test = re.compile("<tr><td[^>]*>Chapel hall</td><td[^>]*>Chapel 5</td><td>access")
    assert to_test.search(report)
    assert not to_test.search((tmp_path / "my-mesh" / "tested.html").read_text())


def test_the_guide_to_a_search_gives_missions_and_a_replan_that_keeps_the_past(tmp_path):
    assert "nothing keeps drones apart" in follow("guides/search-with-drones", tmp_path)
    before, after = (loaded(tmp_path, name) for name in ("result.json", "replan.json"))

    def past(result):
        return {
            (vehicle["id"], period, stay["site"])
            for vehicle in result["plan"]["vehicles"]
            for sortie in vehicle["sorties"]
            for stay in sortie["stays"]
            for period in range(stay["first_period"], min(stay["last_period"], 12) + 1)
        }

    assert past(before) == past(after)
    assert ("south", 12) in {stay[:2] for stay in past(after)}
    missions = zipfile.ZipFile(tmp_path / "my-search" / "missions.zip").namelist()
    assert sum(name.endswith(".plan") for name in missions) == before["metrics"]["batteries_used"]
    assert ("timetable.csv" in missions, "Outages" in (tmp_path / "my-search" / "replan.html").read_text()) == (
        True,
        True,
    )


def test_the_guide_to_a_range_test_goes_from_a_log_to_a_plan(tmp_path):
    assert "trunk links were not fitted" in follow("guides/range-test", tmp_path).lower()
    trunks = "--station 35.25,-40.25,12 --terrain demo --read kind=trunk --set link_budget=@fit.json"
    shell(f"commplan calibrate walk.csv {trunks} > both.json", tmp_path / "my-test")
    first, both = (loaded(tmp_path, name)["link_budget"]["calibration"] for name in ("fit.json", "both.json"))
    assert (both["access"]["offset_db"], "offset_db" in first["trunk"]) == (first["access"]["offset_db"], False)
    assert both["trunk"]["offset_db"] > 0
    assert (tmp_path / "my-test" / "fit.svg").read_text().startswith("<svg")


def test_the_readmes_first_plan_is_connected(tmp_path):
    (script,) = (block for block in blocks("README.md", "sh") if "solve mesh" in block)
    said = shell(script.replace(".venv/bin/", ""), tmp_path)
    assert ("optimal" in said, "<LineString>" in (tmp_path / "plan.kml").read_text()) == (True, True)


def test_the_python_examples_run(service):
    script = "\n".join(blocks("docs/python.md", "python")).replace("http://127.0.0.1:8000", service.url)
    here, scored, remote = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert (here[:11], scored, remote) == ("2.0 optimal", "True", "succeeded 2.0")


@pytest.mark.parametrize("page", ["surroundings", "equipment", "reliability"])
def test_a_page_prints_what_it_shows(page):
    (script,), (shown,) = (blocks(f"docs/{page}.md", language) for language in ("python", "text"))
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == shown


def test_the_table_of_presets_has_their_figures():
    page = (ROOT / "docs/terrain.md").read_text().replace("−", "-")
    fields = "power_dbm", "sensitivity_dbm", "antenna_height", "gain_dbi", "loss_db"
    for preset in commplan.presets():
        budget = preset.link_budget
        node, sensor = (", ".join(f"{getattr(end, name):g}" for name in fields) for end in (budget.node, budget.sensor))
        assert f"| `{preset.name}` | {budget.frequency_mhz:g} | {node} | {sensor} |" in page


def test_every_setting_and_planner_is_documented():
    operating, readme = (ROOT / "docs/operating.md").read_text(), (ROOT / "README.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in operating] == []
    assert [name for name in NAMES if f"docs/planners/{name}.md" not in readme] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            yield page, (page.parent / path).resolve() if path else page, anchor


def test_links_lead_to_files_and_headings_that_exist():
    assert len(list(links())) > 200
    broken = [link for link in links() if not link[1].exists() or (link[2] and link[2] not in anchors(link[1]))]
    assert broken == []


def test_every_page_and_picture_is_linked_and_the_pictures_stay_small():
    pictures = list((ROOT / "docs" / "images").iterdir())
    linked = {target for page, target, _ in links() if target != page}
    assert [file.name for file in [*PAGES[1:], *pictures] if file.resolve() not in linked] == []
    assert [picture.name for picture in pictures if picture.stat().st_size > 200_000] == []


@pytest.mark.parametrize("name", NAMES)
def test_a_planners_page_names_each_of_its_fields(name):
    """But for those of the ground, which every planner shares."""
    shared = {"terrain", "link_budget", "outside_terrain", "water_level", "land_cover", "measured_links"}
    page = (ROOT / f"docs/planners/{name}.md").read_text()
    assert [
        field for field in planner_named(name).problem.model_fields.keys() - shared if f"`{field}`" not in page
    ] == []
