"""Column generation over each period's placements (Patel, chapter 4).

The master mixes known placements, one unit for each period, and pays for the moves between the mixes. In CG-I it also
counts their coverage, so the best new placement is just the sites that its duals value most, and it ends at the LP
relaxation. In CG-II a column carries its own coverage, a new one takes a MILP, and it ends no higher.

It starts from both greedy plans, and its plan is a longest path through the columns. It ends when no column has a
positive reduced cost, at `master_gap`, or at a limit.

A restricted master's value is no bound. The Lagrangian bound is: that value plus every period's best reduced cost.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack, sparray, vstack

from commplan.arrays import Floats, Ints
from commplan.planners.coverage.bounds.lp_relaxation import CoverageLp
from commplan.planners.coverage.instance import Control, CoverageIncumbent, Instance, Solution
from commplan.planners.coverage.linear.fleet import FleetModel, whole_domains
from commplan.planners.coverage.linear.milp import CoverageMilp
from commplan.planners.coverage.linear.pricing import PeriodPricer, best_priced_placement
from commplan.planners.coverage.placements.longest_path import PlacementStage, longest_path
from commplan.planners.coverage.schema import CoverageMaster, CoverageOptions
from commplan.solving.highs import Highs, LinearModel
from commplan.solving.incumbent import TIE

TOLERANCE = 1e-8
"""A reduced cost under this share of the objective's scale counts as none."""
PRICING_GAP = 1e-9
RELAXATION_ITERATIONS = 3_000
PRIMAL_SIMPLEX = 4


class PlacementMaster:
    """The relaxed master, kept in HiGHS so that each solve starts from the last basis."""

    def __init__(
        self, instance: Instance, control: Control, *, counts_coverage: bool, seeds: Sequence[Solution]
    ) -> None:
        self._instance, self._counts_coverage, domains = instance, counts_coverage, whole_domains(instance)
        whole = (
            CoverageMilp(instance, domains).linear
            if counts_coverage
            else FleetModel(instance, domains, instance.moves).linear
        )
        site_periods, periods = len(domains.upper), instance.periods
        # The first rows count the fleet, as every placement does already. Convexity rows take their place.
        matrix = csc_array(whole.matrix.tocsr()[periods:])
        self._effects, self._offset = matrix[:, :site_periods], whole.offset
        self.columns: list[dict[bytes, tuple[Ints, float]]] = [{} for _ in range(periods)]
        """For each period, its placements with their coverage."""
        self._waiting: list[tuple[int, Ints, float]] = []
        rest = LinearModel(
            "max",
            whole.cost[site_periods:],
            vstack([csc_array((periods, matrix.shape[1] - site_periods)), matrix[:, site_periods:]]),
            np.append(np.ones(periods), np.asarray(whole.row_lower)[periods:]),
            np.append(np.ones(periods), np.asarray(whole.row_upper)[periods:]),
            upper=np.asarray(whole.upper)[site_periods:],
        )
        self.value, self.convexity, self.site_prices = -np.inf, np.zeros(periods), np.zeros((periods, instance.sites))
        self.upper_bound = np.inf
        """`value`, with room for the costs that are too faint for HiGHS to weigh."""
        for solution in seeds:
            for period in range(periods):
                self.add(period, np.sort(solution[:, period]))
        costs, entries = self._take_waiting()
        first = replace(
            rest,
            cost=np.append(rest.cost, costs),
            matrix=hstack([rest.matrix, entries]),
            upper=np.append(rest.upper, np.full(len(costs), np.inf)),
        )
        self._lp = Highs(first, control, simplex_strategy=PRIMAL_SIMPLEX)

    def coverage(self, period: int, placement: Ints) -> float:
        instance = self._instance
        reached = instance.demands_of[placement + period * instance.sites].indices
        demands, links = np.unique(reached, return_counts=True)
        return float(instance.weights[demands] @ (1 - instance.failure**links))

    def reduced_cost(self, period: int, placement: Ints) -> float:
        own = 0.0 if self._counts_coverage else self.coverage(period, placement)
        return float(own + self.site_prices[period, placement].sum() - self.convexity[period])

    def add(self, period: int, placement: Ints) -> bool:
        """Whether the placement is new."""
        if placement.tobytes() in self.columns[period]:
            return False
        coverage = self.coverage(period, placement)
        self.columns[period][placement.tobytes()] = placement, coverage
        self._waiting.append((period, placement, 0.0 if self._counts_coverage else coverage))
        return True

    def _take_waiting(self) -> tuple[Floats, sparray]:
        """The costs and entries of the columns added since the last call."""
        instance, waiting, self._waiting = self._instance, self._waiting, []
        periods, placements, costs = map(np.array, zip(*waiting, strict=True))
        count, site_periods = len(periods), (placements + periods[:, None] * instance.sites).ravel()
        owners = np.repeat(np.arange(count), instance.facilities)
        held = csc_array((np.ones(len(site_periods)), (site_periods, owners)), shape=(self._effects.shape[1], count))
        chosen = csc_array((np.ones(count), (periods, np.arange(count))), shape=(instance.periods, count))
        return costs, vstack([chosen, self._effects @ held])

    def solve(self) -> bool:
        """Whether it was solved to the end."""
        if self._waiting:
            self._lp.add_columns(*self._take_waiting())
        relaxed, periods = self._lp.solve(), self._instance.periods
        if relaxed.row_duals is None or relaxed.objective is None:
            return False
        self.value, self.convexity = relaxed.objective + self._offset, relaxed.row_duals[:periods]
        self.upper_bound = relaxed.bound + self._offset
        self.site_prices = -(relaxed.row_duals[periods:] @ self._effects).reshape(periods, -1)
        return True

    def stages(self) -> list[PlacementStage]:
        return [PlacementStage(*map(np.array, zip(*known.values(), strict=True))) for known in self.columns]


