"""Sweeps: poll, fetch as a table or a chart, cancel, delete. Each planner's own routes accept them."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from app.http.errors import refusals
from app.http.openapi import json_of
from app.routes.jobs import CANCEL_WAIT, Parameters, Search
from app.state import Api, OwnSweeps
from commplan.exports import MEDIA_TYPES
from commplan.sweeps.schema import Sweep, SweepFormat
from commplan.sweeps.table import export_sweep
from workers.store.search import Wanted

SweepId = Annotated[str, Path(description="The `id` that submitting the sweep returned.")]
_AS_TEXT = {kind: {"schema": {"type": "string"}} for kind in (MEDIA_TYPES["csv"], MEDIA_TYPES["svg"])}

router = APIRouter(prefix="/sweeps", tags=["sweeps"], responses=refusals(404, 409, 422, 503))


class SweepQuery(Parameters):
    wait: float = Field(0, ge=0, le=3600, description="How long to wait for all of its jobs to end, in seconds.")
    format: Literal["json"] | SweepFormat = Field("json", description="`csv` is the rows, and `svg` a chart of them.")


class SweepList(BaseModel):
    """A page of sweeps."""

    sweeps: list[Sweep] = Field(description="Newest first.")
    next_cursor: str | None = Field(description="Pass it as `cursor` for the next page; null on the last.")


@router.get("", operation_id="list_sweeps", summary="Sweeps, newest first")
def list_sweeps(sweeps: OwnSweeps, wanted: Annotated[Search, Query()]) -> SweepList:
    found, more = sweeps.page(wanted.limit, wanted.cursor, Wanted(wanted.name, wanted.label))
    return SweepList(sweeps=found, next_cursor=more)


@router.get(
    "/{sweep_id}",
    operation_id="get_sweep",
    summary="A sweep's rows, or wait for them",
    response_class=Response,
    responses={200: {"content": json_of("Sweep") | _AS_TEXT}},
)
async def get_sweep(
    sweep_id: SweepId, sweeps: OwnSweeps, api: Api, asked: Annotated[SweepQuery, Query()], request: Request
) -> Response:
    sweep = await api.changes.await_end(sweeps, sweep_id, asked.wait, request)
    if asked.format == "json":
        return Response(sweep.model_dump_json(), media_type="application/json")
    headers = {
        "Content-Disposition": f'inline; filename="{sweep.planner}-sweep-{sweep_id[:8]}.{asked.format}"',
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
    }
    drawn = await run_in_threadpool(export_sweep, sweep, asked.format)
    return Response(drawn, media_type=MEDIA_TYPES[asked.format], headers=headers)


@router.post(
    "/{sweep_id}/cancel",
    operation_id="cancel_sweep",
    summary="Stop a sweep's jobs and keep their best plans",
    description="Answers with the sweep once it has ended. Jobs that had already ended are left as they are.",
)
async def cancel_sweep(sweep_id: SweepId, sweeps: OwnSweeps, api: Api) -> Sweep:
    await run_in_threadpool(sweeps.cancel, sweep_id)
    sweep = await api.changes.await_end(sweeps, sweep_id, CANCEL_WAIT)
    if sweep.ended:
        return sweep
    await run_in_threadpool(sweeps.cancel, sweep_id, at_once=True)
    return await run_in_threadpool(sweeps.get, sweep_id)


@router.delete(
    "/{sweep_id}", operation_id="delete_sweep", summary="Cancel a sweep and remove it with its jobs", status_code=204
)
def delete_sweep(sweep_id: SweepId, sweeps: OwnSweeps) -> None:
    sweeps.delete(sweep_id)
