import pytest

from tests.commplan.files.samples import TABLE, collection, feature

LAKE = [[463000, 5239800], [464000, 5239800], [464000, 5240800], [463000, 5239800]]
FIELDS = collection(
    feature("Polygon", [LAKE], name="lake"), feature("Polygon", [[[0, 0], [1, 0], [1, 1]]], name="wood")
)


def test_an_area_is_chosen_and_converted(service):
    reply = service.http.post("/v1/areas", params={"layer": "lake", "crs": "UTM 32N"}, content=FIELDS).json()
    assert reply["area"]["type"] == "Polygon"
    assert reply["area"]["coordinates"][0][0] == pytest.approx([8.5104769, 47.3106262], abs=1e-6)
    assert "EPSG:32632" in reply["warnings"][0]


@pytest.mark.parametrize(
    ("content", "query", "cause"),
    [(FIELDS, "layer=moor", "'lake', 'wood'"), (FIELDS, "crs=nowhere", "not known"), (TABLE, "", "Send GeoJSON")],
    ids=["layer", "crs", "format"],
)
def test_a_file_that_gives_no_area_is_refused_with_its_cause(service, content, query, cause):
    reply = service.http.post(f"/v1/areas?{query}", content=content)
    assert reply.status_code == 422
    assert cause in reply.json()["errors"][0]["detail"]


def test_lines_are_read_and_a_route_is_walked(service):
    road = collection(feature("LineString", LAKE[:3]))
    reply = service.http.post("/v1/lines", params={"crs": "UTM 32N"}, content=road).json()
    assert reply["lines"]["coordinates"][0][0] == pytest.approx([8.5104769, 47.3106262], abs=1e-6)
    assert service.http.post("/v1/lines", content=FIELDS).status_code == 422
    reply = service.http.post("/v1/points", params={"crs": "none", "speed": 2, "start": 60}, content=road).json()
    assert [fix["t"] for fix in reply["points"][0]["track"]] == [60, 560, 1060]
