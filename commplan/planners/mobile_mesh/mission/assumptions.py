"""What a user should be told of how the vehicles were understood."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from commplan.errors import shown, some
from commplan.planners.mobile_mesh.schema import MobileMeshProblem, MobileMeshVehicle
from commplan.points.table import Points

LOW_FLIGHT = 30.0


def assumptions(problem: MobileMeshProblem) -> Iterator[str]:
    concerned: dict[str, list[str]] = defaultdict(list)
    for row, vehicle in enumerate(problem.vehicles):
        for text in _of_vehicle(problem, row, vehicle):
            concerned[text].append(vehicle.id)
    for text, ids in concerned.items():
        yield f"{'Each of the vehicles' if len(ids) > 1 else 'Vehicle'} {some(ids)} {text}"
    if unused := [one.id for one in problem.node_types if all(one.id != other.type for other in problem.vehicles)]:
        yield f"No vehicle names {some(unused)} of `node_types` as its `type`, so that was not used."
    if any(one.cost for one in problem.node_types):
        yield "The `cost` of a node type plays no part here, since every vehicle that is listed may be used."
    listed = problem.given_sites
    own = ~np.isnan(listed.column("antenna_height", np.nan)) | (
        False if listed.heights_given is None else listed.heights_given
    )
    if problem.link_budget is not None and own.any():
        overriding = [one.id for one in problem.vehicles if one.kind == "drone" or one.antenna_height is not None]
        if overriding:
            yield (
                f"Some sites have an `alt` or `antenna_height`, such as {some(listed.named(np.flatnonzero(own)))}. "
                f"It was not used for {some(overriding)}, whose antennas are at the vehicle's own height."
            )


def _of_vehicle(problem: MobileMeshProblem, row: int, vehicle: MobileMeshVehicle) -> Iterator[str]:
    flies, height, space = vehicle.kind == "drone", problem.height_of(vehicle), problem.space
    if not isinstance(vehicle.home, Points) and problem.bases.moving:
        base = problem.home_base(vehicle.home)
        if any((places[base] != problem.homes[row]).any() for places in problem.places(problem.bases)):
            name = shown(problem.bases.ids[base])
            yield f"has its home where base {name} is in the first period. The base moves on, and the home does not."
    if flies and space.geographic and height is not None and height < LOW_FLIGHT:
        yield f"is a drone that flies only {height:g} m above the ground. Give it an `antenna_height`, such as 120."
    if flies and problem.sites is None and problem.site_area is None:
        yield "is a drone with no sites but those on the roads. Give `sites` or a `site_area` to let it fly elsewhere."
    if flies and vehicle.endurance is None and space.geographic:
        yield "is a drone with no `endurance`, so the plan takes it to stay up for any time."
    rises = problem.terrain is not None or (space.has_height and not space.geographic and vehicle.along is None)
    if vehicle.climb_rate is not None and not rises:
        yield "has a `climb_rate`, which was not used: with no `terrain` there is nothing to climb."
    if vehicle.antenna_height is not None and problem.link_budget is None and not (flies and space.geographic):
        yield "has an `antenna_height`, which has no meaning without a `link_budget` and was not used."
    if (
        vehicle.available_from is not None
        and problem.elapsed(vehicle.available_from) > (problem.periods - 1) * problem.period_length
    ):
        yield "is available only after the last period. Check its `available_from`."
    if vehicle.available_until is not None and problem.elapsed(vehicle.available_until) < 0:
        yield "is available only before the first period. Check its `available_until`."
