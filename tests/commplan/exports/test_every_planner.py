"""Each planner's example, in each format. A planner added to the registry is tested here with no further work."""

import json
from dataclasses import replace
from functools import cache
from importlib.resources import files

import gpxpy
import numpy as np
import pytest

from commplan.errors import InputError
from commplan.exports import export
from commplan.features import Line, Marker
from commplan.geometry.frame import LocalFrame
from commplan.registry import NAMES, package_of, planner_named
from tests.commplan.exports.samples import GLOBE, at, geojson, missions, ogrinfo, spreadsheet, unzipped, xml

every_planner = pytest.mark.parametrize("name", NAMES)
_COORDINATES = {Marker: "at", Line: "through"}


def example_drawing(name):
    return drawn_example(name)[0]


@cache
def drawn_example(name):
    planner = planner_named(name)
    plan = json.loads((files(package_of(name)) / "example_plan.json").read_text())
    request = planner.read_evaluation({"problem": planner.example()["problem"], "plan": plan})
    return planner.draw(request.problem, request.plan), request.problem


def features_of(drawing):
    return [feature for layer in drawing.layers for feature in layer.features]


def coordinates_of(feature):
    return [getattr(feature, _COORDINATES[type(feature)])] if type(feature) in _COORDINATES else feature.rings


def astride_the_antimeridian(drawing):
    frame = LocalFrame.around(
        drawing.space, *(part for found in features_of(drawing) for part in coordinates_of(found))
    )
    fiji = LocalFrame(GLOBE, at(180, -17), frame.radius)

    def moved(feature):
        parts = [fiji.restore(frame.flatten(part)) for part in coordinates_of(feature)]
        name = _COORDINATES.get(type(feature))
        return replace(feature, **({name: parts[0]} if name else {"rings": parts}))

    layers = [replace(layer, features=list(map(moved, layer.features))) for layer in drawing.layers]
    return replace(drawing, space=GLOBE, layers=layers)


@every_planner
def test_the_drawing_keeps_the_contract_of_features(name):
    drawing = example_drawing(name)
    for feature in features_of(drawing):
        assert all(np.isfinite(part).all() and part.shape[-1] == 3 for part in coordinates_of(feature))
        if periods := getattr(feature, "periods", None):
            assert 0 <= periods.start < periods.stop <= max(len(drawing.times), 1)
        if coordinates_of(feature)[0].ndim > (1 if isinstance(feature, Marker) else 2):
            assert len(coordinates_of(feature)[0]) == len(periods or drawing.times)


@every_planner
def test_gdal_reads_the_example_or_the_format_is_refused(name, tmp_path):
    drawing = example_drawing(name)
    if not features_of(drawing):
        with pytest.raises(InputError, match="no positions"):
            export(drawing, "geojson", name)
        return
    _, found = ogrinfo(drawing, "geojson", tmp_path)
    assert len(found) == len(geojson(drawing)["features"]) >= len(features_of(drawing))

    drawing = astride_the_antimeridian(drawing)
    _, found = ogrinfo(drawing, "geojson", tmp_path)
    parts = [part for shape in found for part in getattr(shape, "geoms", [shape])]
    assert all(part.bounds[2] - part.bounds[0] < 90 for part in parts)
    assert {np.sign(part.bounds[0]) for part in parts} == {-1, 1}

    report, found = ogrinfo(drawing, "kml", tmp_path)
    assert len(found) == len(xml(drawing, "kml").findall(".//{*}Placemark")) >= len(features_of(drawing))
    assert ("begin (DateTime) =" in report) == (len(drawing.times) > 1)


@every_planner
def test_the_example_has_rows_and_a_picture(name):
    drawing = example_drawing(name)
    assert spreadsheet(drawing)
    assert len(xml(drawing, "svg").findall(".//{*}title")) > 1
    document = json.loads(export(drawing, "drawing", name))
    assert document["map"] or document["chart"]


@every_planner
@pytest.mark.parametrize("format", ["gpx", "tak", "qgc", "report"])
def test_the_field_formats_name_every_node_or_are_refused(name, format):
    drawing, height = example_drawing(name), 40 if format == "qgc" else None
    if not (drawing.space.geographic and features_of(drawing)):
        with pytest.raises(InputError, match=r"/format: .*(no positions|needs latitude and longitude)"):
            export(drawing, format, name, height=height)
    if not features_of(drawing):
        return
    if drawing.sorties and format == "qgc":
        found = missions(export(drawing, format, name, problem=drawn_example(name)[1]))
        assert len(found) == sum(sortie.aircraft is not None for sortie in drawing.sorties) > 0
        return
    hourly = [3600.0 * period for period in range(len(drawing.times))]
    content = export(replace(astride_the_antimeridian(drawing), times=hourly), format, name, height=height)
    nodes = {node.id for layer in drawing.layers if layer.role == "node" for node in layer.features}
    if format == "gpx":
        read = gpxpy.parse(content)
        assert {one.name for one in (*read.waypoints, *read.routes, *read.tracks)} >= nodes
    elif format == "qgc":
        sent = nodes - {one.id for one in features_of(drawing) if getattr(one, "fixed", False)}
        steered = sum(len(layer.features) for layer in drawing.layers if layer.steered)
        assert [mission["items"][-1]["command"] for mission in missions(content).values()] == [21] * (
            len(sent) + steered
        )
    else:
        text = (b"".join(unzipped(content).values()) if format == "tak" else content).decode()
        assert all((f'callsign="{node}"' if format == "tak" else f">{node}</td>") in text for node in nodes)
