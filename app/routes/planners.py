"""The list of planners, and each one's own typed routes.

Bodies are read raw and validated in the check pool, so their schemas reach OpenAPI by reference (`app.http.openapi`).
"""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from app.checks.tasks import accept_request, accept_sweep, evaluate_plan, validate_request
from app.http.bodies import RawBody
from app.http.errors import refusals
from app.http.openapi import json_of
from app.state import Api, OwnJobs, OwnSweeps, Terrain
from commplan.errors import InputError
from commplan.jobs import Job
from commplan.planner import AnyPlanner
from commplan.schema.limits import Limits
from commplan.sweeps.schema import Sweep
from workers.store.jobs import Submission

BODY_REFUSALS = refusals(400, 408, 413, 415, 422, 503)
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text of your own. Posting the same body with the same key again returns the first job.",
    ),
]


class LimitInfo(BaseModel):
    """A limit on the work that a request may ask for."""

    most: float = Field(description="The largest amount accepted, in the unit of `measure`.")
    measure: str = Field(description="What is counted.")


class PlannerInfo(BaseModel):
    """One planner."""

    name: str = Field(description="The planner's name, as it is written in the routes.")
    question: str = Field(description="What it answers.")
    description: str = Field(description="Its objective, and the paper that it comes from.")
    methods: dict[str, str] = Field(description="What each value of `options.method` does.")
    limits: dict[str, LimitInfo] = Field(description="The limits in force, by the name that `COMMPLAN_LIMITS` takes.")


class PlannerList(BaseModel):
    """The planners that this service offers."""

    planners: list[PlannerInfo] = Field(description="One entry for each planner.")


class Validation(BaseModel):
    """A request that would be accepted."""

    valid: bool = Field(True, description="Always true: a request that is not valid gets 422.")
    warnings: list[str] = Field(description="What to know before submitting it.")


router = APIRouter(tags=["planners"])


@router.get("/planners", operation_id="list_planners", summary="The planners, their methods and limits")
async def list_planners(api: Api) -> PlannerList:
    def described(planner: AnyPlanner) -> PlannerInfo:
        in_force = Limits(planner.name, planner.limits, api.settings.limits)
        limits = {
            f"{planner.name}.{name}": LimitInfo(most=in_force.most(name), measure=limit.measure)
            for name, limit in planner.limits.items()
        }
        about = {"name": planner.name, "question": planner.question, "description": planner.description}
        return PlannerInfo(**about, methods=dict(planner.methods), limits=limits)

    return PlannerList(planners=[described(planner) for planner in api.planners.values()])


def planner_router(planner: AnyPlanner) -> APIRouter:
    routes = APIRouter(prefix=f"/planners/{planner.name}", tags=[planner.name])
    name = planner.name.replace("-", "_")
    request_body = {"requestBody": {"required": True, "content": json_of(f"{planner.title}Request")}}
    evaluation_body = {"requestBody": {"required": True, "content": json_of(f"{planner.title}EvaluationRequest")}}

    @routes.post(
        "/jobs",
        operation_id=f"submit_{name}",
        summary="Queue a job",
        status_code=202,
        response_description="The job, stored and queued. `Location` is its address.",
        responses=BODY_REFUSALS | refusals(429),
        openapi_extra=request_body,
    )
    async def submit(
        request: Request,
        response: Response,
        body: RawBody,
        api: Api,
        jobs: OwnJobs,
        terrain: Terrain,
        key: IdempotencyKey = None,
    ) -> Job:
        submission = Submission(planner.name, body, request.state.request_id, key)
        try:
            accepted = await api.checks.run(accept_request, planner.name, body, api.allowed, terrain)
        except InputError:
            # A repeat gets its job even if the terrain that it names has been deleted since.
            if (job := await run_in_threadpool(jobs.made_by, submission)) is None:
                raise
        else:
            job = await run_in_threadpool(jobs.submit, submission, accepted, api.admission)
            api.wake_workers([api.admission.queue_for(planner.name, accepted)])
        request.state.job_id, response.headers["Location"] = job.id, job.links.self
        return job

    @routes.post(
        "/sweeps",
        operation_id=f"sweep_{name}",
        summary="Queue a job for each value of one field",
        status_code=202,
        response_description="The sweep, with all of its jobs stored and queued. `Location` is its address.",
        responses=BODY_REFUSALS | refusals(429),
        openapi_extra={"requestBody": {"required": True, "content": json_of("SweepRequest")}},
    )
    async def submit_sweep(
        request: Request,
        response: Response,
        body: RawBody,
        api: Api,
        sweeps: OwnSweeps,
        terrain: Terrain,
        key: IdempotencyKey = None,
    ) -> Sweep:
        submission, most_mb = Submission(planner.name, body, request.state.request_id, key), api.settings.max_body_mb
        if (sweep := await run_in_threadpool(sweeps.made_by, submission)) is None:
            accepted = await api.checks.run(accept_sweep, planner.name, body, api.allowed, terrain, most_mb)
            sweep = await run_in_threadpool(sweeps.submit, submission, accepted, api.admission)
            api.wake_workers(api.admission.queue_for(planner.name, job) for job in accepted.jobs)
        response.headers["Location"] = sweep.links.self
        return sweep

    @routes.post(
        "/validate",
        operation_id=f"validate_{name}",
        summary="Check a request without queueing it",
        responses=BODY_REFUSALS,
        openapi_extra=request_body,
    )
    async def validate(body: RawBody, api: Api, terrain: Terrain) -> Validation:
        return Validation(warnings=await api.checks.run(validate_request, planner.name, body, api.allowed, terrain))

    @routes.post(
        "/evaluate",
        operation_id=f"evaluate_{name}",
        summary="Score any plan",
        response_class=Response,
        responses={200: {"content": json_of(f"{planner.title}Evaluation")}} | BODY_REFUSALS,
        openapi_extra=evaluation_body,
    )
    async def evaluate(body: RawBody, api: Api, terrain: Terrain) -> Response:
        scored = await api.checks.run(evaluate_plan, planner.name, body, api.allowed, terrain)
        return Response(scored, media_type="application/json")

    @routes.get(
        "/example",
        operation_id=f"example_{name}",
        summary="A body ready to post",
        response_model=None,
        responses={200: {"content": json_of(f"{planner.title}Request")}},
    )
    def example() -> dict[str, Any]:
        return planner.example()

    return routes
