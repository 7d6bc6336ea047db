"""The problem as the solvers see it: sparse links between site-periods and demands.

A *site-period* is a site in one period, numbered period × sites + site. A *demand* is the sensors that the same sites
reach in one period, merged. A *placement* is a site for each facility, and a *schedule* one facility's site in each
period.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self, TypeAlias

import numpy as np
from scipy.sparse import csr_array, vstack

from commplan.arrays import Bools, Floats, Ints
from commplan.geometry.neighbours import pairs_within
from commplan.planners.coverage.links.antennas import pairs_to_compute, spells
from commplan.planners.coverage.moves.rules import MoveRules
from commplan.planners.coverage.schema import NOWHERE, CoverageFacility, CoveragePlan, CoverageProblem
from commplan.radio.links.matrix import PAIRS_IN_A_BLOCK, LinkProgress, link_matrix
from commplan.radio.links.model import Pairs
from commplan.solving.control import RunControl
from commplan.solving.covering import Incidence, incidence_of, merged_demands
from commplan.solving.incumbent import Incumbent

Control = RunControl[CoveragePlan]
Solution: TypeAlias = Ints
"""Site numbers, facilities × periods."""
Publish = Callable[[float, Ints], None]
"""Gets a solution's objective, and the solution as the problem's site rows."""
PIECES = 16
"""Many links are found in at least this many pieces, which bounds memory and the wait for a stop."""
MANY_PAIRS = 10_000_000
FEW_PAIRS = 20_000
"""Up to this many, threads and picking out rows cost more than they save."""
MOST_LINKS_TO_COPY = 3_000_000
"""Beyond this, an instance with fewer sites costs more to make than it saves."""


@dataclass(frozen=True, eq=False)
class Instance:
    periods: int
    """One where no period differs from another and no facility is deployed, since staying put is then best."""
    site_rows: Ints
    """The problem's row for each site that is kept."""
    capacity: int
    required: Bools
    failure: float
    weights: Floats
    site_periods_of: csr_array
    """Demands × site-periods."""
    moves: MoveRules
    feasible_placement: Ints
    """A site for each facility, at which all may stay throughout."""
    unreachable: Bools
    """For each of the problem's sensors, whether it is present in some period and no site reaches it in any."""

    @property
    def sites(self) -> int:
        return len(self.site_rows)

    @property
    def facilities(self) -> int:
        return len(self.feasible_placement)

    @cached_property
    def demands_of(self) -> csr_array:
        """Site-periods × demands."""
        return csr_array(self.site_periods_of.T)

    @property
    def incidence(self) -> Incidence:
        return incidence_of(self.site_periods_of, self.demands_of)

    @cached_property
    def shares(self) -> Floats:
        """What one more link adds as a share of what the first does, by the links that a demand has."""
        return np.power(self.failure, np.arange(self.facilities + 1), dtype=np.float64)

    @cached_property
    def most_coverage(self) -> float:
        """A bound: every demand with all the links that it could have."""
        links = np.minimum(np.diff(self.site_periods_of.indptr).astype(np.int64) * self.capacity, self.facilities)
        return self.coverage(links)

    @cached_property
    def objective_scale(self) -> float:
        """A plan with a move that costs more than this is worse than staying at the feasible placement."""
        return self.most_coverage + self.moves.total(self.staying(self.feasible_placement))

    def required_placement(self) -> Ints:
        """The required sites, and NOWHERE for the other facilities."""
        required = np.flatnonzero(self.required)
        return np.append(required, np.full(self.facilities - len(required), NOWHERE))

    def staying(self, placement: Ints) -> Ints:
        return np.repeat(placement[:, None], self.periods, axis=1)

    def site_periods(self, solution: Solution) -> Ints:
        return solution + self.sites * np.arange(self.periods)

    def occupancy(self, solution: Solution) -> Ints:
        return np.bincount(self.site_periods(solution).ravel(), minlength=self.sites * self.periods)

    def allows(self, solution: Solution) -> bool:
        held = self.occupancy(solution).reshape(self.periods, -1)
        return bool(held.max() <= self.capacity and held[:, self.required].all() and self.moves.allow(solution))

    def links(self, occupancy: Ints) -> Ints:
        if self.site_periods_of.nnz <= FEW_PAIRS:
            return np.asarray(self.site_periods_of @ occupancy)
        held = np.flatnonzero(occupancy)
        return np.asarray(occupancy[held] @ self.demands_of[held])

    def coverage(self, links: Ints) -> float:
        return (1 - self.failure) * float(self.weights @ np.append(0, self.shares.cumsum())[links])

    def objective(self, solution: Solution) -> float:
        return self.coverage(self.links(self.occupancy(solution))) - self.moves.total(solution)

    def with_failure(self, failure: float) -> Self:
        other = replace(self, failure=failure)
        vars(other)["demands_of"] = self.demands_of
        return other

    def in_period(self, period: int) -> Self:
        """One period alone, with no moves."""
        site_periods_of, weights = merged_demands(
            csr_array(self.demands_of[period * self.sites : (period + 1) * self.sites].T), self.weights
        )
        return replace(self, periods=1, weights=weights, site_periods_of=site_periods_of, moves=self.moves.free())

    def with_sites(self, kept: Ints) -> Self:
        """Only these sites, which ascend and include the feasible placement's and the initial ones."""
        columns = (kept + self.sites * np.arange(self.periods)[:, None]).ravel()
        site_periods_of, weights = merged_demands(self.site_periods_of[:, columns], self.weights)
        return replace(
            self,
            site_rows=self.site_rows[kept],
            required=self.required[kept],
            weights=weights,
            site_periods_of=site_periods_of,
            moves=self.moves.among(kept),
            feasible_placement=np.searchsorted(kept, self.feasible_placement),
        )


