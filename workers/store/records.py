"""Stored records and their format. A change to what is stored takes a new `FORMAT` and a way to read the old ones."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, Self, cast

from commplan.jobs import Job, JobError, JobLinks, JobProgress, Status, Webhook
from workers.store.connection import RefusedError
from workers.store.queues import Offer, why_waiting

if TYPE_CHECKING:  # a worker starts sooner without numpy
    from commplan.results import Termination

FORMAT = 3
"""Covers jobs, their queues, sweeps and terrain. Format 1 had only jobs, in one queue, with plain bodies.
Format 2 had no labels, kept jobs, revisions, webhooks, overviews or list of sweeps, and its jobs held the
operator's files until they expired."""
FINEST_STEP = "finest-step"
"""Among a job's terrain, it marks one from before format 3, whose paths have the step of its finest file."""
STOPPED_AS: dict[str, "Termination"] = {"cancelled": "cancelled", "succeeded": "time_limit"}
"""By status, the termination of a job that was stopped from outside."""


class NewerFormatError(RefusedError):
    pass


def packed(body: bytes) -> bytes:
    """At zlib's quickest level, since a result is packed within its job's time."""
    return zlib.compress(body, 1)


def unpacked(stored: bytes) -> bytes:
    """zlib's streams start with `x`, and no JSON does."""
    return zlib.decompress(stored) if stored.startswith(b"x") else stored


def stored_fields(stored: dict[bytes, bytes] | list[bytes]) -> dict[str, str]:
    pairs = stored.items() if isinstance(stored, dict) else zip(stored[::2], stored[1::2], strict=True)
    fields = {name.decode(): value.decode() for name, value in pairs}
    if int(fields.get("format", 0)) > FORMAT:
        raise NewerFormatError(f"{fields['id']} was stored by a later commplan. Upgrade this one to open it.")
    return fields


@dataclass(frozen=True)
class JobRecord:
    fields: dict[str, str]
    place: int = 0
    offers: Sequence[Offer] = ()

    @classmethod
    def of(cls, stored: dict[bytes, bytes] | list[bytes]) -> Self:
        return cls(stored_fields(stored))

    @classmethod
    def in_view(cls, view: list[Any]) -> list[Self]:
        """The jobs that exist among those that the script `view` was asked for."""
        offers = [Offer.of(offer) for offer in view[1]]
        return [cls(stored_fields(stored), place, offers) for stored, place in view[0] if stored]

    @property
    def job(self) -> Job:
        fields = self.fields
        return Job(
            id=fields["id"],
            planner=fields["planner"],
            name=fields.get("name"),
            status=cast(Status, fields["status"]),
            created_at=moment(fields["created_at"]),
            started_at=self._maybe_moment("started_at"),
            finished_at=self._maybe_moment("finished_at"),
            expires_at=self._maybe_moment("expires_at"),
            attempts=int(fields["attempts"]),
            progress=JobProgress.model_validate_json(fields["progress"]) if "progress" in fields else None,
            error=JobError.model_validate_json(fields["error"]) if "error" in fields else None,
            place=self.place or None,
            waiting=why_waiting(fields["queue"], self.offers) if self.place else None,
            labels=labels_of(fields),
            keep="kept" in fields,
            based_on=fields.get("based_on"),
            webhook=webhook_of(fields),
            links=JobLinks.of(fields["id"]),
        )

    @property
    def terrain(self) -> list[str]:
        """References to the files that the job uses, for `job_catalogue`."""
        return self.fields.get("terrain", "").split() + [FINEST_STEP] * (int(self.fields["format"]) < 3)

    def _maybe_moment(self, name: str) -> datetime | None:
        return moment(self.fields[name]) if name in self.fields else None


def moment(milliseconds: str) -> datetime:
    return datetime.fromtimestamp(int(milliseconds) / 1000, UTC)


def labels_of(fields: dict[str, str]) -> dict[str, str]:
    return dict(json.loads(fields.get("labels", "{}")))


def webhook_of(fields: dict[str, str]) -> Webhook | None:
    if "webhook" not in fields:
        return None
    return Webhook(
        url=fields["webhook"],
        status=cast(Any, fields.get("webhook_status", "pending")),
        attempts=int(fields.get("webhook_attempts", 0)),
        error=fields.get("webhook_error") or None,
        next_attempt_at=moment(fields["webhook_due"]) if fields.get("webhook_due") else None,
    )


def with_termination(result: bytes, status: str) -> bytes:
    """A job stopped from outside keeps the last plan saved, which was written while its termination was still open."""
    reason = STOPPED_AS.get(status)
    # The envelope's own field comes before the plan, and so before any text of a user's.
    head, field, rest = result.partition(b'"termination":')
    return head + field + f'"{reason}"'.encode() + rest[4:] if reason and rest.startswith(b"null") else result
