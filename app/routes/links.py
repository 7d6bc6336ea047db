"""Radio links over the ground, and the presets of radios."""

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from app.checks.tasks import check_links
from app.http.bodies import RawBody
from app.http.errors import refusals
from app.http.openapi import json_of
from app.routes.planners import BODY_REFUSALS
from app.state import Api, Terrain
from commplan.radio.equipment.budget import PresetInfo, presets

router = APIRouter(tags=["terrain"])
_EXAMPLE = {
    "terrain": ["demo"],
    "link_budget": {"preset": "meshtastic-868", "surroundings": "open"},
    "pairs": [{"from": {"lat": 35.25, "lon": -40.25}, "to": {"lat": 35.28, "lon": -40.21}}],
}
_BODY = {kind: content | {"example": _EXAMPLE} for kind, content in json_of("LinksRequest").items()}


class PresetList(BaseModel):
    """What a link budget's `preset` can be."""

    presets: list[PresetInfo] = Field(description="One entry for each preset.")


@router.post(
    "/links",
    operation_id="check_links",
    summary="Check radio links: given pairs, or all of a job's plan",
    response_class=Response,
    responses={200: {"content": json_of("LinksReport")}} | BODY_REFUSALS | refusals(404, 409),
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
)
async def links(body: RawBody, api: Api, terrain: Terrain) -> Response:
    return Response(await api.checks.run(check_links, body, api.allowed, terrain), media_type="application/json")


@router.get("/presets", operation_id="list_presets", summary="Link budgets of common radios, with their sources")
async def list_presets() -> PresetList:
    return PresetList(presets=presets())
