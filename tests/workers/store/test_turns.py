"""The order in which jobs are claimed, on a real Redis with no worker, against a plain model of taking turns."""

import random
from collections import Counter

import pytest

from tests.service import RedisAlone
from workers.store.connection import Store
from workers.store.jobs import About, Accepted, Admission, Jobs, Submission
from workers.store.leases import AttemptOutcome, Leases, Update
from workers.store.queues import QUEUES, group_serving, selected
from workers.store.statistics import queue_depths

TERMS = Admission(keep_seconds=60, short_time_limit=10, most_queued=1000, most_queued_for_a_key=1000)
SHORT, LONG = 10, 10.5


@pytest.fixture(scope="module")
def server():
    with RedisAlone() as running:
        running.store.config_set("appendfsync", "no")
        yield running


@pytest.fixture
def store(server):
    server.store.flushall()
    return Store(server.settings["redis_url"])


def submit(store, owner, planner="coverage", time_limit=SHORT):
    submission, accepted = Submission(planner, b"{}", "request", None), Accepted(About(), time_limit, [], False)
    return Jobs(store, owner).submit(submission, accepted, TERMS).id


def claimed(store, queues=QUEUES):
    return [claim.job_id for claim in iter(lambda: Leases(store, 60).claim(queues), None)]


def test_keys_take_turns_whatever_their_planners(store):
    batch = [submit(store, "a", planner) for planner in ("tdma", "coverage", "relays", "coverage")]
    other = [submit(store, "b") for _ in range(2)]
    assert claimed(store) == [batch[0], other[0], batch[1], other[1], batch[2], batch[3]]


def test_a_key_that_sends_one_job_at_a_time_gets_no_more_than_its_turn(store):
    batch, order, leases = [submit(store, "a") for _ in range(4)], [], Leases(store, 60)
    submit(store, "b")
    for _ in range(8):
        order.append(leases.claim(QUEUES).job_id in batch)
        if not order[-1]:
            submit(store, "b")
    assert order == [True, False] * 4


def test_the_lanes_take_turns(store):
    short, long = ([submit(store, "a", time_limit=limit) for _ in range(3)] for limit in (SHORT, LONG))
    assert claimed(store) == [job for pair in zip(short, long, strict=True) for job in pair]


def test_a_queue_that_nobody_takes_holds_up_no_other(store):
    stuck, free = submit(store, "a", "tdma"), submit(store, "a")
    assert (claimed(store, selected([], ["coverage"])), claimed(store)) == ([free], [stuck])


@pytest.mark.parametrize("planners", [["tdma"], ["tdma", "relays"]])
@pytest.mark.parametrize(("rival", "rivals_limit"), [("b", LONG), ("a", SHORT)])
def test_turns_taken_on_other_workers_starve_no_key_and_no_lane(store, planners, rival, rivals_limit):
    """Before each claim here, workers with other queues serve a long job of the first key."""
    here, elsewhere = selected([], planners), selected(["long"], ["relays"])
    awaited, order = submit(store, "a", "tdma", LONG), []
    for _ in range(2):
        submit(store, rival, "tdma", rivals_limit)
        submit(store, "a", "relays", LONG)
        assert Leases(store, 60, group_serving(elsewhere)).claim(elsewhere).planner == "relays"
        order.append(Leases(store, 60, group_serving(here)).claim(here).job_id)
    assert awaited in order


@pytest.mark.parametrize("seed", range(4))
def test_after_any_history_each_job_is_claimed_once_and_at_its_place(store, seed):
    draw, leases = random.Random(seed), Leases(store, 60)
    owners, waiting, running = {}, {}, []
    for _ in range(150):
        step = draw.choice(["submit"] * 4 + ["claim", "claim", "finish", "cancel", "delete"])
        if step == "submit":
            owner, planner, limit = draw.choice("aaabbc"), draw.choice(["tdma", "relays"]), draw.choice([SHORT, LONG])
            job_id = submit(store, owner, planner, limit)
            owners[job_id], waiting[job_id] = Jobs(store, owner), f"{'short' if limit == SHORT else 'long'}.{planner}"
        elif step == "claim" and (claim := leases.claim(draw.sample(QUEUES, len(QUEUES) // 2))):
            assert waiting.pop(claim.job_id) == claim.queue
            running.append(claim)
        elif step == "finish" and running:
            claim, kind = running.pop(), draw.choice(["succeeded", "handed_back", "lost"])
            if leases.finish(claim, AttemptOutcome(kind), Update()) == "queued":
                waiting[claim.job_id] = claim.queue
            assert leases.finish(claim, AttemptOutcome(kind), Update()) is None
        elif step in ("cancel", "delete") and waiting:
            job_id = draw.choice(list(waiting))
            getattr(owners[job_id], step)(job_id)
            del waiting[job_id]
    assert queue_depths(store) == Counter(waiting.values())
    places = {job_id: owners[job_id].get(job_id).place for job_id in waiting}
    for lane in ("short", "long"):
        in_lane = [job_id for job_id, queue in waiting.items() if queue.startswith(lane)]
        order = claimed(store, selected([lane], ["tdma", "relays"]))
        assert sorted(order) == sorted(in_lane)
        assert [places[job_id] for job_id in order] == list(range(1, len(order) + 1))
    assert [name for pattern in ("waiting", "turns", "depths") for name in store.redis.keys(f"*:{pattern}*")] == []
