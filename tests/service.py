"""The real service in real processes, on loopback, for tests and benchmarks."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import redis

from workers.processes import die_with_parent
from workers.store.embedded import embedded_binary, server_command

COMMPLAN = [sys.executable, "-P", "-m", "app"]
PATIENCE = 120
"""Seconds. Tests wait for a state, never for a time, so this only has to outlast a very busy machine."""


def eventually(condition, seconds=PATIENCE):
    """The first true value of `condition()`."""
    give_up = time.monotonic() + seconds
    while time.monotonic() < give_up:
        with suppress(httpx.HTTPError, redis.ConnectionError):
            if value := condition():
                return value
        time.sleep(0.03)
    raise TimeoutError("the condition never held")


def environment(**settings):
    """Ours, with only these settings: `lease=2` is COMMPLAN_LEASE=2."""
    kept = ("COMMPLAN_CACHE_DIR", "COMMPLAN_PLANNERS")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("COMMPLAN_") or name in kept}
    return inherited | {f"COMMPLAN_{name.upper()}": str(value) for name, value in settings.items()}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_alive(process):
    """A zombie keeps its sockets open until its last thread has ended."""
    try:
        return process.is_running() and (process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1)
    except psutil.NoSuchProcess:
        return False


def family(pid):
    """A process and all that it has started."""
    with suppress(psutil.NoSuchProcess):
        return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    return []


def signal_family(pid, which=signal.SIGKILL):
    for process in family(pid):
        with suppress(psutil.NoSuchProcess):
            process.send_signal(which)


class Deployment:
    """Starts on entering a `with`, and leaves no process behind."""

    def __init__(self, **settings):
        self.settings = settings
        self.folder = Path(tempfile.mkdtemp(prefix="commplan-test-"))
        self.http = httpx.Client(timeout=PATIENCE, trust_env=False)
        self._processes = []

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__(Exception)
            raise
        return self

    def __exit__(self, failure=None, *_):
        if failure:
            print(self.log[-6000:])
        self.stop()
        self.http.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    @property
    def url(self):
        return str(self.http.base_url).rstrip("/")

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def logged(self, event, **fields):
        lines = (json.loads(line) for line in self.log.splitlines(True) if line[0] == "{" and line[-1] == "\n")
        return [line for line in lines if line["event"] == event and fields.items() <= line.items()]

    def spawn(self, command, **settings):
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen(
                command,
                env=environment(**self.settings | settings),
                stdout=log,
                stderr=log,
                cwd=self.folder,
                preexec_fn=die_with_parent,
            )
        self._processes.append(process)
        return process

    def await_ready(self, workers=1):
        # A first start also compiles.
        eventually(lambda: self.http.get("/readyz").json().get("workers", 0) >= workers, seconds=900)

    def stop(self):
        for process in self._processes:
            if process.poll() is None:
                signal_family(process.pid)
                process.wait()

    def submit(self, body, planner="coverage", **request):
        reply = self.http.post(f"/v1/planners/{planner}/jobs", json=body, **request)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def job(self, job_id, **params):
        return self.http.get(f"/v1/jobs/{job_id}", params=params).raise_for_status().json()

    def ended(self, job_id):
        return eventually(lambda: (job := self.job(job_id, wait=5)).get("finished_at") and job)

    def result(self, job_id):
        """The result or the best plan so far, once there is one."""
        return eventually(lambda: (reply := self.http.get(f"/v1/jobs/{job_id}/result")).is_success and reply.json())

    def solver_of(self, job_id, attempt=1):
        started = eventually(lambda: self.logged("job started", job_id=job_id, attempt=attempt))
        return psutil.Process(started[0]["solver_pid"])


class Service(Deployment):
    """`commplan serve`, ready for jobs: `with Service(api_keys="secret") as service`."""

    command = COMMPLAN

    def start(self):
        self.process = self.spawn([*self.command, "serve", "--port", "0", "--data-dir", "data"])
        runs = len(self._processes)
        self.http.base_url = eventually(lambda: re.findall(r"Starting on (\S+)", self.log)[runs - 1 :])[0]
        self.await_ready()

    def stop(self):
        if self._processes and self.process.poll() is None:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(30)
        super().stop()

    def child(self, role):
        return self.logged("child started", child=role)[-1]["child_pid"]


class Cluster(Deployment):
    """Redis, `commplan api` and `commplan worker` apart, each to be stopped and started at will."""

    def __init__(self, binary=None, **settings):
        self._redis_port, self._port, self._binary = free_port(), free_port(), binary or embedded_binary()
        super().__init__(redis_url=f"redis://127.0.0.1:{self._redis_port}/0", workers=1, **settings)
        self.http.base_url = f"http://127.0.0.1:{self._port}"
        self.store = redis.Redis(port=self._redis_port, host="127.0.0.1", protocol=2)
        self.redis = self.api = self.worker = None

    def start(self):
        """Start whatever is not running."""
        self.start_redis()
        self.start_api()
        if self.worker is None or self.worker.poll() is not None:
            self.worker = self.add_worker()
        self.await_ready()

    def start_redis(self):
        if self.redis is None or self.redis.poll() is not None:
            command = server_command(self._binary, self.folder, self.folder / "redis.sock", memory_mb=1024)
            self.redis = self.spawn([*command, "--bind", "127.0.0.1", "--port", str(self._redis_port)])
            eventually(self.store.ping)

    def start_api(self):
        if self.api is None or self.api.poll() is not None:
            self.api = self.spawn([*COMMPLAN, "api", "--port", str(self._port)])

    def add_worker(self, **settings):
        return self.spawn([*COMMPLAN, "worker"], **settings)


class RedisAlone(Cluster):
    def start(self):
        self.start_redis()
