"""Sweeps over HTTP, through the client, and with `--vary`."""

import csv
import io
import json
import signal
import subprocess
from datetime import datetime
from xml.etree import ElementTree

import pytest

from commplan import Client, InputError, ServiceError
from tests.requests import TINY, TINY_LONG, hard
from tests.service import COMMPLAN, Cluster, environment, eventually, signal_family

PROBLEM = {name: value for name, value in TINY["problem"].items() if name != "facilities"}
"""One facility covers a weight of 4, and two cover all 5."""
BEA = {"X-API-Key": "bea"}


@pytest.fixture(scope="module")
def cluster():
    with Cluster(planners="coverage", api_keys="ann,bea", max_queue_per_key=6, lease=2) as running:
        running.http.headers["X-API-Key"] = "ann"
        yield running


@pytest.fixture
def client(cluster):
    with Client(cluster.url, "ann", patience=0) as connected:
        yield connected


def post(cluster, field, values, body=TINY, **request):
    body = body | {"vary": {"field": field, "values": values}}
    return cluster.http.post("/v1/planners/coverage/sweeps", json=body, **request)


def queued(cluster):
    return cluster.http.get("/readyz").json()["queued"]


def test_each_value_is_an_ordinary_job_and_a_row(cluster):
    reply = post(cluster, "facilities", [2, 1], {"problem": PROBLEM, "name": "masts"})
    assert reply.status_code == 202
    path = reply.headers["Location"]
    sweep = cluster.http.get(path, params={"wait": 100}).json()
    assert (sweep["id"], sweep["status"], sweep["field"]) == (reply.json()["id"], "succeeded", "facilities")
    figures = [(row["value"], row["objective"], row["bound"], row["termination"]) for row in sweep["rows"]]
    assert figures == [(2, 5, 5, "optimal"), (1, 4, 4, "optimal")]
    first, second = (row["job"] for row in sweep["rows"])
    assert (cluster.job(first)["name"], cluster.result(first)["objective"]) == ("masts, facilities=2", 5)
    assert cluster.http.get(f"/v1/jobs/{second}/request").json()["problem"] == TINY["problem"]

    table = csv.DictReader(io.StringIO(cluster.http.get(path, params={"format": "csv"}).text))
    assert [(row["value"], row["job"], float(row["objective"])) for row in table] == [("2", first, 5), ("1", second, 4)]
    chart = ElementTree.fromstring(cluster.http.get(path, params={"format": "svg"}).content)
    assert len(chart.findall("{*}circle[@class='objective']")) == 2

    for method, route in (("GET", path), ("POST", f"{path}/cancel"), ("DELETE", path)):
        assert cluster.http.request(method, route, headers=BEA).status_code == 404
    cluster.http.delete(f"/v1/jobs/{first}")
    assert cluster.http.get(path).json() == sweep
    assert 0 < cluster.store.ttl(f"commplan:sweep:{sweep['id']}") <= 7 * 86_400
    assert cluster.http.delete(path).status_code == 204
    assert [cluster.http.get(gone).status_code for gone in (path, f"/v1/jobs/{second}")] == [404, 404]


@pytest.mark.parametrize(
    ("field", "values", "pointer", "words"),
    [
        ("facilities", [1, 2, -1], "/vary/values/2", "-1"),
        ("time_limit", [1, 1e9], "/vary/values/1", "COMMPLAN_MAX_TIME_LIMIT"),
        ("facilites", [1], "/vary/field", "`facilities`"),
        ("rang.most", [1], "/vary/field", "`range`"),
        ("range.most", [1], "/vary/field", "not an object"),
        ("sensors.3.weight", [1], "/vary/field", "numbered 0 to 2"),
        ("sensors.2.wieght", [1], "/vary/field", "`weight`"),
        ("sensors.2.weight", [1, -1], "/vary/values/1", "0"),
        ("facilities", [], "/vary/values", "at least 1"),
        ("seed", list(range(7)), "/vary/values", "COMMPLAN_MAX_QUEUE_PER_KEY"),
    ],
)
def test_one_bad_value_refuses_them_all(cluster, field, values, pointer, words):
    before = cluster.http.get("/v1/jobs").json()
    reply = post(cluster, field, values)
    assert reply.status_code == 422
    (error,) = reply.json()["errors"]
    assert (error["pointer"], words in error["detail"]) == (pointer, True), error
    assert cluster.http.get("/v1/jobs").json() == before


