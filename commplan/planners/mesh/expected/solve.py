"""Starts from the plan that `most-served` starts from, and searches on fresh draws in each round.

A search would learn the luck of its own draws, so plans are compared on others, which stay the same throughout.
"""

from functools import lru_cache, partial

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Bools, Ints
from commplan.errors import NoPlanError
from commplan.network.budget_links import BudgetLinks
from commplan.network.links import undirected
from commplan.network.searches import hops_from, rows_of
from commplan.planners.mesh.building.draft import cost_of, new_draft
from commplan.planners.mesh.building.repair import repaired
from commplan.planners.mesh.building.solutions import keeps_types, node_at, nodes_of, required_nodes
from commplan.planners.mesh.expected.bound import expected_bound
from commplan.planners.mesh.expected.flood import Draws, draws_of, expected_share, load, new_flood, random_words
from commplan.planners.mesh.expected.instance import Chances, chances_of
from commplan.planners.mesh.expected.search import Search, anneal, fill
from commplan.planners.mesh.instance import Control, SiteArrays, Solution, build_instance
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.routing.connectivity import least_price, new_workspace
from commplan.planners.mesh.schema import MeshOptions, MeshPlan, MeshProblem
from commplan.solving.incumbent import Incumbent
from commplan.solving.random_numbers import random_state
from commplan.solving.searchers import SEARCHERS

MOST_WORK = 300_000_000
"""Of one searcher in a round."""
HEATS = (0.03, 0.1, 0.03, 0.01, 0.003, 0.001)
"""One after the other. After the last a searcher goes back to the best plan."""
PATIENCE = 60
"""The search ends after this many rounds with no better plan."""
STORED_WORDS, JUDGING_WORK = 2_500_000, 20_000_000
NO_TIME = (
    "The solve ended before the chances of the weak links were computed, so this plan counts only on links that hold. "
    "Raise `time_limit`."
)
SAMPLED = (
    "The search used a sample of {count:,} sensors, so the bound is simply the total weight of all sensors. The "
    "objective and the metrics count every sensor."
)


def solve_expected(problem: MeshProblem, options: MeshOptions, control: Control, start: MeshPlan | None) -> MeshPlan:
    instance, table = build_instance(problem), site_table_of(problem)
    sites = instance.sites._replace(usable=np.ones(len(table), dtype=bool), fixed=table.fixed | table.existing)
    bare = required_nodes(sites)
    starts = [nodes_of(problem, sites, start)] if start else []
    if not (bare & table.fixed & ~instance.sites.usable).any():
        draft, empty = new_draft(instance, control.stop_flag), Solution(bare, np.zeros(0, dtype=bool))
        starts.append(repaired(instance, draft, empty, instance.sites.usable).nodes | table.existing)
    starts = [one for one in (*starts, bare) if keeps_types(sites, one) and cost_of(sites, one) <= instance.budget]
    if not starts:
        raise NoPlanError(
            "No plan was found that gives each required site a type, within `count` and `budget`. Raise a type's "
            "`count` or the `budget`, or require fewer sites."
        )
    control.preview(partial(_plan, problem, starts[0]))
    control.prove(float(problem.sensors.weights.sum()))
    if (chances := chances_of(problem, sites, instance.budget, options.time_limit, control)) is None:
        control.warn(NO_TIME)
        return _plan(problem, starts[0])
    control.phase = "local search"
    judge = partial(_expected_weight, chances, int(control.rng.integers(2**63)))
    # The last offer and the answer are one object, so that it is not scored twice when our estimate is the higher.
    plan = lru_cache(1)(lambda marks: _plan(problem, np.frombuffer(marks, dtype=bool)))
    incumbent = Incumbent[Bools](
        "max",
        judge,
        lambda weight, nodes: control.offer(weight, partial(plan, nodes.tobytes())),
        tie_break=partial(cost_of, sites),
    )
    draws = search_draws(chances, control)
    for nodes in starts:
        incumbent.consider(nodes)
        incumbent.consider(filled(new_search(chances, draws, control), nodes))
    if chances.sampled:
        control.warn(SAMPLED.format(count=len(chances.weights)))
    else:
        control.prove(expected_bound(chances, incumbent.solution))
    if options.method == "auto":
        _search(incumbent, chances, draws, control)
    _close_needless(incumbent, chances, control)
    return plan(incumbent.solution.tobytes())


