"""Refuses what is too large, or infeasible by arithmetic."""

import math

import numpy as np
from scipy.sparse.csgraph import maximum_bipartite_matching

from commplan.arrays import Floats
from commplan.errors import InputError, some
from commplan.geometry.frame import LocalFrame
from commplan.geometry.neighbours import nearest
from commplan.geometry.space import Space
from commplan.planners.backbone.mobile.reach import count_reachable, reachable
from commplan.planners.backbone.schema import BackboneOptions, BackboneProblem
from commplan.radio.throughput import Radio
from commplan.schema.limits import Limit, Limits

RATE_ROUNDING = 1e-9
"""The solvers aim this share below a throughput, so that a cluster which gets it exactly is not lost to rounding."""
_SHORT_OF_SILENCE = 2e-8
"""The solvers keep this share short of a distance at which a table gives 0: more than all their rounding."""
_USE_AUTO = "Use method `auto`."
LIMITS = {
    "points": Limit(20_000, "the number of sensors, or of locations", "Split the problem by region."),
    "existing_nodes": Limit(2_000, "the number of existing nodes", "Split the problem by region."),
    "moves": Limit(2_000_000, "the number of sensor-to-location moves within reach", "Use fewer locations."),
    "milp_points": Limit(500, "the number of sensors, or of locations if given, for `milp`", _USE_AUTO),
    "centres": Limit(
        200_000, "the number of node positions that this method must list for `total-throughput`", _USE_AUTO
    ),
    "search_points": Limit(60, "the number of sensors, or of locations if given, for `search`", _USE_AUTO),
    "placements": Limit(1e11, "the number of placements for `search`", "Use method `auto` or `milp`."),
}


def check_size(problem: BackboneProblem, limits: Limits) -> None:
    limits.require("points", len(problem.sensors), "/problem/sensors")
    limits.require("points", len(problem.points), "/problem/locations")
    limits.require("existing_nodes", len(problem.existing_ids), "/problem/existing_nodes")


def check_solvable(problem: BackboneProblem, options: BackboneOptions, limits: Limits) -> None:
    places = np.concatenate([problem.points.coordinates, problem.existing_positions])
    pointer = "/problem/sensors" if problem.locations is None else "/problem/locations"
    LocalFrame.around(problem.space, places).require_narrow(pointer, "backbone")
    require_usable_radio(problem.space, places, problem.radio, problem.min_throughput or 0)
    _require_method_fits(problem, options, limits, places)
    if problem.locations is not None:
        moves = count_reachable(problem.space, problem.sensors.coordinates, problem.points.coordinates, problem.reaches)
        limits.require("moves", moves, "/problem/reach")
        if problem.must_serve_all:
            _require_a_location_each(problem)
    if problem.must_serve_all and problem.goal != "fewest-nodes":
        _require_room_for_all(problem, problem.min_throughput or 0)


def position_rounding(space: Space, coordinates: Floats) -> float:
    """The most that a distance is off after its ends have been to the solver's frame and back."""
    return 4e-16 * float(abs(coordinates).max()) + (5e-8 if space.geographic else 1e-150)


def count_centres(points: int, in_three_dimensions: bool) -> int:
    """How many sets of points can define a smallest enclosing circle, or sphere."""
    return sum(math.comb(points, size) for size in range(1, 5 if in_three_dimensions else 4))


def longest_link(radio: Radio) -> float:
    """How far the solvers let a link be, whatever the throughput asked for: beyond it a sensor gets nothing."""
    if radio.table is None:
        return math.inf
    silent = (row.distance * (1 - _SHORT_OF_SILENCE) for row in radio.table if row.rate == 0)
    return next(silent, radio.table[-1].distance)


def require_usable_radio(space: Space, coordinates: Floats, radio: Radio, min_throughput: float) -> None:
    if longest_link(radio) < 100 * position_rounding(space, coordinates):
        raise InputError(
            "/problem/radio/table",
            f"No link longer than {longest_link(radio):.3g} carries data, and so short a distance is lost in the "
            "rounding of these coordinates. Give rates for longer links, or measure positions from a nearer origin.",
        )
    widest = float(radio.widest_radius(1, min_throughput * (1 - RATE_ROUNDING)))
    if widest < 0:
        raise InputError(
            "/problem/min_throughput",
            f"Even a lone sensor beside its node gets only {float(radio.throughput(1, 0)):.8g}. Lower "
            "`min_throughput` to that or less, or describe a stronger `radio`.",
        )
    if widest < 100 * position_rounding(space, coordinates):
        raise InputError(
            "/problem/min_throughput",
            f"A node's range would be {widest:.3g}, which is lost in the rounding of these coordinates. "
            "Ask for less throughput, or measure positions from a nearer origin.",
        )


def _largest_cluster(problem: BackboneProblem, min_throughput: float) -> int:
    sizes = np.arange(1, len(problem.sensors) + 1)
    return int((problem.radio.widest_radius(sizes, min_throughput * (1 - RATE_ROUNDING)) >= 0).sum())


def _require_method_fits(problem: BackboneProblem, options: BackboneOptions, limits: Limits, places: Floats) -> None:
    points, pointer = len(problem.points), "/options/method"
    if options.method in ("milp", "search"):
        limits.require(f"{options.method}_points", points, pointer)
    if options.method != "auto" and problem.goal == "total-throughput":
        centres = count_centres(points, bool(np.ptp(places[:, 2]) > 0)) + points * len(problem.existing_ids)
        limits.require("centres", centres, pointer)
    if options.method == "search":
        nodes = problem.new_nodes
        if problem.goal == "fewest-nodes":  # at least this many
            nodes = math.ceil(nodes / _largest_cluster(problem, problem.min_throughput or 0))
        centres = count_centres(points, in_three_dimensions=False)
        # An existing node reaches out to some point, or stays idle.
        placements = math.comb(centres, min(nodes, points)) * max(points, 2) ** len(problem.existing_ids)
        limits.require("placements", min(placements, 10**19), pointer)


def _require_a_location_each(problem: BackboneProblem) -> None:
    within = reachable(problem.space, problem.sensors.coordinates, problem.points.coordinates, problem.reaches)
    stranded = np.flatnonzero(maximum_bipartite_matching(within, perm_type="column") < 0)
    if stranded.size:
        raise InputError(
            "/problem/reach",
            f"Every sensor must be served at a location of its own, but there are none in reach for {len(stranded):,} "
            f"of them, such as {some(problem.sensors.named(stranded))}. Add locations, or raise `reach`.",
        )


def _require_room_for_all(problem: BackboneProblem, min_throughput: float) -> None:
    sensors, largest = len(problem.sensors), _largest_cluster(problem, min_throughput)
    if (problem.new_nodes + len(problem.existing_ids)) * largest < sensors:
        raise InputError(
            "/problem/nodes",
            f"At `min_throughput` a node serves {largest:,} sensors at most, and all {sensors:,} must be served. "
            f"Use at least {math.ceil(sensors / largest):,} nodes, or ask for less throughput.",
        )
    if problem.new_nodes == 0 and problem.locations is None:
        distance = nearest(problem.space, problem.sensors.coordinates, problem.existing_positions)[1]
        widest = problem.radio.widest_radius(1, min_throughput * (1 - RATE_ROUNDING))
        far = np.flatnonzero((distance > widest) | (problem.radio.throughput(1, distance) == 0))
        if far.size:
            names = some(problem.sensors.named(far))
            raise InputError("/problem/nodes", f"No existing node is in range of {names}. Allow more `nodes`.")
