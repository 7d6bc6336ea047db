"""The app factory."""

from functools import cache
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from app.http.access import Access
from app.http.errors import answer_with_problems, refusals
from app.http.methods import HeadAsGet
from app.http.openapi import describe
from app.http.prefix import Prefix
from app.http.request_log import RequestLog
from app.routes import calibration, health, history, jobs, land_cover, links, maps, planners, points, sweeps, terrain
from app.settings import Settings
from app.state import ApiState
from app.web import routes as web
from commplan.jobs import WARNINGS_HEADER

DESCRIPTION = "Post a problem to a planner's `jobs` route, wait on the job, then fetch its result."


def create_app(settings: Settings) -> FastAPI:
    api = ApiState(settings)
    served = list(api.planners.values())
    app: FastAPI = FastAPIOffline(
        title="commplan",
        version=version("commplan"),
        description=DESCRIPTION,
        lifespan=api.running,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    app.state.api = api
    for router in (
        planners.router,
        *map(planners.planner_router, served),
        jobs.router,
        sweeps.router,
        points.router,
        terrain.router,
        land_cover.router,
        links.router,
        calibration.router,
        maps.router,
        history.router,
    ):
        # Not by way of a router for /v1: each level of routers matches a request's path against all routes again.
        app.include_router(router, prefix="/v1", responses=refusals(401, 403))
    for router in (health.router, web.router):
        app.include_router(router)
    answer_with_problems(app)
    app.add_middleware(HeadAsGet)
    app.add_middleware(Access, settings=settings)
    if settings.cors_origins:
        exposed = ["Location", "Retry-After", "X-Request-ID", "Content-Disposition", WARNINGS_HEADER]
        app.add_middleware(
            CORSMiddleware, settings.cors_origins, allow_methods=["*"], allow_headers=["*"], expose_headers=exposed
        )
    app.add_middleware(RequestLog)
    if settings.root_path:
        app.add_middleware(Prefix, root_path=settings.root_path)
    app.openapi = cache(lambda: describe(app, served))  # type: ignore[method-assign]
    return app
