"""What is refused at submit: too much work, a vehicle that can do nothing, and a replan with no past."""

import math
from datetime import datetime
from time import thread_time

import numpy as np

from commplan.errors import BrokenPlanError, InputError, shown
from commplan.planners.mobile_mesh.mission.graph import existing_nodes, graph_of, positions_of
from commplan.planners.mobile_mesh.mission.past import within_availability
from commplan.planners.mobile_mesh.mission.sites import sites_of
from commplan.planners.mobile_mesh.mission.timetable import ROUNDING, Timetable, time_at
from commplan.planners.mobile_mesh.mission.travel import OpenTravel, RoadTravel, barred, travel_of
from commplan.planners.mobile_mesh.schema import MobileMeshOptions, MobileMeshPlan, MobileMeshProblem
from commplan.radio.equipment.budget import out_of_range
from commplan.radio.problem.checks import (
    LINK_LIMITS,
    LINK_SHARE,
    QUICK,
    check_ground,
    loading_seconds,
    most_candidates,
    require_candidates,
    require_time,
    seconds_in_full,
)
from commplan.radio.propagation.ranges import RANGES
from commplan.schema.limits import Limit, Limits
from commplan.solving.cores import usable_cores
from commplan.terrain.extent import outside_terrain

_FEWER = "Use fewer sites, or fewer and longer periods."
LIMITS = {
    "periods": Limit(20_000, "the number of periods", "Use fewer and longer periods."),
    "sites": Limit(
        5_000,
        "the number of sites, including those made in `site_area` and on roads,",
        "Give fewer `sites`, or a lower `max_sites`.",
    ),
    "existing_nodes": Limit(200, "the number of existing nodes", "Keep those near the mission."),
    "sensor_periods": Limit(2e6, "sensors × periods", "Use fewer and longer periods, or one sensor for each team."),
    "node_pairs": Limit(
        5e7, "periods × nodes × (nodes + sensors), counting every vehicle as a node,", "Use fewer periods."
    ),
    "links": Limit(2e9, "sites × kinds of antenna × sensors × periods (× `max_hops` if sensors relay)", _FEWER),
    "legs": Limit(1e8, "sites × sites × the kinds of vehicle", "Use fewer sites, or make more vehicles alike."),
    "peer_pairs": Limit(2e7, "sensors × sensors × periods with `sensors_relay`", "Use fewer sensors or periods."),
    "model_entries": Limit(4e6, "the estimated number of entries in the model of method `milp`", "Use method `auto`."),
} | LINK_LIMITS
SAMPLED_PARTS, SAMPLED_SITES = 24, 64
SMALLEST_WEIGHT = 1e-25
"""The bound adds up prices in single precision."""


def check_size(problem: MobileMeshProblem, limits: Limits) -> None:
    periods, sensors, existing = problem.periods, len(problem.sensors), len(existing_nodes(problem))
    nodes = len(problem.fleet) + existing + len(problem.bases)
    limits.require("periods", periods, "/problem/periods")
    limits.require("sites", most_candidates(problem), "/problem/sites" if problem.sites else "/problem/max_sites")
    limits.require("existing_nodes", existing, "/problem/existing_nodes")
    limits.require("sensor_periods", sensors * periods, "/problem/periods")
    limits.require("node_pairs", periods * nodes * (nodes + sensors), "/problem/periods")
    if problem.sensors_relay:
        limits.require("peer_pairs", sensors**2 * periods, "/problem/sensors_relay")
    if problem.sites is None and not problem.makes_sites:
        detail = "The vehicles have nowhere to go. Give `sites`, a `site_area`, or roads in a vehicle's `along`."
        raise InputError("/problem/sites", detail)
    check_ground(problem, most_candidates(problem) * len(positions_of(problem).sensors), limits)
    require_candidates(problem)
    for row in range(len(problem.vehicles)):
        _check_antenna_and_home(problem, row)
    sites = sites_of(problem)
    limits.require("sites", len(sites.points), "/problem/max_sites")
    for row, vehicle in enumerate(problem.vehicles):
        for place, name in enumerate(vehicle.sites or ()):
            if name not in sites.points.index:
                detail = f"There is no site {shown(name)}. Use an id from `sites`, or that of a site made for a plan."
                raise InputError(f"/problem/vehicles/{row}/sites/{place}", detail)
    layers = min(problem.max_hops or 1, nodes + sensors) if problem.sensors_relay else 1
    limits.require("links", (len(sites.stations) + existing) * max(sensors, 64) * periods * layers, "/problem")
    kinds = {(travel, one.setup_time) for travel, one in zip(travel_of(problem), problem.vehicles, strict=True)}
    limits.require("legs", len(kinds) * int(sites.usable.any(axis=0).sum()) ** 2, "/problem/vehicles")
    if problem.terrain is not None:
        places = sites.points.coordinates
        for row in np.flatnonzero(np.isnan(problem.ground.heights(places[:, 0], places[:, 1])))[:1]:
            detail = outside_terrain(f"Site {shown(sites.points.ids[row])}", *places[row, :2])
            raise InputError(f"/problem/sites/{row}", detail)


