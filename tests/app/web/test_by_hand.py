import json

import numpy as np
import pytest
from playwright.sync_api import expect
from pyproj import Geod

from tests.app.web.using import (
    TOWN,
    await_plan,
    drag,
    drop,
    field,
    go_to,
    on_map,
    open_request,
    press,
    problem_in_form,
    solve,
    type_in,
    visit,
    where,
)
from tests.service import eventually

SENSOR = "#475569"


def downloaded_plan(page):
    await_plan(page)
    with page.expect_download() as download:
        press(page, "JSON")
    return json.loads(download.value.path().read_text())


def metres_per_pixel(page):
    length, unit = page.inner_text("#scale").split()
    return float(length) * {"m": 1, "km": 1000}[unit] / page.locator("#scale").bounding_box()["width"]


def assert_connected(result, sensors, base):
    assert (result["metrics"]["served"], result["metrics"]["unserved"]) == (sensors, [])
    relays = [node for node in result["metrics"]["nodes"] if node["id"] != base]
    assert relays
    assert all(node["route"][-1] == base for node in relays)


def test_from_an_empty_page_to_a_connected_plan_by_pointer_alone(page, service):
    visit(page, service)
    page.evaluate("""() => {
      window.actions = [];
      for (const kind of ["pointerdown", "keydown"]) addEventListener(kind, () => actions.push(kind), true);
    }""")
    page.click("#start-on-map")
    for place in (0.4, 0.42), (0.55, 0.66), (0.44, 0.62):
        page.mouse.click(*on_map(page, *place))
    expect(page.locator("#tool-help")).to_contain_text("Then: Add base, Draw site area, Solve.")
    press(page, "Add base")
    page.mouse.click(*on_map(page, 0.53, 0.52))
    press(page, "Draw site area")
    drag(page, on_map(page, 0.39, 0.38), on_map(page, 0.57, 0.68))
    solve(page)
    assert_connected(downloaded_plan(page), 3, "base-1")
    assert page.evaluate("actions") == ["pointerdown"] * 10


def test_from_a_spreadsheet_and_an_elevation_file_to_a_connected_plan(page, service):
    # A ridge runs from north to south at 8.05° E, 600 m above the plain.
    heights = 400 + 600 * np.exp(-(((np.arange(101) - 50) / 8) ** 2))
    header = "ncols 101\nnrows 101\nxllcenter 8\nyllcenter 47\ncellsize 0.001\n"
    visit(page, service, "#planner=mesh")
    drop(page.locator("main"), "ridge.asc", header + (" ".join(f"{height:.0f}" for height in heights) + "\n") * 101)
    expect(field(page, "/problem/terrain").locator(".picker option:checked")).to_have_text("ridge.asc")
    terrain_id = problem_in_form(page)["terrain"][0]
    try:
        drop(page.locator("main"), "farms.csv", "name,lat,lon\nupper,47.07,8.09\nlower,47.03,8.09\n")
        expect(page.locator("#legend")).to_have_text("Sensors 2")
        field(page, "/problem/link_budget/preset").locator("select").select_option("uhf-handheld")
        for tool, lon in ("Add base", 8.01), ("Add site", 8.05):
            press(page, tool)
            page.mouse.click(*go_to(page, 47.05, lon))
        x, y = on_map(page, 0.5, 0.5)
        assert eventually(
            lambda: page.mouse.move(x, y + 1) or page.mouse.move(x, y) or "ground" in page.inner_text("#readout")
        )
        assert float(page.inner_text("#readout").split()[-2].replace(",", "")) == pytest.approx(1000, abs=10)
        solve(page)
        result = downloaded_plan(page)
        assert_connected(result, 2, "base-1")
        assert result["plan"]["nodes"][1]["lon"] == pytest.approx(8.05, abs=5e-4)
    finally:
        service.http.delete(f"/v1/terrain/{terrain_id}")


def test_a_point_is_dragged_renamed_weighted_and_deleted_with_undo_and_kept_over_a_reload(page, service):
    visit(page, service)
    open_request(page, {"problem": TOWN["problem"] | {"required_sites": ["farm"]}})
    field(page, "/problem/sensors").get_by_role("button", name="Edit").click()
    x, y = go_to(page, 47, 8.03)
    metres = 80 * metres_per_pixel(page)
    drag(page, (x, y), (x, y - 80))
    page.locator("#panel").get_by_label("Close").focus()
    for text in "<i>barn", "7":  # by real keys, which `fill` is not
        page.keyboard.press("Tab")
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    edited = problem_in_form(page)
    barn = edited["sensors"][2]
    assert (barn["id"], barn["weight"], edited["required_sites"]) == ("<i>barn", 7, ["<i>barn"])
    bearing, _, distance = Geod(ellps="WGS84").inv(8.03, 47, barn["lon"], barn["lat"])
    assert (bearing, distance) == (pytest.approx(0, abs=1), pytest.approx(metres, rel=0.02))
    assert json.loads(field(page, "/problem/sensors").locator("textarea").input_value()) == edited["sensors"]

    press(page, "Delete")
    expect(page.locator("#legend")).to_have_text("Sensors 2")
    assert problem_in_form(page)["required_sites"] == []
    page.keyboard.press("Control+z")
    assert problem_in_form(page) == edited
    press(page, "Redo")
    expect(field(page, "/problem/sensors")).to_contain_text("2 points")
    press(page, "Undo")
    type_in(page, "/problem/range", "123")
    page.reload()
    expect(page.locator("#legend")).to_have_text("Sensors 3")
    assert problem_in_form(page) == edited | {"range": 123}


