"""What is refused at submit: too much work, and required sites that no plan can hold."""

from commplan.errors import InputError, shown
from commplan.network.site_graph import SLACK
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.network.obstacles import unusable_required_site
from commplan.planners.mesh.schema import MeshOptions, MeshProblem
from commplan.radio.problem.checks import (
    LINK_LIMITS,
    check_ground,
    loading_seconds,
    most_candidates,
    require_candidate,
    require_candidates,
    require_time,
)
from commplan.schema.limits import Limit, Limits

_FEWER = "Use fewer sites, or merge nearby sensors and add up their weights."
LIMITS = {
    "sites": Limit(
        20_000,
        "the number of bases, existing nodes and sites, counting a site once for each node type,",
        "Give fewer `sites`.",
    ),
    "expected_sites": Limit(
        6_000,
        "the number of sites for `most-expected`, counting a site once for each node type,",
        "Give fewer `sites` or `node_types`.",
    ),
    "sensors": Limit(200_000, "the number of sensors", "Merge nearby sensors and add up their weights."),
    "links": Limit(1e7, "the estimated number of links to sensors and between nodes", _FEWER),
    "hop_layers": Limit(2e7, "sites × `max_hops`", "Use a lower `max_hops`, or none."),
    "relayed_pairs": Limit(5e6, "sites × sensors with `sensors_relay`", _FEWER),
    "relayed_links": Limit(5e8, "sites × the estimated number of links between sensors", _FEWER),
    "model_entries": Limit(4e6, "the estimated number of entries in the model of method `milp`", "Use method `auto`."),
} | LINK_LIMITS
SMALLEST_AMOUNT = 1e-100


def check_size(problem: MeshProblem, limits: Limits) -> None:
    kinds, own = len(problem.node_types) or 1, problem.listed_sites.types
    made = (most_candidates(problem) - len(problem.listed_sites)) * min(kinds, len(problem.area_types or range(kinds)))
    listed = sum(len(set(own[name])) if name in own else kinds for name in problem.listed_sites.ids)
    sites, sensors = listed + made + len(problem.bases or ()) + len(problem.existing_nodes or ()), len(problem.sensors)
    limits.require("sites", sites, "/problem/sensors" if problem.elects else "/problem/sites")
    limits.require("sensors", sensors, "/problem/sensors")
    if problem.max_hops is not None and problem.max_hops < sites:
        limits.require("hop_layers", sites * problem.max_hops, "/problem/max_hops")
    if problem.sensors_relay:
        limits.require("relayed_pairs", sites * sensors, "/problem/sensors_relay")
    check_ground(problem, sites * (sensors + sites / 2) + problem.sensors_relay * sensors**2 / 2, limits)
    require_candidates(problem)
    _require_sites(problem)
    if not len(site_table_of(problem)):
        raise InputError("/problem/keep_out", "Every site is inside `keep_out`. Add sites, or change the polygons.")
    access, trunks, peers = _link_counts(problem)
    limits.require("links", access + trunks + peers, "/problem/range" if problem.range is not None else "/problem")
    limits.require("relayed_links", sites * peers, "/problem/sensors_relay")


def _require_sites(problem: MeshProblem) -> None:
    """Only now are the candidates of `site_area` made."""
    table, no_type = site_table_of(problem), "takes only types whose `count` is 0. Raise a `count`."
    for row, name in enumerate(problem.required_sites):
        if name not in table.index:
            require_candidate(problem, name, f"/problem/required_sites/{row}")
            raise InputError(f"/problem/required_sites/{row}", f"Site {shown(name)} {no_type}")
    if not len(table) and len(problem.candidates):
        raise InputError("/problem/node_types", f"Every site {no_type}")


def check_solvable(problem: MeshProblem, options: MeshOptions, limits: Limits) -> None:
    table = site_table_of(problem)
    if problem.goal == "most-expected":
        limits.require("expected_sites", len(table), "/problem/goal")
        if options.method == "milp":
            raise InputError("/options/method", "Method `milp` cannot take the goal `most-expected`. Use `auto`.")
    if problem.budget is not None and (cost := table.least_cost) > problem.budget * (1 + SLACK):
        detail = (
            f"The required sites alone cost {cost:g}. Raise the `budget` of {problem.budget:g}, or list fewer "
            "`required_sites`."
        )
        raise InputError("/problem/budget", detail)
    for pointer, noun, amounts in (("sensors", "weight", problem.sensors.weights), ("sites", "cost", table.costs)):
        if ((amounts > 0) & (amounts < SMALLEST_AMOUNT)).any():
            detail = (
                f"A {noun} is below {SMALLEST_AMOUNT:g}, too small to compute with. Make it 0, or scale every {noun} "
                "up."
            )
            raise InputError(f"/problem/{pointer}", detail)
    if options.method == "milp":
        limits.require("model_entries", _model_entries(problem), "/options/method")
    if problem.link_budget is not None:
        besides = loading_seconds(problem) + scoring_seconds(problem)
        require_time(problem, graph_of(problem).links.seconds, options, limits, besides)
    elif problem.required_sites and (fault := unusable_required_site(problem)):
        raise InputError(*fault)


def scoring_seconds(problem: MeshProblem) -> float:
    """Writing out a sensor, or why it is unserved, is most of it; on real ground, the paths of its links are."""
    each = 1e-5 if problem.link_budget is None else 4e-5 * (problem.links_per_sensor + 0.5)
    return each * len(problem.sensors) + 3e-5 * len(site_table_of(problem))


def _model_entries(problem: MeshProblem) -> float:
    sites, sensors, (access, trunks, peers) = len(site_table_of(problem)), len(problem.sensors), _link_counts(problem)
    if problem.sensors_relay:
        access = sites * sensors
    assigned = site_table_of(problem).capacitated or (problem.sensors_relay and problem.max_hops is not None)
    layers = 3 if problem.max_hops is None else min(problem.max_hops, sites) + 1
    return access * (4 + peers / sensors if assigned else 1) + layers * (trunks + 3 * sites)


def _link_counts(problem: MeshProblem) -> tuple[float, float, float]:
    """Access links, trunks, and links between sensors that forward. The last two count in both directions."""
    links = graph_of(problem).links
    return links.count("access"), links.count("trunk"), links.count("peer") if problem.sensors_relay else 0
