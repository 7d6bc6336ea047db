"""A range test: its log read into measurements, and a link budget fitted to those."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import Field

from app.checks.tasks import calibrate_budget, read_log
from app.http.bodies import RawBody
from app.http.openapi import FILE_BODY, json_of
from app.routes.jobs import Parameters
from app.routes.planners import BODY_REFUSALS
from app.state import Api, Terrain
from commplan.exports import MEDIA_TYPES
from commplan.files import MeasurementOptions, MeasurementsFile

router = APIRouter()
_STATION = {"lat": 35.25, "lon": -40.25}
_EXAMPLE = {
    "link_budget": {"preset": "meshtastic-868", "surroundings": "suburban"},
    "measurements": [
        {"from": _STATION, "to": {"lat": 35.25, "lon": round(-40.245 + 0.005 * step, 3)}, "rssi_dbm": rssi}
        for step, rssi in enumerate((-82, -91, -88, -101, -99, -108))
    ],
}
_BODY = {kind: content | {"example": _EXAMPLE} for kind, content in json_of("CalibrationRequest").items()}
_ANSWERS = json_of("CalibrationReport") | {MEDIA_TYPES["svg"]: {"schema": {"type": "string"}}}


class CalibrationQuery(Parameters):
    format: Literal["json", "svg"] = Field("json", description="`svg` is a plot of measured against predicted loss.")


@router.post(
    "/calibrate",
    tags=["terrain"],
    operation_id="calibrate",
    summary="Fit a link budget to a range test",
    description="Nothing is stored. Use the answer's `link_budget` with the same `terrain` and `land_cover`.",
    response_class=Response,
    responses={200: {"content": _ANSWERS}} | BODY_REFUSALS,
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
)
async def calibrate(body: RawBody, api: Api, terrain: Terrain, asked: Annotated[CalibrationQuery, Query()]) -> Response:
    as_svg = asked.format == "svg"
    answer = await api.checks.run(calibrate_budget, body, as_svg, api.allowed, terrain)
    return Response(answer, media_type=MEDIA_TYPES["svg"] if as_svg else "application/json")


@router.post(
    "/measurements",
    tags=["files"],
    operation_id="read_measurements",
    summary="Read the log of a range test",
    description="The file is the raw body: a table of positions with RSSI, SNR or loss; Meshtastic's `rangetest.csv`; "
    "or the uplinks of The Things Stack, ChirpStack or Helium as JSON. Its format is detected.",
    response_model=MeasurementsFile,
    responses=BODY_REFUSALS,
    openapi_extra=FILE_BODY,
)
async def read_measurements(body: RawBody, api: Api, options: Annotated[MeasurementOptions, Query()]) -> Response:
    return Response(await api.checks.run(read_log, body, options), media_type="application/json")
