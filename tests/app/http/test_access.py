import json
import re
from contextlib import closing
from http.client import HTTPConnection

import pytest

from tests.requests import TINY
from tests.service import PATIENCE, Service, eventually, family

ALICE, BOB = {"Authorization": "Bearer first-secret"}, {"X-API-Key": "second-secret"}
PLANNING_TOOL = "http://planning.localhost:3000"


@pytest.fixture(scope="module")
def keyed():
    with Service(planners="coverage", api_keys="first-secret, second-secret", log_level="debug") as running:
        yield running


@pytest.fixture(scope="module")
def keyless():
    with Service(planners="coverage", cors_origins=PLANNING_TOOL, allowed_hosts="plans.test") as running:
        yield running


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer first"}, {"X-API-Key": "é".encode()}])
def test_every_v1_route_needs_a_key_and_swagger_can_send_one(keyed, headers):
    document = keyed.http.get("/openapi.json").json()
    guarded = [(m, path) for path, methods in document["paths"].items() if path.startswith("/v1") for m in methods]
    assert len(guarded) > 10
    for method, path in guarded:
        reply = keyed.http.request(method, re.sub(r"{\w+}", "any", path), headers=headers)
        assert (reply.status_code, reply.headers["WWW-Authenticate"]) == (401, "Bearer")
        assert {"bearer": []} in document["paths"][path][method]["security"]
    assert all(keyed.http.get(path).status_code == 200 for path in ("/", "/docs", "/healthz", "/readyz", "/metrics"))


def test_a_key_sees_only_its_own_jobs_and_idempotency_keys(keyed):
    hers, his = (keyed.submit(TINY, headers=key | {"Idempotency-Key": "same"}) for key in (ALICE, BOB))
    assert hers != his
    assert [job["id"] for job in keyed.http.get("/v1/jobs", headers=BOB).json()["jobs"]] == [his]
    missing = keyed.http.get("/v1/jobs/none", headers=BOB).json()
    for method, part in [("GET", p) for p in ("", "/result", "/request", "/events")] + [
        ("POST", "/cancel"),
        ("DELETE", ""),
    ]:
        assert keyed.http.request(method, f"/v1/jobs/{hers}{part}", headers=BOB).json() == missing
    assert keyed.http.get(f"/v1/jobs/{hers}?wait=100", headers=ALICE).json()["status"] == "succeeded"


def test_a_key_is_never_logged_or_stored(keyed):
    job_id = keyed.submit(TINY, headers=ALICE)
    keyed.http.get(f"/v1/jobs/{job_id}", params={"key": "first-secret"})
    written = b"".join(path.read_bytes() for path in keyed.folder.rglob("*") if path.is_file())
    assert job_id.encode() in written
    assert b"first-secret" not in written


def test_cors_is_off_unless_set(keyed, keyless):
    preflight = {"Origin": PLANNING_TOOL, "Access-Control-Request-Method": "POST"}
    assert "Access-Control-Allow-Origin" not in keyed.http.options("/v1/jobs", headers=preflight).headers
    assert keyless.http.options("/v1/jobs", headers=preflight).headers["Access-Control-Allow-Origin"] == PLANNING_TOOL


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": "http://localhost:8000", "Host": "localhost:8000"}, 200),
        ({"Origin": "http://[::1]:8000", "Host": "[::1]:8000"}, 200),
        ({"Origin": PLANNING_TOOL}, 200),
        ({"Host": "plans.test"}, 200),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://localhost:9", "Host": "localhost:8000"}, 403),
        ({"Origin": "http://rebound.test:8000", "Host": "rebound.test:8000"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, 403),
    ],
)
def test_without_keys_another_site_cannot_drive_the_service(keyless, headers, status):
    assert keyless.http.post("/v1/planners/coverage/validate", json=TINY, headers=headers).status_code == status


def test_a_users_text_cannot_forge_a_log_line(keyless):
    forged = '{"event": "forged"}'
    reply = keyless.http.get(f"/v1/jobs/%0A{forged}%0A", headers={"X-Request-ID": forged})
    keyless.http.get("/v1/jobs")
    assert keyless.logged("request", request_id=reply.headers["X-Request-ID"], status=404)
    assert not keyless.logged("forged")


@pytest.mark.parametrize("padding", [0, 1_200_000], ids=["small", "large"])
def test_one_keys_backlog_of_checks_does_not_go_before_another_key(keyed, padding):
    """Her checks are held still until all of her requests, and then his, are waiting."""
    body, marks = json.dumps(TINY) + " " * padding, f"backlog-{padding}"
    backlog = 24 if padding else 96  # a dozen small checks end while a process is forked for his
    _, *checkers = family(keyed.child("api"))

    def sent(key, name):
        connection = HTTPConnection(keyed.http.base_url.host, keyed.http.base_url.port, timeout=PATIENCE)
        connection.request("POST", "/v1/planners/coverage/validate", body, key | {"X-Request-ID": f"{marks}-{name}"})
        return connection

    def taken_in():
        for _ in range(60):  # each is a round of the API's loop, which reads on from every connection
            keyed.http.get("/healthz")

    for checker in checkers:
        checker.suspend()
    try:
        connections = [sent(ALICE, "hers") for _ in range(backlog)]
        taken_in()
        connections.append(sent(BOB, "his"))
        taken_in()
    finally:
        for checker in checkers:
            checker.resume()
    for connection in connections:
        with closing(connection):
            assert connection.getresponse().status == 200

    def answered():
        ids = [line["request_id"] for line in keyed.logged("request") if line["request_id"].startswith(marks)]
        return len(ids) > backlog and ids

    assert eventually(answered).index(f"{marks}-his") < backlog * 2 / 3
