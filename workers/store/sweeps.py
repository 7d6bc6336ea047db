"""Sweeps in the store. A sweep's record lists its jobs, and keeps the row of each that has ended."""

import json
import uuid
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from commplan.errors import InputError
from commplan.sweeps.schema import Sweep, SweepLinks, SweepRow, Vary, status_of
from workers.store.connection import Store, key
from workers.store.jobs import About, Accepted, Admission, Jobs, NoSuchJobError, Submission
from workers.store.records import STOPPED_AS, labels_of, moment, stored_fields, webhook_of
from workers.store.search import Wanted, page_of


class AcceptedSweep(NamedTuple):
    """What checking a sweep found: a job and its packed body for each value."""

    about: About
    vary: Vary
    """With its large values summarised."""
    jobs: list[Accepted]
    bodies: list[bytes]


@dataclass(frozen=True)
class Sweeps:
    store: Store
    owner: str

    def submit(self, submission: Submission, accepted: AcceptedSweep, admission: Admission) -> Sweep:
        """All of its jobs are stored, or none. With a known idempotency key, it is the earlier sweep."""
        if len(accepted.jobs) > (most := min(admission.most_queued, admission.most_queued_for_a_key)):
            limit = f"{most:,} waiting jobs (COMMPLAN_MAX_QUEUE, COMMPLAN_MAX_QUEUE_PER_KEY)"
            raise InputError("/vary/values", f"A key may have {limit}. Send fewer values in one sweep.")
        jobs, sweep_id = Jobs(self.store, self.owner), uuid.uuid4().hex
        records = [jobs.new_record(submission, one, admission) | {"sweep": sweep_id} for one in accepted.jobs]
        sweep = {name: records[0][name] for name in ("format", "owner", "planner", "keep")} | submission.idempotency
        sweep |= {"id": sweep_id, "jobs": " ".join(job["id"] for job in records)}
        sweep |= {"field": accepted.vary.field, "values": json.dumps(accepted.vary.values)}
        sweep |= accepted.about.fields
        return self.get(jobs.admit({"jobs": records, "sweep": sweep}, accepted.bodies, admission).decode())

    def made_by(self, submission: Submission) -> Sweep | None:
        """The sweep that this same body and idempotency key made before, if it still exists."""
        redis, marks = self.store.redis, submission.idempotency
        sweep_id = marks and redis.get(key("sweep-idempotency", self.owner, marks["idempotency"]))
        fields = stored_fields(redis.hgetall(key("sweep", sweep_id.decode())) if sweep_id else {})
        return self.get(fields["id"]) if marks and marks.items() <= fields.items() else None

    def get(self, sweep_id: str) -> Sweep:
        job_ids, reads = self._job_ids(sweep_id), self.store.redis.pipeline(transaction=False)
        for job_id in job_ids:
            reads.hmget(key("job", job_id), "status", "summary", "error")
        # The sweep is read last, so a job that has gone meanwhile has left its row there.
        *states, stored = reads.hgetall(key("sweep", sweep_id)).execute()
        fields, rows = self._owned(stored), []
        for value, job_id, state in zip(json.loads(fields["values"]), job_ids, states, strict=True):
            kept = fields.get(f"row {job_id}")
            rows.append(
                _row(value, job_id, *(json.loads(kept) if kept else (part and part.decode() for part in state)))
            )
        times = {name: moment(fields[name]) if name in fields else None for name in ("finished_at", "expires_at")}
        return Sweep(
            id=sweep_id,
            planner=fields["planner"],
            name=fields.get("name"),
            status=status_of(rows),
            field=fields["field"],
            rows=rows,
            created_at=moment(fields["created_at"]),
            labels=labels_of(fields),
            webhook=webhook_of(fields),
            links=SweepLinks.of(sweep_id),
            **times,
        )

    def page(self, limit: int, cursor: str | None, wanted: Wanted) -> tuple[list[Sweep], str | None]:
        _list_format_2(self.store)
        found, more = page_of(self.store, key("sweep-index", self.owner), "sweep", wanted, limit, cursor)
        sweeps = []
        for sweep_id in found:
            with suppress(NoSuchJobError):
                sweeps.append(self.get(sweep_id))
        return sweeps, more

    def cancel(self, sweep_id: str, *, at_once: bool = False) -> None:
        """All in one step, so that no job of it starts in the place of one just stopped."""
        self.store.run("cancel", int(at_once), *self._job_ids(sweep_id))

    def delete(self, sweep_id: str) -> None:
        self._job_ids(sweep_id)
        self.store.run("delete_sweep", sweep_id)

    def _job_ids(self, sweep_id: str) -> list[str]:
        names = b"id", b"format", b"owner", b"jobs"  # not its values, which can be megabytes
        stored = dict(zip(names, self.store.redis.hmget(key("sweep", sweep_id), names), strict=True))
        return self._owned(stored)["jobs"].split()

    def _owned(self, stored: dict[bytes, bytes]) -> dict[str, str]:
        if stored.get(b"owner") != self.owner.encode():
            raise NoSuchJobError("There is no such sweep. It may have expired or been deleted.")
        return stored_fields(stored)


def _list_format_2(store: Store) -> None:
    """Its sweeps stood in no list. Their times are in milliseconds, so a part of the id keeps two apart."""
    if store.redis.exists(done := key("sweeps-listed")):
        return
    for name in store.redis.scan_iter(key("sweep", "*"), count=2000):
        stored = store.redis.hmget(name, "id", "owner", "created_at", "expires_at")
        sweep_id, owner, created, expires = (part and part.decode() for part in stored)
        if expires:
            store.redis.zadd(key("expiring-sweeps"), {f"{sweep_id} {owner}": expires})
        if sweep_id:
            order = int(created) * 1000 + int(sweep_id, 16) % 1000
            store.redis.zadd(key("sweep-index", owner), {sweep_id: order}, nx=True)
    store.redis.set(done, 1)


def _row(value: Any, job_id: str, status: Any, summary: str | None, error: str | None) -> SweepRow:
    objective, bound, termination = json.loads(summary) if summary else (None, None, None)
    return SweepRow(
        value=value,
        job=job_id,
        status=status,
        objective=objective,
        bound=bound,
        termination=termination or (STOPPED_AS.get(status) if summary else None),
        error=json.loads(error)["detail"] if error else None,
    )
