"""Draws every picture of the manual into `images/`, from the manual's own examples. Run it as `make pictures`."""

import contextlib
import io
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import commplan
from benchmarks.suites.mesh.instances import region
from commplan.exports import export
from commplan.registry import NAMES, planner_named
from tests.app.web.conftest import FLAGS
from tests.app.web.using import open_job
from tests.manual import ROOT, blocks, shell
from tests.service import Service

IMAGES = ROOT / "docs" / "images"
FROM_GUIDES = {
    "community-mesh": (
        "community-mesh",
        "plan --set goal=most-expected --set budget=1100 --result result.json --format svg",
    ),
    "search-with-drones": ("search-with-drones", "plan --sensors teams.gpx --result result.json --format svg"),
    "calibration": ("range-test", "cat fit.svg"),
}
"""Each picture's guide, and the command that prints it once the guide's own commands have run."""


def draw_planners() -> None:
    for name in NAMES:
        planner, example = planner_named(name), {}
        with contextlib.redirect_stdout(io.StringIO()):
            exec(blocks(f"docs/planners/{name}.md", "python")[0], example)
        read = planner.read_evaluation({"problem": example["problem"], "plan": example["result"].plan})
        (IMAGES / f"{name}.svg").write_bytes(export(planner.draw(read.problem, read.plan), "svg", name))


def draw_guides() -> None:
    for name, (guide, command) in FROM_GUIDES.items():
        with tempfile.TemporaryDirectory() as folder:
            script = [*blocks(f"docs/guides/{guide}.md", "sh"), f"{command} > '{IMAGES / name}.svg'"]
            shell("\n".join(script), Path(folder))


def draw_gap(service: Service) -> None:
    problem = region(2, 300, 120, range=150, trunk_range=190)
    with commplan.Client(service.url) as client:
        sweep = client.submit_sweep("mesh", problem, "max_iterations", list(range(1, 9)))
        client.wait_sweep(sweep.id)
        (IMAGES / "gap.svg").write_bytes(client.export_sweep(sweep.id, "svg"))


def photograph(page: Page, name: str, selector: str | None = None) -> None:
    page.mouse.move(0, 0)
    page.wait_for_load_state("networkidle")
    page.wait_for_timeout(1500)  # the relief is painted after a pause
    (page.locator(selector) if selector else page).screenshot(path=IMAGES / f"{name}.jpg", quality=70)


def photograph_plans(service: Service, page: Page) -> None:
    mission = commplan.example("mobile-mesh")
    mission["problem"]["vehicles"][0]["count"] = 1  # so that there is an outage to show
    page.set_viewport_size({"width": 1080, "height": 1240})
    open_job(page, service, mission, "mobile-mesh")
    page.fill("#period", "14")
    photograph(page, "mission", "#stage")
    photograph(page, "timeline", "#mission")

    page.goto("about:blank")
    page.set_viewport_size({"width": 1080, "height": 960})
    open_job(page, service, commplan.example("mesh"), "mesh")
    photograph(page, "network", "#stage")
    page.set_viewport_size({"width": 1560, "height": 900})
    page.click("#zoom-fit")
    page.locator("#metrics dl > div", has_text="Weakest link").get_by_role("button").click()
    page.locator("#job").scroll_into_view_if_needed()
    photograph(page, "page")
    photograph(page, "profile", "#panel")


def main() -> None:
    draw_planners()
    draw_guides()
    with Service() as service, sync_playwright() as playwright:
        draw_gap(service)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        photograph_plans(service, browser.new_page())


if __name__ == "__main__":
    main()
