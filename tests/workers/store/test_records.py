"""What a released version stored opens whole. Each file in `formats/` is Redis's content as that format wrote it."""

import base64
import json
import zlib
from pathlib import Path

import pytest

from tests.requests import hard
from tests.service import Cluster
from workers.store.records import FORMAT

FORMATS = Path(__file__).parent / "formats"


@pytest.fixture(scope="module")
def cluster():
    with Cluster(lease=1, terrain_cache_mb=0, queues="coverage") as running:
        yield running


def restore(cluster, keys):
    writes = cluster.store.pipeline()
    writes.flushall()
    for name, (kind, content) in keys.items():
        if kind == "string":
            writes.set(name, content)
        elif kind == "zlib":
            writes.set(name, zlib.compress(content.encode()))
        elif kind == "hash":
            writes.hset(name, mapping=content)
        elif kind == "base64":
            writes.hset(name, mapping={field: base64.b64decode(part) for field, part in content.items()})
        elif kind == "set":
            writes.sadd(name, *content)
        else:
            writes.zadd(name, content)
    writes.execute()


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_stored_jobs_open_whole_and_unfinished_ones_finish(cluster, number):
    stored = json.loads((FORMATS / f"{number}.json").read_text())
    restore(cluster, stored["keys"])
    assert {job["status"] for job in stored["jobs"]} == {"queued", "running", "succeeded", "failed", "cancelled"}
    assert [job["id"] for job in cluster.http.get("/v1/jobs").json()["jobs"]] == [job["id"] for job in stored["jobs"]]
    listed = {one["id"]: one for one in cluster.http.get("/v1/terrain").json()["terrain"]}
    assert all(one.items() <= listed[one["id"]].items() for one in stored.get("terrain", []))
    sweeps = cluster.http.get("/v1/sweeps").json()["sweeps"]
    assert [sweep["id"] for sweep in sweeps] == [sweep["id"] for sweep in stored.get("sweeps", [])][::-1]
    for sweep in stored.get("sweeps", []):
        opened = cluster.http.get(sweep["links"]["self"], params={"wait": 100}).json()
        assert opened["status"] == "succeeded"
        assert sweep["finished_at"] is None or sweep.items() <= opened.items()
    for job in stored["jobs"]:
        request = json.loads(stored["keys"][f"commplan:request:{job['id']}"][1])
        assert cluster.http.get(job["links"]["request"]).json() == request
        if job["finished_at"] is None:
            assert cluster.ended(job["id"])["status"] == "succeeded"
            continue
        assert job.items() <= cluster.job(job["id"]).items()
        if job["status"] == "succeeded":
            result = cluster.result(job["id"])
            assert result == json.loads(stored["keys"][f"commplan:result:{job['id']}"][1])
            assert cluster.http.get(job["links"]["result"], params={"format": "csv"}).is_success
            if job["planner"] == "coverage":
                revised = cluster.http.post(
                    f"{job['links']['self']}/revise", json={"patch": {}, "webhook": None}
                ).json()["id"]
                assert cluster.result(cluster.ended(revised)["id"])["objective"] >= result["objective"]
                assert cluster.http.patch(job["links"]["self"], json={"keep": True}).json()["expires_at"] is None
                assert cluster.result(job["id"]) == result
            if set(request["problem"].get("terrain", ())) - set(listed):
                report = cluster.http.post("/v1/links", json={"job": job["id"]}).json()
                assert [(link["holds"], link["from"]["ground"]) for link in report["links"]] == [(True, 500)]
                continue
            body = {"problem": request["problem"], "plan": result["plan"]}
            scored = cluster.http.post(f"/v1/planners/{job['planner']}/evaluate", json=body).json()
            assert (scored["feasible"], scored["objective"]) == (True, pytest.approx(result["objective"]))


def test_bodies_are_stored_compressed(cluster):
    job_id = cluster.ended(cluster.submit(hard(time_limit=0.2)))["id"]
    for part in ("request", "result"):
        given, stored = cluster.http.get(f"/v1/jobs/{job_id}/{part}"), cluster.store.get(f"commplan:{part}:{job_id}")
        assert json.loads(zlib.decompress(stored))["problem" if part == "request" else "plan"] in given.json().values()
        assert len(stored) < 0.6 * len(given.content)


def test_a_record_from_a_later_version_is_refused_not_misread(cluster):
    job_id = cluster.ended(cluster.submit(cluster.http.get("/v1/planners/coverage/example").json()))["id"]
    cluster.store.hset(f"commplan:job:{job_id}", "format", FORMAT + 1)
    reply = cluster.http.get(f"/v1/jobs/{job_id}")
    assert (reply.status_code, "Upgrade" in reply.json()["detail"]) == (409, True)
