"""What a map shows beneath a plan: the ground's heights, the predicted signal, and the operator's tiles."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from app.checks.rasters import (
    HeightsWanted,
    Raster,
    SurroundingsWanted,
    ground_heights,
    ground_surroundings,
    plan_signal,
)
from app.http.errors import refusals
from app.routes.jobs import JobId, Parameters
from app.state import Api, OwnJobs, Terrain

router = APIRouter(tags=["terrain"])


class Basemap(BaseModel):
    """The map that the operator has chosen to show beneath plans."""

    tile_url: str | None = Field(description="An XYZ template with `{z}`, `{x}` and `{y}`; null if there is none.")
    attribution: str = Field(description="Plain text to show with the tiles.")


class SignalQuery(Parameters):
    period: int | None = Field(None, ge=0, description="The period to show, counted from 0. By default the last.")


@router.get("/basemap", operation_id="get_basemap", summary="The tiles to show beneath plans, if any")
async def get_basemap(api: Api) -> Basemap:
    return Basemap(tile_url=api.settings.tile_url or None, attribution=api.settings.tile_attribution)


@router.get(
    "/heights",
    operation_id="get_heights",
    summary="The ground on a grid, in metres above sea level",
    response_model=Raster,
    responses=refusals(413, 422, 503),
)
async def get_heights(api: Api, terrain: Terrain, wanted: Annotated[HeightsWanted, Query()]) -> Response:
    return Response(await api.checks.run(ground_heights, wanted, terrain), media_type="application/json")


@router.get(
    "/surroundings",
    operation_id="get_surroundings",
    summary="Land cover on a grid, as a number for each kind of surroundings",
    response_model=Raster,
    responses=refusals(422, 503),
)
async def get_surroundings(api: Api, terrain: Terrain, wanted: Annotated[SurroundingsWanted, Query()]) -> Response:
    return Response(await api.checks.run(ground_surroundings, wanted, terrain), media_type="application/json")


@router.get(
    "/jobs/{job_id}/signal",
    operation_id="get_signal",
    summary="The best margin that a sensor would have from a plan's nodes, in dB, on a grid",
    response_model=Raster,
    responses=refusals(404, 409, 413, 422, 503),
)
async def get_signal(
    job_id: JobId, jobs: OwnJobs, api: Api, terrain: Terrain, asked: Annotated[SignalQuery, Query()]
) -> Response:
    async with api.room_for_exports.place():
        planned = await run_in_threadpool(jobs.planned, job_id)
        return Response(
            await api.checks.run(plan_signal, planned, terrain, asked.period), media_type="application/json"
        )
