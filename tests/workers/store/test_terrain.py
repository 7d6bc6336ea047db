"""Terrain reaches workers through the store, and lasts as long as a key lists it or a job holds it."""

import signal

import numpy as np
import pytest
from affine import Affine

from commplan.solving.kernels import cache_folder
from tests.commplan.terrain.samples import geotiff, hills
from tests.service import Cluster, eventually, signal_family
from tests.terrain import across_the_ridge, ground_under, ridge, upload
from workers.store.connection import UNHELD_SECONDS


class Machines(Cluster):
    """The API and the worker share compiled kernels and nothing else on disk."""

    def cache(self, machine):
        (folder := self.folder / machine).mkdir(exist_ok=True)
        if not (folder / "kernels").exists():
            (folder / "kernels").symlink_to(cache_folder())
        return folder

    def spawn(self, command, **settings):
        if "api" in command:
            (operator := self.folder / "operator").mkdir(exist_ok=True)
            settings |= {"cache_dir": self.cache("api"), "terrain_dir": operator, "terrain_cache_mb": 0}
        elif "worker" in command:
            settings |= {"cache_dir": self.cache("worker")}
        return super().spawn(command, **settings)

    def terrain_keys(self):
        return sorted(name.decode() for name in self.store.keys("commplan:terrain*"))

    def worker_blocks(self, terrain_id):
        return list((self.cache("worker") / "terrain").glob(f"{terrain_id}-*"))


@pytest.fixture(scope="module")
def running():
    with Machines(planners="coverage") as machines:
        yield machines


@pytest.fixture
def cluster(running):
    running.store.flushall()
    yield running
    signal_family(running.worker.pid, signal.SIGCONT)


def test_a_worker_fetches_only_the_blocks_under_its_job(cluster):
    terrain_id = upload(cluster, ridge(shape=(1000, 1000)))
    assert cluster.result(cluster.ended(cluster.submit(across_the_ridge([terrain_id])))["id"])["objective"] == 1
    assert len(cluster.worker_blocks(terrain_id)) == 1


def test_a_job_keeps_the_ground_that_auto_meant_and_frees_it_when_it_goes(cluster):
    body, terrain_id = across_the_ridge("auto"), upload(cluster, ridge(800))
    signal_family(cluster.worker.pid, signal.SIGSTOP)
    first, second = cluster.submit(body), cluster.submit(body)
    cluster.http.delete(f"/v1/terrain/{terrain_id}")
    flat = upload(cluster, ridge(0, (80, 200), cell=0.0005))
    assert cluster.http.post("/v1/links", json={"job": first}).status_code == 409
    signal_family(cluster.worker.pid, signal.SIGCONT)
    later = cluster.submit(body)
    assert [cluster.result(cluster.ended(job_id)["id"])["objective"] for job_id in (first, second, later)] == [1, 1, 2]

    cluster.http.delete(f"/v1/jobs/{first}")
    assert b"near" in cluster.http.get(f"/v1/jobs/{second}/result?format=csv").raise_for_status().content
    own = cluster.http.post("/v1/links", json={"job": second, "profiles": True}).raise_for_status().json()
    assert set(own["links"][0]["profile"]["ground"]) == {500}
    assert cluster.http.post("/v1/links", json={"job": later, "terrain": [terrain_id]}).status_code == 422
    assert cluster.http.post("/v1/links", json={"job": second, "terrain": [terrain_id]}).status_code == 200
    for address in (f"jobs/{second}", f"jobs/{later}", f"terrain/{flat}"):
        cluster.http.delete(f"/v1/{address}").raise_for_status()
    assert cluster.terrain_keys() == []


def test_terrain_that_is_uploaded_again_outlives_the_job_that_held_it(cluster):
    terrain_id = upload(cluster, ridge())
    job_id = cluster.submit(across_the_ridge([terrain_id]), headers={"Idempotency-Key": "once"})
    cluster.http.delete(f"/v1/terrain/{terrain_id}")
    assert cluster.submit(across_the_ridge([terrain_id]), headers={"Idempotency-Key": "once"}) == job_id
    upload(cluster, ridge())
    cluster.http.delete(f"/v1/jobs/{job_id}")
    request = across_the_ridge([terrain_id])["problem"]
    pair = {"from": request["sites"][0], "to": request["sensors"][1]}
    body = {"terrain": [terrain_id], "link_budget": request["link_budget"], "pairs": [pair]}
    assert ground_under(cluster.http.post("/v1/links", json=body)) == 1400


def test_an_expired_job_frees_deleted_terrain(cluster):
    terrain_id = upload(cluster, ridge())
    signal_family(cluster.worker.pid, signal.SIGSTOP)
    job_id = cluster.submit(across_the_ridge([terrain_id]))
    cluster.http.delete(f"/v1/terrain/{terrain_id}")
    cluster.store.hset(f"commplan:job:{job_id}", "keep", 1)
    assert cluster.terrain_keys()
    cluster.http.post(f"/v1/jobs/{job_id}/cancel")
    eventually(lambda: cluster.terrain_keys() == [])


