"""The work that a request needs at once: validating, evaluating, reading files, drawing. It runs in `CheckPool`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pydantic_core import to_json

from app.checks.nesting import nesting
from app.checks.revisions import JobChanges, Revision
from app.checks.terrain import VisibleTerrain
from commplan.errors import FieldError, InputError
from commplan.exports import Format, export
from commplan.exports.options import ExportOptions
from commplan.files import (
    AreaOptions,
    LineOptions,
    MeasurementOptions,
    ReadOptions,
    read_area,
    read_lines,
    read_measurements,
    read_points,
)
from commplan.planner import AnyPlanner, Request
from commplan.radio.audit.check import check_pairs, check_plan
from commplan.radio.audit.schema import LinksRequest
from commplan.radio.calibration.schema import CalibrationRequest
from commplan.registry import planner_named
from commplan.results import Result
from commplan.reuse import reusing
from commplan.schema.validation import parse_json, validated
from commplan.solving.loading import needs_link_models
from commplan.sweeps.schema import SweepRequest
from commplan.sweeps.variants import checked_variants, summarised
from commplan.terrain.catalogue import using
from workers.settings import MEGABYTE
from workers.store.jobs import About, Accepted, Jobs, Planned
from workers.store.records import packed
from workers.store.sweeps import AcceptedSweep
from workers.store.terrain import job_catalogue, job_covers
from workers.webhooks.targets import target_of


class RequestLimits(NamedTuple):
    max_nesting: int
    max_time_limit: float
    limits: Mapping[str, float]
    webhook_hosts: Sequence[str] = ()

    def about(self, request: Request | SweepRequest) -> About:
        webhook = None if request.webhook is None else target_of(request.webhook, self.webhook_hosts)
        return About(request.name, request.labels, webhook)


def _document(body: bytes, allowed: RequestLimits) -> Any:
    if nesting(body) > allowed.max_nesting:
        detail = f"The body nests deeper than the limit of {allowed.max_nesting} levels (COMMPLAN_MAX_NESTING)."
        raise InputError("", f"{detail} No problem needs more than ten: remove the extra brackets.")
    return parse_json(body)


def _request(
    planner: str, document: object, allowed: RequestLimits, terrain: VisibleTerrain
) -> tuple[Request, list[str]]:
    with using(terrain.find, terrain.find_covers):
        request = planner_named(planner).read_request(document, allowed.limits)
    if request.options.time_limit > allowed.max_time_limit:
        detail = f"The limit is {allowed.max_time_limit:g} seconds (COMMPLAN_MAX_TIME_LIMIT). Ask for less."
        raise InputError("/options/time_limit", detail)
    return request, request.problem.warnings


def validate_request(planner: str, body: bytes, allowed: RequestLimits, terrain: VisibleTerrain) -> list[str]:
    """Its warnings."""
    request, warnings = _request(planner, _document(body, allowed), allowed, terrain)
    allowed.about(request)
    return warnings


def accept_request(planner: str, body: bytes, allowed: RequestLimits, terrain: VisibleTerrain) -> Accepted:
    return _accepted(planner, _document(body, allowed), allowed, terrain)


@reusing()
def accept_sweep(
    planner: str, body: bytes, allowed: RequestLimits, terrain: VisibleTerrain, most_mb: float
) -> AcceptedSweep:
    """`most_mb` is for all of its jobs' bodies together, as stored."""
    sweep = validated(SweepRequest, _document(body, allowed))
    if sweep.vary.field.partition(".")[0] == "webhook":
        raise InputError("/vary/field", "A sweep has one `webhook`, for all of its jobs. Give it beside `vary`.")
    shown = [summarised(value, index) for index, value in enumerate(sweep.vary.values)]
    accepted = AcceptedSweep(allowed.about(sweep), sweep.vary.model_copy(update={"values": shown}), [], [])

    def check(variant: dict[str, Any]) -> tuple[Accepted, bytes]:
        return _accepted(planner, variant, allowed, terrain), packed(to_json(variant))

    for job, stored in checked_variants(planner_named(planner), sweep, check):
        accepted.jobs.append(job)
        accepted.bodies.append(stored)
        if sum(map(len, accepted.bodies)) > most_mb * MEGABYTE:
            limit = f"{most_mb:g} MB (COMMPLAN_MAX_BODY_MB)"
            cure = f"Send at most {max(1, len(accepted.jobs) - 1)} values in one sweep."
            raise InputError("/vary/values", f"Compressed, these jobs together would pass the limit of {limit}. {cure}")
    return accepted


