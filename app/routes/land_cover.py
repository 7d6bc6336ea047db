"""Files of land cover: upload, list, delete."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from starlette.concurrency import run_in_threadpool

from app.checks.terrain import upload_cover
from app.http.bodies import RawBody
from app.http.errors import refusals
from app.http.openapi import FILE_BODY
from app.routes.planners import BODY_REFUSALS
from app.state import Api, ApiState, Terrain
from commplan.terrain.land_cover.schema import LandCoverInfo, LandCoverList, LandCoverOptions
from workers.store.terrain import NoSuchTerrainError, StoredTerrain

router = APIRouter(prefix="/land-cover", tags=["terrain"], responses=refusals(413, 422, 503))
CoverId = Annotated[str, Path(description="The `id` that uploading returned.")]


@router.post(
    "",
    operation_id="upload_land_cover",
    summary="Store a file of land cover",
    description="The file is the raw body: a GeoTIFF or Esri ASCII grid of classes; or polygons with a `surroundings` "
    "property, as GeoJSON, Esri JSON, a zipped shapefile or a GeoPackage. It counts toward your key's limits on "
    "stored terrain.",
    status_code=201,
    response_description="The land cover. Its `id` goes in a problem's `land_cover`.",
    responses=BODY_REFUSALS,
    openapi_extra=FILE_BODY,
)
async def upload_land_cover(
    body: RawBody, api: Api, terrain: Terrain, options: Annotated[LandCoverOptions, Query()], response: Response
) -> LandCoverInfo:
    info = await api.checks.run(upload_cover, body, options, terrain, api.settings.max_terrain_mb)
    response.headers["Location"] = f"/v1/land-cover/{info.id}"
    return info


@router.get("", operation_id="list_land_cover", summary="The key's land cover")
async def list_land_cover(api: Api, terrain: Terrain) -> LandCoverList:
    grids = await run_in_threadpool(StoredTerrain(api.store, terrain.owner).listed_covers)
    return LandCoverList(land_cover=[grid.info for grid in grids.values()])


@router.get("/{cover_id}", operation_id="get_land_cover", summary="One file of land cover", responses=refusals(404))
async def get_land_cover(cover_id: CoverId, api: Api, terrain: Terrain) -> LandCoverInfo:
    return await _described(cover_id, api, terrain.owner)


@router.delete(
    "/{cover_id}",
    operation_id="delete_land_cover",
    summary="Remove a file of land cover",
    description="Stored jobs that use it can still read it. Its space is freed when the last of them goes.",
    status_code=204,
    responses=refusals(404),
)
async def delete_land_cover(cover_id: CoverId, api: Api, terrain: Terrain) -> None:
    await _described(cover_id, api, terrain.owner)
    await run_in_threadpool(StoredTerrain(api.store, terrain.owner).delete, cover_id)


async def _described(cover_id: str, api: ApiState, owner: str) -> LandCoverInfo:
    grids = await run_in_threadpool(StoredTerrain(api.store, owner).listed_covers, [cover_id])
    if cover_id not in grids:
        raise NoSuchTerrainError("There is no such land cover. `GET /v1/land-cover` lists what this key has.")
    return grids[cover_id].info
