"""What is refused at submit: too much work, arithmetic infeasibility, and rules beyond the chosen method."""

import math

import numpy as np
from scipy.spatial import KDTree

from commplan.arrays import Floats
from commplan.errors import InputError, shown
from commplan.planners.coverage.links.antennas import pairs_to_compute, spells
from commplan.planners.coverage.placements.feasible import feasible_placement, restricts_first_moves
from commplan.planners.coverage.schema import NOWHERE, CoverageOptions, CoverageProblem
from commplan.radio.problem.checks import (
    LINK_LIMITS,
    check_ground,
    link_work,
    loading_seconds,
    require_candidate,
    require_candidates,
    require_time,
    seconds_in_full,
)
from commplan.schema.limits import Limit, Limits

_USE_AUTO = "Use method `auto`, or a smaller problem."
LIMITS = LINK_LIMITS | {
    "periods": Limit(1_000, "the number of periods", "Use fewer, longer periods."),
    "point_periods": Limit(4e6, "(sensors + sites) × periods", "Merge nearby points, or use fewer periods."),
    "facility_periods": Limit(200_000, "facilities × periods", "Use fewer facilities or periods."),
    "links": Limit(8e7, "the estimated number of site-sensor pairs in range, over all periods", "Use fewer sites."),
    "plan_links": Limit(
        1e7, "the estimated number of facility-sensor pairs in range, over all periods", "Use fewer facilities."
    ),
    "plan_paths": Limit(5e7, "facilities × sensors × periods with a link budget", "Use fewer facilities or periods."),
    "placing": Limit(1e10, "facilities × sites × periods", "Use fewer sites or periods."),
    "first_moves": Limit(
        3e6, "facilities × (sites + facilities) with initial sites and restricted moves", "Use fewer sites."
    ),
    "model_entries": Limit(6e6, "the estimated number of entries in the linear model", _USE_AUTO),
    "placements": Limit(1e10, "the ways to place the facilities × periods", _USE_AUTO),
}
_SAMPLED_SITES, _SAMPLED_SENSORS, _SAMPLED_PERIODS = 300, 3_000, 24
_SAMPLED_SPELLS = 4
_PERIOD_SECONDS = 2e-3
"""What a period's links cost to set up, however few they are."""
_SURELY_FEW_LINKS = 1e4
SMALLEST_WEIGHT = 1e-100
NEGLIGIBLE = 1e-9
"""Links to one sensor that add less than this share of its weight are modelled as one."""


def check_size(problem: CoverageProblem, limits: Limits) -> None:
    limits.require("periods", problem.periods, "/problem/periods")
    sites = len(problem.given_sites) + (problem.max_sites if problem.site_area else 0)
    pointer = "/problem/periods" if problem.periods > 1 else "/problem"
    limits.require("point_periods", (len(problem.sensors) + sites) * problem.periods, pointer)
    limits.require("facility_periods", problem.facilities * problem.periods, "/problem/facilities")
    for pointer, name in problem.named_sites:
        if name in problem.given_sites.index and name not in problem.listed_sites.index:
            raise InputError(
                f"/problem{pointer}", f"Site {shown(name)} is in `keep_out`. Choose another site, or change `keep_out`."
            )
    pairs = len(problem.sensors) * sites
    check_ground(problem, pairs * (problem.periods if problem.changing else 1), limits)
    require_candidates(problem)
    for pointer, name in problem.named_sites:
        require_candidate(problem, name, f"/problem{pointer}")
    if problem.link_budget is not None:
        limits.require("plan_paths", _plan_paths(problem), "/problem/facilities")
    elif pairs * problem.periods > min(map(limits.most, ("links", "plan_links"))):
        _require_few_links(problem, _links_in_range(problem), "/problem/range", limits)


def _require_few_links(problem: CoverageProblem, per_period: float, pointer: str, limits: Limits) -> None:
    links = per_period * problem.periods
    limits.require("links", links, pointer)
    limits.require("plan_links", links * min(1, problem.facilities / len(problem.candidates)), "/problem/facilities")


def _plan_paths(problem: CoverageProblem) -> float:
    return problem.facilities * len(problem.sensors) * (problem.periods if problem.changing else 1)


def scoring_seconds(problem: CoverageProblem) -> float:
    if problem.link_budget is None:
        return 0.0
    return seconds_in_full(problem, _plan_paths(problem)) + _PERIOD_SECONDS * problem.periods * problem.changing


