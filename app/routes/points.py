"""A user's file, read into points, an area or lines."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.checks.tasks import read_area_file, read_file, read_lines_file
from app.http.bodies import RawBody
from app.http.openapi import FILE_BODY
from app.routes.planners import BODY_REFUSALS
from app.state import Api
from commplan.files import AreaFile, AreaOptions, LineOptions, LinesFile, PointsFile, ReadOptions

router = APIRouter(tags=["files"])


@router.post(
    "/points",
    operation_id="read_points",
    summary="Read points from a file",
    description="The file is the raw body: a table, xlsx, JSON, GeoJSON, KML, KMZ, GPX, a zipped shapefile, a "
    "GeoPackage, a receiver's or a drone's log, Cursor-on-Target events, an autopilot's mission, or sites of "
    "SPLAT! or Radio Mobile. Its format is detected.",
    response_model=PointsFile,
    responses=BODY_REFUSALS,
    openapi_extra=FILE_BODY,
)
async def read_points(body: RawBody, api: Api, options: Annotated[ReadOptions, Query()]) -> Response:
    return Response(await api.checks.run(read_file, body, options), media_type="application/json")


@router.post(
    "/areas",
    operation_id="read_area",
    summary="Read an area from a file",
    description="The file is the raw body: GeoJSON, KML, KMZ, Esri JSON, a zipped shapefile or a GeoPackage, in any "
    "coordinate system; or ED-269, ED-318, OpenAir, a geofence or TAK drawings. Its format is detected.",
    response_model=AreaFile,
    responses=BODY_REFUSALS,
    openapi_extra=FILE_BODY,
)
async def read_area(body: RawBody, api: Api, options: Annotated[AreaOptions, Query()]) -> Response:
    return Response(await api.checks.run(read_area_file, body, options), media_type="application/json")


@router.post(
    "/lines",
    operation_id="read_lines",
    summary="Read roads or trails from a file",
    description="The file is the raw body: GeoJSON, KML, KMZ, GPX, Esri JSON, a zipped shapefile or a GeoPackage, in "
    "any coordinate system. Its format is detected.",
    response_model=LinesFile,
    responses=BODY_REFUSALS,
    openapi_extra=FILE_BODY,
)
async def read_lines(body: RawBody, api: Api, options: Annotated[LineOptions, Query()]) -> Response:
    return Response(await api.checks.run(read_lines_file, body, options), media_type="application/json")