def test_the_client_submits_once_waits_exports_and_deletes(client):
    sweep, again = (
        client.submit_sweep("coverage", PROBLEM, "facilities", range(1, 3), idempotency_key="k") for _ in "12"
    )
    assert sweep.id == again.id
    with pytest.raises(InputError, match="different request"):
        client.submit_sweep("coverage", PROBLEM, "facilities", [1], idempotency_key="k")
    assert [row.objective for row in client.wait_sweep(sweep.id).rows] == [4, 5]
    assert client.export_sweep(sweep.id, "csv").startswith(b"value,job,status,objective,bound,termination")
    client.delete_sweep(sweep.id)
    with pytest.raises(ServiceError, match="no such sweep"):
        client.wait_sweep(sweep.id)


def test_cancel_keeps_the_best_plan_and_a_sweep_is_queued_whole_or_not_at_all(cluster, client):
    body = hard()
    sweep = client.submit_sweep("coverage", body["problem"], "seed", range(4), body["options"])
    so_far = cluster.result(sweep.rows[0].job)["objective"]
    assert (post(cluster, "seed", [0, 1, 2, 3]).status_code, queued(cluster)) == (429, 3)
    assert client.wait_sweep(sweep.id, timeout=0).status == "running"
    first, *rest = (ended := client.cancel_sweep(sweep.id)).rows
    assert (ended.status, first.termination) == ("cancelled", "cancelled")
    assert first.objective == client.result(first.job).objective >= so_far
    assert {(row.status, row.objective, cluster.job(row.job)["attempts"]) for row in rest} == {("cancelled", None, 0)}


def test_a_sweep_takes_its_keys_turn_and_survives_a_crash_of_everything(cluster):
    signal_family(cluster.worker.pid, signal.SIGSTOP)
    sweep = post(cluster, "facilities", [1, 2, 3], TINY_LONG).json()
    hers = cluster.submit(TINY_LONG, headers=BEA)
    for process in (cluster.redis, cluster.worker, cluster.api):
        signal_family(process.pid)
        process.wait()
    cluster.start()
    rows = cluster.http.get(sweep["links"]["self"], params={"wait": 100}).json()["rows"]
    assert [row["objective"] for row in rows] == [4, 5, 5]
    jobs = cluster.http.get(f"/v1/jobs/{hers}", headers=BEA).json(), cluster.job(rows[1]["job"])
    assert datetime.fromisoformat(jobs[0]["started_at"]) < datetime.fromisoformat(jobs[1]["started_at"])
    assert eventually(lambda: [len(cluster.logged("job ended", job_id=row["job"])) for row in rows] == [1, 1, 1])


def vary(*flags):
    command, settings = [*COMMPLAN, "solve", "coverage", "-", *flags], environment(api_key="ann")
    return subprocess.run(command, input=json.dumps({"problem": PROBLEM}), env=settings, capture_output=True, text=True)


def test_vary_prints_the_table_with_no_service():
    done = vary("--vary", "facilities=1..2")
    assert (done.returncode, [line.split() for line in done.stdout.splitlines()]) == (
        0,
        [
            ["facilities", "status", "objective", "bound", "termination"],
            ["1", "succeeded", "4", "4", "optimal"],
            ["2", "succeeded", "5", "5", "optimal"],
        ],
    )


def test_vary_works_through_a_service_in_another_format(cluster):
    done = vary("--set", "facilities=1", "--vary", "range=0.5,20", "--format", "json", "--url", cluster.url)
    rows = json.loads(done.stdout)["rows"]
    assert [(row["value"], cluster.result(row["job"])["objective"]) for row in rows] == [(0.5, 3), (20, 5)]


def test_an_item_of_a_list_can_be_set_and_varied():
    flags = "--set facilities=1 --set sensors.0.weight=6 --vary sensors.2.weight=1,9 --format json"
    assert [row["objective"] for row in json.loads(vary(*flags.split()).stdout)["rows"]] == [7, 9]


def test_vary_checks_every_value_before_it_solves_one():
    done = vary("--vary", "facilities=1,-1")
    assert (done.returncode, done.stdout, done.stderr.startswith("commplan: /vary/values/1")) == (2, "", True)
