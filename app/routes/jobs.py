"""Jobs: list, poll, follow, fetch, cancel, delete."""

import json
from collections.abc import AsyncIterator
from contextlib import aclosing, suppress
from dataclasses import replace
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent
from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from starlette.concurrency import run_in_threadpool

from app.checks.tasks import accept_revision, export_plan, read_changes
from app.http.bodies import RawBody
from app.http.errors import refusals
from app.http.openapi import json_of
from app.routes.planners import BODY_REFUSALS, IdempotencyKey
from app.state import Api, OwnJobs, Terrain
from commplan.errors import InputError
from commplan.exports import MEDIA_TYPES, Format, file_type
from commplan.exports.options import HIGHEST_FLIGHT, LONGEST_HOLD, ExportOptions
from commplan.jobs import WARNINGS_HEADER, Job, Status
from commplan.registry import NAMES
from commplan.schema.labels import MOST_LABELS
from commplan.terrain.schema import MOST_FILES
from workers.store.jobs import NoSuchJobError, Submission
from workers.store.search import Wanted

CANCEL_WAIT = 0.7
"""Seconds that a worker has to hand in its last plan before the job is ended with the last one saved."""
JobId = Annotated[str, Path(description="The `id` that submitting returned.")]

router = APIRouter(prefix="/jobs", tags=["jobs"], responses=refusals(409, 422, 503))
ONE_JOB = refusals(404)
LONGEST_HEADER = 3000
"""Bytes of warnings. nginx by default refuses an answer with over 4 kB of headers."""
_WARNS = {
    "headers": {
        WARNINGS_HEADER: {
            "description": "An export's warnings, as a JSON list of strings.",
            "schema": {"type": "string"},
        }
    }
}


class Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


def _pair(label: str) -> str:
    if ":" not in label:
        raise InputError("", "A label has a key and a value. Write it as `key:value`.")
    return label


class Search(Parameters):
    label: list[Annotated[str, AfterValidator(_pair)]] = Field(
        [],
        max_length=MOST_LABELS,
        description="List only what has this label, written as `key:value`. Repeat the parameter to ask for several "
        "labels.",
    )
    name: str | None = Field(
        None,
        max_length=200,
        description="List only what has this text in its name. Upper and lower case count as the same.",
    )
    limit: int = Field(50, ge=1, le=1000, description="How many on a page.")
    cursor: str | None = Field(
        None,
        pattern=r"^[0-9]{1,16}$",
        description="The `next_cursor` of the previous page. Leave it out for the first page.",
    )


class JobFilter(Search):
    status: Status | None = Field(None, description="Only jobs in this state.")
    planner: Literal[NAMES] | None = Field(None, description="Only this planner's jobs.")  # type: ignore[valid-type]


class Waiting(Parameters):
    wait: float = Field(0, ge=0, le=3600, description="How long to wait for the job to end, in seconds.")


class Formatting(Parameters):
    format: Literal["json", Format] = Field("json", description="`json` is the result; the others show its plan.")
    height: float | None = Field(
        None,
        gt=0,
        le=HIGHEST_FLIGHT,
        description="For `qgc`: metres to fly above the ground, or above home if there is no terrain. "
        "It replaces the plan's heights, and is needed if it has none.",
    )
    home: str | None = Field(
        None,
        max_length=300,
        description="For `qgc`: where to take off and land, as `lat,lon`, an MGRS reference or the id of a point.",
    )
    hold: float | None = Field(
        None,
        ge=0,
        le=LONGEST_HOLD,
        description="For `qgc`: how long to stay at the last stop, in seconds. The default is 600 if nothing in the "
        "plan moves, and otherwise 0.",
    )
    terrain: list[str] = Field(
        [],
        max_length=MOST_FILES,
        description="The ground to export the plan on, if its problem had no `terrain`. Give ids of elevation files, "
        "or `auto`. The formats `qgc`, `geojson`, `kml`, `gpx`, `tak` and `report` take it.",
    )
    period: int | None = Field(
        None, ge=0, description="For `geotiff` and `kmz`: the period to show, counted from 0. By default the last."
    )


class JobList(BaseModel):
    """A page of jobs."""

    jobs: list[Job] = Field(description="Newest first.")
    next_cursor: str | None = Field(description="Pass it as `cursor` for the next page; null on the last.")


@router.get("", operation_id="list_jobs", summary="Jobs, newest first")
def list_jobs(jobs: OwnJobs, wanted: Annotated[JobFilter, Query()]) -> JobList:
    page = jobs.page(wanted.limit, wanted.cursor, wanted.planner, wanted.status, Wanted(wanted.name, wanted.label))
    return JobList(jobs=page.jobs, next_cursor=page.next_cursor)


@router.get("/{job_id}", operation_id="get_job", summary="A job, or wait for it to end", responses=ONE_JOB)
async def get_job(
    job_id: JobId, jobs: OwnJobs, api: Api, waiting: Annotated[Waiting, Query()], request: Request
) -> Job:
    return await api.changes.await_end(jobs, job_id, waiting.wait, request)


@router.patch(
    "/{job_id}",
    operation_id="change_job",
    summary="Rename, label or keep a job",
    responses=ONE_JOB | BODY_REFUSALS,
    openapi_extra={"requestBody": {"required": True, "content": json_of("JobChanges")}},
)
async def change_job(job_id: JobId, body: RawBody, jobs: OwnJobs, api: Api) -> Job:
    changes = await api.checks.run(read_changes, body, api.allowed)
    return await run_in_threadpool(jobs.change, job_id, changes, api.settings.max_kept_jobs)


