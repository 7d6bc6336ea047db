"""What a user does on the page."""

import json

from playwright.sync_api import expect

from tests.service import eventually

RED = "#e11d2e"
TOWN = {
    "problem": {
        "sensors": [
            {"id": "<b>mast</b>", "lat": 47.0, "lon": 8.0, "weight": 5},
            {"id": "bridge", "lat": 47.004, "lon": 8.0},
            {"id": "farm", "lat": 47.0, "lon": 8.03},
        ],
        "facilities": 1,
        "range": 500,
    }
}
"""One facility covers the mast and the bridge, and leaves out the farm."""

_FIND = """(canvas, colour) => {
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const wanted = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  let [x, y, found] = [0, 0, 0];
  for (let at = 0; at < data.length; at += 4) {
    if (data[at + 3] < 255 || wanted.some((value, channel) => value !== data[at + channel])) continue;
    [x, y, found] = [x + ((at / 4) % width), y + Math.floor(at / 4 / width), found + 1];
  }
  const { left, top } = canvas.getBoundingClientRect();
  return found ? [left + x / found, top + y / found] : null;
}"""
_DRAGGED = """(_, files) => {
  const dragged = new DataTransfer();
  for (const [name, text] of files) dragged.items.add(new File([text], name));
  return dragged;
}"""


def visit(page, service, address=""):
    page.goto(f"{service.url}/{address}")
    expect(page.locator("#solve")).to_be_enabled()


def field(page, pointer):
    return page.locator(f'[data-pointer="{pointer}"]')


def type_in(page, pointer, text):
    field(page, pointer).locator("input").fill(text)


def drop(target, name, text):
    drop_all(target, {name: text})


def drop_all(target, files):
    target.dispatch_event("drop", {"dataTransfer": target.evaluate_handle(_DRAGGED, list(map(list, files.items())))})


def open_request(page, body):
    drop(page.locator("main"), "request.json", json.dumps(body))
    expect(field(page, "/problem/sensors")).to_contain_text(f"{len(body['problem']['sensors']):,} point")


def solve(page):
    """Press Solve; returns the new job's id."""
    with page.expect_response(lambda reply: reply.url.endswith("/jobs")) as submitted:
        page.click("#solve")
    assert submitted.value.status == 202, submitted.value.text()
    job_id = submitted.value.json()["id"]
    page.wait_for_url(f"**/#job={job_id}")
    return job_id


def await_plan(page, status="Succeeded"):
    expect(page.locator("#status")).to_have_text(status)
    expect(page.get_by_role("button", name="CSV")).to_be_visible()


def open_job(page, service, body, planner="coverage"):
    job_id = service.ended(service.submit(body, planner))["id"]
    visit(page, service, f"#job={job_id}")
    await_plan(page)
    return job_id


def where(page, colour, canvas="#picture"):
    """The middle of what is painted in this colour, in the window's coordinates; None if nothing is."""
    return page.locator(canvas).evaluate(_FIND, colour)


def moved(page, colour, before):
    return eventually(lambda: (now := where(page, colour)) != before and now)


def copied(page, button):
    page.click(button)
    expect(page.locator(button)).to_have_text("Copied")
    return page.evaluate("navigator.clipboard.readText()")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def on_map(page, across, down):
    """The window's coordinates at these shares of the map's width and height."""
    box = page.locator("#map").bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()


def problem_in_form(page):
    page.click("#edit-request")
    body = json.loads(page.input_value("#request-json"))
    page.keyboard.press("Escape")
    return body["problem"]


def go_to(page, lat, lon):
    """Returns the middle of the map, where that position then is."""
    page.fill("#goto", f"{lat}, {lon}")
    page.press("#goto", "Enter")
    expect(page.locator("#map")).to_be_focused()
    return on_map(page, 0.5, 0.5)


def choose(page, name):
    """By keyboard."""
    page.locator("#map").focus()
    assert eventually(lambda: page.keyboard.press("n") or page.locator("#panel h2").all_inner_texts() == [name])
