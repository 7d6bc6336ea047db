"""A service shared by two keys: lanes, turns and caps, and what Celery's own tools see and do."""

import subprocess
from datetime import datetime

import pytest
from celery import Celery

from tests.requests import TINY, TINY_LONG, TINY_OPTIMUM, hard
from tests.service import COMMPLAN, Cluster, environment, eventually, signal_family
from workers.pool.dispatcher import lanes_with_room

BEA = {"X-API-Key": "bea"}


@pytest.fixture(scope="module")
def shared_cluster():
    with Cluster(planners="coverage", api_keys="ann,bea", max_queue=10, cores=2) as running:
        running.http.headers["X-API-Key"] = "ann"
        yield running


@pytest.fixture
def cluster(shared_cluster):
    yield shared_cluster
    for headers in ({}, BEA):
        for job in shared_cluster.http.get("/v1/jobs", headers=headers).json()["jobs"]:
            shared_cluster.http.delete(job["links"]["self"], headers=headers)


@pytest.fixture
def long_job(cluster):
    job_id = cluster.submit(hard())
    cluster.solver_of(job_id).suspend()  # it holds its slot as well, and leaves the cores to other tests
    return job_id


@pytest.fixture
def control(cluster):
    """As `celery -b URL` or Flower has it, knowing nothing of commplan."""
    with Celery(broker=cluster.settings["redis_url"], set_as_current=False) as app:
        yield app.control


def ask(control, question):
    return eventually(lambda: [*(getattr(control.inspect(timeout=5, limit=1), question)() or {}).values()])[0]


def test_room_is_the_slots_and_one_short_job_more():
    assert [lanes_with_room(1, *running) for running in ((0, 0), (0, 1), (1, 0), (1, 1))] == [
        {"short", "long"},
        {"short"},
        {"long"},
        set(),
    ]
    reached, waiting = set(), [(0, 0)]
    while waiting:
        reached.add((short := waiting[-1][0], long := waiting.pop()[1]))
        steps = [(short + (lane == "short"), long + (lane == "long")) for lane in lanes_with_room(4, short, long)]
        waiting += set(steps) - reached
    assert reached == {(short, long) for short in range(5) for long in range(5 - short)} | {(1, 4)}


def test_a_short_job_is_served_beside_a_long_one_which_has_every_core(cluster, long_job):
    behind, short = cluster.submit(TINY_LONG), cluster.submit(TINY)
    assert cluster.ended(short)["status"] == "succeeded"
    assert cluster.result(short)["objective"] == TINY_OPTIMUM
    assert [cluster.job(job_id)["status"] for job_id in (long_job, behind)] == ["running", "queued"]
    assert cluster.logged("job started", job_id=long_job)[0]["threads"] == 2


def test_short_jobs_do_not_starve_a_long_one(cluster):
    running, waiting = (cluster.submit(hard(time_limit=10)) for _ in range(2))
    assert cluster.ended(cluster.submit(TINY_LONG))["status"] == "succeeded"
    assert [cluster.job(job_id)["status"] for job_id in (running, waiting)] == ["running", "queued"]


def test_keys_take_turns_each_within_its_own_cap_and_a_job_shows_its_place(cluster, long_job):
    batch = [cluster.submit(TINY_LONG) for _ in range(5)]
    refused = cluster.http.post("/v1/planners/coverage/jobs", json=TINY)
    assert (refused.status_code, "COMMPLAN_MAX_QUEUE_PER_KEY" in refused.json()["detail"]) == (429, True)
    hers = [cluster.http.post("/v1/planners/coverage/jobs", json=TINY_LONG, headers=BEA).json() for _ in range(2)]
    assert [job["place"] for job in hers] == [1, 3]
    assert [job["place"] for job in cluster.http.get("/v1/jobs").json()["jobs"]] == [7, 6, 5, 4, 2, None]
    assert hers[0]["waiting"] == "Waiting for its turn among the long jobs."
    assert 'commplan_lane_depth{lane="long"} 7.0' in cluster.http.get("/metrics").text
    assert eventually(lambda: cluster.store.llen("commplan.long.coverage") == 7)

    cluster.http.delete(f"/v1/jobs/{long_job}")
    ended = [cluster.ended(job_id) for job_id in batch]
    ended += [cluster.http.get(job["links"]["self"], headers=BEA).json() for job in hers]
    ended.sort(key=lambda job: datetime.fromisoformat(job["started_at"]))
    assert [job["id"] for job in ended] == [hers[0]["id"], batch[0], hers[1]["id"], *batch[1:]]
    assert {(job["place"], job["waiting"]) for job in ended} == {(None, None)}