class CoverageIncumbent(Incumbent[Solution]):
    def __init__(self, instance: Instance, control: Control, publish: Publish, starts: Sequence[Solution]) -> None:
        """Begins with the best of `starts`, or with the feasible placement if that is better."""
        super().__init__("max", instance.objective, lambda value, found: publish(value, instance.site_rows[found]))
        self.instance, self.control = instance, control
        self.consider(max([*starts, instance.staying(instance.feasible_placement)], key=instance.objective))


def build_instance(problem: CoverageProblem, feasible_placement: Ints, control: Control) -> Instance | None:
    """None if the run was stopped first."""
    periods = problem.periods if problem.changing or (problem.initial_sites != NOWHERE).any() else 1
    weights, sites = problem.sensors.weights * (problem.periods // periods), len(problem.candidates)
    reached, seen = np.zeros(len(weights), dtype=bool), np.zeros(len(weights), dtype=bool)
    linked_in = partial(_in_range, problem, control) if problem.link_budget is None else _in_budget(problem, control)

    def demands(period: int) -> tuple[csr_array, Floats] | None:
        pieces = linked_in(period)
        if control.should_stop():
            return None
        in_range = pieces[0] if len(pieces) == 1 else vstack(pieces, format="csr")
        if not (present := problem.sites_present(period)).all():
            in_range.data &= present[in_range.indices]
            in_range.eliminate_zeros()
        here = problem.present(period)
        seen[here], reached[here & (np.diff(in_range.indptr) > 0)] = True, True
        return merged_demands(in_range, weights * here)

    if not problem.changing:
        found = [demands(0)] * periods
    elif len(weights) * sites <= FEW_PAIRS:
        found = [demands(period) for period in range(periods)]
    else:
        found = control.map(demands, range(periods))
    blocks = [block for block in found if block is not None]
    if len(blocks) < periods:
        return None
    site_periods = np.concatenate(
        [block.indices + period * sites for period, (block, _) in enumerate(blocks)], dtype=np.int32
    )
    starts = np.concatenate([[0], *(np.diff(block.indptr) for block, _ in blocks)]).cumsum().astype(np.int32)
    return Instance(
        periods=periods,
        site_rows=np.arange(sites),
        capacity=min(problem.max_per_site, problem.facilities),
        required=problem.required,
        failure=problem.failure_probability,
        weights=np.concatenate([merged_weights for _, merged_weights in blocks]),
        site_periods_of=csr_array(
            (np.ones(len(site_periods), dtype=bool), site_periods, starts), shape=(len(starts) - 1, periods * sites)
        ),
        moves=MoveRules.of(problem, periods),
        feasible_placement=feasible_placement,
        unreachable=seen & ~reached,
    )


def _in_budget(problem: CoverageProblem, control: Control) -> Callable[[int], list[csr_array]]:
    """Computes all links, and gives each period's as `_in_range` does."""
    parts = [pairs_to_compute(problem, periods) for periods in spells(problem) if not control.should_stop()]
    progress = LinkProgress(control, sum(pairs.paths for pairs, _ in parts))

    def by_sensor(pairs: Pairs) -> csr_array | None:
        if (found := link_matrix(problem.link_model, pairs, progress)) is None:
            return None
        matrix = found.links()
        del found  # the margins need not be in memory while the links are transposed
        matrix.resize(matrix.shape[0], matrix.shape[1] + 1)  # an empty last row for NOWHERE
        return csr_array(matrix.T)

    wanted = [pairs for pairs, _ in parts]
    # A large matrix takes every thread by itself.
    small = len(wanted) > 1 and wanted[0].paths < 2 * PAIRS_IN_A_BLOCK
    matrices = control.map(by_sensor, wanted) if small else list(map(by_sensor, wanted))

    def in_period(period: int) -> list[csr_array]:
        if control.should_stop():
            return []
        part, offset = (period, 0) if len(parts) > 1 else (0, period)
        if (matrix := matrices[part]) is None:
            return []
        links, sites = matrix[parts[part][1][offset]], np.flatnonzero(problem.sites_present(period)).astype(np.int32)
        if len(sites) < len(problem.candidates):
            links = csr_array(
                (links.data, sites[links.indices], links.indptr), (links.shape[0], len(problem.candidates))
            )
        return [links]

    return in_period


def _in_range(problem: CoverageProblem, control: Control, period: int) -> list[csr_array]:
    """Sensors × sites, as blocks of rows. Some are missing after a stop."""
    blocks = _by_distance(problem, control, period)
    if not problem.measured_links or control.should_stop():
        return blocks
    return [csr_array(problem.as_measured(csr_array(vstack(blocks).T), np.arange(len(problem.candidates))).T)]


def _by_distance(problem: CoverageProblem, control: Control, period: int) -> list[csr_array]:
    assert problem.range is not None
    if control.should_stop():
        return []
    if problem.distances is not None:
        return [csr_array((problem.distances <= problem.range).T)]
    sensors = problem.positions(problem.sensors, period)
    sites = sensors if problem.candidates is problem.sensors else problem.positions(problem.candidates, period)
    pieces = -(-PIECES // (problem.periods if problem.changing else 1)) if len(sensors) * len(sites) > MANY_PAIRS else 1
    blocks = np.array_split(sensors, min(pieces, len(sensors)))
    return [pairs_within(problem.space, block, sites, problem.range) for block in blocks if not control.should_stop()]


def plan_of(problem: CoverageProblem, site_rows: Ints, ids: list[str] | None = None) -> CoveragePlan:
    """From the problem's site rows, facilities × periods; a single column holds in every period."""
    solution = np.broadcast_to(site_rows, (problem.facilities, problem.periods))
    return CoveragePlan(
        facilities=[
            CoverageFacility(id=name, sites=problem.candidates.named(schedule))
            for name, schedule in zip(ids or problem.facility_ids, solution, strict=True)
        ],
        sites=problem.area_sites(np.unique(site_rows).tolist()) or None,
    )
