"""Checks a plan that was made by distance on the ground, from its drawing alone, so that one check serves all."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeGuard

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import InputError, shown, some
from commplan.features import Drawing, Marker, PlanLinks
from commplan.points.table import Points
from commplan.radio.audit.plan_links import as_meant, drawn_links
from commplan.radio.equipment.budget import Transceiver
from commplan.radio.links.model import LinkModel, Pairs
from commplan.radio.problem.ground import SAME_HEIGHT, GroundProblem
from commplan.radio.problem.metrics import MOST_NAMED, BuriedPoint, FailingLink, GroundCheck
from commplan.radio.propagation.ranges import RANGES
from commplan.schema.limits import Limits
from commplan.schema.problem import Problem, TimedProblem
from commplan.terrain.extent import outside_terrain
from commplan.terrain.ground import TERRAIN_CELLS, Ground

MOST_LINKS, MOST_STEPS = 20_000, 3e7
"""A plan with more links, or more steps of ground along them, is checked on a sample."""
_LIMITS = Limits("links", {"terrain_cells": TERRAIN_CELLS})


def is_checked(problem: Problem) -> TypeGuard[GroundProblem]:
    if not isinstance(problem, GroundProblem) or problem.plans_on_ground:
        return False
    return problem.terrain is not None or problem.link_budget is not None


def require_ground(problem: Problem) -> None:
    """Refuses at once a problem whose plan could not be checked."""
    if not is_checked(problem):
        return
    if problem.link_budget is not None:
        problem.link_model.check_size()
    problem.ground.check_size(_LIMITS, "/problem/terrain")
    for name, points in problem.point_lists.items():
        for places in () if problem.ground.sea else problem.places(points):
            if len(outside := np.flatnonzero(np.isnan(problem.ground.heights(places[:, 0], places[:, 1])))):
                point = f"Point {shown(points.ids[outside[0]])}"
                raise InputError(f"/problem/{name}", outside_terrain(point, *places[outside[0], :2]))


def check_on_ground(problem: GroundProblem, drawing: Drawing, links: Iterable[PlanLinks] | None) -> GroundCheck:
    """Without `links`, they are those that are drawn."""
    nodes, sensors = _markers(drawing, "node", "destination"), _markers(drawing, "sensor", "unserved")
    ground = problem.ground_around(np.concatenate([problem.span, *(node.at.reshape(-1, 3) for node in nodes)]))
    if ground.extent == problem.ground.extent:
        ground = problem.ground  # which is loaded already
    buried, total, checked, failing = _buried(problem, ground, nodes, are_nodes=True), None, 0, list[FailingLink]()
    if problem.link_budget is not None:
        model = problem.link_model.over(ground)
        groups = (as_meant(problem, group) for group in (drawn_links(drawing) if links is None else links))
        total, sample = _sample(groups, min(MOST_LINKS, 3 * MOST_STEPS / model.most_steps))
        for group in sample:
            margins = _margins(model, group)
            checked += int((~np.isnan(margins)).sum())
            failing += (_failing(group, row, margins[row]) for row in np.flatnonzero(margins < 0).tolist())
    failing.sort(key=lambda link: -np.inf if link.margin_db is None else link.margin_db)
    return GroundCheck(
        links=total,
        links_checked=checked,
        links_failing=len(failing),
        worst_links=failing[:MOST_NAMED],
        nodes_under_ground=len(buried),
        deepest_nodes=buried[:MOST_NAMED],
        sensors_under_ground=len(_buried(problem, ground, sensors, are_nodes=False)),
    )


def ground_warnings(planner: str, problem: Problem, check: GroundCheck | None) -> Iterator[str]:
    if check is None:
        return
    fields = type(problem).model_fields
    if "range" in fields:
        cure = "Give a `link_budget` in place of `range`, and it plans on the ground."
    elif isinstance(problem, TimedProblem) or planner == "exploration":
        cure = "`coverage` and `mobile-mesh` plan on the ground for sensors that move, and avoid this."
    else:
        cure = "`mesh` plans on the ground and avoids this, as does `coverage` if no base must be reached."
    cure = f"`{planner}` planned by distance alone. {cure}"
    if check.links_failing:
        names = some(list(dict.fromkeys(f"{link.node} – {link.to}" for link in check.worst_links))[:3])
        share = f"{check.links_failing:,} of {check.links_checked:,} links fail on the ground"
        yield f"{share}, among them {names}. {cure}"
    if check.nodes_under_ground:
        names, deepest = some(node.id for node in check.deepest_nodes[:5]), check.deepest_nodes[0].depth
        lift = " With `terrain`, `node_height` keeps placed nodes above the ground." * ("node_height" in fields)
        if (getattr(problem, "node_height", None) or 0) > 0:  # so these are the problem's own
            lift = " `alt` is an antenna's height above sea level: leave it out for a node that stands on the ground."
        count = f"{check.nodes_under_ground:,} {'node is' if check.nodes_under_ground == 1 else 'nodes are'}"
        yield f"{count} under the ground, by up to {deepest:,.0f} m, among them {names}.{lift}" + f" {cure}" * (
            not check.links_failing
        )
    if check.sensors_under_ground:
        yield (
            f"The `alt` of {check.sensors_under_ground:,} of the sensors is under the ground. "
            "`alt` is an antenna's height above sea level: leave it out for a sensor that stands on the ground."
        )
    if check.links is None:
        cure = cure if "range" in fields else "Add a `link_budget` to have the links checked."
        yield f"No link was checked on the terrain, as there is no `link_budget`. {cure}"
    elif check.links_checked < check.links:
        yield (
            f"Only {check.links_checked:,} of the plan's {check.links:,} links were checked on the ground. "
            "Very many links are checked on a random sample, and a link that leaves the terrain is not checked."
        )


def _markers(drawing: Drawing, *roles: str) -> list[Marker]:
    features = (feature for layer in drawing.layers if layer.role in roles for feature in layer.features)
    return [feature for feature in features if isinstance(feature, Marker)]


def _buried(problem: GroundProblem, ground: Ground, markers: list[Marker], *, are_nodes: bool) -> list[BuriedPoint]:
    """Deepest first. A point with no `alt` is drawn at 0, and stands on the ground."""
    if not markers or problem.terrain is None:
        return []
    places = np.concatenate([marker.at.reshape(-1, 3) for marker in markers])
    depths, given = np.zeros(len(places)), abs(places[:, 2]) >= SAME_HEIGHT
    depths[given] = np.nan_to_num(ground.heights(places[given, 0], places[given, 1]) - places[given, 2])
    counts = [marker.at.size // 3 for marker in markers]
    if are_nodes:
        placed = ~np.isin([marker.id for marker in markers], list(problem.destination_ids)).repeat(counts)
        depths[placed & problem.at_that_height(places)] = -(problem.height_above_ground or 0)
    firsts = np.cumsum([0, *counts[:-1]])
    deepest, found = np.maximum.reduceat(depths, firsts), dict[str, float]()
    for row in np.argsort(-deepest, kind="stable")[: (deepest > SAME_HEIGHT).sum()].tolist():
        found.setdefault(markers[row].id, round(float(deepest[row]), 2))
    return [BuriedPoint(id=name, depth=depth) for name, depth in found.items()]


def _sample(groups: Iterable[PlanLinks], most: float) -> tuple[int, list[PlanLinks]]:
    """How many links there are, and at most `most` of them. Each has a random key, and the lowest keys are kept."""
    random, total, limit, count = np.random.default_rng(0), 0, 1.0, 0
    kept: list[tuple[PlanLinks, Floats]] = []

    def below(links: PlanLinks, keys: Floats) -> tuple[PlanLinks, Floats]:
        rows = np.flatnonzero(keys < limit)
        return replace(links, origins=links.origins.taken(rows), targets=links.targets.taken(rows)), keys[rows]

    for group in groups:
        total += len(group.origins)
        kept.append(below(group, random.random(len(group.origins))))
        count += len(kept[-1][1])
        while count > most:
            limit *= 0.75
            kept = [below(*one) for one in kept if len(one[1])]
            count = sum(len(keys) for _, keys in kept)
    return total, [links for links, keys in kept if len(keys)]


def _margins(model: LinkModel, links: PlanLinks) -> Floats:
    """Minus infinity from a node under ground, and NaN for a link that leaves the terrain."""
    radios = model.budget.ends(links.kind)
    origins, origin_buried = _seated(model, links.origins, radios[0])
    targets, target_buried = _seated(model, links.targets, radios[1])
    known = ~np.isnan(origins.columns["antenna_height"] + targets.columns["antenna_height"])
    buried = origin_buried | (target_buried & (links.kind == "trunk"))
    margins, rows = np.where(buried, -np.inf, np.nan), np.flatnonzero(known & ~buried)
    ends = (
        model.antennas(points.taken(rows), radio, str) for points, radio in zip((origins, targets), radios, strict=True)
    )
    margins[rows] = _inside_terrain(model, Pairs(links.kind, *ends), np.arange(len(rows)))
    return margins


def _seated(model: LinkModel, points: Points, radio: Transceiver) -> tuple[Points, Bools]:
    """Each at a height above the ground that the model takes, NaN off the terrain; and which were under ground."""
    lon, lat, alt = points.coordinates.T
    ground, masts = model.ground.heights(lon, lat), points.column("antenna_height", radio.antenna_height)
    flying = (abs(alt) >= SAME_HEIGHT) & (False if points.heights_given is None else points.heights_given)
    heights = np.where(flying, alt - ground, masts + 0 * ground)
    buried = heights < -SAME_HEIGHT
    heights = np.where(buried, radio.antenna_height, heights).clip(*RANGES[model.budget.model].antenna_height)
    return replace(points, columns=points.columns | {"antenna_height": heights}, heights_given=None), buried


def _inside_terrain(model: LinkModel, pairs: Pairs, rows: Ints) -> Floats:
    """The model refuses a whole batch for one path that leaves the terrain, so such a batch is halved."""
    try:
        return model.margins(*pairs, rows, rows)
    except InputError:
        if len(rows) == 1:
            return np.array([np.nan])
        return np.concatenate([_inside_terrain(model, pairs, half) for half in np.array_split(rows, 2)])


def _failing(links: PlanLinks, row: int, margin: float) -> FailingLink:
    shown_margin = min(round(float(margin), 2), -0.01) if np.isfinite(margin) else None
    node, other = links.origins.ids[row], links.targets.ids[row]
    return FailingLink(node=node, to=other, period=links.period, margin_db=shown_margin)
