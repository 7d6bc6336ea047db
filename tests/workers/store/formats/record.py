"""Writes the sample of a new storage format: `python -m tests.workers.store.formats.record`."""

import base64
import json
import signal
import zlib
from pathlib import Path

import commplan
from commplan.registry import NAMES
from tests.receiver import SECRET, Receiver
from tests.requests import TINY, hard
from tests.service import Cluster, eventually, signal_family
from tests.terrain import across_the_ridge, ridge, upload
from workers.store.records import FORMAT

PASSING = ("commplan:workers", "commplan:offers", "commplan:expiring", "commplan:expiring-sweeps")


def sweep(cluster):
    body = TINY | {"name": "a sweep", "labels": {"kind": "sweep"}, "vary": {"field": "facilities", "values": [1, 2]}}
    return cluster.http.post("/v1/planners/coverage/sweeps", json=body).json()["links"]["self"]


def make_jobs(cluster):
    """Returns the sweeps' paths."""
    ended = sweep(cluster)
    for planner in NAMES:
        body = commplan.example(planner) | {"name": f"the {planner} example"}
        cluster.ended(cluster.submit(body, planner, headers={"Idempotency-Key": planner}))
    terrain_id = upload(cluster, ridge(), name="deleted, and held by two jobs")
    upload(cluster, ridge(300), name="listed")
    cluster.ended(cluster.submit(across_the_ridge([terrain_id])))
    kept = cluster.ended(cluster.submit(TINY | {"labels": {"kind": "kept"}}))["id"]
    cluster.http.patch(f"/v1/jobs/{kept}", json={"keep": True})
    with Receiver() as receiver:
        revised = cluster.http.post(f"/v1/jobs/{kept}/revise", json={"patch": {}, "webhook": receiver.url}).json()["id"]
        eventually(lambda: cluster.job(revised)["webhook"]["status"] == "delivered")
    cluster.worker.terminate()
    cluster.worker.wait()
    cluster.http.post(f"/v1/jobs/{cluster.submit(TINY)}/cancel")
    cluster.start()
    doomed = cluster.submit(hard())
    for attempt in (1, 2, 3):
        cluster.solver_of(doomed, attempt).kill()
    cluster.ended(doomed)
    cluster.result(cluster.submit(hard(time_limit=1)))
    signal_family(cluster.worker.pid, signal.SIGSTOP)
    cluster.submit(TINY)
    cluster.submit(across_the_ridge([terrain_id]))
    cluster.http.delete(f"/v1/terrain/{terrain_id}")
    return ended, sweep(cluster)


def content(store, name):
    kind = store.type(name).decode()
    if name.startswith(("commplan:request:", "commplan:result:")):
        return "zlib", zlib.decompress(store.get(name)).decode()
    if kind == "string":
        return kind, store.get(name).decode()
    if kind == "set":
        return kind, sorted(member.decode() for member in store.smembers(name))
    if name.startswith("commplan:terrain:"):
        return "base64", {
            field.decode(): base64.b64encode(part).decode() for field, part in store.hgetall(name).items()
        }
    if kind == "hash":
        return kind, {field.decode(): value.decode() for field, value in store.hgetall(name).items()}
    return kind, {member.decode(): score for member, score in store.zrange(name, 0, -1, withscores=True)}


if __name__ == "__main__":
    with Cluster(webhook_hosts="127.0.0.1", webhook_secret=SECRET) as cluster:
        sweeps = [cluster.http.get(path).json() for path in make_jobs(cluster)]
        names = sorted(name.decode() for name in cluster.store.keys("commplan:*"))
        keys = {name: content(cluster.store, name) for name in names if name not in PASSING}
        sample = {"jobs": cluster.http.get("/v1/jobs").json()["jobs"], "sweeps": sweeps, "keys": keys}
        sample |= cluster.http.get("/v1/terrain").json()
    with (Path(__file__).parent / f"{FORMAT}.json").open("x") as file:
        json.dump(sample, file, indent=1)