def _check_antenna_and_home(problem: MobileMeshProblem, row: int) -> None:
    vehicle, travel, home = problem.vehicles[row], travel_of(problem)[row], problem.homes[[row]]
    pointer, whose = f"/problem/vehicles/{row}", f"The home of vehicle {shown(vehicle.id)}"
    if problem.link_budget is not None and vehicle.antenna_height is not None:
        model = problem.link_budget.model
        if fault := out_of_range(model, vehicle.antenna_height, RANGES[model].antenna_height, "m above ground"):
            raise InputError(f"{pointer}/antenna_height", fault)
    if np.isnan(travel.homes(home)).any():
        raise InputError(f"{pointer}/home", outside_terrain(whose, *home[0, :2]))
    if barred(problem, home)[0]:
        raise InputError(
            f"{pointer}/home", f"{whose} is inside `keep_out`. Give it another `home`, or change the zone."
        )
    if isinstance(travel, RoadTravel) and not travel.within_reach(home)[0]:
        (nearest,), (off,) = travel.roads.nearest(home)
        unit, fields = " m" * problem.space.geographic, list(problem.space.fields(nearest).items())[:2]
        place = ", ".join(f"{name} {value:.8g}" for name, value in fields)
        raise InputError(
            f"{pointer}/home",
            f"{whose} is {off:,.0f}{unit} from its roads, and may be {travel.roadside:.3g}{unit} at most. "
            f"Give it a `home` on them, such as the nearest place at {place}, or add a line that leads there.",
        )


def check_solvable(problem: MobileMeshProblem, options: MobileMeshOptions, limits: Limits) -> None:
    weights = problem.sensors.weights
    if ((weights > 0) & (weights < SMALLEST_WEIGHT)).any():
        detail = (
            f"A weight is below {SMALLEST_WEIGHT:g}, too small to compute with. Make it 0, or scale every weight up."
        )
        raise InputError("/problem/sensors", detail)
    _require_tracks_in_time(problem)
    for row in range(len(problem.vehicles)) if problem.frozen_until is None else ():
        if fault := why_useless(problem, row):
            raise InputError(f"/problem/vehicles/{row}/{fault[0]}", fault[1])
    if options.method == "milp":
        limits.require("model_entries", model_entries(problem), "/options/method")
    legs = _leg_seconds(problem)
    if problem.link_budget is not None:
        besides = loading_seconds(problem) + scoring_seconds(problem)
        require_time(problem, _link_seconds(problem) + legs, options, limits, besides)
    elif (needed := legs / min(limits.most("link_cores"), usable_cores())) > max(
        QUICK, LINK_SHARE * options.time_limit
    ):
        raise InputError(
            "/options/time_limit",
            f"Computing the travel times between the sites would take about {needed:,.1f} s, and `time_limit` is "
            f"{options.time_limit:g}. Use {math.ceil(2 * needed + 3)} or more as `time_limit`, or use fewer sites.",
        )


