import json

import pytest
from playwright.sync_api import expect

import commplan
from tests.app.web.using import (
    RED,
    TOWN,
    await_plan,
    choose,
    drag,
    drop,
    field,
    go_to,
    on_map,
    open_job,
    open_request,
    press,
    solve,
    visit,
    where,
)
from tests.ground import box, polygons
from tests.service import eventually

RADIOS = {"preset": "meshtastic-868", "fade_margin_db": 20}
DEPOT = {"id": "depot", "lat": 35.385, "lon": -40.246, "antenna_height": 25}
MILL = {"id": "mill", "lat": 35.38, "lon": -40.27, "antenna_height": 4}
WEIR = {"id": "weir", "lat": 35.2, "lon": -40.3}
HILLS = {"problem": {"sensors": [MILL, WEIR], "bases": [DEPOT], "terrain": ["demo"], "link_budget": RADIOS}}
FINE_PATCH = "ncols 20\nnrows 20\nxllcorner -40.301\nyllcorner 35.199\ncellsize 0.0002\n" + ("500 " * 20 + "\n") * 20
CHAIN = {
    "problem": {
        "sensors": [{"id": "mill", "x": 900, "y": 100}, {"id": "hut", "x": 0, "y": 100}],
        "sites": [{"id": "knoll", "x": 400, "y": 0}, {"id": "spur", "x": 800, "y": 0}],
        "bases": [{"id": "depot", "x": 0, "y": 0}],
        "range": 150,
        "trunk_range": 500,
    }
}


def checked(node, sensor):
    return commplan.links(RADIOS, [{"from": node, "to": sensor}], terrain="demo").links[0]


def test_a_link_shows_its_profile_and_an_unserved_sensor_says_why(page, service):
    body = {"problem": HILLS["problem"] | {"sites": [{"id": "pit", "lat": 35.39, "lon": -40.24}]}}
    open_job(page, service, body, "mesh")
    panel, good, bad = page.locator("#panel"), checked(DEPOT, MILL), checked(DEPOT, WEIR)
    assert good.margin_db > 20
    assert where(page, "#1d4ea8")
    page.mouse.click(*where(page, RED))
    expect(panel).to_contain_text(f"from depot, has a margin of {bad.margin_db:.3g} dB")
    expect(panel).to_contain_text("out-of-reach")
    press(page, "See its profile")
    expect(panel).to_contain_text(f"Fails, {-bad.margin_db:.3g} dB short.")
    expect(panel).to_contain_text(f"Holds from {bad.antenna_height_needed:,.4g} m at depot; it has 25 m")
    for part in "ground", "bulge", "zone", "obstruction":
        expect(panel.locator(f"svg .{part}")).to_be_visible()

    press(page, "Close")
    page.mouse.click(*go_to(page, 35.3825, -40.258))
    expect(panel).to_contain_text(f"Holds, with {good.margin_db:.3g} dB to spare.")
    press(page, "Profile")
    for end in MILL, DEPOT:
        page.mouse.click(*go_to(page, end["lat"], end["lon"]))
    expect(panel).to_contain_text(f"depot → mill×Holds, with {good.margin_db:.3g} dB")


def test_a_links_profile_has_the_radio_of_its_nodes_type(page, service):
    radio = {"antenna_height": 25, "gain_dbi": 11}
    site = {name: DEPOT[name] for name in ("id", "lat", "lon")}
    typed = {"bases": [], "sites": [site], "node_types": [{"id": "mast", "cost": 9, "radio": radio}]}
    open_job(page, service, {"problem": HILLS["problem"] | typed}, "mesh")
    page.mouse.click(*go_to(page, 35.3825, -40.258))
    margin = checked(site | radio, MILL).margin_db
    expect(page.locator("#panel")).to_contain_text(f"Holds, with {margin:.3g} dB to spare.")


def test_a_lost_node_darkens_what_hangs_on_it_and_a_moved_one_is_scored(page, service):
    open_job(page, service, CHAIN, "mesh")
    panel = page.locator("#panel")
    x, y = go_to(page, 400, 0)
    page.mouse.click(x, y)
    press(page, "What if it is lost?")
    expect(panel).to_contain_text("1 other node and 1 sensor.NodesspurSensorsmill")
    assert where(page, "#c3c8cf", "#highlight")  # its links, greyed
    press(page, "Close")
    drag(page, (x, y), (x, y - 15))
    expect(panel).to_contain_text("still keeps every rule")
    drag(page, (x, y - 15), on_map(page, 0.1, 0.5))
    expect(panel).to_contain_text("breaks a rule")


