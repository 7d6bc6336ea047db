"""A mission from a blank map to a replan, and how far a plan can be trusted."""

import json
import math

import pytest
from playwright.sync_api import expect

import commplan
from tests.app.web.using import (
    await_plan,
    choose,
    drop,
    field,
    go_to,
    on_map,
    open_job,
    open_request,
    press,
    problem_in_form,
    visit,
)

WALK = {
    "sensors": [{"id": "team", "track": [{"t": 0, "x": 0, "y": 0}, {"t": 100, "x": 500, "y": 0}]}],
    "bases": [{"id": "base", "x": 0, "y": 0}],
    "sites": [{"id": "knoll", "x": 200, "y": 50}],
    "vehicles": [{"id": "drone", "speed": 20, "endurance": 200}],
    "range": 130,
    "trunk_range": 300,
    "periods": 11,
    "period_length": 10,
}
"""The base hears the team until x = 130, and the knoll until x = 320: in periods 0 to 6."""
RADIOS = {"preset": "meshtastic-868", "surroundings": "open"}

_PLAYED = """async () => {
  const context = CanvasRenderingContext2D.prototype;
  const [drawImage, seen] = [context.drawImage, new Set()];
  context.drawImage = function (image, x, y, ...rest) {
    if (this.canvas.id === "picture") seen.add(`${x} ${y}`);
    return drawImage.call(this, image, x, y, ...rest);
  };
  document.getElementById("play").click();
  while (document.getElementById("play").textContent !== "Play") await new Promise(requestAnimationFrame);
  context.drawImage = drawImage;
  return seen.size;
}"""


def test_a_mission_is_played_its_outage_explained_and_the_rest_replanned(page, service):
    job_id = open_job(page, service, {"problem": WALK, "options": {"max_iterations": 1}}, "mobile-mesh")
    expect(page.locator("#answer")).to_have_text("In contact 64% of the time; longest silence 40")
    expect(page.locator("#mission .key")).to_contain_text("FlyingOn stationIn contactOut of contactBattery left")
    press(page, "team out of contact from t = 70")
    expect(page.locator("#time")).to_have_text("t = 70 (8 of 11)")
    expect(page.locator("#panel")).to_contain_text("FromT = 70Tot = 110Lasts40CauseNo site hears it.", ignore_case=True)

    page.fill("#period", "9")
    assert page.evaluate(_PLAYED) > 6  # more places than the team, the drone, the base and the site have in two periods
    page.fill("#period", "4")
    page.locator(".item summary").first.click()
    field(page, "/problem/vehicles/0/speed").locator("input").fill("25")
    with page.expect_response("**/jobs") as submitted:
        press(page, "Replan from here")
    asked = submitted.value.request.post_data_json
    assert (asked["problem"]["frozen_until"], asked["problem"]["vehicles"][0]["speed"]) == (40, 25)
    assert (submitted.value.status, asked["initial_plan"]) == (202, service.result(job_id)["plan"])
    await_plan(page)


def test_a_route_a_road_and_vehicles_are_made_by_hand(page, service):
    visit(page, service, "#planner=mobile-mesh")
    base = {"id": "base", "lat": 35.25, "lon": -40.25}
    drop(page.locator("main"), "request.json", json.dumps({"problem": {"bases": [base], "range": 300}}))
    press(page, "Add a vehicle")
    field(page, "/problem/vehicles/0/kind").locator("select").select_option("ground")
    expect(field(page, "/problem/vehicles/0/along")).to_be_visible()
    press(page, "Draw road")
    page.mouse.click(*go_to(page, 35.25, -40.25))
    page.mouse.dblclick(*on_map(page, 0.7, 0.5))
    expect(page.locator("#panel").get_by_label("vehicle-1")).to_be_checked()
    press(page, "Draw route")
    page.mouse.click(*on_map(page, 0.3, 0.2))
    page.mouse.dblclick(*on_map(page, 0.6, 0.2))
    page.fill('#panel [data-pointer="/speed"] input', "0,5")
    page.keyboard.press("Tab")
    page.locator("#panel").get_by_role("button", name="periods").click()

    problem = problem_in_form(page)
    ((start, end),), ((road,),) = (
        [one["track"] for one in problem["sensors"]],
        [one["along"]["coordinates"] for one in problem["vehicles"]],
    )
    metres = (end["lon"] - start["lon"]) * 111_440 * math.cos(math.radians(35.25))
    assert (start["t"], end["t"]) == (0, pytest.approx(metres / 0.5, rel=0.005))
    assert 0 <= (problem["periods"] - 1) * problem["period_length"] - end["t"] < problem["period_length"]
    assert road[0] == [base["lon"], base["lat"]]
    commplan.evaluate("mobile-mesh", problem, {"vehicles": []})


