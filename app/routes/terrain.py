"""Elevation files: upload, list, delete."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query, Response
from starlette.concurrency import run_in_threadpool

from app.checks.terrain import VisibleTerrain, describe, upload
from app.http.bodies import RawBody
from app.http.errors import refusals
from app.http.openapi import FILE_BODY
from app.routes.planners import BODY_REFUSALS
from app.state import Api, ApiState, Terrain
from commplan.errors import InputError
from commplan.terrain.schema import TerrainInfo, TerrainList, TerrainOptions
from workers.store.terrain import NoSuchTerrainError, StoredTerrain

router = APIRouter(prefix="/terrain", tags=["terrain"], responses=refusals(413, 422, 503))
TerrainId = Annotated[str, Path(description="The `id` that uploading returned.")]


@router.post(
    "",
    operation_id="upload_terrain",
    summary="Store an elevation file",
    description="The file is the raw body: GeoTIFF, SRTM `.hgt`, DTED, an Esri ASCII grid or an XYZ grid, bare "
    "or in a zip or gzip. A zip may hold several tiles, or BIL or GridFloat with its `.hdr`.",
    status_code=201,
    response_description="The terrain. Its `id` goes in a problem's `terrain`.",
    responses=BODY_REFUSALS,
    openapi_extra=FILE_BODY,
)
async def upload_terrain(
    body: RawBody, api: Api, terrain: Terrain, options: Annotated[TerrainOptions, Query()], response: Response
) -> TerrainInfo:
    info = await api.checks.run(upload, body, options, terrain, api.settings.max_terrain_mb)
    response.headers["Location"] = f"/v1/terrain/{info.id}"
    return info


@router.get("", operation_id="list_terrain", summary="The key's own terrain, and the operator's")
async def list_terrain(api: Api, terrain: Terrain) -> TerrainList:
    return await api.checks.run(describe, "auto", terrain)


@router.get("/{terrain_id}", operation_id="get_terrain", summary="One elevation file", responses=refusals(404))
async def get_terrain(terrain_id: TerrainId, api: Api, terrain: Terrain) -> TerrainInfo:
    return await _described(terrain_id, api, terrain)


@router.delete(
    "/{terrain_id}",
    operation_id="delete_terrain",
    summary="Remove an elevation file",
    description="Stored jobs that use it can still read it. Its space is freed when the last of them goes.",
    status_code=204,
    responses=refusals(404),
)
async def delete_terrain(terrain_id: TerrainId, api: Api, terrain: Terrain) -> None:
    own = StoredTerrain(api.store, terrain.owner)
    listed = await run_in_threadpool(own.listed, [terrain_id])
    if not listed or not await run_in_threadpool(own.delete, terrain_id):
        await _described(terrain_id, api, terrain)
        raise HTTPException(403, "This terrain is the operator's. A key can delete only what it has uploaded.")


async def _described(terrain_id: str, api: ApiState, terrain: VisibleTerrain) -> TerrainInfo:
    try:
        return (await api.checks.run(describe, [terrain_id], terrain)).terrain[0]
    except InputError:
        raise NoSuchTerrainError from None
