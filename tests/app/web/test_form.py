import json
import subprocess

from playwright.sync_api import expect

from commplan.registry import planner_named
from tests.app.web.using import TOWN, await_plan, copied, drop, field, open_job, open_request, solve, type_in, visit
from tests.service import eventually
from tests.tools import system_tool


def submitted(service, job_id):
    return service.http.get(f"/v1/jobs/{job_id}/request").json()


def test_a_dropped_spreadsheet_is_previewed_and_solved(page, service):
    visit(page, service)
    drop(
        page.locator("main"), "town.csv", "Name;Lat;Lon\nmast;47,0;8,0\nbridge;47,004;8,0\nlost;NA;NA\nfarm;47,0;8,03\n"
    )
    expect(field(page, "/problem/sensors")).to_contain_text("3 points, lat/lon")
    expect(field(page, "/problem/sensors").locator(".warnings")).to_contain_text("4")
    expect(page.locator("#legend")).to_have_text("Sensors 3")
    page.get_by_label("Facilities").first.fill("1")
    type_in(page, "/problem/range", "500")
    solve(page)
    await_plan(page)
    expect(page.locator("#objective")).to_have_text("2")


def test_an_unclear_file_is_resolved_by_the_option_that_its_error_names(page, service):
    visit(page, service)
    with page.expect_file_chooser() as chooser:
        field(page, "/problem/sensors").get_by_role("button", name="File").click()
    text = b"id,time,lat,lon\nvan,01/02/2026 10:00,47,8\nvan,02/03/2026 10:00,47.1,8\n"
    chooser.value.set_files({"name": "van.csv", "mimeType": "text/csv", "buffer": text})
    option = field(page, "/problem/sensors").locator('[data-pointer="/day_first"]')
    expect(option.locator(".error")).to_be_visible()
    option.locator("select").select_option("yes")
    expect(field(page, "/problem/sensors")).to_contain_text("1 point, lat/lon, moving")
    expect(page.locator("#fields .error")).to_have_count(0)
    assert "2026-02-01T10:00" in copied(page, "#copy-curl")


def test_an_area_is_read_from_a_map_file_by_the_service(page, service):
    visit(page, service)
    field(page, "/problem").get_by_text("More about the problem").click()
    ring = [[463000, 5239800], [464000, 5239800], [464000, 5240800], [463000, 5239800]]
    drop(field(page, "/problem/keep_out"), "lake.geojson", json.dumps({"type": "Polygon", "coordinates": [ring]}))
    expect(field(page, "/problem/keep_out")).to_contain_text("1 polygon")
    field(page, "/problem/keep_out").get_by_text("How to read lake.geojson").click()
    crs = field(page, "/problem/keep_out").locator('[data-pointer="/crs"] input')
    crs.fill("UTM 32N")
    crs.press("Enter")
    expect(field(page, "/problem/keep_out").locator(".warnings")).to_contain_text("EPSG:32632")
    assert "47.3106" in copied(page, "#copy-curl")


def test_a_table_of_sites_keeps_its_costs(page, service):
    visit(page, service, "#planner=mesh")
    open_request(page, {"problem": {"sensors": [[0, 0]], "sites": [[1, 1]], "range": 100}})
    drop(field(page, "/problem/sites"), "sites.csv", "name,x,y,cost,Power (W)\nmast,5,0,900,1\nroof,60,0,90,1\n")
    expect(field(page, "/problem/sites").locator(".warnings")).to_contain_text("'Power (W)' was not read")
    assert [site["cost"] for site in submitted(service, solve(page))["problem"]["sites"]] == [900, 90]


def test_a_route_moves_once_it_is_given_a_speed(page, service):
    visit(page, service, "#planner=tracking")
    sensors = field(page, "/problem/sensors")
    drop(sensors, "route.gpx", '<gpx><rte><rtept lat="47" lon="8"/><rtept lat="47.01" lon="8"/></rte></gpx>')
    expect(sensors).to_contain_text("2 points")
    sensors.get_by_text("How to read route.gpx").click()
    type_in(page, "/speed", "1.2")
    type_in(page, "/start", "2026-03-01T08:00:00+01:00")
    with page.expect_response(lambda reply: "start=" in reply.url):
        page.keyboard.press("Enter")
    assert eventually(lambda: "2026-03-01T07:15:26" in copied(page, "#copy-curl"))


