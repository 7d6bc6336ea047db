"""Nothing that the user gave is lost, and errors say where they belong."""

import json

import pytest
from playwright.sync_api import expect

from tests.app.web.using import (
    TOWN,
    await_plan,
    choose,
    drag,
    drop,
    drop_all,
    field,
    on_map,
    open_job,
    open_request,
    press,
    problem_in_form,
    solve,
    type_in,
    visit,
    where,
)
from tests.service import eventually


def test_no_drop_and_no_rereading_loses_points(page, service):
    visit(page, service)
    sensors = field(page, "/problem/sensors")
    files = {
        "a.csv": "id,lat,lon,kg\na,47,8,3\n",
        "b.csv": "id,lat,lon,kg\nb,47.1,8.1,4\n",
        "sites.csv": "lat,lon\n47,8\n",
    }
    drop_all(page.locator("main"), files)
    expect(field(page, "/problem/sites")).to_contain_text("1 point")
    expect(sensors).to_contain_text("2 points")
    press(page, "Add sensor")
    page.mouse.dblclick(*on_map(page, 0.5, 0.5))
    sensors.get_by_text("How to read a.csv, b.csv").click()
    sensors.locator('[data-pointer="/weight"] input').fill("kg")
    page.keyboard.press("Enter")
    expect(sensors).to_contain_text("The changes that you made by hand were kept: 1 change.")
    drop(sensors, "notes.csv", "nothing,here\nat,all\n")
    expect(sensors).to_contain_text("still holds what it held before")
    assert [(one["id"], one.get("weight")) for one in problem_in_form(page)["sensors"]] == [
        ("a", 3),
        ("b", 4),
        ("sensor-1", None),
    ]
    press(page, "Start afresh")
    press(page, "Undo")
    expect(sensors).to_contain_text("3 points")


def test_an_open_polygon_is_undone_by_corners_and_solved_as_it_looks(page, service):
    visit(page, service)
    open_request(page, TOWN)
    press(page, "Draw keep out")
    for place in (0.3, 0.3), (0.6, 0.3), (0.6, 0.6), (0.4, 0.7):
        page.mouse.click(*on_map(page, *place))
    page.keyboard.press("Control+z")
    problem = service.http.get(f"/v1/jobs/{solve(page)}/request").json()["problem"]
    assert (len(problem["sensors"]), len(problem["keep_out"]["coordinates"][0])) == (3, 4)


def test_edits_outlast_back_a_fixed_node_and_a_reload(page, service):
    open_job(page, service, TOWN | {"name": "town, range=500"})
    expect(field(page, "/name").locator("input")).to_have_value("town")
    press(page, "Edit points")
    type_in(page, "/problem/range", "777")
    press(page, "Add sensor")
    page.mouse.click(*on_map(page, 0.5, 0.9))
    page.go_back()
    await_plan(page)
    expect(field(page, "/problem/range").locator("input")).to_have_value("500")
    expect(page.locator("#set-aside")).to_be_visible()
    page.go_forward()
    expect(field(page, "/problem/range").locator("input")).to_have_value("777")
    solve(page)
    await_plan(page)
    type_in(page, "/problem/range", "888")
    choose(page, service.result(page.url.split("=")[1])["plan"]["facilities"][0]["id"])
    page.keyboard.press("Shift+ArrowUp")
    with page.expect_request("**/jobs") as submitted:
        press(page, "Fix it here and solve again")
    assert submitted.value.post_data_json["problem"]["range"] == 888

    page.wait_for_url(f"**/#job={submitted.value.response().json()['id']}")
    press(page, "Edit points")
    field(page, "/problem/sites").get_by_role("button", name="Edit").click()
    field(page, "/problem/sites").locator("textarea").fill("[[0, 0],")
    choose(page, "Sensor")
    page.fill('#panel [data-pointer="/weight"] input', "2,5")
    page.reload()
    expect(field(page, "/problem/sites").locator("textarea")).to_have_value("[[0, 0],")
    assert 2.5 in [one.get("weight") for one in problem_in_form(page)["sensors"]]