def _require_tracks_in_time(problem: MobileMeshProblem) -> None:
    tracks, (arrives, leaves) = problem.sensors.tracks, problem.tracked_periods(problem.sensors)
    told_still = problem.outside_track == "still" and "outside_track" in problem.model_fields_set
    if tracks is not None and (arrives >= leaves).all() and not told_still:
        first, last = (problem.elapsed(float(time)) for time in (tracks.times.min(), tracks.times.max()))
        unit, end = " s" * problem.timestamped, (problem.periods - 1) * problem.period_length
        raise InputError(
            "/problem/start",
            f"No period falls within any track. Counted from `start`, the periods run to {end:,.10g}{unit}, and the "
            f"tracks from {first:,.10g} to {last:,.10g}{unit}. Change `start`, `periods` or `period_length`.",
        )


def why_useless(problem: MobileMeshProblem, row: int) -> tuple[str, str] | None:
    """The field and the message, for a vehicle that can get to no site and back."""
    vehicle, travel, sites = problem.vehicles[row], travel_of(problem)[row], sites_of(problem)
    allowed, who = np.flatnonzero(sites.allowed[row]), f"Vehicle {shown(vehicle.id)}"
    if not len(allowed):
        cure = (
            "Every site is inside `keep_out`, off the vehicle's roads or not among its `sites`. Add a site that it "
            "may use."
        )
        return "sites", f"{who} may use no site. {cure}"
    places = np.vstack([travel.stations(sites.points.coordinates[allowed]), travel.homes(problem.homes[[row]])])
    seconds = travel.seconds(places, np.arange(len(allowed)), np.full(len(allowed), len(allowed)))
    if np.isinf(seconds.min()):
        cause = (
            "`keep_out` or the edge of the terrain is" if isinstance(travel, OpenTravel) else "A gap in its roads is"
        )
        return "home", f"{who} has no way from its home to any site. {cause} in the way. Give it another `home`."
    if (least := 2 * seconds.min() + vehicle.setup_time) > (vehicle.endurance or np.inf) * (1 + 1e-12):
        nearest = shown(sites.points.ids[allowed[seconds.argmin()]])
        return "endurance", (
            f"{who} can get to no site and back. The nearest, {nearest}, needs an `endurance` of {least:,.6g}, and it "
            f"has {vehicle.endurance:,g}. Check the units of `endurance` and `speed`, or add a site nearer its home."
        )
    return None


def check_start(problem: MobileMeshProblem, plan: MobileMeshPlan | None) -> None:
    if problem.frozen_until is None:
        return
    if plan is None:
        cure = "Send the plan under way as `initial_plan`. To start later with no past, use `available_from`."
        raise InputError(
            "/initial_plan", f"`frozen_until` keeps the past of a plan, but the request has no plan. {cure}"
        )
    _require_same_times(problem, plan)
    for row, vehicle in enumerate(plan.vehicles):
        if vehicle.sorties and vehicle.id not in problem.fleet:
            cure = (
                "Keep each vehicle under its name in the plan, which a new `count` may change. Give a lost one an "
                "entry of its own with `available_until`, and add more vehicles as a new entry."
            )
            raise InputError(
                f"/initial_plan/vehicles/{row}/id", f"The problem has no vehicle {shown(vehicle.id)}. {cure}"
            )
    try:
        Timetable(problem, within_availability(problem, plan))
    except BrokenPlanError as fault:
        cure = "Keep its sites in the problem. To close a site, use `keep_out` or the vehicles' `sites`."
        raise InputError("/initial_plan", f"This plan does not fit the problem. {fault} {cure}") from None