def test_errors_appear_beside_their_fields_and_go_when_mended(page, service):
    visit(page, service)
    open_request(page, {"problem": {"sensors": [{"x": 0, "y": "north"}], "range": 1, "colour": "red"}})
    field(page, "/options").get_by_text("More options").click()
    type_in(page, "/options/gap", "small")
    field(page, "/options").get_by_text("More options").click()
    page.click("#solve")
    expect(field(page, "/problem/sensors").locator(".error")).to_contain_text("Sensor in row 1, y: ")
    expect(field(page, "/problem").locator("> .errors")).to_contain_text("Unknown field 'colour'")
    expect(field(page, "/options/gap").locator(".error")).to_be_visible()
    expect(field(page, "/problem/facilities").locator("input")).to_have_attribute("aria-invalid", "true")
    type_in(page, "/problem/facilities", "1")
    expect(field(page, "/problem/facilities").locator(".error")).to_have_count(0)

    field(page, "/problem/sensors").get_by_role("button", name="Edit").click()
    field(page, "/problem/sensors").locator("textarea").fill("[[0, 0],")
    page.click("#solve")
    expect(field(page, "/problem/sensors").locator(".error")).to_contain_text("not valid JSON")


def test_a_methods_settings_are_shown_and_sent_only_with_that_method(page, service):
    options = planner_named("coverage").options.model_json_schema()["properties"]
    name, setting = next(pair for pair in options.items() if "auto" not in pair[1].get("x-methods", ["auto"]))
    visit(page, service)
    open_request(page, TOWN | {"options": {"method": setting["x-methods"][0], name: 7}})
    expect(field(page, f"/options/{name}")).to_be_visible()
    assert f'"{name}": 7' in copied(page, "#copy-curl")
    field(page, "/options/method").locator("select").select_option("auto")
    expect(field(page, f"/options/{name}")).to_be_hidden()
    assert submitted(service, solve(page))["options"] == {"method": "auto"}


def test_a_single_point_and_nested_settings_reach_the_request(page, service):
    visit(page, service, "#planner=relays")
    field(page, "/problem/destination").locator("select").select_option("lat, lon")
    page.get_by_label("destination lat").fill("47.5")
    page.get_by_label("destination lon").fill("-8")
    page.select_option("#planner", "backbone")
    type_in(page, "/problem/radio/scale", "2e3")
    for planner, problem in (
        ("backbone", {"radio": {"scale": 2000}}),
        ("relays", {"destination": {"lat": 47.5, "lon": -8}}),
    ):
        page.select_option("#planner", planner)
        page.click("#edit-request")
        assert json.loads(page.input_value("#request-json")) == {"problem": problem}
        page.keyboard.press("Escape")


def test_a_downloaded_result_can_be_the_next_starting_plan(page, service):
    result = service.result(open_job(page, service, TOWN))
    page.get_by_text("More options").click()
    drop(field(page, "/initial_plan"), "result.json", json.dumps(result))
    expect(field(page, "/initial_plan")).to_contain_text("Given")
    assert submitted(service, solve(page))["initial_plan"] == result["plan"]


def test_the_copied_curl_command_submits_the_same_request(page, service):
    body = TOWN | {"name": "it's $HOME, `date` and \\\nREQUEST\n"}
    visit(page, service)
    page.click("#edit-request")
    page.fill("#request-json", json.dumps(body))
    page.click("#apply-request")
    system_tool("curl")
    command = f"export no_proxy=127.0.0.1\n{copied(page, '#copy-curl')}"
    job = json.loads(subprocess.run(["sh"], input=command, capture_output=True, text=True, check=True).stdout)
    assert submitted(service, job["id"]) == body


def test_a_vehicle_on_the_ground_takes_a_file_of_its_roads_and_its_plan_has_a_timetable(page, service):
    visit(page, service, "#planner=mobile-mesh")
    places = {"sensors": [{"id": "team", "lat": 47, "lon": 8.02}], "bases": [{"id": "base", "lat": 47, "lon": 8}]}
    vehicles = [{"id": "truck", "kind": "ground", "speed": 10}]
    open_request(page, {"problem": places | {"vehicles": vehicles, "range": 900, "periods": 3, "period_length": 600}})
    road = '<gpx><rte><rtept lat="47" lon="8"/><rtept lat="47" lon="8.015"/></rte></gpx>'
    drop(field(page, "/problem/vehicles/0/along"), "road.gpx", road)
    expect(field(page, "/problem/vehicles/0/along")).to_contain_text("1 line")
    assert "8.015" in json.dumps(submitted(service, solve(page))["problem"]["vehicles"][0]["along"])
    expect(page.locator("#table")).to_contain_text("Timetable")
