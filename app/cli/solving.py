"""Solving for the command line, here or through a service. The first Ctrl-C asks for the best plan so far."""

import math
import os
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import PositiveFloat, TypeAdapter, ValidationError

from app.cli.compiling import compile_before_checking, compile_first
from app.cli.progress import shown_progress
from app.cli.request import json_object, with_paths
from commplan.client import Client
from commplan.errors import InputError, NoPlanError, SolveError, Warn
from commplan.exports import Format, export
from commplan.exports.options import ExportOptions
from commplan.jobs import Job
from commplan.planner import AnyPlanner, Request
from commplan.results import Result
from commplan.run import Progress, Run
from commplan.schema.validation import validated
from commplan.solving.cores import usable_cores
from commplan.terrain.catalogue import using


class Solved(NamedTuple):
    result: Result[Any, Any]
    export: Callable[[Format, ExportOptions, Warn], bytes]


def on_first_interrupt(action: Callable[[], None]) -> None:
    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        action()

    signal.signal(signal.SIGINT, handle)


def limit_overrides() -> dict[str, float]:
    """The service's setting. Its other settings are not read, so that none of them can stop a solve here."""
    try:
        return TypeAdapter(dict[str, PositiveFloat]).validate_json(os.environ.get("COMMPLAN_LIMITS") or "{}")
    except ValidationError:
        example = '{"mesh.sites": 30000}'
        raise InputError("", f"COMMPLAN_LIMITS must be JSON with a number above 0 for each limit: {example}.") from None


def prepared_run(planner: AnyPlanner, request: Request) -> Run:
    compile_first([planner.name])
    return Run(planner, request, threads=usable_cores())


def refuse_webhook(webhook: object) -> None:
    if webhook is not None:
        raise InputError("/webhook", "Only a service posts to a webhook. Give --url, or remove `webhook`.")


def solve_here(planner: AnyPlanner, body: dict[str, Any]) -> Solved:
    refuse_webhook(body.get("webhook"))
    compile_before_checking(planner, body)
    request = planner.read_request(body, limit_overrides())
    run = prepared_run(planner, request)
    on_first_interrupt(run.cancel)
    with shown_progress(request.options.time_limit) as show:
        return _exportable(planner, request.problem, request.name, run.execute(show))


def solved_before(planner: AnyPlanner, body: dict[str, Any], path: Path) -> Solved:
    """A search that ends by the clock gives another plan each time, so each export must come from the one result."""
    compile_before_checking(planner, body)
    try:
        result = validated(planner.result_model, json_object(path))
    except InputError as fault:
        raise InputError(
            "", f"{path} is not a result of `{planner.name}` as --format json prints it. {fault}"
        ) from None
    request = planner.read_evaluation({"problem": body["problem"], "plan": result.plan}, limit_overrides())
    scored = planner.score(request.problem, request.plan)
    if not (scored.feasible and math.isclose(scored.objective or 0, result.objective, rel_tol=1e-9)):
        scores = f"Its plan scores {scored.objective or 0:.10g} here, and not {result.objective:.10g}."
        found = next(iter(scored.violations), scores)
        raise InputError(
            "", f"{path} is the result of another problem. {found} Give the same files and flags as when it was solved."
        )
    return _exportable(planner, request.problem, body.get("name"), result)


def _exportable(planner: AnyPlanner, problem: Any, name: str | None, result: Result[Any, Any]) -> Solved:
    def exported(format: Format, asked: ExportOptions, warn: Warn) -> bytes:
        drawing, title = planner.drawing(problem, result.plan, result.metrics), name or planner.name
        return export(drawing, format, title, problem=problem, result=result, on_warning=warn, **asked._asdict())

    return Solved(result, exported)


def solve_through(client: Client, planner: AnyPlanner, body: dict[str, Any]) -> Solved:
    # The service has its own limits, but a misspelt field is caught here, before `submit` could leave it out.
    with using(lambda _names: []):  # only the service knows its terrain
        request = validated(planner.request_model, body)
    problem, start = with_paths(body["problem"]), body.get("initial_plan")
    about = request.model_dump(include={"name", "labels", "webhook"})
    job = client.submit(planner.name, problem, body.get("options"), initial_plan=start, **about)
    print(f"Job {job.id}", file=sys.stderr)
    interrupted = threading.Event()
    on_first_interrupt(interrupted.set)
    with shown_progress(request.options.time_limit) as show:
        while not job.ended:
            job = client.cancel(job.id) if interrupted.is_set() else client.wait(job.id, timeout=0.25)
            show(_progress_of(job))
    if job.error is not None:
        raise SolveError(job.error.detail)
    if job.status == "cancelled" and (job.progress is None or job.progress.objective is None):
        raise NoPlanError("The job was cancelled before it had a plan.")

    def exported(format: Format, asked: ExportOptions, warn: Warn) -> bytes:
        return client.export(job.id, format, on_warning=warn, **asked._asdict())

    return Solved(client.result(job.id), exported)


def _progress_of(job: Job) -> Progress:
    if job.waiting:
        return Progress(f"{job.waiting} Place {job.place}.", None, None, 0)
    return Progress(**job.progress.model_dump()) if job.progress else Progress(job.status, None, None, 0)
