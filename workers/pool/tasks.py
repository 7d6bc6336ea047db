"""Joins the dispatcher to Celery: a message in a queue becomes a task with the id of the job whose turn it is.

Which job is next depends on who else is waiting, so a message cannot name it when it is sent.
"""

import json
from collections.abc import Callable, Container
from typing import Any, ClassVar

from celery import Celery
from celery.concurrency.thread import TaskPool
from celery.worker import state, strategy
from kombu.message import Message
from kombu.utils.scheduling import round_robin_cycle

from workers.pool.dispatcher import Dispatcher
from workers.pool.wakeups import CELERY_PREFIX, TASK, send_wakeup
from workers.settings import WorkerSettings
from workers.store.leases import Claim
from workers.store.webhooks import Delivery
from workers.webhooks.sender import Sender

WEBHOOK_TASK = "commplan.webhook"
POLL_SECONDS = 0.1
"""How soon a queue that has opened again is listened to."""


class OpenQueues(round_robin_cycle):
    """Kombu asks it which queues to take from. Those that this worker has no room for are left to other workers."""

    without: ClassVar[Callable[[], Container[str]]]

    def consume(self, n: int) -> list[str]:
        if not self.items:
            return []
        closed = type(self).without()
        # With no queue at all kombu would not come back to ask again.
        return [name for name in self.items if name.removeprefix(CELERY_PREFIX) not in closed] or [TASK]


class Threads(TaskPool):  # type: ignore[misc]
    def terminate_job(self, pid: int, signal: int | None = None) -> None:
        """Flower's button asks for it. The task is revoked as well, and so the dispatcher cancels its job."""


class CeleryTasks:
    def __init__(self, app: Celery, settings: WorkerSettings) -> None:
        self._app, self.dispatcher = app, Dispatcher(settings, self)
        self._execute: Callable[..., None] | None = None
        self._sender = Sender(settings, self.dispatcher.is_stopping)
        self._execute_webhook: Callable[..., None] | None = None
        self._closed: set[str] = set()
        OpenQueues.without = self._closed_queues
        order = f"{__name__}:{OpenQueues.__name__}"  # by name, as `celery inspect stats` sends the options as JSON
        app.conf.broker_transport_options |= {"queue_order_strategy": order, "polling_interval": POLL_SECONDS}

        def solve(job_id: str, *, attempt: int, planner: str) -> str | None:
            status = self.dispatcher.run(job_id, attempt)
            self._sender.look_again()
            return status

        def webhook(message_id: str, *, attempt: int) -> bool:
            return self._sender.deliver(message_id, attempt)

        app.task(name=WEBHOOK_TASK, Strategy=staticmethod(self._webhook_strategy), shared=False)(webhook)
        app.task(name=TASK, Strategy=staticmethod(self._strategy), shared=False)(solve)

    @property
    def revoked(self) -> Container[str]:
        revoked: Container[str] = state.revoked
        return revoked

    def consumes(self, queue: str) -> bool:
        """False before Celery has started, and after `celery control cancel_consumer`."""
        return self._execute is not None and CELERY_PREFIX + queue in self._app.amqp.queues.consume_from

    def start(self, claim: Claim) -> None:
        self._run(self._execute, TASK, claim.job_id, claim.queue, attempt=claim.attempt, planner=claim.planner)

    def _start_webhook(self, delivery: Delivery) -> None:
        self._run(self._execute_webhook, WEBHOOK_TASK, delivery.message_id, "webhooks", attempt=delivery.attempt)

    def _run(self, execute: Callable[..., None] | None, name: str, task_id: str, queue: str, **named: object) -> None:
        """Not by way of Redis, which may be too full to carry it."""
        assert execute is not None
        task = self._app.amqp.as_task_v2(task_id, name, [task_id], named, ignore_result=True)
        message = Message(
            json.dumps(task.body),
            content_type="application/json",
            content_encoding="utf-8",
            delivery_info={"exchange": "", "routing_key": CELERY_PREFIX + queue},
            properties=task.properties,
            headers=task.headers,
        )
        execute(message, None, _nothing, _nothing, ())

    def _webhook_strategy(self, task: Any, app: Celery, consumer: Any) -> Callable[..., None]:
        is_first, self._execute_webhook = self._execute_webhook is None, strategy.default(task, app, consumer)
        if is_first:
            self._sender.start(self._start_webhook)
        return _nothing

    def _strategy(self, task: Any, app: Celery, consumer: Any) -> Callable[..., None]:
        """Celery calls it whenever it has connected, for the handler of the task's messages."""
        self._execute = strategy.default(task, app, consumer)
        self.dispatcher.look_again()
        return self._take_turn

    def _take_turn(self, message: Message, *_: object) -> None:
        message.ack()
        queue = message.delivery_info["routing_key"].removeprefix(CELERY_PREFIX)
        if queue not in self.dispatcher.fill() and queue not in self.dispatcher.open_queues():
            # Closed only now, not when the last slot filled: jobs sent one after another then meet no closed queue.
            self._closed.add(queue)
            send_wakeup(self._app, queue)

    def _closed_queues(self) -> set[str]:
        if self._closed:
            self._closed.difference_update(self.dispatcher.open_queues())
        return self._closed


def _nothing(*_: object, **__: object) -> None:
    """In place of acknowledging a message: the lease does that."""
