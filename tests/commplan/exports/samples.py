"""Drawings to export, and readers for what comes out."""

import csv
import io
import json
import re
import subprocess
import zipfile
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

import numpy as np
import shapely

from commplan.exports import export
from commplan.features import Bar, BarChart, Drawing, Layer, Line, Marker, Region
from commplan.geometry.space import Space
from commplan.registry import planner_named
from tests.tools import system_tool

GLOBE, PLANE = Space(geographic=True), Space()
HOURS = [datetime(2026, 3, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(4)]
TEXT_FORMATS = ["geojson", "kml", "csv", "svg", "gpx", "report", "drawing"]
HOSTILE = '</name><script>alert("1")</script> & ]]> ../é\'\n\t='


def rows(*pairs):
    return np.array([[*pair, 0][:3] for pair in pairs], dtype=float)


def at(*coordinates):
    return rows(coordinates)[0]


def alone(feature, role="sensor", space=GLOBE, times=()):
    return Drawing(space, [Layer("Things", role, [feature])], times)


def everything(space=GLOBE, times=HOURS):
    """One of each kind of feature. The van stays, moves, and stays again."""
    van = rows((8.0, 47.0), (8.0, 47.0), (8.2, 47.1), (8.2, 47.1))
    link = np.stack([van, np.broadcast_to(at(8.1, 47.0), van.shape)], axis=1)
    field = [rows((7.9, 46.9), (7.9, 47.2), (8.3, 47.2), (8.3, 46.9)), rows((8.2, 47), (8.25, 47), (8.25, 47.05))]
    layers = [
        Layer("Vans", "node", [Marker("van", van, {"load": np.int64(3)}, range(4))]),
        Layer("Sensors", "sensor", [Marker("well", at(8.1, 47.0), {"weight": 2.5, "served": True}, group="van")]),
        Layer("Unserved", "unserved", [Marker("barn", at(8.3, 47.15), periods=range(1, 4))]),
        Layer("Links", "link", [Line("well–van", link, periods=range(4), group="van")]),
        Layer("Ranges", "range", [Marker("van", van, periods=range(4), radius=0.1 if space == PLANE else 9000.0)]),
        Layer("Field", "area", [Region("field", field)]),
        Layer("Nothing", "site", []),
    ]
    return Drawing(space, layers, times)


def named(text):
    """A drawing in which every text is this one."""
    marker = Marker(text, at(8, 47), {"remark": text}, group=text)
    chart = BarChart(text, text, [Bar(text, text, 0, 1, {"remark": text})])
    return Drawing(GLOBE, [Layer(text, "node", [marker])], chart=chart)


def geojson(drawing):
    return json.loads(export(drawing, "geojson", "Plan"))


def geometries(drawing):
    return [shapely.geometry.shape(feature["geometry"]) for feature in geojson(drawing)["features"]]


def xml(drawing, format, title="Plan"):
    return ElementTree.fromstring(export(drawing, format, title))


def spreadsheet(drawing):
    return list(csv.DictReader(io.StringIO(export(drawing, "csv", "Plan").decode("utf-8-sig"), newline="")))


def ogrinfo(drawing, format, folder):
    return ogrinfo_of(export(drawing, format, "Plan"), folder / f"plan.{format}")


def ogrinfo_of(content, path):
    """GDAL's report on the file, and the geometries that it found. It must have no complaint."""
    path.write_bytes(content)
    run = subprocess.run(
        [system_tool("ogrinfo"), "-ro", "-al", path], capture_output=True, encoding="utf-8", check=True
    )
    assert run.stderr == ""
    found = re.findall(r"^  ((?:MULTI)?(?:POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION) .*)$", run.stdout, re.MULTILINE)
    return run.stdout, shapely.from_wkt(found).tolist()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def missions(content):
    """By the name of each file; "" for one that came alone."""
    files = unzipped(content) if content.startswith(b"PK") else {"": content}
    return {name: json.loads(data)["mission"] for name, data in files.items() if not name or name.endswith(".plan")}


def planned(name, problem, plan):
    """The drawing, and the problem as it was read."""
    planner = planner_named(name)
    read = planner.read_evaluation({"problem": problem, "plan": plan})
    return planner.draw(read.problem, read.plan), read.problem
