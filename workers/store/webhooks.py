"""Webhooks in the store. The script that ends a job also makes its webhook due, so no restart can lose one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from commplan.jobs import ROOT_PATH
from workers.store.connection import Store
from workers.store.jobs import Jobs


class Delivery(NamedTuple):
    attempt: int
    subject: str
    """`job:ID` or `sweep:ID`."""
    receiver: str
    owner: str
    url: str
    root_path: str

    @property
    def message_id(self) -> str:
        """The same in every attempt."""
        return self.subject.replace(":", "_")


@dataclass(frozen=True)
class Webhooks:
    store: Store

    def claim(self, seconds: float, busy: Iterable[str]) -> Delivery | None:
        """One that is due, for a receiver that is not `busy`. Unless settled in `seconds`, it is due again."""
        claimed = self.store.run("claim_webhook", round(1000 * seconds), *busy)
        return Delivery(claimed[0], *(part.decode() for part in claimed[1:])) if claimed else None

    def body(self, delivery: Delivery) -> bytes:
        """The job or sweep as the API shows it."""
        kind, subject_id = delivery.subject.split(":")
        token = ROOT_PATH.set(delivery.root_path)
        try:
            if kind == "job":
                return Jobs(self.store, delivery.owner).get(subject_id).model_dump_json().encode()
            from workers.store.sweeps import Sweeps  # a worker starts sooner without numpy

            return Sweeps(self.store, delivery.owner).get(subject_id).model_dump_json().encode()
        finally:
            ROOT_PATH.reset(token)

    def settle(
        self, delivery: Delivery, status: Literal["pending", "delivered", "failed"], error: str, retry_seconds: float
    ) -> None:
        named = delivery.subject, delivery.receiver, delivery.attempt
        self.store.run("settle_webhook", *named, status, error, round(1000 * retry_seconds))