def test_an_area_is_drawn_by_its_corners_and_reshaped(page, service):
    visit(page, service)
    open_request(page, {"problem": {"sensors": [[0, 0], [100, 100]]}})
    press(page, "Draw keep out")
    first, second, third = (on_map(page, *at) for at in ((0.15, 0.3), (0.45, 0.3), (0.3, 0.7)))
    for corner in first, second, third, first:
        page.mouse.click(*corner)
    (ring,) = problem_in_form(page)["keep_out"]["coordinates"]
    assert (len(ring), ring[0], ring[0][1]) == (4, ring[-1], ring[1][1])
    page.mouse.click(*on_map(page, 0.3, 0.4))
    drag(page, on_map(page, 0.3, 0.3), on_map(page, 0.3, 0.15))
    (wider,) = problem_in_form(page)["keep_out"]["coordinates"]
    assert wider[:1] + wider[2:] == ring
    assert wider[1][1] > ring[0][1]
    press(page, "Delete")
    assert problem_in_form(page)["keep_out"]["coordinates"] == [ring]

    page.mouse.click(*on_map(page, 0.3, 0.4))
    for key in "c", "c", "c", "Shift+ArrowRight":  # the first corner, the middle of a side, the second corner
        page.keyboard.press(key)
    (nudged,) = problem_in_form(page)["keep_out"]["coordinates"]
    assert nudged[:1] + nudged[2:] == ring[:1] + ring[2:]
    assert nudged[1][0] > ring[1][0]


def test_points_that_are_named_by_their_rows_are_not_mixed_up(page, service):
    visit(page, service)
    sensors, sites = [[0, 0], [100, 100], [50, 10]], [[0, 30], [90, 70], [40, 40]]
    open_request(page, {"problem": {"sensors": sensors, "sites": sites, "required_sites": ["site-2"]}})
    page.mouse.click(*go_to(page, 90, 70))
    press(page, "Delete")
    press(page, "Add sensor")
    page.mouse.click(*go_to(page, 20, 80))
    press(page, "Select")
    page.mouse.click(*go_to(page, 20, 80))
    for name, text, refusal in ("id", "sensor-1", "point is named sensor-1"), ("x", "east", "give a number"):
        page.locator(f'#panel [data-pointer="/{name}"] input').fill(text)
        page.keyboard.press("Enter")
        expect(page.locator("#panel .error")).to_contain_text(refusal)
    problem = problem_in_form(page)
    assert (problem["sites"], problem["required_sites"]) == ([[0, 30], [40, 40]], ["site-1"])
    assert problem["sensors"][3] == {"id": "sensor-3", "x": pytest.approx(20, abs=0.5), "y": pytest.approx(80, abs=0.5)}


def test_points_are_placed_and_moved_by_keys_and_by_touch_on_a_tablet(page, service):
    page.set_viewport_size({"width": 820, "height": 1100})
    visit(page, service)
    press(page, "Place on a map")
    expect(page.locator("#tool-help")).to_contain_text("There is no terrain here")
    assert page.locator("#map").bounding_box()["width"] > 780
    expect(page.locator("#solve")).to_be_in_viewport()
    go_to(page, -16.8, 179.9995)
    metres = metres_per_pixel(page)
    for key in "Enter", "Escape", "n", "Shift+ArrowRight":
        page.keyboard.press(key)
    (sensor,) = problem_in_form(page)["sensors"]
    assert Geod(ellps="WGS84").inv(179.9995, -16.8, sensor["lon"], sensor["lat"])[::2] == pytest.approx(
        (90, 8 * metres), rel=0.02
    )
    press(page, "Close")

    screen, (x, y) = page.context.new_cdp_session(page), where(page, SENSOR)
    for kind, down in ("touchStart", 10), ("touchMove", 60), ("touchMove", 100), ("touchEnd", None):
        screen.send(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y + down}] if down else []}
        )
    assert eventually(lambda: where(page, SENSOR) == pytest.approx([x, y + 100], abs=2))
    assert problem_in_form(page)["sensors"][0]["lat"] == pytest.approx(-16.8 - 100 * metres / 110_660, abs=1e-3)
    assert page.evaluate("document.documentElement.scrollWidth") == 820


def test_the_budget_shown_is_the_one_that_the_service_uses(page, service):
    from commplan.radio.equipment.budget import LinkBudget

    visit(page, service)
    for budget in (
        {"preset": "lorawan-868"},
        {"preset": "manet", "sensor": {"power_dbm": 3, "gain_dbi": -2}, "extra_loss_db": 4},
        {"preset": "vhf-handheld", "trunk": {"gain_dbi": 9}, "fade_margin_db": 0},
    ):
        open_request(page, {"problem": TOWN["problem"] | {"link_budget": budget}})
        losses = map(LinkBudget.model_validate(budget).most_loss, ("access", "trunk"))
        expect(page.locator(".budget b")).to_have_text([f"{loss:g} dB" for loss in losses])