@router.post(
    "/{job_id}/revise",
    operation_id="revise_job",
    summary="Queue a changed copy of a job, which starts from its plan",
    status_code=202,
    response_description="The new job, stored and queued. `Location` is its address.",
    responses=ONE_JOB | BODY_REFUSALS | refusals(429),
    openapi_extra={"requestBody": {"required": True, "content": json_of("Revision")}},
)
async def revise_job(
    job_id: JobId,
    request: Request,
    response: Response,
    body: RawBody,
    api: Api,
    jobs: OwnJobs,
    terrain: Terrain,
    key: IdempotencyKey = None,
) -> Job:
    submission = Submission("", body, request.state.request_id, key, revises=job_id)
    # A repeat gets its job even if the earlier one has gone since.
    if (job := await run_in_threadpool(jobs.made_by, submission)) is None:
        submission = replace(submission, planner=(await run_in_threadpool(jobs.get, job_id)).planner)
        if submission.planner not in api.planners:
            raise HTTPException(409, f"This service no longer serves `{submission.planner}` (COMMPLAN_PLANNERS).")
        most_mb = api.settings.max_body_mb
        accepted, stored = await api.checks.run(accept_revision, job_id, body, api.allowed, terrain, most_mb)
        job = await run_in_threadpool(jobs.submit, submission, accepted, api.admission, stored)
        api.wake_workers([api.admission.queue_for(job.planner, accepted)])
    request.state.job_id, response.headers["Location"] = job.id, job.links.self
    return job


@router.get(
    "/{job_id}/result",
    operation_id="get_result",
    summary="The result, or the best plan so far",
    response_class=Response,
    responses={
        200: {"content": {kind.partition(";")[0]: {} for kind in MEDIA_TYPES.values()} | json_of("AnyResult")} | _WARNS
    }
    | ONE_JOB
    | refusals(413),
)
async def get_result(
    job_id: JobId, jobs: OwnJobs, api: Api, terrain: Terrain, asked: Annotated[Formatting, Query()]
) -> Response:
    names = [name.strip() for listed in asked.terrain for name in listed.split(",")]
    options = ExportOptions(asked.height, asked.home, asked.hold, names or None, asked.period)
    options.check(asked.format)
    if asked.format == "json":
        return Response(await run_in_threadpool(jobs.result, job_id), media_type="application/json")
    async with api.room_for_exports.place():
        planned = await run_in_threadpool(jobs.planned, job_id)
        drawn, warnings = await api.checks.run(export_plan, planned, asked.format, options, terrain)
    media_type, suffix = file_type(asked.format, drawn)
    headers = {
        "Content-Disposition": f'inline; filename="{planned.job.planner}-{job_id[:8]}.{suffix}"',
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
    }
    if warnings:
        headers[WARNINGS_HEADER] = _as_header(warnings)
    return Response(drawn, media_type=media_type, headers=headers)


def _as_header(warnings: list[str]) -> str:
    """JSON escapes whatever a header cannot hold."""
    kept = list(warnings)
    while len(json.dumps(kept)) > LONGEST_HEADER:
        kept.pop()
    rest = [f"{len(warnings) - len(kept)} more warnings did not fit in this header. A mission's file has them all."]
    return json.dumps(kept + rest * (len(kept) < len(warnings)))


@router.get(
    "/{job_id}/request",
    operation_id="get_request",
    summary="What was submitted",
    response_class=Response,
    responses={200: {"content": json_of("AnyRequest")}} | ONE_JOB,
)
def get_request(job_id: JobId, jobs: OwnJobs) -> Response:
    return Response(jobs.request(job_id).removeprefix(b"\xef\xbb\xbf"), media_type="application/json")


def _require_job(job_id: JobId, jobs: OwnJobs) -> None:
    """Before a stream begins, while it can still be refused."""
    jobs.get(job_id)


@router.get(
    "/{job_id}/events",
    operation_id="follow_job",
    summary="Progress as server-sent events",
    description="The stream sends a `job` event at once, and another at each change. The event's data is the job. The "
    "stream ends when the job does.",
    response_class=EventSourceResponse,
    responses=ONE_JOB,
    dependencies=[Depends(_require_job)],
)
async def follow_job(job_id: JobId, jobs: OwnJobs, api: Api) -> AsyncIterator[ServerSentEvent]:
    last = None
    with suppress(NoSuchJobError):
        async with aclosing(api.changes.follow(jobs, job_id)) as states:
            async for job in states:
                if job is not None and job != last:
                    last = job
                    yield ServerSentEvent(event="job", data=job)


@router.post(
    "/{job_id}/cancel",
    operation_id="cancel_job",
    summary="Stop a job and keep its best plan",
    description="Answers with the job once it has ended. A job that had already ended is left as it is.",
    responses=ONE_JOB,
)
async def cancel_job(job_id: JobId, jobs: OwnJobs, api: Api) -> Job:
    await run_in_threadpool(jobs.cancel, job_id)
    job = await api.changes.await_end(jobs, job_id, CANCEL_WAIT)
    if job.ended:
        return job
    await run_in_threadpool(jobs.cancel, job_id, at_once=True)
    return await run_in_threadpool(jobs.get, job_id)


@router.delete(
    "/{job_id}", operation_id="delete_job", summary="Cancel a job and remove it", status_code=204, responses=ONE_JOB
)
def delete_job(job_id: JobId, jobs: OwnJobs) -> None:
    jobs.delete(job_id)
