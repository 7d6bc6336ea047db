from dataclasses import replace

from app.cli.request import build_request
from commplan.geometry.lines import Lines
from commplan.registry import planner_named
from commplan.schema import Model
from tests.commplan.files.samples import TABLE, collection, feature

TRACKING = planner_named("tracking")


class Vehicle(Model):
    along: Lines | None = None


class WithVehicles(TRACKING.problem):
    vehicles: list[Vehicle]


def test_a_field_of_lines_inside_a_list_comes_from_a_file_with_options_of_its_own(tmp_path):
    road, trail = [[8, 47], [9, 47]], [[8, 47], [8, 48]]
    (tmp_path / "masts.csv").write_text(TABLE)
    (tmp_path / "map.json").write_text(
        collection(feature("LineString", road, name="road"), feature("LineString", trail, name="trail"))
    )
    fields = ["vehicles=[{}, {}]", f"vehicles.1.along=@{tmp_path / 'map.json'}"]
    options = ["weight=none", "vehicles.1.along.layer=trail"]
    request = build_request(replace(TRACKING, problem=WithVehicles), None, tmp_path / "masts.csv", [], fields, options)
    assert request["problem"]["vehicles"] == [{}, {"along": {"type": "MultiLineString", "coordinates": [trail]}}]
