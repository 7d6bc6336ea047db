"""The store as the API uses it. Each owner sees its own jobs only."""

import hashlib
import json
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from redis import ResponseError

from commplan.errors import InputError
from commplan.jobs import ROOT_PATH, Job
from workers.store.connection import RefusedError, Store, key
from workers.store.queues import Lane, queue_name
from workers.store.records import FORMAT, JobRecord, packed, unpacked, with_termination
from workers.store.search import ANY, Wanted, page_of
from workers.webhooks.targets import Target

_NO_SUCH_JOB = "There is no such job. It may have expired or been deleted."


class QueueFullError(RefusedError):
    pass


class KeyReusedError(RefusedError):
    pass


class NoSuchJobError(RefusedError):
    pass


class NoPlanYetError(RefusedError):
    pass


@dataclass(frozen=True)
class Submission:
    planner: str
    body: bytes
    request_id: str
    idempotency_key: str | None
    revises: str = ""
    """The id of the job that the body is a revision of."""

    @property
    def idempotency(self) -> dict[str, str]:
        if self.idempotency_key is None:
            return {}
        return {
            "idempotency": hashlib.sha256(self.idempotency_key.encode()).hexdigest(),
            "fingerprint": f"{self.revises or self.planner}:{hashlib.sha256(self.body).hexdigest()}",
        }


class About(NamedTuple):
    """What a job or a sweep says of itself."""

    name: str | None = None
    labels: Mapping[str, str] | None = None
    webhook: Target | None = None
    based_on: str | None = None

    @property
    def fields(self) -> dict[str, str]:
        given = {"name": self.name, "based_on": self.based_on}
        if self.labels:
            given["labels"] = json.dumps(self.labels)
        if self.webhook:
            given |= {"webhook": self.webhook.url, "receiver": self.webhook.receiver, "root_path": ROOT_PATH.get()}
        return {name: value for name, value in given.items() if value is not None}


class Accepted(NamedTuple):
    """What checking a submission found."""

    about: About
    time_limit: float
    terrain: list[str]
    needs_link_models: bool


class Admission(NamedTuple):
    """The terms on which jobs are taken."""

    keep_seconds: float
    short_time_limit: float
    most_queued: int
    most_queued_for_a_key: int

    def queue_for(self, planner: str, job: Accepted) -> str:
        lane: Lane = "short" if job.time_limit <= self.short_time_limit else "long"
        return queue_name(lane, planner, links=job.needs_link_models)


class Planned(NamedTuple):
    """A job that has a plan, with all that is needed to read it again."""

    job: Job
    request: bytes
    result: bytes
    terrain: list[str]


class Page(NamedTuple):
    jobs: list[Job]
    next_cursor: str | None