def _require_same_times(problem: MobileMeshProblem, plan: MobileMeshPlan) -> None:
    """A plan counts in periods, so with other times for them its past would move."""
    start, length, why = plan.start, plan.period_length, "A replan cannot change that, or the past would move."
    if length is not None and not math.isclose(length, problem.period_length):
        raise InputError(
            "/problem/period_length",
            f"`initial_plan` was made with a `period_length` of {length:.12g}. {why} Use that `period_length`.",
        )
    rounding = max(ROUNDING * problem.period_length, 1e-3 * problem.timestamped)
    if start is not None and (
        isinstance(start, datetime) != problem.timestamped or abs(problem.elapsed(start)) > rounding
    ):
        was, now = (
            time.isoformat().replace("+00:00", "Z") if isinstance(time, datetime) else f"{time:.15g}"
            for time in (start, time_at(problem, 0.0))
        )
        raise InputError(
            "/problem/start",
            f"The periods of `initial_plan` start at {was}, and this problem's at {now}. {why} Set `start` to {was}.",
        )


def _link_seconds(problem: MobileMeshProblem) -> float:
    """Of one core. It is 0 for the matrices that an earlier job has left."""
    graph = graph_of(problem)
    if not len(graph.nodes):
        return 0.0
    sample = graph.parts[:: -(-len(graph.parts) // SAMPLED_PARTS) or 1]
    share = sum(map(len, sample)) / max(len(graph.positions.sensors), 1)
    access = sum(graph.access_links(part).seconds for part in sample) / share if sample else 0.0
    in_full = len(graph.nodes) * len(graph.positions.bases)
    in_full += problem.sensors_relay * len(problem.sensors) * len(graph.positions.sensors) // 2
    return access + graph.trunk_links.seconds + 2 * seconds_in_full(problem, in_full)


def _leg_seconds(problem: MobileMeshProblem) -> float:
    """Of one core, from a sample. It is 0 for a replan, which finds the times that the first plan has left."""
    sites, travels, seconds = sites_of(problem), travel_of(problem), 0.0
    used = np.flatnonzero(sites.usable.any(axis=0))
    if problem.frozen_until is not None or len(used) <= SAMPLED_SITES:
        return 0.0
    sample = np.random.default_rng(0).permutation(used)[:SAMPLED_SITES]
    for travel in {one for one in travels if isinstance(one, OpenTravel)}:
        pairs = sites.possible_legs(sample, [row for row, one in enumerate(travels) if one is travel])
        places = travel.stations(sites.points.coordinates[sample])
        travel.seconds(places, *pairs)  # the first run also does what is needed only once for each site
        began = thread_time()
        travel.seconds(places, *pairs)
        seconds += thread_time() - began
    return seconds * math.comb(len(used), 2) / math.comb(SAMPLED_SITES, 2)


def scoring_seconds(problem: MobileMeshProblem) -> float:
    """Most of it goes on a few links for each sensor and period, and on the paths of the legs."""
    places, legs = len(positions_of(problem).sensors), len(problem.fleet) * problem.periods / 4
    if problem.link_budget is None:
        return 2e-6 * len(problem.sensors) * problem.periods + 1e-4 * legs
    return seconds_in_full(problem, 4 * places) + (4e-4 if problem.terrain else 1e-4) * legs


def model_entries(problem: MobileMeshProblem) -> float:
    """About how many the MILP has, if a third of all links hold."""
    sites, periods, sensors = sites_of(problem), problem.periods, len(problem.sensors)
    stations = sites.usable.sum(axis=1)[list(problem.fleet.values())].astype(float)
    nodes, existing = len(sites.stations), len(existing_nodes(problem))
    layers = min(len(problem.fleet) + existing, problem.max_hops or np.inf)
    travel = (2 * stations**2 + 20 * stations).sum()
    contact = layers * (nodes + existing) * (nodes + existing + sensors) / 3
    return float(periods * (travel + contact + sensors * (1.5 * periods if problem.goal == "least-silence" else 1)))