def _checked_links(problem: CoverageProblem, options: CoverageOptions, limits: Limits) -> float:
    """Refuses antennas that the model cannot take, and links that cannot be had in time. Gives a period's links."""
    runs = spells(problem)
    sampled = [pairs_to_compute(problem, periods)[0] for periods in runs]
    sampled = sampled[:: -(-len(runs) // _SAMPLED_SPELLS)]
    work = link_work(problem, sampled)
    besides = loading_seconds(problem) + _PERIOD_SECONDS * len(runs) + 2 * scoring_seconds(problem)
    require_time(problem, work.seconds * len(runs) / len(sampled), options, limits, besides)
    links = work.links / max(1, sum(len(pairs.targets.ids) for pairs in sampled)) * len(problem.sensors)
    _require_few_links(problem, links, "/problem/link_budget", limits)
    return links


def check_solvable(problem: CoverageProblem, options: CoverageOptions, limits: Limits) -> None:
    count, sites = problem.facilities, len(problem.candidates)
    if not sites:
        raise InputError("/problem/keep_out", "Every site is in `keep_out`. Make `keep_out` smaller, or add sites.")
    if count > sites * problem.max_per_site:
        places = sites * problem.max_per_site
        raise InputError(
            "/problem/facilities",
            f"{count} facilities need {count} places; {sites} sites × {problem.max_per_site} give {places}. "
            f"Use at most {places} facilities or a `max_per_site` of {-(-count // sites)}.",
        )
    if (required := int(problem.required.sum())) > count:
        detail = (
            f"{required} sites must stay open, but `facilities` is {count}. Use at least {required} facilities, or "
            "list fewer `required_sites`."
        )
        raise InputError("/problem/required_sites", detail)
    if 0 < problem.sensors.weights.max() < SMALLEST_WEIGHT:
        detail = f"Every weight is below {SMALLEST_WEIGHT:g}, too small to compute with. Scale weights and costs up."
        raise InputError("/problem/sensors", detail)
    limits.require("placing", count * sites * problem.periods, "/problem/facilities")
    if restricts_first_moves(problem):
        limits.require("first_moves", count * (sites + count), "/problem/fleet")
    if problem.fleet:
        feasible_placement(problem)
    links = None if problem.link_budget is None else _checked_links(problem, options, limits)
    _check_method(problem, options.method, links, limits)


def level_count(failure: float, facilities: int) -> int:
    """How many links to one sensor a linear model tells apart."""
    return min(facilities, 1 + math.ceil(math.log(NEGLIGIBLE, failure))) if 0 < failure < 1 else 1


def _check_method(problem: CoverageProblem, method: str, links: float | None, limits: Limits) -> None:
    deployed = bool((problem.initial_sites != NOWHERE).any())
    if method == "no-relocation-heuristic" and deployed:
        _refuse(method, "`initial_site`")
    if method in ("relocation-heuristic", "column-generation", "dynamic-programming"):
        rules = {
            "`max_moves`": problem.max_moves is not None,
            "`move_cost_per_distance`": problem.move_cost_per_distance > 0,
            "`move_costs`": problem.move_costs is not None,
            "`max_move_distance`": problem.max_move_distance is not None,
            "`move_cost_factor`": np.ptp(problem.move_cost_factors) > 0,
        }
        if beyond := [name for name, used in rules.items() if used]:
            _refuse(method, " or ".join(beyond))
    periods = problem.periods if problem.changing or deployed else 1
    if method in ("milp", "column-generation"):
        limits.require("model_entries", _model_entries(problem, periods, deployed, links), "/options/method")
    if method == "dynamic-programming":
        limits.require("placements", _placements(problem) * periods, "/options/method")


def _refuse(method: str, rule: str) -> None:
    raise InputError("/options/method", f"Method `{method}` cannot take {rule}. Use `auto` or `milp`.")


def _placements(problem: CoverageProblem) -> float:
    """Exact with one facility to a site, and otherwise counted as if sites had no limit."""
    count = problem.facilities - int(problem.required.sum())
    pool = len(problem.candidates) + (count - 1 if problem.max_per_site > 1 else -int(problem.required.sum()))
    return math.exp(min(100, math.lgamma(pool + 1) - math.lgamma(count + 1) - math.lgamma(max(0, pool - count) + 1)))


def _model_entries(problem: CoverageProblem, periods: int, deployed: bool, links: float | None) -> float:
    sensors, sites = len(problem.sensors), len(problem.candidates)
    if links is None:
        links = sensors * sites if sensors * sites * periods < _SURELY_FEW_LINKS else _links_in_range(problem)
    scenarios = problem.failure_probability_range
    failures = [problem.failure_probability] if scenarios is None else scenarios.values
    levels = min(links * problem.max_per_site, sensors * max(level_count(p, problem.facilities) for p in failures))
    arcs = float(sites)
    if problem.max_move_distance is not None:
        places = problem.space.embed(problem.positions(problem.candidates, 0))
        arcs = _pairs_near(places, places, problem.max_move_distance)
    elif problem.move_costs is not None:
        arcs += np.count_nonzero(~np.isnan(problem.move_costs))
    elif problem.move_cost_per_distance:
        arcs = sites**2
    kinds = len(np.unique(problem.move_cost_factors))
    return float(periods * (links + levels + kinds * sites) + 3 * kinds * arcs * (periods - 1 + deployed / 2))


def _links_in_range(problem: CoverageProblem) -> float:
    """In one period."""
    assert problem.range is not None
    if problem.distances is not None:
        return float(np.count_nonzero(problem.distances <= problem.range))
    affordable = max(
        2, int((4e5 if problem.space.geographic else 2e6) / (len(problem.sensors) + len(problem.candidates)))
    )
    samples = min(problem.periods, _SAMPLED_PERIODS, affordable) if problem.changing else 1
    counts = []
    for period in np.linspace(0, problem.periods - 1, samples).round().astype(int).tolist():
        sites, sensors = (
            problem.space.embed(problem.positions(points, period)) for points in (problem.candidates, problem.sensors)
        )
        counts.append(_pairs_near(sites, sensors, problem.range))
    return float(np.mean(counts))


def _pairs_near(sites: Floats, sensors: Floats, radius: float) -> float:
    """Estimated from a fixed random sample of each."""
    draw = np.random.default_rng(0)
    few, many = draw.permutation(len(sites))[:_SAMPLED_SITES], draw.permutation(len(sensors))[:_SAMPLED_SENSORS]
    found = KDTree(sites[few]).count_neighbors(KDTree(sensors[many]), radius)
    return float(found * len(sites) / len(few) * len(sensors) / len(many))
