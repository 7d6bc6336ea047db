import json

import pytest

from commplan.client import Client
from commplan.errors import InputError
from tests.commplan.exports.samples import missions
from tests.flying import demo_ground

SENSORS = [{"id": "a", "lat": 35.25, "lon": -40.25}, {"id": "b", "lat": 35.26, "lon": -40.24}]
ON_TERRAIN = {"sensors": SENSORS, "facilities": 2, "terrain": ["demo"], "link_budget": {"preset": "lorawan-868"}}


@pytest.fixture(scope="module")
def job_id(service):
    client = Client(service.url)
    return client.wait(client.submit("coverage", ON_TERRAIN).id).id


@pytest.mark.parametrize(
    ("query", "media_type", "suffix", "start"),
    [
        ("gpx", "application/gpx+xml", ".gpx", b"<?xml"),
        ("tak", "application/zip", ".tak.zip", b"PK"),
        ("qgc&height=60", "application/zip", ".qgc.zip", b"PK"),
        ("report", "text/html; charset=utf-8", ".html", b"<!DOCTYPE html>"),
        ("geotiff", "image/tiff", ".tif", b"II*\0"),
        ("kmz", "application/vnd.google-earth.kmz", ".kmz", b"PK"),
    ],
)
def test_each_format_has_its_type_and_file_name(service, job_id, query, media_type, suffix, start):
    reply = service.http.get(f"/v1/jobs/{job_id}/result?format={query}")
    assert (reply.status_code, reply.headers["content-type"]) == (200, media_type)
    assert reply.headers["content-disposition"].endswith(f'{suffix}"')
    assert reply.content.startswith(start)


@pytest.mark.parametrize("query", ["format=qgc", "format=qgc&height=0", "format=qgc&height=nan", "height=50"])
def test_a_height_that_is_missing_wrong_or_unused_is_refused(service, job_id, query):
    reply = service.http.get(f"/v1/jobs/{job_id}/result?{query}")
    assert (reply.status_code, reply.json()["errors"][0]["pointer"]) == (422, "/height")


def test_the_client_passes_the_height_and_the_report_has_the_result(service, job_id):
    client = Client(service.url)
    assert len(missions(client.export(job_id, "qgc", height=60))) == 2
    assert b"Proved optimal" in client.export(job_id, "report")
    with pytest.raises(InputError, match="no height"):
        client.export(job_id, "qgc")


def test_a_wrong_format_gets_the_real_list(service, job_id):
    reply = service.http.get(f"/v1/jobs/{job_id}/result?format=shp")
    (fault,) = reply.json()["errors"]
    assert (reply.status_code, fault["pointer"]) == (422, "/format")
    assert all(f"'{name}'" in fault["detail"] for name in ("json", "geojson", "qgc", "kmz"))


def test_an_export_warns_in_a_header_until_it_is_given_the_ground_and_a_home(service):
    client, sensors = Client(service.url), [{"id": "山\r\n", "lat": 35.2, "lon": -40.3}]
    fleet = [{"id": "é\r\nSet-Cookie: x"}]
    job = client.wait(client.submit("coverage", {"sensors": sensors, "fleet": fleet, "facilities": 1, "range": 9}).id)
    header = service.http.get(f"/v1/jobs/{job.id}/result?format=qgc&height=90").headers["x-export-warnings"]
    warnings = []
    client.export(job.id, "qgc", height=90, on_warning=warnings.append)
    assert warnings == json.loads(header)
    assert warnings[0].startswith("The ground is unchecked")
    assert "é" in warnings[1]
    warnings.clear()
    content = client.export(
        job.id, "qgc", height=90, home="35.21,-40.3", hold=5, terrain="demo", on_warning=warnings.append
    )
    assert missions(content)[""]["plannedHomePosition"] == pytest.approx(
        [35.21, -40.3, *demo_ground(-40.3, 35.21)], abs=0.01
    )
    assert ["made up" in warning for warning in warnings] == [True]
    for format, terrain in (("qgc&height=90", "/etc/hostname"), ("csv", "demo"), ("json", "demo")):
        reply = service.http.get(f"/v1/jobs/{job.id}/result?format={format}&terrain={terrain}")
        assert (reply.status_code, reply.json()["errors"][0]["pointer"][:8]) == (422, "/terrain")