def test_a_drones_link_and_the_signal_follow_the_slider(page, service):
    problem = commplan.example("mobile-mesh")["problem"] | {"periods": 4, "period_length": 2100, "max_sites": 6}
    job_id = open_job(page, service, {"problem": problem, "options": {"max_iterations": 1}}, "mobile-mesh")
    links = service.http.post("/v1/links", json={"job": job_id}).json()["links"]
    weakest = min(links, key=lambda link: link["margin_db"])
    page.locator("#metrics dl > div", has_text="Weakest link").get_by_role("button").click()
    expect(page.locator("#panel")).to_contain_text(f"Holds, with {weakest['margin_db']:.3g} dB to spare.")
    expect(page.locator("#metrics")).to_contain_text(f"a chance of {min(weakest['probability'], 0.99):.0%}")

    def signal(route):
        period = route.request.url.split("=")[1]
        route.fulfill(json={"bounds": [-41, 35, -40, 36], "values": [[5]], "notes": [f"Of period {period}."]})

    page.route("**/signal?*", signal)
    page.check("#show-signal")
    for period in "1", "2":
        page.fill("#period", period)
        expect(page.locator("#signal-notes")).to_contain_text(f"Of period {period}.")


def test_a_range_test_is_shown_against_the_prediction_and_its_fit_is_used(page, service):
    visit(page, service, "#planner=mesh")
    open_request(page, {"problem": {"sensors": [{"lat": 35.25, "lon": -40.24}], "link_budget": RADIOS}})
    rows = [
        f"35.25,{-40.245 + 0.005 * step:.3f},{rssi}" for step, rssi in enumerate((-92, -101, -98, -111, -109, -118))
    ]
    drop(field(page, "/range_test"), "walk.csv", "\n".join(["lat,lon,rssi", *rows]))
    expect(page.locator("#fit-dialog .error")).to_contain_text("station")
    page.locator("#fit-options").evaluate("fold => fold.open = true")
    page.fill('#fit-options [data-pointer="/stations"] input', "35.25,-40.25")
    with page.expect_response("**/calibrate") as fitted:
        page.keyboard.press("Enter")
    report = fitted.value.json()
    expect(page.locator("#fit .verdict")).to_contain_text(f"{report['before']['bias_db']:.2g} dB too hopeful")
    expect(page.locator("#fit circle")).to_have_count(2 * len(rows))
    press(page, "Use this fit")
    expect(field(page, "/range_test")).to_contain_text("Fitted: access")
    assert problem_in_form(page)["link_budget"] == report["link_budget"]


def test_a_mesh_leads_with_its_answer_and_its_tables_open_their_links(page, service):
    problem = commplan.example("mesh")["problem"] | {"node_types": [{"id": "solar", "cost": 150}]}
    job_id = open_job(page, service, {"problem": problem, "options": {"max_iterations": 1}}, "mesh")
    metrics = service.result(job_id)["metrics"]
    likely, bought = metrics["reliability"], sum(step["type"] == "solar" for step in metrics["build_order"])
    expect(page.locator("#answer")).to_have_text(
        f"{bought} repeaters connect all 9 sensors; expect {likely['expected_share']:.0%} to get through"
    )
    expect(page.locator("#table")).to_contain_text(f"solar{bought}150{150 * bought:,}")
    expect(page.locator(".item summary").first).to_contain_text("solar · cost 150")
    link = likely["test_first"][0]
    page.locator("#table").get_by_role("button", name=f"{link['node']} → {link['to']}", exact=True).click()
    expect(page.locator("#panel")).to_contain_text(f"{link['probability']:.0%} that it works")
    page.locator("#metrics dl > div", has_text="Most critical node").get_by_role("button").click()
    expect(page.locator("#panel h2")).to_have_text(metrics["most_critical_node"])


def test_a_loss_in_a_mission_counts_only_what_hangs_on_that_node(page, service):
    """`far` reaches the base through `near`. The truck is parked at the base, and `lone` has no route."""
    places = {"near": 250, "far": 500, "lone": 2000}
    problem = WALK | {
        "sensors": [{"id": "team", "x": 600, "y": 0}, {"id": "scout", "x": 710, "y": 0}],
        "existing_nodes": [{"id": name, "x": x, "y": 0} for name, x in places.items()],
        "sites": [{"id": "knoll", "x": 0, "y": 5000}],
        "vehicles": [{"id": "truck", "kind": "ground", "speed": 1}],
        "sensors_relay": True,
        "periods": 2,
    }
    open_job(page, service, {"problem": problem, "options": {"max_iterations": 1}}, "mobile-mesh")
    losses = {"truck": "it: 0 other nodes and 0 sensors", "near": "it: at most 1 other node and at most 2 sensors"}
    for name, lost in losses.items():
        choose(page, name)
        press(page, "What if it is lost?")
        expect(page.locator("#panel")).to_contain_text(lost)