def test_celery_shows_a_running_job_by_its_id_and_revoking_cancels_it(cluster, long_job, control):
    queued = cluster.submit(TINY_LONG)
    (task,) = ask(control, "active")
    assert (task["id"], task["name"]) == (long_job, "commplan.solve")
    assert task["delivery_info"]["routing_key"] == "commplan.long.coverage"
    assert all(ask(control, question) for question in ("stats", "conf", "registered"))  # Flower asks these too
    control.revoke([long_job, queued])
    assert [cluster.ended(job_id)["status"] for job_id in (long_job, queued)] == ["cancelled"] * 2
    assert eventually(lambda: ask(control, "active") == [])
    assert cluster.ended(cluster.submit(TINY_LONG))["status"] == "succeeded"


def test_flowers_terminate_button_cancels_the_job_and_is_answered(cluster, long_job, control):
    (reply,) = control.terminate(long_job, reply=True, limit=1, timeout=60)
    assert [list(answer) for answer in reply.values()] == [["ok"]]
    assert cluster.ended(long_job)["status"] == "cancelled"
    assert cluster.ended(cluster.submit(TINY_LONG))["status"] == "succeeded"


def test_flowers_events_name_the_job(cluster, control):
    submitted, seen = [], set()

    def note(event):
        if not submitted:  # Redis keeps no event for a late listener, and only an event shows that this one listens
            submitted.append(cluster.submit(TINY))
        elif event.get("uuid") in submitted:  # an earlier test's task may still be ending
            seen.add(event["type"])
        receiver.should_stop = len(seen) == 3

    assert control.enable_events(reply=True, limit=1, timeout=60)
    with control.app.connection() as connection:
        receiver = control.app.events.Receiver(connection, handlers={"*": note})
        receiver.capture(limit=60, timeout=60)
    control.disable_events()
    assert seen == {"task-received", "task-started", "task-succeeded"}


def test_a_worker_can_be_drained_shut_down_and_given_queues(cluster, control):
    control.cancel_consumer("commplan.long.coverage", reply=True, limit=1, timeout=60)
    job_id = cluster.submit(TINY_LONG)
    assert cluster.ended(cluster.submit(TINY))["status"] == "succeeded"
    assert eventually(lambda: "--queues long.coverage" in cluster.job(job_id)["waiting"])
    short = cluster.submit(hard(time_limit=10))
    cluster.solver_of(short).suspend()
    control.shutdown()
    assert (cluster.worker.wait(60), cluster.job(short)["status"]) == (0, "queued")

    worker = cluster.spawn([*COMMPLAN, "worker", "--queues", "long"])
    try:
        assert cluster.ended(job_id)["status"] == "succeeded"
        names = {queue["name"] for queue in ask(control, "active_queues")}
        assert names == {"commplan.long.coverage", "commplan.long.coverage.links"}
        assert "--queues short.coverage" in cluster.job(short)["waiting"]
    finally:
        signal_family(worker.pid)


def test_a_queue_that_does_not_exist_is_refused_at_the_start():
    done = subprocess.run([*COMMPLAN, "worker", "--queues", "slow"], env=environment(), capture_output=True, text=True)
    assert (done.returncode, "'slow' selects no queue; give one of short, long" in done.stderr) == (2, True)