def test_an_error_marks_its_point_or_the_radios_and_goes_with_its_cause(page, service):
    visit(page, service, "#planner=mesh")
    sensors = [{"id": "mill", "lat": 35.38, "lon": -40.27}, {"id": "hut", "lat": 35.3, "lon": -40.2, "weight": -1}]
    open_request(page, {"problem": {"sensors": sensors, "terrain": ["demo"]}})
    page.click("#solve")
    expect(field(page, "/problem/sensors").locator(".error")).to_contain_text("Sensor hut, weight: ")
    weight = page.locator('#panel [data-pointer="/weight"] input')
    expect(weight).to_have_attribute("aria-invalid", "true")
    assert eventually(lambda: where(page, "#c01525", "#highlight"))
    weight.fill("1")
    page.click("#solve")
    expect(field(page, "/problem/link_budget/preset").locator("select")).to_have_attribute("aria-invalid", "true")
    field(page, "/problem/terrain").locator("select").select_option(index=0)
    expect(page.locator("#fields .error")).to_have_count(0)

    page.route("**/jobs", lambda route: route.abort(), times=1)
    page.click("#solve")
    expect(page.locator("#form-errors")).to_contain_text("does not answer")
    expect(page.locator("#form-errors")).to_have_text("")


def test_a_sweep_reconnects_and_is_found_again_with_older_jobs(page, service):
    body = TOWN | {"name": "reach", "vary": {"field": "range", "values": [100, 500]}}
    service.http.get(f"/v1/sweeps/{service.http.post('/v1/planners/coverage/sweeps', json=body).json()['id']}?wait=60")
    visit(page, service)
    page.route("**/v1/jobs?*", lambda route: route.continue_(url=route.request.url.replace("limit=50", "limit=1")))
    page.route("**/v1/sweeps/*", lambda route: route.abort(), times=1)
    press(page, "Recent jobs")
    press(page, "Older jobs")
    expect(page.locator("#recent a")).to_have_count(2)
    page.get_by_role("button", name="reach", exact=True).first.click()
    expect(page.locator("#sweep-title")).to_contain_text("2 of 2")


def test_each_key_has_its_own_plan_and_draft(page, service):
    def use(key):
        press(page, "API key")
        page.fill("#key", key)
        page.press("#key", "Enter")

    open_job(page, service, TOWN)
    use("first")
    use("second")
    expect(page.locator("#welcome")).to_be_visible()
    expect(page.locator("#solve")).to_be_enabled()
    assert "farm" not in json.dumps(problem_in_form(page))
    use("first")
    expect(field(page, "/problem/sensors")).to_contain_text("3 points")


def test_on_a_phone_nothing_covers_the_map_and_a_slow_download_says_so(page, service):
    page.set_viewport_size({"width": 375, "height": 700})
    open_job(page, service, TOWN)
    choose(page, "farm")
    below = sum(page.locator("#map").bounding_box()[side] for side in ("y", "height"))
    assert all(page.locator(part).bounding_box()["y"] >= below - 1 for part in ("#panel", "#zoom", "#tool-help"))
    held = []
    page.route("**/result?format=csv", lambda route: held.append(route))
    press(page, "CSV")
    expect(page.get_by_role("button", name="Preparing CSV…")).to_be_disabled()
    eventually(lambda: page.wait_for_timeout(20) or held)[0].continue_()
    expect(page.get_by_role("button", name="CSV", exact=True)).to_be_enabled()


def held_posts(page, pattern):
    """Holds such requests back. Returns a function that gives the nth, once it has been made."""
    held = []
    page.route(pattern, lambda route: held.append(route))
    return lambda number: eventually(lambda: page.wait_for_timeout(20) or held[number:])[0]


