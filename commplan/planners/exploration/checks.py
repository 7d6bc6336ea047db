"""Refuses what is too large, and missions that cannot be completed."""

import numpy as np

from commplan.errors import InputError, some
from commplan.geometry.frame import LocalFrame
from commplan.geometry.neighbours import nearest
from commplan.planners.backbone.checks import require_usable_radio
from commplan.planners.exploration.area.layout import LocationLayout
from commplan.planners.exploration.schema import ExplorationOptions, ExplorationProblem
from commplan.schema.limits import Limit, Limits

_SPLIT = "Split the problem by region."
_COARSER = "Use a larger `sensing_range` and `reach`, or split the area."
_ESTIMATE_MARGIN = 2
"""An area whose estimates are within the limits is refused only if the true counts are this many times as large."""
LIMITS = {
    "sensors": Limit(1_000, "the number of sensors", _SPLIT),
    "locations": Limit(
        10_000,
        "the number of locations",
        f"{_SPLIT} An `area` needs fewer locations with a larger `sensing_range` and `reach`.",
    ),
    "corners": Limit(2_000, "the number of corners of the area and its obstacles", "Simplify the polygon."),
    "cell_edges": Limit(
        30_000,
        "the length of the edges of the area's convex pieces, counted in steps between locations,",
        f"Simplify the polygon. {_COARSER}",
    ),
    "moves": Limit(10_000_000, "the number of moves within reach", f"Use a shorter `reach`. {_SPLIT}"),
    "area_moves": Limit(1_000_000, "the number of moves to test against the area", f"Use a shorter `reach`. {_SPLIT}"),
    "approach_moves": Limit(
        5_000,
        "the number of moves from the starts to the area",
        "Check the sensors' positions and heights, or start nearer.",
    ),
    "plan_moves": Limit(500_000, "sensors × the steps expected", f"Use fewer sensors or more nodes. {_SPLIT}"),
    "stepwise_locations": Limit(3_000, "the number of locations for the thesis's methods", "Use method `auto`."),
}


def check_size(problem: ExplorationProblem, limits: Limits) -> None:
    limits.require("sensors", len(problem.sensors), "/problem/sensors")
    if problem.area is not None:
        limits.require("corners", sum(map(len, problem.area.coordinates)), "/problem/area")
    if (layout := problem.layout) is None:
        limits.require("locations", len(problem.targets), "/problem/locations")
    else:
        LocalFrame.around(problem.space, layout.corners).require_narrow("/problem/area", "exploration")
        limits.require("locations", layout.estimated_locations, "/problem/area")
        limits.require("cell_edges", layout.edge_patches, "/problem/area")
        # Even an evaluation lays the waypoints.
        limits.require("area_moves", len(problem.sensors) * layout.estimated_choices, "/problem/reach")
        depots = np.unique(problem.sensors.coordinates, axis=0, return_index=True)[1]
        limits.require("approach_moves", (problem.distances_to_area[depots] // problem.reach).sum(), "/problem/sensors")


def check_solvable(problem: ExplorationProblem, options: ExplorationOptions, limits: Limits) -> None:
    if options.method != "auto":
        limits.require("stepwise_locations", counted_locations(problem), "/options/method")
    if problem.layout is not None:
        _check_before_laying(problem, problem.layout, limits)
    places, reachability = problem.targets.coordinates, problem.reachability
    LocalFrame.around(problem.space, places).require_narrow("/problem/locations", "exploration")
    require_usable_radio(problem.space, places, problem.radio, problem.min_throughput)

    def require(name: str, amount: float, pointer: str) -> None:
        if problem.area is None or amount > _ESTIMATE_MARGIN * limits.most(name):
            limits.require(name, amount, pointer)

    require("moves" if problem.area is None else "area_moves", reachability.count_moves(), "/problem/reach")
    if problem.area is None:
        _require_a_first_step(problem)
        _require_every_location_reachable(problem)
    elif reachability.groups.any():
        detail = "Some passages of the area are too narrow to compute with. Widen them, or close them."
        raise InputError("/problem/area", detail)
    require("plan_moves", _plan_moves(problem, len(places), reachability.earliest.max()), "/problem/sensors")


def counted_locations(problem: ExplorationProblem) -> float:
    """As the limits count them."""
    return len(problem.targets) if problem.layout is None else problem.layout.estimated_locations


def _plan_moves(problem: ExplorationProblem, locations: float, travel_steps: float) -> float:
    sensors = len(problem.sensors)
    return sensors * (locations / min(problem.nodes, sensors) + travel_steps)


def _check_before_laying(problem: ExplorationProblem, layout: LocationLayout, limits: Limits) -> None:
    """Laying the locations takes longer than a refusal should, so an area is judged by estimates."""
    sensors, locations = problem.sensors, layout.estimated_locations
    limits.require("area_moves", (locations + len(sensors)) * layout.estimated_choices, "/problem/reach")
    limits.require("plan_moves", _plan_moves(problem, locations, 1), "/problem/sensors")
    require_usable_radio(problem.space, layout.corners, problem.radio, problem.min_throughput)
    if (blocked := np.flatnonzero(layout.polygon.in_obstacle(sensors.coordinates))).size:
        detail = f"These sensors start inside an obstacle: {some(sensors.named(blocked))}. Move them out of it."
        raise InputError(f"/problem/sensors/{blocked[0]}", detail)


def _require_a_first_step(problem: ExplorationProblem) -> None:
    sensors, reachability = problem.sensors, problem.reachability
    if len(sensors) > len(problem.targets):
        raise InputError(
            "/problem/sensors",
            f"Every sensor needs a location of its own, but there are {len(sensors):,} sensors and "
            f"{len(problem.targets):,} locations. Use at most {len(problem.targets):,} sensors.",
        )
    if (stranded := np.flatnonzero(np.diff(reachability.first_moves.indptr) == 0)).size:
        needed = nearest(problem.space, sensors.coordinates[stranded], reachability.stops)[1].max()
        cure = f"raise `reach` to {needed * 1.0001:.5g}"
        detail = f"No location is within `reach` of {some(sensors.named(stranded))}. Remove them, or {cure}."
        raise InputError(f"/problem/sensors/{stranded[0]}", detail)
    if (unmatched := reachability.unmatched).size:
        raise InputError(
            f"/problem/sensors/{unmatched[0]}",
            "Every sensor needs a location of its own in the first step, and none within `reach` is left for "
            f"{some(sensors.named(unmatched))}. Spread the sensors out, use fewer, or raise `reach`.",
        )


def _require_every_location_reachable(problem: ExplorationProblem) -> None:
    targets, reachability = problem.targets, problem.reachability
    if (reachability.entering_sensors >= 0).all():
        return
    cut_off = np.isinf(reachability.earliest)
    if cut_off.any():
        rows = np.flatnonzero(cut_off)
        reached = np.concatenate([targets.coordinates[~cut_off], problem.sensors.coordinates])
        gap = nearest(problem.space, targets.coordinates[rows], np.unique(reached, axis=0))[1].min()
        cause = f"the nearest is {gap:.6g} from anywhere that a sensor can be, and `reach` is {problem.reach:.6g}"
        cure = "Raise `reach`, add locations on the way, or remove the unreachable ones."
    else:
        rows = np.flatnonzero(reachability.entering_sensors[reachability.groups] < 0)
        cause = "no move joins them to the rest, and each sensor that could enter is needed for another such group"
        cure = "Start another sensor near them, or raise `reach`."
    raise InputError(
        f"/problem/locations/{rows[0]}",
        f"Unreachable locations: {some(targets.named(rows), most=20)}; {cause}. {cure}",
    )