def test_a_dragged_node_is_fixed_solved_again_and_compared(page, service):
    first = open_job(page, service, TOWN | {"name": "before"})
    drag(page, where(page, "#1f6fc4"), where(page, RED))
    expect(page.locator("#panel .differs").first).to_have_text("Objective61")
    press(page, "Fix it here and solve again")
    expect(page.locator("#objective")).to_have_text("1")
    await_plan(page)
    second = page.url.split("=")[1]
    assert second != first
    problem = service.http.get(f"/v1/jobs/{second}/request").json()["problem"]
    assert problem["required_sites"] == [problem["sites"][-1]["id"]]
    assert (problem["sites"][-1]["lat"], problem["sites"][-1]["lon"]) == pytest.approx((47, 8.03), abs=2e-4)

    press(page, "Compare")
    expect(page.locator("#comparison .differs").first).to_have_text("Objective16")
    expect(page.locator("#comparison")).to_contain_text("required_sitesfixed-1–")
    assert eventually(lambda: all(where(page, RED, f"#comparison canvas >> nth={side}") for side in (0, 1)))


PAIR = [{"id": "west", "x": 0, "y": 0}, {"id": "east", "x": 100, "y": 40}]
BARN = {"id": "barn", "x": 10, "y": 30}


@pytest.mark.parametrize(
    ("planner", "problem", "staying", "left"),
    [
        ("cluster-heads", {"heads": 1}, "existing_heads", {"heads": 1}),
        ("cluster-heads", {"heads": 1, "existing_heads": [BARN]}, "existing_heads", {"heads": 1}),
        ("backbone", {"nodes": 1, "goal": "max-min-throughput"}, "existing_nodes", {"nodes": 1}),
        ("relays", {"relays": 1, "destination": [50, 90]}, "existing_relays", {"relays": 1}),
        ("tdma", {"nodes": 1, "sensors": [one | {"data": 1} for one in PAIR]}, "fixed_nodes", {"nodes": 0}),
    ],
)
def test_a_node_that_may_stand_anywhere_is_held_where_it_is_put(page, service, planner, problem, staying, left):
    body = {"problem": {"sensors": PAIR} | problem, "options": {"max_iterations": 1}}
    nodes = staying.split("_")[1]
    first = open_job(page, service, body, planner)
    (before,) = service.result(first)["plan"][nodes]
    choose(page, before["id"])
    page.keyboard.press("Shift+ArrowUp")
    with page.expect_response(lambda reply: reply.url.endswith("/jobs")) as submitted:
        press(page, "Fix it here and solve again")
    asked = submitted.value.request.post_data_json["problem"]
    (held,), (after,) = asked[staying], service.result(service.ended(submitted.value.json()["id"])["id"])["plan"][nodes]
    assert left.items() <= asked.items()
    assert (after["x"], after["y"]) == pytest.approx((held["x"], held["y"]))
    assert (held["x"], held["y"] > before["y"] + 0.5) == (pytest.approx(before["x"], abs=0.1), True)


@pytest.mark.parametrize(
    ("planner", "problem", "place_in"),
    [
        ("tracking", {"resources": 1, "periods": 3}, lambda plan: plan["resources"][0]["track"]),
        (
            "exploration",
            {"sensors": [[0, 0]], "locations": PAIR, "reach": 200, "nodes": 1, "min_throughput": 1e-6},
            lambda plan: [None, *(step["nodes"][0] for step in plan["steps"])],
        ),
    ],
)
def test_a_node_that_travels_is_moved_in_the_period_shown(page, service, planner, problem, place_in):
    body = {"problem": {"sensors": PAIR} | problem, "options": {"max_iterations": 1}}
    before = place_in(service.result(open_job(page, service, body, planner))["plan"])
    page.fill("#period", "1")
    expect(page.locator("#tool-help")).to_contain_text("Drag a node")
    choose(page, before[1].get("id", "resource-0"))
    with page.expect_request("**/evaluate") as scoring:
        page.keyboard.press("Shift+ArrowUp")
    after = place_in(scoring.value.post_data_json["plan"])
    assert [one == other for one, other in zip(before, after, strict=True)] == [True, False, True]
    expect(page.locator("#panel table")).to_contain_text("Objective")


