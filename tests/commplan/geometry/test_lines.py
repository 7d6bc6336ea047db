import pytest

from commplan import InputError
from commplan.geometry.lines import MOST_VERTICES, Lines
from commplan.schema import Model
from commplan.schema.validation import validated

ROAD = {"type": "LineString", "coordinates": [[0, 0, 120], [3, 4, 125]]}
FEATURE = {"type": "Feature", "properties": None, "geometry": ROAD}


class Truck(Model):
    along: Lines


@pytest.mark.parametrize(
    "given",
    [
        ROAD,
        [ROAD],
        FEATURE,
        {"type": "MultiLineString", "coordinates": [ROAD["coordinates"]]},
        {"type": "FeatureCollection", "features": [FEATURE]},
        {"type": "GeometryCollection", "geometries": [ROAD]},
    ],
)
def test_every_form_gives_the_same_line(given):
    assert [line.tolist() for line in validated(Truck, {"along": given}).along.lines] == [[[0, 0], [3, 4]]]


@pytest.mark.parametrize(
    ("given", "pointer", "cause"),
    [
        ("roads.gpx", "", "Give a GeoJSON line"),
        ([], "", "no line here"),
        (ROAD | {"coordinates": [[1, 1], [1, 1]]}, "", "no line here"),
        ([ROAD, {"type": "Polygon"}], "/1/type", "is no line"),
        (ROAD | {"coordinates": [[1, 1]]}, "/coordinates", "two vertices"),
        (ROAD | {"coordinates": [[1, 1], [1, "2"]]}, "/coordinates/1", "Write each vertex as"),
        (ROAD | {"coordinates": [[1, 1]] * (MOST_VERTICES + 1)}, "", "Simplify"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_line_is_refused_at_its_place(given, pointer, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        validated(Truck, {"along": given})
    assert refusal.value.errors[0].pointer == f"/along{pointer}"
