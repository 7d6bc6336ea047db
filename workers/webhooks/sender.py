"""Claims the webhooks that are due, and has Celery post each on a thread that no solve needs."""

import logging
import random
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from redis import RedisError

from commplan.errors import InputError
from workers.logs import log
from workers.settings import WorkerSettings
from workers.store.connection import RefusedError, Store
from workers.store.webhooks import Delivery, Webhooks
from workers.webhooks.posting import TIMEOUT, Answer, post, signed_headers
from workers.webhooks.targets import target_of

AT_ONCE, AT_ONCE_FOR_A_RECEIVER = 16, 4
RETRY_SECONDS = (1, 2, 5, 15, 60, 300, 1800, 7200, 18_000, 36_000, 50_400, 72_000)
"""After each failed attempt: about two days in all."""
LEASE = TIMEOUT + 5
POLL_SECONDS = 0.5


class Sender:
    def __init__(self, settings: WorkerSettings, stopping: Callable[[], bool]) -> None:
        self._settings, self._stopping, self._webhooks = settings, stopping, Webhooks(Store(settings.url))
        self._changed, self._lock = threading.Event(), threading.Lock()
        self._in_hand: dict[tuple[str, int], tuple[Delivery, float]] = {}

    def start(self, start_task: Callable[[Delivery], None]) -> None:
        """`start_task` has `deliver` called for one, on another thread."""
        threading.Thread(target=self._watch, args=(start_task,), daemon=True).start()

    def look_again(self) -> None:
        self._changed.set()

    def deliver(self, message_id: str, attempt: int) -> bool:
        """Whether it arrived."""
        if (held := self._in_hand.get((message_id, attempt))) is None:
            return False
        delivery = held[0]
        try:
            answer = self._attempt(delivery)
            self._settle(delivery, answer)
            return not answer.error
        except (RedisError, RefusedError):  # it falls due again, unless its job has gone
            return False
        finally:
            with self._lock:
                self._in_hand.pop((message_id, attempt), None)
            self._changed.set()

    def _attempt(self, delivery: Delivery) -> Answer:
        try:
            target = target_of(delivery.url, self._settings.webhook_hosts)
        except InputError:
            return Answer(f"The worker's COMMPLAN_WEBHOOK_HOSTS does not list {delivery.receiver}.")
        body = self._webhooks.body(delivery)
        headers = signed_headers(self._settings.signing_key, delivery.message_id, body)
        return post(target.url, body, headers, self._stopping)

    def _settle(self, delivery: Delivery, answer: Answer) -> None:
        if not answer.error:
            self._webhooks.settle(delivery, "delivered", "", 0)
        elif self._stopping():
            self._webhooks.settle(delivery, "pending", answer.error, 0)
        elif answer.final or delivery.attempt > len(RETRY_SECONDS):
            self._webhooks.settle(delivery, "failed", answer.error, 0)
        else:  # not all at one moment, when a receiver comes back
            pause = RETRY_SECONDS[delivery.attempt - 1] * random.uniform(0.9, 1.1)
            self._webhooks.settle(delivery, "pending", answer.error, pause)
        # Never the URL, which may hold a token.
        named = {"webhook_id": delivery.message_id, "receiver": delivery.receiver, "attempt": delivery.attempt}
        event, level = ("webhook failed", logging.WARNING) if answer.error else ("webhook delivered", logging.INFO)
        log(event, level, trace=False, cause=answer.error or None, **named)

    def _claim(self) -> Delivery | None:
        with self._lock:
            # A task that Celery has dropped would otherwise hold its place for good.
            self._in_hand = {name: held for name, held in self._in_hand.items() if held[1] > time.monotonic()}
            counts = Counter(delivery.receiver for delivery, _ in self._in_hand.values())
        if counts.total() >= AT_ONCE or self._stopping():
            return None
        busy = [receiver for receiver, count in counts.items() if count >= AT_ONCE_FOR_A_RECEIVER]
        if delivery := self._webhooks.claim(LEASE, busy):
            with self._lock:
                self._in_hand[delivery.message_id, delivery.attempt] = delivery, time.monotonic() + 10 * LEASE
        return delivery

    def _watch(self, start_task: Callable[[Delivery], None]) -> None:
        while not self._stopping():
            self._changed.clear()
            try:
                with suppress(RedisError):
                    while delivery := self._claim():
                        start_task(delivery)
            except Exception:
                log("sending webhooks failed", logging.ERROR, trace=True)
            self._changed.wait(POLL_SECONDS)