def test_the_operators_file_is_in_the_store_only_for_jobs(cluster):
    (file := cluster.folder / "operator" / "ridge.tif").write_bytes(ridge(600))
    cluster.http.post("/v1/planners/coverage/validate", json=across_the_ridge("auto")).raise_for_status()
    assert cluster.terrain_keys() == []
    signal_family(cluster.worker.pid, signal.SIGSTOP)
    job_id = cluster.submit(across_the_ridge("auto"))
    (copy,) = cluster.store.keys("commplan:terrain:operator:*")
    assert cluster.store.ttl(copy) == -1
    signal_family(cluster.worker.pid, signal.SIGCONT)
    assert cluster.result(cluster.ended(job_id)["id"])["objective"] == 1
    assert (cluster.terrain_keys(), 0 < cluster.store.ttl(copy) <= UNHELD_SECONDS) == ([copy.decode()], True)
    cluster.store.delete(copy)
    assert cluster.http.post("/v1/links", json={"job": job_id}).json()["links"][0]["holds"]
    revised = cluster.http.post(f"/v1/jobs/{job_id}/revise", json={"patch": {}}).json()["id"]
    assert cluster.result(cluster.ended(revised)["id"])["objective"] == 1
    file.unlink()
    assert cluster.http.post("/v1/links", json={"job": job_id}).json()["links"][0]["holds"]
    cluster.store.delete(copy)
    assert "COMMPLAN_TERRAIN_DIR" in cluster.http.post("/v1/links", json={"job": job_id}).json()["detail"]


def test_copies_of_the_operators_files_never_fill_the_store(cluster):
    def submit(height):
        (file := cluster.folder / "operator" / "ridge.tif").write_bytes(ridge(height))
        try:
            return cluster.http.post("/v1/planners/coverage/jobs", json=across_the_ridge("auto"))
        finally:
            file.unlink()

    cluster.ended(submit(610).json()["id"])
    (idle,) = cluster.store.keys("commplan:terrain:operator:*")
    signal_family(cluster.worker.pid, signal.SIGSTOP)
    # The ballast alone is over three quarters of the store, since the clients' buffers come and go.
    cluster.store.setrange("ballast", 126 * 2**20, "x")
    cluster.store.config_set("maxmemory", "164mb")
    try:
        assert (submit(620).status_code, cluster.store.exists(idle), submit(630).status_code) == (202, 0, 429)
    finally:
        cluster.store.config_set("maxmemory", "1024mb")


def test_a_wide_view_comes_from_stored_overviews_or_from_ones_made_for_an_older_upload(cluster):
    rows, columns = np.mgrid[:1500, :1500]
    slope = geotiff((500 + rows + columns).astype(np.int16), corners=Affine(0.001, 0, 8, 0, -0.001, 47))
    name = f"commplan:terrain:open:{upload(cluster, slope)}"
    own, query = [str(number) for number in range(36)], "west=8&south=45.5&east=9.5&north=47&rows=50&columns=50"
    blocks, centres = dict(zip(own, cluster.store.hmget(name, own), strict=True)), 30 * np.arange(50) + 14.5
    cluster.store.hdel(name, *own)
    for _ in range(2):
        heights = cluster.http.get(f"/v1/heights?{query}").json()["values"]
        assert heights == pytest.approx(500 + centres[:, None] + centres, abs=0.1)
        cluster.store.hset(name, mapping=blocks)
        cluster.store.hdel(name, *range(36, 50))


def test_a_full_store_refuses_an_upload_and_keeps_no_part_of_it(cluster):
    cluster.store.config_set("maxmemory", 1)
    try:
        reply = cluster.http.post("/v1/terrain", content=ridge(500))
    finally:
        cluster.store.config_set("maxmemory", "1024mb")
    assert (reply.status_code, "is full" in reply.json()["detail"], cluster.terrain_keys()) == (503, True, [])


def test_a_path_that_leaves_the_terrain_fails_the_job_with_its_own_message(cluster):
    sides = [
        upload(cluster, geotiff(hills(40, 40) * 0, corners=Affine(0.001, 0, west, 0, -0.001, 47))) for west in (8, 8.06)
    ]
    body = across_the_ridge(sides)
    # So many that the paths which the API tries, to estimate the time, miss the one that crosses the gap.
    body["problem"]["sensors"] += [{"lon": 8.02 + row * 1e-6, "lat": 46.98} for row in range(10_000)]
    error = cluster.ended(cluster.submit(body))["error"]
    assert (error["code"], "N46E008" in error["detail"], "cannot read" in error["detail"]) == (
        "invalid_request",
        True,
        False,
    )
