"""Roads and trails from map files."""

import json
import random
import subprocess

import numpy as np
import pytest

from commplan import InputError
from commplan.files import LineOptions, read_lines
from tests.commplan.files.samples import GPX, KML, TABLE, collection, damaged, feature, read, zipped
from tests.tools import system_tool

ROAD, TRAIL = [[8.5, 47.3], [8.51, 47.3], [8.51, 47.32]], [[8.6, 47.3], [8.6, 47.4]]
MAP = collection(feature("LineString", ROAD, name="road"), feature("LineString", TRAIL, name="trail"))
FORMS = ["map.json", "map.zip", "map.gpkg", "map.kml", "map.gpx", "esri.json"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """As GDAL writes them."""
    folder = tmp_path_factory.mktemp("lines")
    (folder / "map.json").write_text(MAP)
    for target in ("map.shp -t_srs EPSG:2056", "map.gpkg -t_srs EPSG:32632", "map.kml -f KML", "map.gpx"):
        name, *flags = target.split()
        subprocess.run([system_tool("ogr2ogr"), name, "map.json", *flags], cwd=folder, check=True, capture_output=True)
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    esri = {"features": [{"attributes": {}, "geometry": {"paths": [line]}} for line in (ROAD, TRAIL)]}
    parts = {name: files[name] for name in files if name[-3:] in ("shp", "shx", "dbf", "prj")}
    return files | {"map.zip": zipped(parts), "esri.json": json.dumps(esri).encode()}


@pytest.mark.parametrize("name", FORMS)
def test_every_format_gives_the_same_lines_and_the_same_routes(written, name):
    expected = [pytest.approx(np.array(line), abs=1e-6) for line in (ROAD, TRAIL)]
    assert read_lines(written[name]).lines["coordinates"] == expected
    walked = read(written[name], speed=1).points
    assert [[[fix["lon"], fix["lat"]] for fix in point["track"]] for point in walked] == expected


@pytest.mark.parametrize("name", ["map.json", "map.kml", "map.gpx"])
def test_one_line_is_chosen_by_its_name(written, name):
    assert read_lines(written[name], LineOptions(layer="Trail")).lines["coordinates"] == [TRAIL]
    with pytest.raises(InputError) as caught:
        read_lines(written[name], LineOptions(layer="lane"))
    assert caught.value.errors[0].pointer == "/layer"


def test_the_segments_of_a_track_are_not_joined_and_what_is_no_line_is_told():
    found = read_lines(GPX.encode())
    assert found.lines == {"type": "MultiLineString", "coordinates": [[[14.2, 45.2], [14.3, 45.3]]]}
    assert [warning[-7:] for warning in found.warnings] == ["line 2.", "line 3."]


@pytest.mark.parametrize(
    ("content", "cause"), [("", "empty"), (TABLE, "Send GeoJSON"), (KML, "has no lines"), (MAP, "Simplify")]
)
def test_a_file_that_gives_no_lines_is_refused_with_its_cause(content, cause, monkeypatch):
    monkeypatch.setattr("commplan.files.lines.MOST_VERTICES", 4)
    with pytest.raises(InputError, match=cause):
        read_lines(content.encode())


@pytest.mark.parametrize("name", ["map.json", "map.kml", "map.gpx", "esri.json"])
def test_a_damaged_file_is_read_or_refused(written, name):
    draw, outcomes = random.Random(name), set()
    for content in (damaged(written[name], draw) for _ in range(150)):
        for reader in (read_lines, lambda content: read(content, speed=1)):
            try:
                outcomes.add(bool(reader(content)))
            except InputError:
                outcomes.add(False)
    assert outcomes == {True, False}
