"""SVG, and the drawing that the page paints."""

import json
import re

import numpy as np
import pytest

from commplan.exports import MEDIA_TYPES, export
from commplan.features import Bar, BarChart, Drawing, Layer, Marker
from tests.commplan.exports.samples import GLOBE, PLANE, TEXT_FORMATS, alone, at, everything, xml


def as_json(drawing):
    return json.loads(export(drawing, "drawing", "Plan"))


def words(drawing):
    return [text.text for text in xml(drawing, "svg").iterfind(".//{*}text")]


def pair(space, a, b):
    return Drawing(space, [Layer("Sensors", "sensor", [Marker("a", at(*a)), Marker("b", at(*b))])])


@pytest.mark.parametrize(
    ("space", "a", "b"),
    [
        (GLOBE, (8, 47), (8.1, 47.02)),
        (GLOBE, (179.9, -17), (-179.9, -17)),
        (GLOBE, (0, 89.9), (180, 89.9)),
        (PLANE, (0, 0), (3e-9, 4e-9)),
        (PLANE, (-1e15, 0), (1e15, 1e14)),
    ],
)
def test_the_scale_gives_true_distances(space, a, b):
    drawing, true = pair(space, a, b), float(space.distance(at(*a), at(*b)))
    flat = as_json(drawing)["map"]
    first, second = (np.array(feature["xy"]) for feature in flat["layers"][0]["features"])
    assert np.linalg.norm(first - second) * flat["unit"] == pytest.approx(true, rel=1e-5)

    picture = export(drawing, "svg", "Plan").decode()
    first, second = np.array(re.findall(r"translate\((\S+) (\S+?)\)", picture)[:2], dtype=float)
    bar, length, unit = re.search(r'class="scale" d="[^h]+h([\d.]+)v.*?>(\S+) (km|m|units)<', picture, re.S).groups()
    measured = np.linalg.norm(first - second) / float(bar) * float(length) * (1000 if unit == "km" else 1)
    assert measured == pytest.approx(true, rel=2e-3)


def test_north_is_up_and_east_is_right_in_svg():
    picture = export(pair(GLOBE, (179.9, 10), (-179.9, 10.1)), "svg", "Plan").decode()
    (x0, y0), (x1, y1) = np.array(re.findall(r"translate\((\S+) (\S+?)\)", picture)[:2], dtype=float)
    assert x1 > x0
    assert y1 < y0


def test_svg_has_a_legend_and_says_which_period_it_shows():
    found = words(everything())
    assert {"Vans (1)", "Unserved (1)", "Links (1)", "Field (1)", "van"} <= set(found)
    assert "The last of 4 periods, at time 2026-03-01T03:00:00Z." in found[-1]


def test_svg_has_the_headline_and_labels_sensors_only_where_they_are_few():
    def row(count):
        sensors = [Marker(f"s{number}", at(number, number)) for number in range(count)]
        return words(Drawing(PLANE, [Layer("Sensors", "sensor", sensors)], headline="1 node serves <all>"))

    assert {"1 node serves <all>", "s0", "s2"} <= set(row(3))
    assert "s0" not in row(100)


def test_the_label_of_a_node_at_the_right_edge_stays_on_the_map():
    nodes = Layer("Nodes", "node", [Marker("western node", at(0, 0)), Marker("eastern node", at(10, 1))])
    anchors = {
        text.text: text.get("text-anchor") for text in xml(Drawing(PLANE, [nodes]), "svg").iterfind(".//{*}text")
    }
    assert (anchors["western node"], anchors["eastern node"]) == (None, "end")


def test_bars_are_as_long_as_their_spans():
    chart = BarChart("Slots", "Time", [Bar("n", "a", 0, 1), Bar("n", "b", 1, 4), Bar("m", "c", 0, 2)])
    _, a, b, c = xml(Drawing(PLANE, [], chart=chart), "svg").iterfind("{*}rect")
    assert float(b.get("width")) / float(a.get("width")) == pytest.approx(3, rel=0.01)
    assert a.get("y") == b.get("y") != c.get("y")


def test_a_plan_with_only_a_table_is_drawn_as_that_table():
    drawing = Drawing(PLANE, [], table=[{"site": f"s{row}", "open": True} for row in range(600)])
    assert words(drawing)[1:5] == ["site", "open", "s0", "yes"]
    assert "50 of 600 rows" in words(drawing)[-1]
    assert as_json(drawing)["table"]["total"] == 600
    assert set(as_json(drawing)["refusals"]) == set(MEDIA_TYPES) - {"csv", "svg", "drawing"}


def test_a_sensor_has_its_nodes_colour_and_the_unserved_are_red():
    colours = {layer["role"]: layer["features"][0]["colour"] for layer in as_json(everything())["map"]["layers"]}
    assert colours["sensor"] == colours["link"] == colours["node"] != colours["unserved"] == "#e11d2e"


def test_layers_of_one_role_look_different():
    layers = [Layer(title, "node", [Marker(title, at(0, 0))]) for title in "abc"]
    assert len({layer["style"]["symbol"] for layer in as_json(Drawing(PLANE, layers))["map"]["layers"]}) == 3


def test_on_a_wide_map_a_range_is_its_true_outline():
    ranges = [Marker(str(lon), at(lon, 0), radius=5e5) for lon in (-60, 60)]
    flat = as_json(Drawing(GLOBE, [Layer("Ranges", "range", ranges)]))["map"]
    assert flat["layers"][0]["features"][0]["kind"] == "polygon"
    assert "scale holds at the centre" in flat["notes"][0]


@pytest.mark.parametrize("format", TEXT_FORMATS)
@pytest.mark.parametrize("radius", [None, 0.0, 5e-324, 1e-9, 1e15])
@pytest.mark.parametrize("latitude", [47, 90])
def test_a_single_point_exports_with_any_range(format, radius, latitude):
    written = export(alone(Marker("a", at(8, latitude), radius=radius), "node"), format, "Plan").decode()
    assert "Things" in written
    assert not re.search(r"\b(nan|inf|infinity)\b", written, re.IGNORECASE)
