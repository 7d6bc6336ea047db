"""What is refused before a job is queued."""

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.geometry.frame import LocalFrame
from commplan.planners.cluster_heads.schema import ClusterHeadsOptions, ClusterHeadsProblem, are_fixed
from commplan.schema.limits import Limit, Limits

_SPLIT = "Split the problem by region."
LIMITS = {
    "links": Limit(1_000_000, "sensors × links_per_sensor", _SPLIT),
    "links_per_sensor": Limit(32, "links_per_sensor", "Ask for fewer links."),
    "heads": Limit(10_000, "heads", _SPLIT),
    "heads_with_capacity": Limit(5_000, "the number of heads, when they have a capacity,", _SPLIT),
    "incremental_sensors": Limit(50_000, "the number of sensors for `incremental`", "Use method `auto` or `sla`."),
    "incremental_work": Limit(
        1e9, "sensors² × links_per_sensor / resolve_every", "Raise `resolve_every`, or use method `auto`."
    ),
}


def check_size(problem: ClusterHeadsProblem, limits: Limits) -> None:
    limits.require("heads", problem.heads, "/problem/heads")
    limits.require("links_per_sensor", problem.links_per_sensor, "/problem/links_per_sensor")
    limits.require("links", len(problem.sensors) * problem.links_per_sensor, "/problem/sensors")


def check_solvable(problem: ClusterHeadsProblem, options: ClusterHeadsOptions, limits: Limits) -> None:
    if problem.existing_heads and problem.existing_heads.column("capacity", 0).any():
        _require_enough_places(problem)
    else:
        _require_enough_heads(problem)
    if problem.usable_capacities.min() < len(problem.sensors):
        limits.require("heads_with_capacity", problem.heads, "/problem/heads")
    if options.method == "incremental":
        sensors = len(problem.sensors)
        limits.require("incremental_sensors", sensors, "/options/method")
        work = sensors**2 * problem.links_per_sensor / options.resolve_every
        limits.require("incremental_work", work, "/options/resolve_every")
    if problem.space.geographic:
        LocalFrame.around(problem.space, problem.sensors.coordinates).require_narrow(
            "/problem/sensors", "cluster-heads"
        )
        if len(given := immovable(problem)) > 1:
            LocalFrame.around(problem.space, *given).require_narrow("/problem/existing_heads", "cluster-heads")


def immovable(problem: ClusterHeadsProblem) -> list[Floats]:
    """The coordinates of the sensors and of any fixed heads."""
    existing = problem.existing_heads
    return [problem.sensors.coordinates, *([existing.coordinates[are_fixed(existing)]] if existing else [])]


def _require_enough_heads(problem: ClusterHeadsProblem) -> None:
    sensors, links, heads, capacity = len(problem.sensors), problem.links_per_sensor, problem.heads, problem.capacity
    places = sensors * links
    needed = max(links, -(-places // capacity)) if capacity else links
    if heads < links:
        raise InputError(
            "/problem/heads",
            f"Each sensor needs {links} different heads, and the plan has {heads}. "
            f"Use at least {needed:,} heads, or fewer links.",
        )
    if capacity and heads < needed:
        raise InputError(
            "/problem/heads",
            f"{_counted(sensors, 'sensor')} × {_counted(links, 'link')} need {places:,} places; "
            f"{_counted(heads, 'head')} × {capacity:,} give {heads * capacity:,}. "
            f"Use at least {needed:,} heads or a capacity of {-(-places // heads):,}.",
        )


def _require_enough_places(problem: ClusterHeadsProblem) -> None:
    """For heads of unequal capacity. A plan exists exactly when their usable places hold all the links."""
    sensors, links, given = len(problem.sensors), problem.links_per_sensor, int(problem.usable_capacities.sum())
    if (short := sensors * links - given) > 0:
        needed = problem.heads - (-short // min(problem.capacity or sensors, sensors))
        raise InputError(
            "/problem/heads",
            f"{_counted(sensors, 'sensor')} × {_counted(links, 'link')} need {sensors * links:,} places; the heads' "
            f"capacities give {given:,}, as a head takes a sensor once. Use at least {needed:,} heads, or raise a "
            "`capacity` that is below the number of sensors.",
        )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
