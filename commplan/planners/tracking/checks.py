"""What is too large or too wide to solve."""

import math

import numpy as np

from commplan.errors import InputError
from commplan.geometry.frame import LocalFrame
from commplan.planners.tracking.schema import ANNEALING, TrackingOptions, TrackingProblem
from commplan.schema.limits import Limit, Limits

LIMITS = {
    "sensors": Limit(200_000, "the number of sensors", "Merge neighbours into weighted sensors."),
    "resources": Limit(1_000, "the number of resources", "Split the problem by region."),
    "periods": Limit(10_000, "the number of periods", "Use longer periods."),
    "waypoints": Limit(200_000, "resources × periods", "Use longer periods or fewer resources."),
    "sensor_periods": Limit(40_000_000, "sensors × periods", "Use longer periods or fewer sensors."),
    "scoring_ms": Limit(
        30_000, "the estimated time to score one plan, in ms,", "Use longer periods, or fewer sensors or resources."
    ),
    "scoring_ms_per_second": Limit(
        400, "the estimated time to score one plan, in ms for each second of `time_limit` + 3,", "Raise `time_limit`."
    ),
    "annealing_resources": Limit(300, "the number of resources for annealing", "Use `auto`."),
    "annealing_work": Limit(
        2e10,
        "sensors × resources × (periods × steps_per_period + 20 × resources)",
        "Use `auto`, or lower `steps_per_period`. For `scalable-annealing`, the first `resources` in this product "
        "counts as 20 at most.",
    ),
    "frame_work": Limit(2e10, "sensors × resources × periods", "Use `auto`."),
}


def scoring_seconds(problem: TrackingProblem) -> float:
    """About how long a plan takes to write out and evaluate. The run leaves that much of the time limit for it."""
    per_sensor = (1500 if problem.space.geographic else 50) + 2 * min(problem.resources, 300)
    per_sensor += 100 * (problem.sensors.tracks is not None) + 100 * (problem.velocity_weight > 0)
    per_resource = 8_000 + 6 * problem.resources
    return 1e-9 * problem.periods * (100_000 + len(problem.sensors) * per_sensor + problem.resources * per_resource)


def check_size(problem: TrackingProblem, limits: Limits) -> None:
    limits.require("sensors", len(problem.sensors), "/problem/sensors")
    limits.require("resources", problem.resources, "/problem/resources")
    limits.require("periods", problem.periods, "/problem/periods")
    limits.require("waypoints", problem.resources * problem.periods, "/problem/periods")
    limits.require("sensor_periods", len(problem.sensors) * problem.periods, "/problem/periods")
    limits.require("scoring_ms", 1000 * scoring_seconds(problem), "/problem/periods")
    if not any(problem.shares_in(period).any() for period in range(problem.periods)):
        raise InputError(
            "/problem/outside_track",
            "No sensor with a weight above 0 is present in any period, so there is nothing to follow. Set `start`, "
            "`periods` and `period_length` to span the tracks.",
        )


def check_solvable(problem: TrackingProblem, options: TrackingOptions, limits: Limits) -> None:
    _require_time(problem, options, limits)
    sensors, resources = len(problem.sensors), problem.resources
    if options.method in ANNEALING:
        limits.require("annealing_resources", resources, "/options/method")
        pairs = sensors * (resources if options.method == "annealing" else min(resources, 20))
        passes = problem.periods * options.steps_per_period + 20 * resources
        limits.require("annealing_work", pairs * passes, "/options/method")
    if options.method == "frame-by-frame":
        limits.require("frame_work", sensors * resources * problem.periods, "/options/method")
    if problem.space.geographic:
        frame_of(problem).require_narrow("/problem/sensors", "tracking")


def _require_time(problem: TrackingProblem, options: TrackingOptions, limits: Limits) -> None:
    """Reading the tracks takes about as long as scoring a plan, so with less time nothing would be followed."""
    scoring_ms = 1000 * scoring_seconds(problem)
    try:
        limits.require("scoring_ms_per_second", scoring_ms / (options.time_limit + 3), "/options/time_limit")
    except InputError as fault:
        enough = math.ceil(scoring_ms / max(limits.most("scoring_ms_per_second"), 1e-9))
        raise InputError(
            "/options/time_limit", f"{fault.errors[0].detail} A `time_limit` of {enough} s is enough."
        ) from None


def frame_of(problem: TrackingProblem) -> LocalFrame:
    """Sensors go straight between fixes, so the first period, the last and the fixes between them span the area."""
    sensors, last = problem.sensors, problem.periods - 1
    ends = {period: problem.shares_in(period) > 0 if problem.has_absences else ... for period in {0, last}}
    places = [problem.positions(sensors, period)[present] for period, present in ends.items()]
    if (tracks := sensors.tracks) is not None:
        places.append(tracks.coordinates[(tracks.times > problem.start_time) & (tracks.times < problem.time_of(last))])
    if problem.initial_positions is not None:
        places.append(problem.initial_positions.coordinates)
    return LocalFrame.around(problem.space, np.concatenate(places))
