"""Checks links one by one: given pairs, or those of any planner's plan."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from commplan.errors import BrokenPlanError, InputError, some
from commplan.features import PlanLinks
from commplan.geometry.space import Space
from commplan.planner import AnyPlanner
from commplan.points.table import Points
from commplan.radio.audit.plan_links import as_meant, drawn_links, points_of
from commplan.radio.audit.schema import MOST_LINKS, LinkPair, LinkReport, LinksReport, LinksRequest
from commplan.radio.equipment.budget import Kind
from commplan.radio.links.measured import NONE_MEASURED, MeasuredLinks
from commplan.radio.links.model import LinkModel, Pairs
from commplan.radio.problem.assumptions import Standing, antenna_warnings
from commplan.radio.problem.fields import RadioProblem
from commplan.radio.problem.ground import GroundProblem, RadioFields
from commplan.radio.problem.measured_links import MeasuredLink
from commplan.schema.limits import Limits
from commplan.terrain.ground import TERRAIN_CELLS
from commplan.terrain.window import Records

MOST_STEPS = 5e7
MOST_PROFILE_STEPS = 2e6
_LIMITS = Limits("links", {"terrain_cells": TERRAIN_CELLS})
_GLOBE = Space(geographic=True)


class Computed(NamedTuple):
    model: LinkModel
    links: list[tuple[Pairs, Records]]
    """For each group, the antennas of each link in its row, and `LinkModel.losses` of them."""
    warnings: list[str]


def check_pairs(request: LinksRequest) -> LinksReport:
    pairs = request.pairs or []
    measured = _among(pairs, request.measured_links or [])
    computed, rows_of = computed_pairs(request, pairs, "/pairs", measured, profiles=request.profiles)
    links = _reports(computed, [None] * len(rows_of), profiles=request.profiles)
    order = np.argsort(np.concatenate(list(rows_of.values())))
    return LinksReport(links=[links[row] for row in order], warnings=computed.warnings)


def _among(pairs: Sequence[LinkPair], links: Sequence[MeasuredLink]) -> MeasuredLinks:
    holds = {(link["to"], link["from"]): link["holds"] for link in links}
    holds |= {(link["from"], link["to"]): link["holds"] for link in links}
    named = ((one.get("kind", "access"), one["from"].get("id") or "", one["to"].get("id") or "") for one in pairs)
    found = {link: holds[link[1:]] for link in named if link[1:] in holds}
    matched = {frozenset(link[1:]) for link in found}
    for row, link in enumerate(links):
        if frozenset((link["from"], link["to"])) not in matched:
            raise InputError(
                f"/measured_links/{row}",
                "No pair has ends with these ids. Correct the ids, or remove this entry of `measured_links`.",
            )
    return MeasuredLinks(found)


def computed_pairs(
    request: RadioFields,
    pairs: Sequence[LinkPair],
    root: str,
    measured: MeasuredLinks = NONE_MEASURED,
    *,
    profiles: bool = False,
) -> tuple[Computed, dict[Kind, list[int]]]:
    """With a group for each kind, and the rows of its pairs. `root` is where those stand in the request."""
    rows_of = defaultdict(list)
    for row, pair in enumerate(pairs):
        rows_of[pair.get("kind", "access")].append(row)
    groups = [
        PlanLinks(kind, points_of([pairs[row]["from"] for row in rows]), points_of([pairs[row]["to"] for row in rows]))
        for kind, rows in rows_of.items()
    ]
    return _computed(
        request, groups, lambda kind, end, row: f"{root}/{rows_of[kind][row]}/{end}", profiles, measured
    ), rows_of


def check_plan(request: LinksRequest, planner: AnyPlanner, problem: Any, plan: Any) -> LinksReport:
    if not problem.space.geographic or not all(points.located for points in problem.point_lists.values()):
        raise InputError("/job", "Links are checked on the globe, and this job has no lat and lon. Give `pairs`.")
    if isinstance(problem, GroundProblem):
        own = {"link_budget": request.link_budget or problem.link_budget}
        if request.land_cover is None:
            own |= {name: getattr(problem, name) for name in ("land_cover", "named_cover")}
        if request.terrain is None:
            of_ground = ("terrain", "outside_terrain", "water_level", "named_terrain")
            own |= {name: getattr(problem, name) for name in of_ground}
            if own["link_budget"] is not None and problem.terrain is not None:
                # The finest file may not reach the plan's own links, yet it set their step.
                step = LinkModel(own["link_budget"], problem.ground, "").step
                own["link_budget"] = own["link_budget"].model_copy(update={"profile_step": step})
        request = request.model_copy(update=own)
    if request.link_budget is None:
        raise InputError("/link_budget", "This job has no `link_budget` of its own. Add one for the radios to check.")
    groups, count = [], 0
    try:
        for group in planner.links(problem, plan) if planner.links else drawn_links(planner.draw(problem, plan)):
            groups += [as_meant(problem, group)] * bool(len(group.origins))
            if (count := count + len(group.origins)) > MOST_LINKS:
                raise InputError("/job", f"The plan has over {MOST_LINKS:,} links. Check some of them as `pairs`.")
    except BrokenPlanError as fault:
        raise InputError("/job", f"The plan does not fit the problem: {fault}") from None
    if not groups:
        return LinksReport(links=[], warnings=["The plan has no links."])
    measured = problem.measured if isinstance(problem, RadioProblem) else NONE_MEASURED
    if request.measured_links is not None:
        if not isinstance(problem, RadioProblem):
            raise InputError(
                "/measured_links",
                "This job's planner takes no `measured_links`. Remove them, or give the links as `pairs`.",
            )
        measured = problem.resolved(request.measured_links)
    computed = _computed(request, groups, lambda *_: "/job", request.profiles, measured)
    links = _reports(computed, [group.period for group in groups], profiles=request.profiles)
    return LinksReport(links=links, warnings=computed.warnings)


def _reports(computed: Computed, periods: list[int | None], *, profiles: bool) -> list[LinkReport]:
    from commplan.radio.audit.reports import link_reports

    groups = zip(computed.links, periods, strict=True)
    return [
        link for group, period in groups for link in link_reports(computed.model, *group, period, profiles=profiles)
    ]


def _computed(
    request: RadioFields,
    groups: list[PlanLinks],
    pointer: Callable[[Kind, str, int], str],
    profiles: bool,
    measured: MeasuredLinks = NONE_MEASURED,
) -> Computed:
    assert request.link_budget is not None
    ground = request.ground_around(
        np.concatenate([ends.coordinates for one in groups for ends in (one.origins, one.targets)])
    )
    model = LinkModel(request.link_budget, ground, "", measured)
    standing = [
        Standing(*end)
        for one in groups
        for end in zip((one.origins, one.targets), model.budget.ends(one.kind), strict=True)
    ]
    request.refuse_clutter_twice(points for points, _ in standing)
    model.check_size()
    ground.check_size(_LIMITS, "/terrain")
    lengths = sum(
        _GLOBE.distance(one.origins.coordinates * (1, 1, 0), one.targets.coordinates * (1, 1, 0)).sum()
        for one in groups
    )
    _require_few_steps(lengths / model.step, model.step, profiles)
    links: list[tuple[Pairs, Records]] = []
    over_voids: list[str] = []
    for group in groups:
        sender, receiver = model.budget.ends(group.kind)
        origins = model.antennas(group.origins, sender, partial(pointer, group.kind, "from"))
        if group.sites is not None:
            origins.records["measured"] = measured.numbers(group.sites)
        pairs = Pairs(group.kind, origins, model.antennas(group.targets, receiver, partial(pointer, group.kind, "to")))
        rows = np.arange(len(group.origins))
        losses = model.losses(*pairs, rows, rows)
        links.append((pairs, losses))
        over_voids += [
            f"{origins.label(row)} → {pairs.targets.label(row)}" for row in rows[losses["over_void"]].tolist()
        ]
    warnings = [*request.ground_warnings(ground), *antenna_warnings(model, standing)]
    if over_voids:
        warnings.append(f"These links cross a void in the terrain, where heights were filled in: {some(over_voids)}.")
    if any(_two_heights(ends) for group in groups for ends in (group.origins, group.targets)):
        warnings.append("Where a point has `alt`, that is its antenna's height, and its `antenna_height` was not used.")
    return Computed(model, links, warnings)


def _two_heights(points: Points) -> bool:
    return (
        points.heights_given is not None
        and not np.isnan(points.column("antenna_height", np.nan)[points.heights_given]).all()
    )


def _require_few_steps(steps: float, step: float, profiles: bool) -> None:
    most = MOST_PROFILE_STEPS if profiles else MOST_STEPS
    if steps > most:
        raise InputError(
            "/profiles" if profiles and steps <= MOST_STEPS else "/link_budget/profile_step",
            f"These links have {steps:,.0f} steps along their ground profiles in all, and the most is "
            f"{most:,.0f}{' with `profiles`' * profiles}. Ask for fewer, or use a `profile_step` of "
            f"{math.ceil(step * steps / most)}.",
        )
