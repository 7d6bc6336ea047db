"""Solving and evaluating from Python, with no server."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from commplan.radio.audit.schema import LinksReport, LinksRequest
from commplan.registry import planner_named, require_known_limits
from commplan.results import Evaluation, Result
from commplan.run import Progress, Run
from commplan.schema.validation import validated
from commplan.solving.cores import usable_cores
from commplan.terrain.land_cover.schema import Files

if TYPE_CHECKING:
    from commplan.radio.calibration.schema import CalibrationReport


def solve(
    planner: str,
    problem: Mapping[str, Any],
    options: Mapping[str, Any] | None = None,
    *,
    initial_plan: Mapping[str, Any] | BaseModel | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    threads: int | None = None,
    limits: Mapping[str, float] | None = None,
) -> Result[Any, Any]:
    """Solve a problem written as the API takes it. Raises `InputError` or `SolveError`.

    `threads` defaults to every core. `limits` overrides size limits by name, such as `{"coverage.periods": 5000}`.
    """
    chosen = planner_named(planner)
    require_known_limits(limits or (), "/limits")
    body = {"problem": problem, "options": options or {}, "initial_plan": initial_plan}
    return Run(chosen, chosen.read_request(body, limits), threads=threads or usable_cores()).execute(on_progress)


def evaluate(
    planner: str,
    problem: Mapping[str, Any],
    plan: Mapping[str, Any] | BaseModel,
    *,
    limits: Mapping[str, float] | None = None,
) -> Evaluation[Any]:
    """Score any plan against a problem, and list the rules that it breaks."""
    chosen = planner_named(planner)
    require_known_limits(limits or (), "/limits")
    request = chosen.read_evaluation({"problem": problem, "plan": plan}, limits)
    return chosen.evaluate(request.problem, request.plan)


def links(
    link_budget: Mapping[str, Any] | None = None,
    pairs: Sequence[Mapping[str, Any]] | None = None,
    *,
    terrain: Sequence[str | PathLike[str]] | str | PathLike[str] | None = None,
    outside_terrain: str = "refuse",
    water_level: float | None = None,
    land_cover: Files = None,
    measured_links: Sequence[Mapping[str, Any]] | None = None,
    profiles: bool = False,
    planner: str | None = None,
    problem: Mapping[str, Any] | None = None,
    plan: Mapping[str, Any] | BaseModel | None = None,
) -> LinksReport:
    """Check radio links: those of `pairs`, or all that a `planner`'s `plan` for a `problem` has."""
    from commplan.radio.audit.check import check_pairs, check_plan  # a tenth of a second, which `solve` need not spend

    body: dict[str, Any] = {
        "link_budget": link_budget,
        "terrain": terrain,
        "outside_terrain": outside_terrain,
        "water_level": water_level,
        "profiles": profiles,
    }
    body |= {"land_cover": land_cover, "measured_links": measured_links}
    if (planner, problem, plan) == (None, None, None):
        return check_pairs(validated(LinksRequest, body | {"pairs": pairs}))
    chosen = planner_named(planner or "")
    request = validated(LinksRequest, body | {"pairs": pairs, "job": "given"})
    scored = chosen.read_evaluation({"problem": problem, "plan": plan})
    return check_plan(request, chosen, scored.problem, scored.plan)


def calibrate(
    link_budget: Mapping[str, Any],
    measurements: Sequence[Mapping[str, Any]] | str | PathLike[str],
    *,
    terrain: Files = None,
    outside_terrain: str = "refuse",
    water_level: float | None = None,
    land_cover: Files = None,
    noise_floor_dbm: float | None = None,
    read: Mapping[str, Any] | None = None,
) -> "CalibrationReport":
    """Fit a link budget to a range test. `measurements` may be the path of its log, with options to `read` it."""
    from commplan.files.measurements.reader import measurements_given
    from commplan.radio.calibration import calibrate as calibration
    from commplan.radio.calibration.schema import CalibrationRequest

    readings, warnings = measurements_given(measurements, read)
    body = {"link_budget": link_budget, "measurements": readings, "noise_floor_dbm": noise_floor_dbm}
    body |= {
        "terrain": terrain,
        "outside_terrain": outside_terrain,
        "water_level": water_level,
        "land_cover": land_cover,
    }
    report = calibration.calibrate(validated(CalibrationRequest, body))
    return report.model_copy(update={"warnings": warnings + report.warnings})


def example(planner: str) -> dict[str, Any]:
    """A request body to start from: `solve(planner, **example(planner))` runs."""
    return planner_named(planner).example()
