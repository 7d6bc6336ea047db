"""The links of any planner's plan, with each end at the height that the problem means."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from commplan.arrays import Floats
from commplan.features import Drawing, Line, Marker, PlanLinks
from commplan.geometry.space import Space
from commplan.points.forms import ANTENNA_FIELDS
from commplan.points.reading import column_of
from commplan.points.table import Points
from commplan.radio.problem.ground import SAME_HEIGHT, GroundProblem

_GLOBE = Space(geographic=True)


def as_meant(problem: GroundProblem, links: PlanLinks) -> PlanLinks:
    """For a plan that was made by distance, whose ends know only their ids and positions.

    Each gets the antenna that the problem gives it. Where `node_height` counts from the ground, it is the placed nodes'
    `antenna_height`, and they have no `alt`.
    """
    if problem.plans_on_ground:
        return links
    sensors = [problem.point_lists["sensors"]]
    others = [points for name, points in problem.point_lists.items() if name != "sensors"]

    def lifted(nodes: Points) -> Points:
        placed = problem.at_that_height(nodes.coordinates) & ~np.isin(nodes.ids, list(problem.destination_ids))
        if not placed.any():
            return nodes
        heights = np.where(placed, problem.height_above_ground or 0, nodes.column("antenna_height", np.nan))
        flying = None if nodes.heights_given is None else nodes.heights_given & ~placed
        return replace(nodes, columns=nodes.columns | {"antenna_height": heights}, heights_given=flying)

    origins = (
        _with_antennas(links.origins, sensors)
        if links.kind == "peer"
        else lifted(_with_antennas(links.origins, others))
    )
    if links.kind == "trunk":
        return replace(links, origins=origins, targets=lifted(_with_antennas(links.targets, others)))
    return replace(links, origins=origins, targets=_with_antennas(links.targets, sensors))


def _with_antennas(ends: Points, lists: Sequence[Points]) -> Points:
    columns = dict(ends.columns)
    for points, name in product(lists, ANTENNA_FIELDS):
        if name in points.columns and not np.isnan(points.columns[name]).all():
            own = np.append(points.columns[name], np.nan)[[points.index.get(end, -1) for end in ends.ids]]
            columns[name] = np.where(np.isnan(own), columns.get(name, np.nan), own)
    return replace(ends, columns=columns)


def points_of(ends: Sequence[Mapping[str, Any]]) -> Points:
    lon, lat, alt = (column_of(ends, name) for name in ("lon", "lat", "alt"))
    return Points(
        ids=[end.get("id") or "" for end in ends],
        coordinates=np.column_stack([lon, lat, np.nan_to_num(alt)]),
        weights=np.ones(len(ends)),
        space=_GLOBE,
        columns={name: column_of(ends, name) for name in ANTENNA_FIELDS},
        heights_given=~np.isnan(alt),
    )


def drawn_links(drawing: Drawing) -> Iterator[PlanLinks]:
    """A link is drawn from its sensor to its node. Its ends take the ids of the markers that stand there."""
    names: dict[tuple[bool, bytes], str] = {}
    for layer in drawing.layers:
        for marker in layer.features if layer.role in ("sensor", "unserved", "node", "destination") else ():
            assert isinstance(marker, Marker)
            for place in marker.at.reshape(-1, 3):
                names.setdefault((layer.role in ("node", "destination"), place.tobytes()), marker.id)

    def end(place: Floats, is_node: bool, name: str | None) -> dict[str, Any]:
        # A drawing has 0 for a height that was not given.
        return {
            "id": name or names.get((is_node, place.tobytes())),
            "lon": place[0],
            "lat": place[1],
            "alt": place[2] if abs(place[2]) >= SAME_HEIGHT else None,
        }

    ends: dict[tuple[Any, int | None], list[tuple[dict[str, Any], dict[str, Any]]]] = defaultdict(list)
    for layer in drawing.layers:
        for line in layer.features if layer.role in ("link", "trunk") else ():
            assert isinstance(line, Line)
            frames = line.through.reshape(-1, *line.through.shape[-2:])
            periods = line.periods or range(len(frames))
            for period, frame in zip(periods, frames, strict=False):
                when = period if drawing.times else None
                if layer.role == "trunk":
                    ends["trunk", when].append((end(frame[0], True, None), end(frame[-1], True, None)))
                else:
                    sensor = line.id.removesuffix(f" → {line.group}")
                    ends["access", when].append((end(frame[-1], True, line.group), end(frame[0], False, sensor)))
    for (kind, when), pairs in ends.items():
        yield PlanLinks(kind, points_of([node for node, _ in pairs]), points_of([other for _, other in pairs]), when)
