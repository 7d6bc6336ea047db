"""The Celery worker. Its pool is threads, as each task only watches over a solver process."""

import logging
import os
import socket
import warnings

from celery import bootsteps, signals
from celery.exceptions import SecurityWarning

from workers.logs import configure_logs, log
from workers.pool.tasks import CeleryTasks, Threads
from workers.pool.wakeups import CELERY_PREFIX, celery_app
from workers.settings import WorkerSettings
from workers.webhooks.sender import AT_ONCE as WEBHOOKS_AT_ONCE


def run_worker(settings: WorkerSettings) -> int:
    """Work until SIGTERM or SIGINT, which hand running jobs back to the queue."""
    configure_logs("worker", settings.log_level)
    capacity = settings.capacity
    if (settings.workers or 0) > capacity.workers or (settings.threads or 0) > capacity.threads:
        log("workers × threads was cut to fit the cores", logging.WARNING, trace=False, **capacity._asdict())
    warnings.simplefilter("ignore", SecurityWarning)  # about running as root; it names a flag that we do not have
    app, asked_to_stop = celery_app(settings.url), False
    dispatcher = CeleryTasks(app, settings).dispatcher

    def begin_stopping(**_: object) -> None:
        nonlocal asked_to_stop
        asked_to_stop = True
        dispatcher.stop()

    class HandBack(bootsteps.StartStopStep):  # type: ignore[misc]
        """For an end that no signal announces, such as `celery control shutdown`."""

        def close(self, _parent: object) -> None:
            dispatcher.stop()

    app.steps["worker"].add(HandBack)
    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_shutting_down.connect(begin_stopping, weak=False)
    dispatcher.start()
    try:
        worker = app.Worker(
            hostname=f"commplan-{os.getpid()}@{socket.gethostname()}",
            queues=[CELERY_PREFIX + queue for queue in settings.served_queues],
            concurrency=capacity.workers + 1 + WEBHOOKS_AT_ONCE,  # 1 for a short job beside long ones
            pool_cls=Threads,
            quiet=True,
            redirect_stdouts=False,
            without_gossip=True,
            without_mingle=True,
        )
        worker.start()
    finally:
        dispatcher.close()
    return 0 if asked_to_stop else int(worker.exitcode or 0)
