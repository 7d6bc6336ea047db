"""The LP relaxation by the first-order method, whose bound is true at every step and tends to the LP's value."""

import math
from dataclasses import replace

import numpy as np

from commplan.arrays import Floats
from commplan.planners.coverage.instance import Control, Instance, Solution
from commplan.planners.coverage.linear.fleet import FleetModel, SitePeriodDomains, move_variables, whole_domains
from commplan.solving.first_order import DemandRewards, FirstOrderLp, PrimalDualPoint

MOST_MOVE_VARIABLES = 1_500_000
"""Beyond this, the relaxation charges every move as the cheapest."""
ROUNDING = 1e-9
FLEET_ROW_WEIGHT = 0.5
"""The likely dual of a row of the fleet's model, as a share of what a site-period reaches."""


class CoverageLp:
    def __init__(self, instance: Instance, start: Solution) -> None:
        self.instance, domains, failure = instance, whole_domains(instance), instance.failure
        exact = move_variables(instance, domains) <= MOST_MOVE_VARIABLES
        fleet = FleetModel(instance, domains, instance.moves if exact else instance.moves.flattened())
        typical = float(instance.weights.mean()) * (1 - failure) if len(instance.weights) else 0.0
        unit = max(typical, 1e-15 * instance.objective_scale) or 1.0
        self._unit, self._site_periods = unit, len(domains.upper)
        worth, in_range = instance.weights * (1 - failure) / unit, np.diff(instance.site_periods_of.indptr).astype(int)
        most_links = np.minimum(in_range * instance.capacity, instance.facilities if failure else 1)
        reached = float(worth @ in_range) / max(1, int(np.count_nonzero(np.diff(instance.demands_of.indptr))))
        self.lp = FirstOrderLp(
            replace(fleet.linear, cost=fleet.linear.cost / unit),
            PrimalDualPoint(fleet.values(start)),
            np.full(fleet.linear.matrix.shape[0], FLEET_ROW_WEIGHT * (reached or 1)),
            DemandRewards(instance.incidence, worth, float(failure), most_links),
        )
        self.iteration_seconds = 1e-9 * (
            2000 + instance.site_periods_of.nnz + 5 * fleet.linear.matrix.nnz + 10 * len(worth)
        )
        """Nominal, for sharing out work without the clock."""

    @property
    def bound(self) -> float:
        return self.lp.bound * self._unit

    @property
    def reduced_costs(self) -> Floats:
        """The site-periods' own, which go with `bound`."""
        return self.lp.reduced_costs[: self._site_periods] * self._unit

    @property
    def occupancy(self) -> Floats:
        return self.lp.point.values[: self._site_periods]

    def improve(self, control: Control, iterations: int, enough: float = -math.inf) -> None:
        """Iterate until the bound stalls, or is down to `enough`."""

        def prove(_: float) -> bool:
            control.prove(self.bound)
            return self.bound <= enough

        if self.bound > enough:
            self.lp.improve(control, iterations, prove)

    def domains_to_beat(self, objective: float) -> SitePeriodDomains:
        """Every plan that scores `objective` or more keeps within these domains."""
        (least, most), reduced = whole_domains(self.instance), self.reduced_costs
        slack = self.bound - objective + ROUNDING * self.instance.objective_scale
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            leeway = np.fmin(slack / abs(reduced), most - least).astype(np.int64)
        return SitePeriodDomains(
            np.where(reduced > 0, most - leeway, least), np.where(reduced < 0, least + leeway, most)
        )
