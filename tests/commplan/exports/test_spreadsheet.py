from dataclasses import replace

from commplan.features import Bar, BarChart
from tests.commplan.exports.samples import PLANE, everything, spreadsheet


def test_rows_are_the_points_and_lines_with_the_nodes_first():
    found = spreadsheet(everything())
    assert list(found[0])[:5] == ["layer", "role", "id", "lat", "lon"]
    assert [(row["id"], row["lon"], row["to_lon"], row["first_period"], row["last_period"]) for row in found] == [
        ("van", "8.0", "", "0", "1"),
        ("van", "8.2", "", "2", "3"),
        ("barn", "8.3", "", "1", "3"),
        ("well", "8.1", "", "", ""),
        ("well–van", "8.0", "8.1", "0", "1"),
        ("well–van", "8.2", "8.1", "2", "3"),
    ]
    assert (found[3]["group"], found[3]["served"]) == ("van", "true")


def test_planar_points_have_x_and_y():
    assert list(spreadsheet(everything(PLANE))[0])[3:5] == ["x", "y"]


def test_a_table_comes_before_a_chart_and_a_chart_before_the_map():
    charted = replace(everything(), chart=BarChart("Slots", "Time", [Bar("van", "well", 0.0, 0.5, {"data": 7})]))
    assert spreadsheet(charted) == [{"lane": "van", "label": "well", "start": "0.0", "end": "0.5", "data": "7"}]
    assert spreadsheet(replace(charted, table=[{"a": 1}, {"b": None}])) == [{"a": "1", "b": ""}, {"a": "", "b": ""}]
