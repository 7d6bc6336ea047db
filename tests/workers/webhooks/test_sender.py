"""Webhooks from real workers to a receiver of the test's own."""

import signal

import pytest

from commplan import Client
from tests.receiver import SECRET, SILENT, Receiver
from tests.requests import TINY
from tests.service import Cluster, eventually, signal_family
from workers.webhooks.sender import AT_ONCE, AT_ONCE_FOR_A_RECEIVER, RETRY_SECONDS


@pytest.fixture(scope="module")
def cluster():
    settings = {"webhook_hosts": "127.0.0.1", "webhook_secret": SECRET, "root_path": "/tools"}
    with Cluster(planners="coverage", **settings) as running:
        yield running


@pytest.fixture
def receiver():
    with Receiver() as listening:
        yield listening


def settled(cluster, job_id):
    return eventually(lambda: (state := cluster.job(job_id)["webhook"])["status"] != "pending" and state)


def test_the_ended_job_is_posted_signed_and_again_until_it_is_taken(cluster, receiver):
    receiver.answers["/a?token=hush"] = [500, 307]
    job_id = cluster.submit(TINY | {"webhook": (url := f"{receiver.url}/a?token=hush"), "name": "Zürich"})
    assert "500" in eventually(lambda: cluster.job(job_id)["webhook"]["error"])
    done = {"url": url, "status": "delivered", "attempts": 3, "error": None, "next_attempt_at": None}
    assert settled(cluster, job_id) == done
    job = cluster.job(job_id) | {"webhook": None}
    assert [body | {"webhook": None} for body in receiver.verified("/a?token=hush")] == [job] * 3
    assert {headers["webhook-id"] for _, headers in receiver.posts["/a?token=hush"]} == {f"job_{job_id}"}
    assert (receiver.connections, "hush" in cluster.log) == (3, False)


def test_it_is_given_up_on_410_or_after_the_last_attempt(cluster, receiver):
    receiver.answers |= {"/gone": [410], "/broken": [500] * 9}
    gone, broken = (cluster.submit(TINY | {"webhook": receiver.url + path}) for path in ("/gone", "/broken"))
    assert settled(cluster, gone).items() >= {"status": "failed", "attempts": 1}.items()
    cluster.store.hset(f"commplan:job:{broken}", "webhook_attempts", len(RETRY_SECONDS))
    assert settled(cluster, broken)["status"] == "failed"


def test_a_sweep_is_posted_once_and_a_revision_inherits_its_jobs_webhook(cluster, receiver):
    with Client(cluster.url) as client:
        sweep = client.submit_sweep("coverage", TINY["problem"], "seed", [1, 2], webhook=f"{receiver.url}/sweep")
        eventually(lambda: client.wait_sweep(sweep.id).webhook.status == "delivered")
        (posted,) = receiver.verified("/sweep")
        assert (posted["id"], [row["status"] for row in posted["rows"]]) == (sweep.id, ["succeeded"] * 2)
        first = client.wait(client.submit("coverage", TINY["problem"], webhook=f"{receiver.url}/job").id)
        assert settled(cluster, client.revise(first.id, {}).id)["url"] == f"{receiver.url}/job"
        assert client.revise(first.id, {}, webhook="").webhook is None


def test_a_host_that_is_not_listed_is_refused_with_no_connection(cluster, receiver):
    body = TINY | {"webhook": receiver.url.replace("127.0.0.1", "localhost")}
    for route, more in (("jobs", {}), ("validate", {}), ("sweeps", {"vary": {"field": "seed", "values": [1]}})):
        (error,) = cluster.http.post(f"/v1/planners/coverage/{route}", json=body | more).json()["errors"]
        assert (error["pointer"], "COMMPLAN_WEBHOOK_HOSTS" in error["detail"]) == ("/webhook", True)
    assert receiver.connections == 0


def test_a_silent_receiver_holds_up_no_solve_and_no_other_receiver(cluster, receiver):
    with Receiver() as silent:
        silent.answers["/"] = [SILENT] * 100
        waiting = [cluster.submit(TINY | {"webhook": silent.url}) for _ in range(AT_ONCE + 2)]
        assert settled(cluster, cluster.submit(TINY | {"webhook": receiver.url}))["attempts"] == 1
        jobs = [cluster.ended(job_id) for job_id in waiting]
        unanswered = [job for job in jobs if job["webhook"]["attempts"] and not job["webhook"]["error"]]
        assert len(unanswered) == AT_ONCE_FOR_A_RECEIVER
        for job_id in waiting:
            cluster.http.delete(f"/v1/jobs/{job_id}")
    eventually(lambda: not cluster.store.keys("commplan:webhook*"))


def test_it_survives_the_death_of_everything_in_the_middle_of_an_attempt(cluster, receiver):
    receiver.answers["/"] = [SILENT]
    job_id = cluster.submit(TINY | {"webhook": receiver.url})
    eventually(lambda: receiver.posts["/"])
    signal_family(cluster.worker.pid, signal.SIGKILL)
    cancelled = cluster.submit(TINY | {"webhook": f"{receiver.url}/cancelled"})
    cluster.http.post(f"/v1/jobs/{cancelled}/cancel")
    for process in (cluster.api, cluster.redis, cluster.worker):
        signal_family(process.pid, signal.SIGKILL)
        process.wait()
    cluster.start()
    assert [settled(cluster, one)["attempts"] for one in (job_id, cancelled)] == [2, 1]
    assert receiver.verified("/cancelled")[0]["status"] == "cancelled"