def test_the_map_keeps_its_middle_when_the_plan_gives_way_to_the_problem(page, service):
    open_job(page, service, TOWN)
    go_to(page, 47, 8.03)
    press(page, "Edit points")
    page.mouse.click(*on_map(page, 0.5, 0.5))
    expect(page.locator('#panel [data-pointer="/id"] input')).to_have_value("farm")


def test_the_predicted_signal_is_a_layer_with_its_margin_under_the_pointer(page, service):
    near = {"sensors": [MILL], "sites": [{"lat": 35.39, "lon": -40.24}]}
    job_id = open_job(page, service, {"problem": HILLS["problem"] | near}, "mesh")
    signal = service.http.get(f"/v1/jobs/{job_id}/signal").json()
    (west, south, east, north), rows = signal["bounds"], signal["values"]
    cell = {"lat": north - 20.5 * (north - south) / len(rows), "lon": west + 30.5 * (east - west) / len(rows[0])}
    margin = checked(DEPOT, cell).margin_db
    assert rows[20][30] == pytest.approx(margin, abs=0.1)
    page.check("#show-signal")
    expect(page.locator("#signal-notes")).to_contain_text(signal["notes"][0])
    page.mouse.move(*go_to(page, cell["lat"], cell["lon"]))
    expect(page.locator("#readout")).to_contain_text("margin")
    assert float(page.inner_text("#readout").split()[-2]) == pytest.approx(margin, abs=2)
    assert service.http.get(f"/v1/jobs/{service.ended(service.submit(TOWN))['id']}/signal").status_code == 422


def test_a_point_of_a_sweeps_curve_opens_its_plan(page, service):
    visit(page, service)
    open_request(page, TOWN)
    press(page, "Sweep")
    page.select_option("#sweep-field", "range")
    page.fill("#sweep-values", "100, far")
    press(page, "Run")
    expect(page.locator("#sweep-errors")).to_contain_text("number")
    page.fill("#sweep-values", "100, 500, 3000")
    press(page, "Run")
    expect(page.locator("#sweep-title")).to_contain_text("3 of 3")
    for value, weight in ("3,000", "7"), ("100", "5"):
        page.get_by_role("link", name=f"{value}: objective {weight}").click()
        expect(page.locator("#objective")).to_have_text(weight)
        page.reload()


def test_a_links_profile_has_the_land_cover_and_the_points_own_radio(page, service):
    town, mill = polygons(urban=box(-40.28, 35.37, -40.26, 35.39)), MILL | {"gain_dbi": 9}
    visit(page, service)
    page.select_option("#planner", "mesh")
    open_request(page, {"problem": HILLS["problem"] | {"sensors": [mill]}})
    drop(field(page, "/problem/land_cover"), "town.geojson", json.dumps(town))
    expect(field(page, "/problem/land_cover")).to_contain_text("town.geojson, 100% urban")
    assert eventually(lambda: page.mouse.move(*go_to(page, 35.38, -40.265)) or "urban" in page.inner_text("#readout"))
    solve(page)
    await_plan(page)
    (link,) = commplan.links(RADIOS, [{"from": DEPOT, "to": mill}], terrain="demo", land_cover=town).links
    page.mouse.click(*go_to(page, 35.3825, -40.258))
    expect(page.locator("#panel")).to_contain_text(f"Holds, with {link.margin_db:.3g} dB to spare.")
    expect(page.locator("#panel")).to_contain_text(f"{link.clutter_loss_db:.3g} dB (open to urban)")


