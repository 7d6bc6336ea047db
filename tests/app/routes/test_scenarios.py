"""Labels, search, keeping and revising."""

import json
import signal
import time

import pytest

import commplan
from commplan import Client, InputError
from commplan.fields import merged
from tests.requests import TINY
from tests.service import Cluster, eventually, signal_family
from tests.terrain import across_the_ridge, ridge, upload
from workers.store.search import AT_ONCE

OTHER = {"X-API-Key": "bea"}


@pytest.fixture(scope="module")
def cluster():
    with Cluster(planners="coverage,mobile-mesh", api_keys="ann,bea", max_kept_jobs=2) as running:
        running.http.headers["X-API-Key"] = "ann"
        yield running


@pytest.fixture
def client(cluster):
    cluster.store.flushall()
    with Client(cluster.url, "ann") as connected:
        yield connected
    print(*(line["traceback"] for line in cluster.logged("request failed")))
    signal_family(cluster.worker.pid, signal.SIGCONT)


def names(found):
    return [one.name for one in found]


def test_jobs_are_found_by_labels_and_by_a_part_of_their_name(cluster, client):
    for name, labels in (("Über north", {"op": "a", "at": "10:30"}), ("über south", {"op": "a"}), (None, {"op": "b"})):
        job = client.submit("coverage", TINY["problem"], name=name, labels=labels)
        assert job.labels == labels
    cluster.submit(TINY | {"labels": {"op": "a"}}, headers=OTHER)
    assert (
        names(client.list_jobs(labels={"op": "a"}))
        == names(client.list_jobs(name="ÜBER"))
        == ["über south", "Über north"]
    )
    assert names(client.list_jobs(labels={"op": "a", "at": "10:30"})) == ["Über north"]
    assert names(client.list_jobs(labels={"op": "b"}, name="north")) == []
    assert client.change(job.id, name="east").labels == {"op": "b"}
    assert client.change(job.id, labels={"x": "y"}).name == "east"
    assert (names(client.list_jobs(labels={"x": "y"})), names(client.list_jobs(labels={"op": "b"}))) == (["east"], [])
    assert cluster.http.patch(job.links.self, json={"name": None}).json()["name"] is None
    assert cluster.http.patch(job.links.self, json={"name": "mine"}, headers=OTHER).status_code == 404


