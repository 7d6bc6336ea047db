"""Every link's chance of working, for all sites and a sample of the sensors."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.special import ndtr

from commplan.arrays import Floats, Ints
from commplan.network.budget_links import FAINTEST, BudgetLinks
from commplan.network.linking import links_of
from commplan.network.searches import rows_of
from commplan.planners.mesh.instance import Control, SiteArrays
from commplan.planners.mesh.network.graph import site_table_of
from commplan.planners.mesh.schema import MeshProblem
from commplan.radio.equipment.budget import Kind
from commplan.radio.problem.checks import seconds_in_full
from commplan.solving.cores import usable_cores
from commplan.solving.searchers import SEARCHERS

Levels: TypeAlias = NDArray[np.uint8]
"""A link's chance, as its place in DEVIATIONS."""
STEP = 1 / 16
DEVIATIONS = np.concatenate([[-np.inf], np.arange(-FAINTEST, FAINTEST + STEP / 2, STEP), [np.inf]])
"""How many standard deviations of error a link can bear."""
LINK_SHARE = 0.5
"""Of the time limit, what the sample's paths may take on one core."""
MOST_PATHS, FEWEST_SENSORS = 4_000_000, 300
LIKELY = 0.4
"""The least chance of a trunk on the way by which the search joins a distant site."""


class Chances(NamedTuple):
    sites: SiteArrays
    """Of which the search reads the costs, roots and types, and not the trunks."""
    budget: float
    trunks: Levels
    """Sites × sites."""
    access: Levels
    """Sites × the sensors of the sample."""
    weights: Floats
    """What each of those stands for."""
    before: Ints
    """The site before each on a cheap and likely way from a root; negative where there is none."""
    sampled: bool


def chances_of(
    problem: MeshProblem, sites: SiteArrays, budget: float, seconds: float, control: Control
) -> Chances | None:
    """None if the run is stopped first. `seconds` is its time limit."""
    table, path_seconds = site_table_of(problem), seconds_in_full(problem, min(SEARCHERS, usable_cores()))
    paths = min(MOST_PATHS, LINK_SHARE * seconds / path_seconds)
    rows, weights = _sample(problem.sensors.weights, max(FEWEST_SENSORS, int(paths / len(table))), control.rng)
    numbers = np.full(len(problem.sensors) + 1, -1)
    numbers[rows] = np.arange(len(rows))
    levels: dict[Kind, Levels] = {}
    kinds: tuple[Kind, ...] = ("trunk", "access")
    for kind in kinds:
        links = links_of(problem, table, problem.sensors.taken(rows), numbers[table.own_sensors], [kind])
        assert isinstance(links, BudgetLinks)
        if (found := _levels(links, kind, control)) is None:
            return None
        levels[kind] = found
    sampled = len(rows) < int(np.count_nonzero(problem.sensors.weights))
    return Chances(sites, budget, levels["trunk"], levels["access"], weights, _ways(sites, levels["trunk"]), sampled)


def _sample(weights: Floats, most: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Taken at equal steps of the summed weight, in a random order."""
    rows = np.flatnonzero(weights) if weights.any() else np.arange(1)
    if len(rows) <= most:
        return rows, weights[rows]
    rows, step = rng.permutation(rows), weights.sum() / most
    taken, times = np.unique(
        rows[np.searchsorted(weights[rows].cumsum(), (np.arange(most) + 0.5) * step)], return_counts=True
    )
    return taken, times * step


def _levels(links: BudgetLinks, kind: Kind, control: Control) -> Levels | None:
    if (matrices := links.down_to(links.faintest(kind), control)) is None:
        return None
    matrix, limits = matrices[kind], ndtr(DEVIATIONS[1:-1] + STEP / 2)
    origins, targets, levels = rows_of(matrix.levels), matrix.levels.indices, np.zeros(matrix.levels.shape, np.uint8)
    levels[origins, targets] = 1 + np.searchsorted(
        limits, links.probabilities(kind, origins, targets, matrix.margins())
    )
    if kind == "access":
        elected = np.flatnonzero(links.own_sensors >= 0)
        levels[elected, links.own_sensors[elected]] = len(DEVIATIONS) - 1
    return levels


def _ways(sites: SiteArrays, trunks: Levels) -> Ints:
    chances = ndtr(DEVIATIONS)
    tails, heads = np.nonzero(trunks >= np.searchsorted(chances, LIKELY))
    lengths = (sites.costs / (sites.costs.mean() or 1))[heads] + 1e-3 - 2 * np.log(chances[trunks[tails, heads]])
    graph = csr_array((lengths, (tails, heads)), shape=trunks.shape)
    before = dijkstra(graph, indices=np.flatnonzero(sites.roots), min_only=True, return_predecessors=True)[1]
    return np.asarray(before, dtype=np.int64)
