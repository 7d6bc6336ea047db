import json

import pytest

from tests.commplan.files.samples import MASTS, ROWS, read, refusal


def each(write):
    return [write(**mast) for mast in MASTS]


def esri(id, lat, lon, weight):
    return {"attributes": {"OBJECTID": int(weight), "id": id, "weight": weight}, "geometry": {"x": lon, "y": lat}}


DOCUMENTS = {
    "records": MASTS,
    "wrapped": {"name": "survey", "ok": True, "data": {"count": 2, "masts": MASTS}, "links": [{"rel": "next"}]},
    "nested": each(
        lambda id, lat, lon, weight: {
            "id": id,
            "weight": weight,
            "owner": {"id": 5},
            "geometry": {"location": {"lat": lat, "lng": lon}},
        }
    ),
    "keyed": {
        m["id"]: {"weight": m["weight"], "position": {"latitudeI": 1, "latitude": m["lat"], "longitude": m["lon"]}}
        for m in MASTS
    },
    "with a GeoJSON point": each(
        lambda id, lat, lon, weight: {"id": id, "weight": weight, "at": {"type": "Point", "coordinates": [lon, lat]}}
    ),
    "with a pair": each(lambda id, lat, lon, weight: {"id": id, "weight": weight, "latlng": [lat, lon]}),
    "rows": ROWS,
    "split": {"columns": ROWS[0], "index": [0, 1], "data": ROWS[1:]},
    "columns": {name: [mast[name] for mast in MASTS] for name in ROWS[0]},
    "numbered columns": {name: dict(enumerate(mast[name] for mast in MASTS)) for name in ROWS[0]},
    "Esri": {"spatialReference": {"wkid": 4326}, "features": each(esri)},
    "Esri collection": {"layers": [{"layerDefinition": {"name": "masts"}, "featureSet": {"features": each(esri)}}]},
}


@pytest.mark.parametrize("form", DOCUMENTS)
def test_every_layout_gives_the_same_points(form):
    found = read(json.dumps(DOCUMENTS[form]))
    assert (found.points, found.warnings) == (MASTS, [])


def test_json_lines_and_a_mesh_radio_s_report_are_read():
    assert read("\n".join(map(json.dumps, MASTS))).points == MASTS
    report = f"Connected to radio\n\nNodes in mesh: {json.dumps(DOCUMENTS['keyed'], indent=2)}\n\nPreferences: {{}}"
    assert read(report).points == MASTS


def test_fixes_go_by_the_name_of_what_holds_them():
    track = [{"t": 0, "x": 100, "y": 200}, {"t": 5, "x": 300, "y": 400}]
    fleet = {"vehicles": [{"name": name, "positions": track} for name in "ab"]}
    assert read(json.dumps(fleet)).points == [{"id": name, "track": track} for name in "ab"]
    own = [{"id": "a", "track": track, "weight": 2}, {"id": "b", "x": 500, "y": 600}]
    assert read(json.dumps({"points": own, "warnings": []})).points == own


def test_two_lists_of_positions_must_be_resolved():
    document = json.dumps({"problem": {"sensors": MASTS, "sites": MASTS[:1]}})
    assert "'problem.sites'" in refusal(document).detail
    assert read(document, layer="sites").points == MASTS[:1]


def test_esri_json_is_converted_and_a_cut_answer_is_told():
    point = {"attributes": {}, "geometry": {"x": 1113194.9, "y": 8399737.9}}
    answer = {"spatialReference": {"wkid": 102100}, "exceededTransferLimit": True, "features": [point]}
    found = read(json.dumps(answer))
    assert found.points == [pytest.approx({"lat": 60, "lon": 10})]
    assert "cut" in found.warnings[0]


def test_values_beside_a_geojson_geometry_are_kept():
    record = {"name": "a", "weight": 3, "geometry": {"type": "Point", "coordinates": [8.5, 47.3]}}
    assert read(json.dumps([record])).points == [{"id": "a", "lat": 47.3, "lon": 8.5, "weight": 3}]
    answer = {"features": [record], "properties": {"exceededTransferLimit": True}}
    assert "cut this answer short" in read(json.dumps(answer)).warnings[0]


def test_a_geocoder_s_box_is_not_its_place():
    box = {"northeast": {"lat": 48, "lng": 9}, "southwest": {"lat": 47, "lng": 8}}
    answer = {"results": [{"name": "a", "geometry": {"location": {"lat": 47.3, "lng": 8.5}, "viewport": box}}]}
    assert read(json.dumps(answer)).points == [{"id": "a", "lat": 47.3, "lon": 8.5}]


def test_a_broken_line_of_json_lines_is_the_one_named():
    whole = '{"id": "a", "lat": 47, "lon": 8}\n'
    assert "at line 4 " in refusal(whole * 3 + whole[:20]).detail


@pytest.mark.parametrize("wkid", [3857, 3857.0, "3857"])
def test_esri_s_code_may_be_written_as_any_number(wkid):
    features = [{"attributes": {}, "geometry": {"x": 1113194.9, "y": 0}}]
    [point] = read(json.dumps({"spatialReference": {"wkid": wkid}, "features": features})).points
    assert (point["lat"], point["lon"]) == pytest.approx((0, 10))