def search_draws(chances: Chances, control: Control) -> Draws:
    """The fewer the sensors, the more draws it takes to tell two plans apart, and the less they cost."""
    words = int(np.clip(40_000 // len(chances.weights), 16, 128))
    access_words = int(np.clip(STORED_WORDS // chances.access.size, 1, words))
    return draws_of(chances, np.arange(len(chances.trunks)), words, access_words, int(control.rng.integers(2**63)))


def new_search(chances: Chances, draws: Draws, control: Control) -> Search:
    """With new draws of the trunks."""
    count, draws = len(chances.trunks), draws._replace(salts=random_words(control.rng, len(draws.salts)))
    return Search(
        chances,
        draws,
        new_flood(draws),
        new_workspace(chances.sites, control.stop_flag),
        nodes=np.zeros(count, dtype=bool),
        barred=np.zeros(count, dtype=bool),
        choices=np.zeros(count, dtype=np.int64),
        gains=np.zeros(count),
        least_price=least_price(chances.sites),
        random=random_state(control.rng),
    )


def filled(search: Search, nodes: Bools) -> Bools:
    search.nodes[:] = nodes
    load(search.draws, search.flood, search.nodes)
    fill(search, 1.0)
    return search.nodes


def _search(incumbent: Incumbent[Bools], chances: Chances, draws: Draws, control: Control) -> None:
    currents, rounds, idle = [incumbent.solution.copy() for _ in range(SEARCHERS)], 0, 0
    work = min(MOST_WORK, 2_000 * len(chances.trunks) * (len(chances.weights) + 200))

    def run(task: tuple[Search, Bools, float]) -> Bools:
        search, current, heat = task
        best = current.copy()
        anneal(search, current, best, heat, work)
        return best

    while idle < PATIENCE and control.may_iterate(rounds):
        tasks = []
        for searcher, current in enumerate(currents):
            if not (stage := (rounds + searcher * len(HEATS) // SEARCHERS) % len(HEATS)):
                current[:] = incumbent.solution
            tasks.append((new_search(chances, draws, control), current, HEATS[stage]))
        improved = [incumbent.consider(best) for best in control.map(run, tasks)]
        rounds, idle = rounds + 1, 0 if any(improved) else idle + 1


def _expected_weight(chances: Chances, seed: int, nodes: Bools) -> float:
    sites, sensors = np.flatnonzero(nodes), len(chances.weights)
    words = int(np.clip(JUDGING_WORK // (1 + len(sites) * (8 * len(sites) + sensors)), 4, 1024))
    draws = draws_of(
        chances, sites, words, int(np.clip(STORED_WORDS // (1 + 4 * len(sites) * sensors), 1, words)), seed
    )
    flood = new_flood(draws)
    load(draws, flood, np.ones(len(sites), dtype=bool))
    return min(1.0, expected_share(draws, flood)) * float(chances.weights.sum())


def _close_needless(incumbent: Incumbent[Bools], chances: Chances, control: Control) -> None:
    """The incumbent takes a plan that expects as much for less."""
    for site in np.flatnonzero(incumbent.solution & ~chances.sites.fixed).tolist():
        if not control.should_stop():
            incumbent.consider(incumbent.solution & (np.arange(len(chances.trunks)) != site))


def _plan(problem: MeshProblem, nodes: Bools) -> MeshPlan:
    """Each sensor goes to its strongest node, of those with a link and a route that hold."""
    graph, sites = graph_of(problem), _counted(problem, np.flatnonzero(nodes))
    joined = np.isfinite(hops_from(graph.trunks[sites][:, sites], graph.sites.roots[sites]))
    heard = graph.links.access[sites[joined]]
    order = np.argsort(-heard.data, kind="stable")
    sensors, firsts = np.unique(heard.indices[order], return_index=True)
    owners = sites[joined][rows_of(heard)[order[firsts]]]
    return MeshPlan(nodes=[node_at(problem, site, sensors[owners == site]) for site in sites.tolist()])


def _counted(problem: MeshProblem, sites: Ints) -> Ints:
    """Without the existing nodes that have no chance of reaching a base."""
    table, links = site_table_of(problem), graph_of(problem).links
    if not (optional := table.existing[sites] & ~table.fixed[sites]).any():
        return sites
    assert isinstance(links, BudgetLinks)
    origins, targets, _ = links.possible_trunks(sites)
    trunks = undirected(csr_array((np.ones(len(origins)), (origins, targets)), shape=(len(sites),) * 2))
    return np.asarray(sites[~optional | np.isfinite(hops_from(trunks, table.roots[sites]))])


def warm_up_expected(sites: SiteArrays, control: Control) -> None:
    count = len(sites.costs)
    levels, bare = np.ones((count, count), dtype=np.uint8), required_nodes(sites)
    chances = Chances(sites, 1.0, levels, levels, np.ones(count), np.full(count, -1), sampled=False)
    search = new_search(chances, search_draws(chances, control), control)
    anneal(search, filled(search, bare).copy(), bare, 0.0, 1)
    _expected_weight(chances, 0, sites.usable)