def test_files_that_are_still_being_read_outlast_another_drop_and_an_edit(page, service):
    def tile(west):
        return f"ncols 2\nnrows 2\nxllcorner {west}\nyllcorner -47\ncellsize 0.001\n1 2\n3 4\n"

    visit(page, service)
    open_request(page, TOWN)
    upload = held_posts(page, "**/v1/terrain?*")
    for number in range(2):
        drop(page.locator("main"), f"tile{number}.asc", tile(100 + number))
        upload(number)
    press(page, "Draw keep out")
    drag(page, on_map(page, 0.1, 0.1), on_map(page, 0.2, 0.2))
    upload(0).continue_()
    terrain = field(page, "/problem/terrain").locator(".picker option:checked")
    expect(terrain).to_have_text("tile0.asc")
    page.click("#solve")
    expect(page.locator("#form-errors")).to_contain_text("still being read")
    upload(1).continue_()
    expect(terrain).to_have_text("tile0.asc, tile1.asc")
    stored = problem_in_form(page)["terrain"]

    drop(page.locator("main"), "tile0.asc", tile(100))
    late = upload(2)
    press(page, "Start afresh")
    late.continue_()
    expect(page.locator("#notice")).to_contain_text("that file is not in it")
    for name in stored:
        service.http.delete(f"/v1/terrain/{name}")


def test_a_point_that_was_moved_by_hand_takes_the_rest_of_a_new_reading(page, service):
    visit(page, service)
    sensors = field(page, "/problem/sensors")
    drop(sensors, "a.csv", "id,lat,lon,kg,tag\na,47,8,3,first\nb,47.01,8.01,4,second\n")
    expect(sensors).to_contain_text("2 points")
    choose(page, "Sensor")
    page.keyboard.press("Shift+ArrowUp")
    moved = [one["lat"] for one in problem_in_form(page)["sensors"]]
    sensors.get_by_text("How to read a.csv").click()
    for option, column in ("weight", "kg"), ("id", "tag"):
        with page.expect_response("**/v1/points?*"):
            sensors.locator(f'[data-pointer="/{option}"] input').fill(column)
            page.keyboard.press("Enter")
        expect(sensors).not_to_have_attribute("aria-busy", "true")
    found = [(one["id"], one["weight"], one["lat"]) for one in problem_in_form(page)["sensors"]]
    assert found == [("first", 3, moved[0]), ("second", 4, moved[1])]


def test_what_is_typed_while_a_job_is_sent_still_counts_as_unsolved(page, service):
    first = open_job(page, service, TOWN | {"name": "ridge, k=3"})
    expect(field(page, "/name").locator("input")).to_have_value("ridge, k=3")
    submit = held_posts(page, "**/jobs")
    page.click("#solve")
    sent = submit(0)
    type_in(page, "/problem/range", "901")
    sent.continue_()
    page.wait_for_url(lambda url: first not in url)
    page.go_back()
    press(page, "Bring them back")
    assert problem_in_form(page)["range"] == 901


def test_an_open_polygon_outlasts_another_planner_and_a_typed_speed_a_reload(page, service):
    visit(page, service)
    open_request(page, TOWN)
    press(page, "Draw keep out")
    for place in (0.3, 0.3), (0.6, 0.3), (0.6, 0.6):
        page.mouse.click(*on_map(page, *place))
    for planner in "mesh", "coverage":
        page.select_option("#planner", planner)
    press(page, "Draw route")
    for place in (0.3, 0.8), (0.6, 0.8), (0.6, 0.8):
        page.mouse.click(*on_map(page, *place))
    walked = problem_in_form(page)["sensors"][-1]["track"][-1]["t"]
    page.fill('#panel [data-pointer="/speed"] input', "12")
    page.reload()
    expect(page.locator("#solve")).to_be_enabled()
    problem = problem_in_form(page)
    assert "keep_out" in problem
    assert problem["sensors"][-1]["track"][-1]["t"] == pytest.approx(walked / 10, rel=0.01)
