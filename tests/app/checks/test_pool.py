"""Turns in the pool of checks, with real processes. The checks here end when the test lets them, never by the clock."""

import asyncio
import gc
import socket
from pathlib import Path

import psutil
import pytest
from starlette.requests import ClientDisconnect

from app.checks.pool import HAS_LEFT, CheckPool
from app.checks.room import CALLER
from app.settings import Settings
from tests.service import PATIENCE, Cluster, eventually

BUSY = """
import os, pathlib, time
pathlib.Path(folder, str(os.getpid())).touch()
give_up = time.monotonic() + 100
while not pathlib.Path(folder, "..", "end").exists() and time.monotonic() < give_up:
    pass
"""


@pytest.fixture(scope="module")
def servers():
    pool = CheckPool(Settings())
    pool.warm_up(gc.enable)
    yield pool.fork_server
    pool.close()


@pytest.fixture
def pool(servers):
    pool = CheckPool(Settings())
    pool.fork_server = servers
    yield pool
    pool.close()


def asked(pool, key, code, folder=None, has_left=None):
    async def ask():
        CALLER.set(key)
        HAS_LEFT.set(has_left)
        return await pool.run(exec, code, {"folder": str(folder)})

    return asyncio.create_task(ask())


def started(folder: Path):
    """How many processes have begun the check, and how many of them are left."""
    pids = [int(path.name) for path in folder.iterdir()]
    return len(pids), sum(map(psutil.pid_exists, pids))


def test_slow_checks_of_one_key_hold_up_no_quick_one_and_no_other_key(pool, tmp_path):
    async def scene():
        (ann := tmp_path / "ann").mkdir()
        (bea := tmp_path / "bea").mkdir()
        slow = [asked(pool, "ann", BUSY, ann) for _ in range(3)]
        await asyncio.to_thread(eventually, lambda: started(ann) == (3, 2))
        await asyncio.wait_for(asyncio.gather(asked(pool, "bea", "pass"), asked(pool, "ann", "pass")), PATIENCE / 2)
        slow.append(asked(pool, "bea", BUSY, bea))
        await asyncio.to_thread(eventually, lambda: started(bea)[0])
        checker = psutil.Process(int(next(bea.iterdir()).name))
        await asyncio.to_thread(eventually, lambda: sum(checker.cpu_times()[:2]) > 0.7)
        assert not any(task.done() for task in slow)
        (tmp_path / "end").touch()
        assert await asyncio.gather(*slow) == [None] * 4

    asyncio.run(scene())


def test_a_check_whose_client_has_gone_is_ended(pool, tmp_path):
    async def has_left():
        return started(tmp_path)[0] > 0

    async def scene():
        with pytest.raises(ClientDisconnect):
            await asked(pool, "ann", BUSY, tmp_path, has_left)
        await asyncio.to_thread(eventually, lambda: started(tmp_path) == (1, 0), 30)

    asyncio.run(scene())


def test_an_upload_gets_advice_on_its_size_and_a_problem_document_when_the_service_stops():
    cluster = Cluster(planners="coverage", max_body_mb=1)
    cluster.start = lambda: (cluster.start_redis(), cluster.start_api())
    with cluster:
        eventually(lambda: cluster.http.get("/healthz"))
        assert "gdal_retile" in cluster.http.post("/v1/terrain", content=bytes(2**20 + 1)).json()["detail"]
        with socket.create_connection(("127.0.0.1", cluster.http.base_url.port), PATIENCE) as upload:
            upload.sendall(b"POST /v1/terrain HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000\r\n\r\nhalf")
            cluster.http.get("/healthz")
            cluster.api.terminate()
            answer = upload.makefile("rb").read().decode().lower()
    assert all(part in answer for part in ("http/1.1 503", "application/problem+json", "retry-after: 2"))
