"""What an operator watches."""

from fastapi import APIRouter, HTTPException, Response
from prometheus_client import generate_latest
from pydantic import BaseModel, Field

from app.http.errors import refusals
from app.http.metrics import StatisticsCollector
from app.state import Api
from workers.store.statistics import read_memory, read_statistics, require_room

router = APIRouter(tags=["operation"])


class Health(BaseModel):
    """The API process answers."""

    status: str = Field("ok", description="Always `ok`.")


class Readiness(Health):
    """A job posted now would be stored and solved."""

    workers: int = Field(description="How many workers are ready for a job or are solving one.")
    queued: int = Field(description="Jobs waiting for a worker.")


@router.get("/healthz", operation_id="health", summary="Alive")
async def health() -> Health:
    return Health()


@router.get(
    "/readyz", operation_id="readiness", summary="Whether Redis answers and a worker is ready", responses=refusals(503)
)
def readiness(api: Api) -> Readiness:
    require_room(api.store)
    statistics = read_statistics(api.store)
    if not statistics.workers:
        raise HTTPException(
            503,
            "No worker has loaded all of its solvers yet. Jobs are accepted, and each starts once its solver is "
            "loaded.",
        )
    if not api.checks.warm:
        raise HTTPException(503, "The propagation models are still loading. Jobs are accepted meanwhile.")
    return Readiness(workers=statistics.workers, queued=statistics.queued)


@router.get(
    "/metrics",
    operation_id="metrics",
    summary="Prometheus metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}} | refusals(503),
)
def metrics(api: Api) -> Response:
    collector = StatisticsCollector(read_statistics(api.store), read_memory(api.store), list(api.planners))
    return Response(generate_latest(collector), media_type="text/plain; version=0.0.4")