@dataclass(frozen=True)
class Jobs:
    store: Store
    owner: str

    def submit(self, submission: Submission, accepted: Accepted, admission: Admission, stored: bytes = b"") -> Job:
        """The job is on disk when this returns. With a known idempotency key, it is the earlier job.

        `stored` is its packed request, where that is not the submission's body.
        """
        record = self.new_record(submission, accepted, admission) | submission.idempotency
        return JobRecord.in_view(self.admit({"jobs": [record]}, [stored or packed(submission.body)], admission))[0].job

    def new_record(self, submission: Submission, accepted: Accepted, admission: Admission) -> dict[str, str]:
        fields = {
            "format": str(FORMAT),
            "id": uuid.uuid4().hex,
            "owner": self.owner,
            "planner": submission.planner,
            "queue": admission.queue_for(submission.planner, accepted),
            "time_limit": repr(accepted.time_limit),
            "keep": str(round(admission.keep_seconds * 1000)),
            "request_id": submission.request_id,
        }
        fields |= accepted.about.fields
        if accepted.terrain:
            fields["terrain"] = " ".join(accepted.terrain)
        return fields

    def admit(self, records: dict[str, Any], bodies: Sequence[bytes], admission: Admission) -> Any:
        """What the script `submit` gives for what it has stored."""
        in_all, for_a_key = admission.most_queued, admission.most_queued_for_a_key
        verdict, *stored = self.store.run("submit", json.dumps(records), in_all, for_a_key, *bodies)
        if verdict == b"queue_full":
            raise QueueFullError(f"The queue would pass its limit of {in_all:,} jobs (COMMPLAN_MAX_QUEUE). Try later.")
        if verdict == b"share_full":
            raise QueueFullError(
                f"This key would pass its limit of {for_a_key:,} waiting jobs (COMMPLAN_MAX_QUEUE_PER_KEY). "
                "Wait for some to start, or cancel some."
            )
        if verdict == b"key_reused":
            raise KeyReusedError("This Idempotency-Key was used for a different request. Use a new key for a new job.")
        if verdict == b"terrain_gone":
            raise InputError(
                "/problem/terrain", f"The terrain {stored[0].decode()} was deleted just now. Upload it again."
            )
        return stored[0]

    def made_by(self, submission: Submission) -> Job | None:
        """The job that this same body and idempotency key made before, if it still exists."""
        redis, marks = self.store.redis, submission.idempotency
        job_id = marks and redis.get(key("idempotency", self.owner, marks["idempotency"]))
        record = JobRecord.of(redis.hgetall(key("job", job_id.decode())) if job_id else {})
        return self.get(record.job.id) if marks and marks.items() <= record.fields.items() else None

    def get(self, job_id: str) -> Job:
        record = self._owned(self.store.redis.hgetall(key("job", job_id)))
        if not (found := self._placed([record])):
            raise NoSuchJobError(_NO_SUCH_JOB)
        return found[0]

    def request(self, job_id: str) -> bytes:
        return unpacked(self._with(job_id, "request")[1] or b"")

    def result(self, job_id: str) -> bytes:
        record, result = self._with(job_id, "result")
        if result is None:
            raise NoPlanYetError(_why_no_plan(self.get(job_id)))
        return with_termination(unpacked(result), record.job.status)

    def planned(self, job_id: str) -> Planned:
        result, (record, request) = self.result(job_id), self._with(job_id, "request")
        return Planned(record.job, unpacked(request or b""), result, record.terrain)

    def to_revise(self, job_id: str) -> Planned:
        """The result is empty if the job ended with no plan."""
        record, result = self._with(job_id, "result")
        if result is None and not record.job.ended:
            raise NoPlanYetError(_why_no_plan(self.get(job_id)))
        return Planned(record.job, self.request(job_id), unpacked(result or b""), record.terrain)

    def change(self, job_id: str, changes: Mapping[str, Any], most_kept: int) -> Job:
        """Those of `name`, `labels` and `keep` that are in `changes`."""
        self.get(job_id)
        fields: dict[str, str | bool] = {}
        if "name" in changes:
            fields["name"] = False if changes["name"] is None else changes["name"]
        if "labels" in changes:
            fields["labels"] = json.dumps(changes["labels"] or {})
        if "keep" in changes:
            fields["kept"] = bool(changes["keep"]) and "1"
        if self.store.run("change", job_id, json.dumps(fields), most_kept) == b"too_many":
            detail = f"This key has its limit of {most_kept:,} kept jobs (COMMPLAN_MAX_KEPT_JOBS)."
            raise InputError("/keep", f"{detail} Delete one, or set its `keep` to false.")
        return self.get(job_id)

    def page(
        self, limit: int, cursor: str | None, planner: str | None, status: str | None, wanted: Wanted = ANY
    ) -> Page:
        index = key("index", self.owner, planner or "", status or "")
        found, more = page_of(self.store, index, "job", wanted, limit, cursor)
        reads = self.store.redis.pipeline(transaction=False)
        for job_id in found:
            reads.hgetall(key("job", job_id))
        jobs = self._placed([JobRecord.of(stored) for stored in reads.execute() if stored])
        return Page([job for job in jobs if status in (None, job.status)], more)

    def cancel(self, job_id: str, *, at_once: bool = False) -> None:
        """Ask the job's worker to stop it; or, `at_once`, end it now with the last plan saved."""
        self.get(job_id)
        self.store.run("cancel", int(at_once), job_id)

    def delete(self, job_id: str) -> None:
        self.get(job_id)
        self.store.run("delete", job_id)

    def _placed(self, records: list[JobRecord]) -> list[Job]:
        """Read again with their places, if any is queued."""
        if any(record.fields["status"] == "queued" for record in records):
            with suppress(ResponseError):  # a Redis that cannot write runs no script, yet can still be read
                records = JobRecord.in_view(self.store.run("view", *(record.fields["id"] for record in records)))
        return [record.job for record in records]

    def _with(self, job_id: str, part: str) -> tuple[JobRecord, bytes | None]:
        # Not a transaction, which a full Redis refuses. The job is read first: once it has ended, nothing changes.
        reads = self.store.redis.pipeline(transaction=False)
        stored, content = reads.hgetall(key("job", job_id)).get(key(part, job_id)).execute()
        return self._owned(stored), content

    def _owned(self, stored: dict[bytes, bytes]) -> JobRecord:
        if stored.get(b"owner") != self.owner.encode():
            raise NoSuchJobError(_NO_SUCH_JOB)
        return JobRecord.of(stored)


def _why_no_plan(job: Job) -> str:
    if job.error is not None:
        return f"The job failed before it had a plan. {job.error.detail}"
    if job.ended:
        return "The job was cancelled before it had a plan. Submit it again."
    why = f" {job.waiting}" if job.waiting else ""
    return f"The job is {job.status} and has no plan yet.{why} Wait for it with GET {job.links.self}?wait=30."