def test_a_search_pages_through_more_jobs_than_one_script_reads(cluster, client):
    signal_family(cluster.worker.pid, signal.SIGSTOP)
    for name in "abc":
        client.submit_sweep("coverage", TINY["problem"], "seed", range(AT_ONCE // 3 + 9), name=name, labels={"s": name})
    assert names(client.list_jobs(labels={"s": "a"})) == [f"a, seed={seed}" for seed in range(AT_ONCE // 3 + 9)][::-1]
    assert (names(client.list_sweeps()), names(client.list_sweeps(labels={"s": "b"}))) == (["c", "b", "a"], ["b"])
    page = cluster.http.get("/v1/sweeps?limit=2").json()
    (last,) = cluster.http.get("/v1/sweeps", params={"cursor": page["next_cursor"]}).json()["sweeps"]
    client.delete_sweep(last["id"])
    assert (last["name"], names(client.list_sweeps())) == ("a", ["c", "b"])
    assert cluster.http.get("/v1/sweeps", headers=OTHER).json()["sweeps"] == []


def test_bad_changes_and_filters_name_their_field(cluster, client):
    path = f"/v1/jobs/{cluster.submit(TINY)}"
    too_many = {str(number): "" for number in range(21)}
    for body, pointer in (
        ({"labels": too_many}, "/labels"),
        ({"labels": {"a": 1}}, "/labels/a"),
        ({"kep": True}, "/kep"),
    ):
        assert cluster.http.patch(path, json=body).json()["errors"][0]["pointer"] == pointer
    assert cluster.http.get("/v1/jobs?label=op").json()["errors"][0]["pointer"] == "/label"
    with pytest.raises(InputError, match="Webhooks are off"):
        client.submit("coverage", TINY["problem"], webhook="https://hooks.test/")


def test_a_kept_job_outlives_its_expiry_with_its_terrain_until_it_is_let_go(cluster, client):
    signal_family(cluster.worker.pid, signal.SIGSTOP)
    terrain_id = upload(cluster, ridge())
    early, late, third = (cluster.submit(across_the_ridge([terrain_id])) for _ in range(3))
    client.delete_terrain(terrain_id)
    for job_id, milliseconds in ((early, 1), (late, 2000), (third, 2000)):
        cluster.store.hset(f"commplan:job:{job_id}", "keep", milliseconds)
    client.change(early, keep=True)
    signal_family(cluster.worker.pid, signal.SIGCONT)
    assert client.wait(late).expires_at
    assert client.change(late, keep=True).expires_at is None
    with pytest.raises(InputError, match="MAX_KEPT_JOBS"):
        client.change(third, keep=True)
    eventually(lambda: len(list(client.list_jobs())) == 2)
    time.sleep(0.1)
    assert [(job.keep, client.links(job=job.id).links[0].holds) for job in client.list_jobs()] == [(True, True)] * 2
    client.delete(early)
    assert client.change(late, keep=False).expires_at
    eventually(lambda: not cluster.store.keys("commplan:terrain*") and not cluster.store.keys("commplan:kept:*"))
    assert list(client.list_jobs()) == []


@pytest.mark.parametrize(
    ("target", "patch", "result"),
    [
        ({"a": {"b": "c"}}, {"a": {"b": "d", "c": None}}, {"a": {"b": "d"}}),
        ({"a": [{"b": "c"}]}, {"a": [1]}, {"a": [1]}),
        ({"e": None}, {"a": 1}, {"e": None, "a": 1}),
        ([1, 2], {"a": "b", "c": None}, {"a": "b"}),
        ({}, {"a": {"bb": {"ccc": None}}}, {"a": {"bb": {}}}),
    ],
)
def test_merging_gives_the_results_of_rfc_7396(target, patch, result):
    assert merged(target, patch) == result


def test_a_revision_is_the_patched_problem_started_from_the_plan_on_the_same_ground(cluster, client):
    terrain_id = upload(cluster, ridge())
    forest = {"type": "Polygon", "coordinates": [[[8, 46.9], [8.1, 46.9], [8.1, 47], [8, 47], [8, 46.9]]]}
    cover = {"type": "Feature", "properties": {"surroundings": "open"}, "geometry": forest}
    cover_id = client.upload_land_cover(json.dumps(cover).encode()).id
    problem = across_the_ridge([terrain_id])["problem"] | {"land_cover": [cover_id]}
    first = client.wait(client.submit("coverage", problem, {"seed": 3}, name="a", labels={"op": "a"}).id)
    client.delete_terrain(terrain_id)
    client.delete_land_cover(cover_id)
    patch = {"link_budget": {"node": {"antenna_height": 2500}}}
    second = client.revise(first.id, patch, {"time_limit": 20}, idempotency_key="once")
    plan = cluster.result(first.id)["plan"]
    client.delete(first.id)
    assert client.revise(first.id, patch, {"time_limit": 20}, idempotency_key="once").id == second.id
    assert (second.based_on, second.name, second.labels) == (first.id, "a", {"op": "a"})
    request = cluster.http.get(second.links.request).json()
    assert (request["initial_plan"], request["options"]) == (plan, {"seed": 3, "time_limit": 20})
    assert request["problem"]["link_budget"].keys() >= problem["link_budget"].keys()
    assert client.result(client.wait(second.id).id).objective == 2
    with pytest.raises(InputError, match="/patch/facilites"):
        client.revise(second.id, {"facilites": 2})
    assert cluster.http.post(f"{second.links.self}/revise", json={"patch": {}}, headers=OTHER).status_code == 404
    signal_family(cluster.worker.pid, signal.SIGSTOP)
    assert cluster.http.post(f"/v1/jobs/{cluster.submit(TINY)}/revise", json={"patch": {}}).status_code == 409


def stations_until(last, plan):
    stays = ((one["id"], stay) for one in plan["vehicles"] for sortie in one["sorties"] for stay in sortie["stays"])
    return {
        (vehicle, stay["site"], period)
        for vehicle, stay in stays
        for period in range(stay["first_period"], min(last, stay["last_period"]) + 1)
    }


def test_a_replan_keeps_the_past_and_each_period_has_its_own_signal(cluster, client):
    problem = commplan.example("mobile-mesh")["problem"]
    first = client.wait(client.submit("mobile-mesh", problem, {"max_iterations": 1}).id)
    second = client.wait(client.revise(first.id, {"frozen_until": 3600, "sensors": problem["sensors"][:1]}).id)
    before, after = (stations_until(12, cluster.result(job.id)["plan"]) for job in (first, second))
    assert before == after != set()
    start, later = (cluster.http.get(f"{first.links.self}/signal?period={period}").json() for period in (0, 20))
    assert (start["values"] != later["values"], "period 20" in str(later["notes"])) == (True, True)
    for path in ("signal?period=24", "result?format=kmz&period=24", "result?format=csv&period=0"):
        assert cluster.http.get(f"{first.links.self}/{path}").json()["errors"][0]["pointer"] == "/period"


def test_a_sweeps_large_values_are_summarised_and_their_jobs_have_them_whole(cluster, client):
    lists = [[[0, 0]], [[x, 0] for x in range(1000)]]
    sweep = client.wait_sweep(client.submit_sweep("coverage", {"range": 1, "facilities": 1}, "sensors", lists).id)
    assert [row.value for row in sweep.rows] == [lists[0], "#2: list of 1,000 items"]
    assert cluster.http.get(f"/v1/jobs/{sweep.rows[1].job}/request").json()["problem"]["sensors"] == lists[1]
    assert b"[999,0]" not in client.export_sweep(sweep.id, "svg")
