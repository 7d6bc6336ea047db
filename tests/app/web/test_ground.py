import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from playwright.sync_api import expect
from pydantic import ValidationError
from pyproj import Geod

from app.settings import Settings
from commplan.terrain.demo import demo
from tests.app.web.using import TOWN, drop, go_to, on_map, open_request, visit
from tests.service import Cluster, eventually

_PIXEL = """(canvas, [right, down]) =>
  [...canvas.getContext("2d").getImageData(canvas.width / 2 + right, canvas.height / 2 + down, 1, 1).data]"""


@pytest.fixture
def tile_server():
    """Red is full in odd columns of tiles, and green in odd rows."""

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            _, x, y = map(int, re.findall(r"\d+", self.path))
            self.send_response(200)
            self.send_header("Content-Type", "image/svg+xml")
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            square = f'<rect width="256" height="256" fill="rgb({x % 2 * 255},{y % 2 * 255},9)"/>'
            self.wfile.write(
                f'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256">{square}</svg>'.encode()
            )

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_operators_tiles_lie_where_they_belong(page, tile_server):
    api = Cluster(planners="coverage", tile_url=tile_server + "/{z}/{x}/{y}.svg", tile_attribution="© <b>Us</b>")
    api.start = lambda: (api.start_redis(), api.start_api(), eventually(lambda: api.http.get("/v1/basemap")))
    with api:
        assert f"img-src 'self' {tile_server};" in api.http.get("/").headers["Content-Security-Policy"]
        visit(page, api)
        # Only so that the test may read the canvas back.
        page.evaluate(
            """() => {
              window.Image = function () { return Object.assign(document.createElement("img"), { crossOrigin: "" }) };
            }"""
        )
        open_request(page, {"problem": {"sensors": [{"lat": 66.5, "lon": 89.9}, {"lat": 66.52, "lon": 90.02}]}})
        go_to(page, 66.51326, 90)  # where four tiles meet at every zoom from 2
        corners = {(-3, -3): [255, 255], (3, -3): [0, 255], (-3, 3): [255, 0], (3, 3): [0, 0]}
        ground = page.locator("#ground")
        assert eventually(lambda: all(ground.evaluate(_PIXEL, list(at)) == [*rg, 9, 255] for at, rg in corners.items()))
        expect(page.locator("#attribution")).to_have_text("© <b>Us</b>")
        page.route(f"{tile_server}/**", lambda route: route.abort())
        page.reload()
        expect(page.locator("#attribution")).to_contain_text("Some tiles did not load")


@pytest.mark.parametrize(
    "url",
    [
        "tiles/{z}/{x}/{y}",
        "https://{s}.example.org/{z}/{x}/{y}",
        "http://a; script-src */{z}/{x}/{y}",
        "http://a/{z}/{x}",
    ],
)
def test_a_tile_url_that_cannot_work_is_refused(url):
    with pytest.raises(ValidationError, match="one host"):
        Settings(tile_url=url)


def test_the_page_projects_as_the_geodesics_run(page, service):
    visit(page, service)
    rng = np.random.default_rng(0)
    for centre in [8, 47], [179.9, -60], [0, 89.5]:
        bearings, lengths = rng.uniform(0, 360, 20), rng.uniform(0, 200_000, 20)
        places = np.column_stack(Geod(ellps="WGS84").fwd(*np.tile(centre, (20, 1)).T, bearings, lengths)[:2])
        flat, back = page.evaluate(
            """async ([centre, places]) => {
              const { Frame } = await import("./static/plan/frame.js");
              const frame = new Frame({ geographic: true, unit: 1, centre, centre_xy: [0, 0] });
              const flat = places.map((place) => frame.toGrid(place));
              return [flat, flat.map((xy) => frame.toPlace(xy))];
            }""",
            [centre, places.tolist()],
        )
        angles = np.radians(bearings)
        assert flat == pytest.approx(np.column_stack([np.sin(angles), np.cos(angles)]) * lengths[:, None], abs=0.5)
        assert back == pytest.approx(places, abs=1e-6)


def test_the_map_goes_to_a_position_as_other_maps_write_it(page, service):
    visit(page, service)
    open_request(page, TOWN)
    # Zone 32's central meridian is 9° E, and its square N begins there.
    for text, place in ("32N NF 00000 00000", (0, 9)), ("(47.5, 8.25)", (47.5, 8.25)), ("47°N 8°30'E", (47, 8.5)):
        page.fill("#goto", text)
        page.press("#goto", "Enter")
        expect(page.locator("#map")).to_be_focused()
        page.keyboard.press("+")
        page.keyboard.press("-")
        assert eventually(lambda place=place: under_the_pointer(page) == pytest.approx(place, abs=1e-4))


def under_the_pointer(page):
    return [float(part) for part in re.findall(r"-?[\d.]+", page.inner_text("#readout"))]


def test_ground_under_a_planner_that_plans_by_distance_outlasts_a_reload(page, service):
    visit(page, service, "#planner=relays")
    with page.expect_response("**/v1/terrain?*") as uploaded:
        drop(
            page.locator("main"),
            "flat.asc",
            "ncols 9\nnrows 9\nxllcenter 8\nyllcenter 47\ncellsize 0.01\n" + "77 " * 81,
        )
    terrain_id = uploaded.value.json()["id"]
    try:
        expect(page.locator("#request")).to_contain_text("flat.asc")
        with page.expect_response("**/v1/heights?*"):
            page.reload()
        x, y = on_map(page, 0.5, 0.5)
        assert eventually(
            lambda: page.mouse.move(x, y + 1) or page.mouse.move(x, y) or under_the_pointer(page)[2:] == [77]
        )
    finally:
        service.http.delete(f"/v1/terrain/{terrain_id}")


def test_a_position_that_cannot_be_read_says_what_to_type(page, service):
    visit(page, service)
    open_request(page, TOWN)
    page.fill("#goto", "95, north")
    page.press("#goto", "Enter")
    assert "latitude" in eventually(lambda: page.locator("#goto").evaluate("input => input.validationMessage"))


def test_heights_are_the_files_own_and_null_outside_it(service):
    half = 0.5 / 600 / 2
    box = {"west": -40.5 - 11 * half, "east": -40.5 + 9 * half, "south": 35.5 - 5 * half, "north": 35.5 + half}
    reply = service.http.get("/v1/heights", params=box | {"terrain": "demo", "columns": 10, "rows": 3}).json()
    heights = np.array(reply["values"], dtype=float)
    assert np.isnan(heights[:, :4]).all()
    assert heights[:, 5:] == pytest.approx(demo().read(slice(0, 3), slice(0, 5)).heights, abs=0.06)
    assert service.http.get(
        "/v1/heights", params={"west": 1, "east": 2, "south": 1, "north": 2, "rows": 1, "columns": 1}
    ).json()["values"] == [[None]]
    for wrong in {"terrain": "/etc/hosts"}, {"east": -41}, {"rows": 5000}:
        assert service.http.get("/v1/heights", params=box | wrong).status_code == 422
