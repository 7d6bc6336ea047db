import csv
import json
import re

import pytest
from playwright.sync_api import expect

from commplan.registry import NAMES, planner_named
from tests.app.web.using import TOWN, await_plan, copied, field, open_job, open_request, solve, visit, where
from tests.requests import hard
from tests.service import Service, eventually


def test_every_planners_example_solves_and_shows(page, service):
    visit(page, service)
    expect(page.locator("#questions button")).to_have_count(len(NAMES))
    for name in NAMES:
        page.select_option("#planner", name)
        page.click("#load-example")
        expect(page.locator("#welcome")).to_be_hidden()
        job_id = solve(page)
        await_plan(page)
        assert service.http.get(f"/v1/jobs/{job_id}/request").json() == json.loads(
            json.dumps(planner_named(name).example())
        )
        shown = float(page.inner_text("#objective").replace(",", ""))
        assert shown == pytest.approx(service.result(job_id)["objective"], rel=1e-5)
        drawing = service.http.get(f"/v1/jobs/{job_id}/result?format=drawing").json()
        assert page.is_visible("#map") == bool(drawing["map"])
        assert page.locator("#chart .bar:visible").count() == len(drawing["chart"]["bars"] if drawing["chart"] else [])
        expect(page.locator("#metrics .hint").first).not_to_be_empty()


def test_a_running_job_is_watched_and_cancelled_with_its_best_plan(page, service):
    visit(page, service)
    open_request(page, hard())
    job_id = solve(page)
    try:
        await_plan(page, "Running")
        expect(page.locator("#legend")).to_contain_text("Facilities 25")
        expect(page.locator("#bound")).to_have_text(re.compile(r"\d"))
        assert eventually(lambda: where(page, "#1f6fc4", "#convergence") and where(page, "#b86e00", "#convergence"))
        page.click("#cancel")
        await_plan(page, "Cancelled")
        expect(page.locator("#cancel")).to_be_hidden()
        assert service.result(job_id)["termination"] == "cancelled"
        page.reload()
        await_plan(page, "Cancelled")
        assert eventually(lambda: where(page, "#1f6fc4", "#convergence") and where(page, "#b86e00", "#convergence"))
        history = service.http.get(f"/v1/jobs/{job_id}/history").json()["history"]
        assert history[-1]["objective"] == service.result(job_id)["objective"]
    finally:
        service.http.delete(f"/v1/jobs/{job_id}")


def test_a_lost_stream_is_taken_up_again(page, service):
    visit(page, service)
    open_request(page, TOWN)
    streams = []

    def cut_the_first(route):
        streams.append(route.request.url)
        if len(streams) == 1:
            route.abort()
        else:
            route.continue_()

    page.route("**/events", cut_the_first)
    job_id = solve(page)
    await_plan(page)
    assert streams == [f"{service.url}/v1/jobs/{job_id}/events"] * 2


def test_a_failed_job_says_why(page, service):
    job = service.ended(service.submit(TOWN))
    failed = job | {"status": "failed", "error": {"code": "no_plan", "detail": "Raise `max_hop`."}}
    page.route(f"**/jobs/{job['id']}", lambda route: route.fulfill(json=failed))
    page.route("**/result", lambda route: route.fulfill(status=409, json={"detail": "There is no plan."}))
    visit(page, service, f"#job={job['id']}")
    expect(page.locator("#status")).to_have_text("Failed")
    expect(page.locator("#outcome")).to_have_text("Raise max_hop.")
    expect(page.locator("#downloads")).to_be_empty()


def test_a_job_is_reopened_from_the_recent_list_and_by_its_link(page, service):
    job_id = service.ended(service.submit(TOWN | {"name": "<i>Town</i>"}))["id"]
    visit(page, service, "#planner=relays")
    page.click("#open-recent")
    page.get_by_role("link", name="<i>Town</i>").click()
    await_plan(page)
    assert copied(page, "#copy-link") == f"{service.url}/#job={job_id}"
    page.reload()
    await_plan(page)
    expect(page.locator("#planner")).to_have_value("coverage")
    expect(field(page, "/problem/range").locator("input")).to_have_value("500")
    page.goto(f"{service.url}/#job=gone")
    expect(page.locator("#notice")).to_contain_text("job")
    expect(page.locator("#job")).to_be_hidden()


def test_each_download_is_the_services_file(page, service):
    job_id = open_job(page, service, TOWN)
    for label in ("JSON", "GeoJSON", "KML", "CSV", "SVG"):
        with page.expect_download() as download:
            page.get_by_role("button", name=label, exact=True).click()
        assert download.value.suggested_filename.endswith(f".{label.lower()}")
        expected = service.http.get(f"/v1/jobs/{job_id}/result", params={"format": label.lower()}).content
        assert download.value.path().read_bytes() == expected


def test_a_mission_is_downloaded_once_it_has_a_height(page, service):
    open_job(page, service, {"problem": {"sensors": [{"lat": 47, "lon": 8}], "facilities": 1, "range": 100}})
    expect(page.get_by_role("button", name="GeoTIFF")).to_have_count(0)
    page.get_by_role("button", name="QGC").click()
    page.click("#download-mission")
    expect(page.locator("#height-error")).to_contain_text("no height")
    page.get_by_label("Flight height").fill("45")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert download.value.suggested_filename.endswith(".plan")
    assert '"Altitude": 45.0' in download.value.path().read_text()
    expect(page.locator("#mission-warnings")).to_contain_text("The ground is unchecked")
    page.get_by_label("Home").fill("47.001, 8")
    with page.expect_download() as download:
        page.click("#download-mission")
    assert '"plannedHomePosition": [47.001, 8.0' in download.value.path().read_text()
    expect(page.locator("#mission-warnings")).not_to_contain_text("No home")
    page.get_by_label("Follow the ground").check()
    page.click("#download-mission")
    expect(page.locator("#height-error")).to_contain_text("outside the terrain")


def test_with_api_keys_the_page_asks_until_one_is_right_and_never_shows_it(page):
    with Service(api_keys="open-sesame", planners="coverage", workers=1) as locked:
        page.goto(locked.url)
        for reason, key in ("needs an API key", "wrong"), ("refused this key", "open-sesame"):
            expect(page.locator("#key-reason")).to_contain_text(reason)
            page.fill("#key", key)
            page.press("#key", "Enter")
        expect(page.locator("#solve")).to_be_enabled()
        open_request(page, TOWN)
        solve(page)
        await_plan(page)
        page.reload()
        with page.expect_download() as download:
            page.get_by_role("button", name="CSV").click()
        assert "farm" in {row["id"] for row in csv.DictReader(download.value.path().read_text().splitlines())}
        command = copied(page, "#copy-curl")
        assert "Bearer $COMMPLAN_API_KEY" in command
        assert "open-sesame" not in command + page.url + page.content()