class ColumnGeneration:
    def __init__(self, incumbent: CoverageIncumbent, options: CoverageOptions, seeds: Sequence[Solution]) -> None:
        self._incumbent, self._instance, self._control, self._options = (
            incumbent,
            incumbent.instance,
            incumbent.control,
            options,
        )
        self._by_milp = options.formulation == "CG-II"
        self._master = PlacementMaster(
            incumbent.instance, incumbent.control, counts_coverage=not self._by_milp, seeds=seeds
        )
        self._pricers: dict[int, PeriodPricer] = {}
        self._last: dict[int, tuple[Floats, Ints, float]] = {}
        """For each period that a MILP priced: the site prices then, the best placement, and the bound on its worth."""

    def run(self) -> CoverageMaster | None:
        """None if it was stopped before the first master was solved."""
        master, control = self._master, self._control
        control.phase = "generating columns"
        if not master.solve():
            return None
        target, iterations, converged, next_choice = self._target(), 0, False, 0.0
        while master.value < target and not converged and control.may_iterate(iterations):
            added = self._pass()
            if added is None:
                break
            iterations, converged = iterations + 1, not added
            if iterations >= next_choice:
                next_choice = 1.1 * iterations
                self._solve_integer_master()
        self._solve_integer_master()
        columns = sum(map(len, master.columns))
        return CoverageMaster(value=master.value, converged=converged, iterations=iterations, columns=columns)

    def _solve_integer_master(self) -> None:
        self._incumbent.consider(longest_path(self._instance, self._master.stages(), self._control.stop_flag))

    def _target(self) -> float:
        """The master's value that is close enough to the LP relaxation (4.7)."""
        if self._options.master_gap is None:
            return np.inf
        relaxation = CoverageLp(self._instance, self._incumbent.solution)
        relaxation.improve(self._control, RELAXATION_ITERATIONS)
        return relaxation.bound - self._options.master_gap * abs(relaxation.bound)

    def _pass(self) -> bool | None:
        """Price every period once. Whether that gave a new column; None if it was stopped."""
        master, periods, added = self._master, range(self._instance.periods), False
        for group in [[period] for period in periods] if self._options.strategy == "I" else [list(periods)]:
            placements = self._control.map(self._price, group) if self._by_milp else list(map(self._price, group))
            if self._control.should_stop():
                return None
            gains = (self._worth_at_most(period) - master.convexity[period] for period in periods)
            self._prove(master.upper_bound + sum(gains))
            fresh = [
                master.add(period, placement)
                for period, placement in zip(group, placements, strict=True)
                if master.reduced_cost(period, placement) > TOLERANCE * self._instance.objective_scale
            ]
            if any(fresh) and not master.solve():
                return None
            added |= any(fresh)
        return added

    def _prove(self, bound: float) -> None:
        """Terms that cancel can leave a bound just under an objective of zero, where no relative tolerance helps."""
        behind = self._incumbent.objective - bound
        self._control.prove(self._incumbent.objective if 0 < behind <= TIE * self._instance.objective_scale else bound)

    def _price(self, period: int) -> Ints:
        site_prices = self._master.site_prices[period]
        if not self._by_milp or self._control.should_stop():
            return best_priced_placement(self._instance, site_prices)
        if period not in self._pricers:
            self._pricers[period] = PeriodPricer(self._instance, period)
        start = self._last[period][1] if period in self._last else self._incumbent.solution[:, period]
        placement, bound = self._pricers[period].price(self._control, site_prices, start, PRICING_GAP)
        self._last[period] = site_prices, placement, bound
        return placement

    def _worth_at_most(self, period: int) -> float:
        """A bound on any placement's worth under the present duals, even if the period was priced under others."""
        then, _, bound = self._last.get(period, (0.0, None, np.inf if self._by_milp else 0.0))
        change = self._master.site_prices[period] - then
        return float(bound + change[best_priced_placement(self._instance, change)].sum())