def accept_revision(
    job_id: str, body: bytes, allowed: RequestLimits, terrain: VisibleTerrain, most_mb: float
) -> tuple[Accepted, bytes]:
    """Also the new job's request, packed."""
    revision = validated(Revision, _document(body, allowed))
    earlier = Jobs(terrain.store, terrain.owner).to_revise(job_id)
    document = revision.request_after(earlier)
    if len(request := to_json(document)) > most_mb * MEGABYTE:
        limit = f"{most_mb:g} MB (COMMPLAN_MAX_BODY_MB)"
        raise InputError("/patch", f"With its plan, the new request would pass the limit of {limit}. Make it smaller.")
    terrain.held = earlier.terrain
    try:
        accepted = _accepted(earlier.job.planner, document, allowed, terrain)
    except InputError as fault:
        first, *more = (_in_the_revision(error, revision) for error in fault.errors)
        raise InputError(*first, more) from None
    return accepted._replace(about=accepted.about._replace(based_on=job_id)), packed(request)


def _in_the_revision(error: FieldError, revision: Revision) -> FieldError:
    """A fault in a field that the patch gives is the patch's. Others are in the request that results."""
    steps = error.pointer.split("/")
    if len(steps) > 2 and steps[1] == "problem" and steps[2] in revision.patch:
        return error._replace(pointer="/".join(["/patch", *steps[2:]]))
    return error


def _accepted(planner: str, document: object, allowed: RequestLimits, terrain: VisibleTerrain) -> Accepted:
    request, _ = _request(planner, document, allowed, terrain)
    references = [terrain.share_with_workers(found) for found in getattr(request.problem, "elevations", [])]
    references += [terrain.own.reference(found.info.id) for found in getattr(request.problem, "cover_files", [])]
    return Accepted(allowed.about(request), request.options.time_limit, references, needs_link_models(request.problem))


def read_changes(body: bytes, allowed: RequestLimits) -> dict[str, Any]:
    changes = validated(JobChanges, _document(body, allowed)).model_dump(exclude_unset=True)
    return {name: value for name, value in changes.items() if name != "keep" or value is not None}


def evaluate_plan(planner: str, body: bytes, allowed: RequestLimits, terrain: VisibleTerrain) -> bytes:
    chosen = planner_named(planner)
    with using(terrain.find, terrain.find_covers):
        request = chosen.read_evaluation(_document(body, allowed), allowed.limits)
    return chosen.evaluate(request.problem, request.plan).model_dump_json().encode()


def stored_result(planned: Planned, terrain: VisibleTerrain) -> tuple[AnyPlanner, Any, Result[Any, Any]]:
    """With its problem. That was checked when it was submitted, and checking its size would sample all of its links."""
    planner = planner_named(planned.job.planner)
    held = terrain.store, planned.terrain, terrain.cache
    with using(job_catalogue(*held, terrain.operators_file), job_covers(*held)):
        problem = validated(planner.problem, parse_json(planned.request)["problem"])
    return planner, problem, planner.result_model.model_validate_json(planned.result, extra="ignore")


def export_plan(
    planned: Planned, format: Format, asked: ExportOptions, terrain: VisibleTerrain
) -> tuple[bytes, list[str]]:
    """The file and its warnings."""
    planner, problem, result = stored_result(planned, terrain)
    drawing = planner.drawing(problem, result.plan, result.metrics, on_page=format == "drawing")
    title, warnings = planned.job.name or planner.name, list[str]()
    with using(terrain.find):
        content = export(
            drawing, format, title, problem=problem, result=result, on_warning=warnings.append, **asked._asdict()
        )
    return content, warnings


def check_links(body: bytes, allowed: RequestLimits, terrain: VisibleTerrain) -> bytes:
    document = _document(body, allowed)
    with using(lambda _names: []):  # which terrain may be named depends on the job
        job_id = validated(LinksRequest, document).job if isinstance(document, dict) and "job" in document else None
    planned = None if job_id is None else Jobs(terrain.store, terrain.owner).planned(job_id)
    terrain.held = planned.terrain if planned else []
    with using(terrain.find, terrain.find_covers):
        request = validated(LinksRequest, document)
    if planned is None:
        return check_pairs(request).model_dump_json().encode()
    planner, problem, result = stored_result(planned, terrain)
    return check_plan(request, planner, problem, result.plan).model_dump_json().encode()


def calibrate_budget(body: bytes, as_svg: bool, allowed: RequestLimits, terrain: VisibleTerrain) -> bytes:
    from commplan.radio.calibration.calibrate import calibrate

    with using(terrain.find, terrain.find_covers):
        request = validated(CalibrationRequest, _document(body, allowed))
    report = calibrate(request)
    return report.svg() if as_svg else report.model_dump_json().encode()


def warm_up() -> None:
    """Compiles the propagation models if the cache lacks them, and loads them."""
    from commplan.radio import warm_up as radio

    radio.warm_up()


def read_file(content: bytes, options: ReadOptions) -> bytes:
    return read_points(content, options).model_dump_json().encode()


def read_lines_file(content: bytes, options: LineOptions) -> bytes:
    return read_lines(content, options).model_dump_json().encode()


def read_log(content: bytes, options: MeasurementOptions) -> bytes:
    return read_measurements(content, options).model_dump_json().encode()


def read_area_file(content: bytes, options: AreaOptions) -> bytes:
    return read_area(content, options).model_dump_json().encode()