def test_a_profile_has_the_jobs_step_and_masts_from_either_end(page, service):
    """The sensor shares its place with another on a tall mast, and a finer file lies far from the link."""
    fine = service.http.post("/v1/terrain", content=FINE_PATCH, params={"crs": "EPSG:4326"}).json()["id"]
    hut = {"id": "hut", "lat": 35.36, "lon": -40.27}
    sensors = [hut | {"id": "tower", "antenna_height": 80}, hut, {"id": "far", "lat": 35.201, "lon": -40.299}]
    problem = HILLS["problem"] | {"sensors": sensors, "sites": [WEIR], "terrain": ["demo", fine]}
    problem["link_budget"] = {"preset": "meshtastic-868", "fade_margin_db": 0, "node": {"gain_dbi": 12}}
    job_id = open_job(page, service, {"problem": problem}, "mesh")
    links = service.http.post("/v1/links", json={"job": job_id}).json()["links"]
    (margin,) = (link["margin_db"] for link in links if link["to"]["id"] == "hut")
    choose(page, "depot → hut")
    panel = page.locator("#panel")
    expect(panel).to_contain_text(f"Holds, with {margin:.3g} dB to spare.")
    press(page, "Swap ends")
    expect(panel).to_contain_text(f"hut → depot×Holds, with {margin:.3g} dB to spare.")
    expect(panel).to_contain_text("at hut; it has 1.5 m")


def test_a_loss_follows_sensors_that_forward_and_a_broken_plan_has_no_score(page, service):
    sensors = [{"id": f"s{x}", "x": x, "y": 100} for x in (100, 200, 300, 400)] + [{"id": "end", "x": 800, "y": 100}]
    sites = [{"id": "knoll", "x": 400, "y": 0}, {"id": "spur", "x": 800, "y": 0}]
    zone = {"type": "Polygon", "coordinates": [[[500, -90], [700, -90], [700, -30], [500, -30], [500, -90]]]}
    problem = CHAIN["problem"] | {"sensors": sensors, "sites": sites, "sensors_relay": True, "keep_out": zone}
    job_id = open_job(page, service, {"problem": problem}, "mesh")
    assert [node["loss_weight"] for node in service.result(job_id)["metrics"]["nodes"] if node["id"] == "knoll"] == [1]
    panel = page.locator("#panel")
    choose(page, "knoll")
    press(page, "What if it is lost?")
    expect(panel).to_contain_text("1 other node and 1 sensor.NodesspurSensorsend")
    press(page, "Close")
    x, y = go_to(page, 800, 0)
    drag(page, (x, y), (x + 200, y + 100))
    expect(panel).to_contain_text("breaks a rule")
    expect(panel.locator("table")).to_have_count(0)
    page.keyboard.press("Escape")
    drag(page, (x, y), (x - 200 * (scale := pixels_per_unit(page)), y + 60 * scale))
    expect(panel).to_have_text("spur, moved×No node may stand here: it is inside keep_out.")


def pixels_per_unit(page):
    return page.locator("#scale").bounding_box()["width"] / float(page.inner_text("#scale").split()[0])


def test_a_comparison_puts_settings_first_and_sums_up_points(page, service):
    def body(shift, radius):
        return {
            "problem": {
                "sensors": [[row + shift * (row > 9), 0] for row in range(60)],
                "facilities": 1,
                "range": radius,
            }
        }

    service.ended(service.submit(body(0, 5)))
    open_job(page, service, body(0.5, 5.0000001))
    press(page, "Compare")
    expect(page.locator("#comparison tbody").first.locator("tr")).to_have_text(
        ["range5.00000015", "sensors60 points. Moved: row 11, row 12, row 13 and 47 more.60 points."]
    )


def test_a_node_that_is_fixed_in_an_area_keeps_that_areas_cost(page, service):
    problem = {
        "bases": [{"id": "depot", "x": 0, "y": 0}],
        "sensors": [{"id": "mill", "x": 500, "y": 0}],
        "site_area": {"type": "Polygon", "coordinates": [[[380, -40], [460, -40], [460, 40], [380, 40], [380, -40]]]},
        "max_sites": 4,
        "area_cost": 400,
        "range": 200,
        "trunk_range": 600,
    }
    first = open_job(page, service, {"problem": problem}, "mesh")
    choose(page, service.result(first)["plan"]["nodes"][-1]["id"])
    page.keyboard.press("Shift+ArrowUp")
    with page.expect_response("**/jobs") as submitted:
        press(page, "Fix it here and solve again")
    assert service.result(service.ended(submitted.value.json()["id"])["id"])["objective"] == 400
