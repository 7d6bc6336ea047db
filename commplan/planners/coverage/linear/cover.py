"""The part of the linear model that counts coverage (Daskin's MEXCLP, as in Patel 2.2).

    maximise  Σ demands Σ j  weight · (1 − p) · p^j · y[j]
    with      Σ j y[j] ≤ the facilities in range,  0 ≤ y[j] ≤ 1

Each level j is worth less than the one before, so the levels fill in order and need not be whole numbers.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from commplan.arrays import Floats, Ints
from commplan.planners.coverage.checks import level_count
from commplan.planners.coverage.instance import Instance
from commplan.planners.coverage.linear.fleet import SitePeriodDomains
from commplan.solving.covering import merged_demands
from commplan.solving.highs import LinearModel


class CoverModel:
    """Levels and rows for what `site_periods` can add to the coverage of their least occupancy."""

    def __init__(self, instance: Instance, domains: SitePeriodDomains, site_periods: Ints) -> None:
        failure, certain = instance.failure, instance.links(domains.lower)
        self._offset, self._least = instance.coverage(certain), domains.lower[site_periods]
        spare = domains.upper[site_periods] - self._least
        free = np.flatnonzero(spare)
        linked, weights = merged_demands(
            csr_array(instance.demands_of[site_periods[free]].T), instance.weights * failure**certain
        )
        self._linked = csr_array(
            (np.ones(linked.nnz), free[linked.indices].astype(np.int32), linked.indptr),
            shape=(len(weights), len(site_periods)),
        )
        most_links = np.minimum(self._linked @ spare, instance.facilities if failure else 1).astype(np.int64)
        levels = np.minimum(most_links, level_count(failure, instance.facilities))
        self._demands = np.repeat(np.arange(len(weights)), levels)
        self._levels = np.arange(len(self._demands)) - np.repeat(levels.cumsum() - levels, levels)
        self._worth = weights[self._demands] * (1 - failure) * failure**self._levels
        # The last level stands for all further ones too. That overrates them, so bounds stay true.
        self._widths = np.ones(len(self._demands))
        self._widths[levels.cumsum() - 1] += most_links - levels

    def added_to(self, base: LinearModel) -> LinearModel:
        """`base`, whose first columns are the occupancies, with the levels and their rows after its own."""
        (rows, columns), demands, levels = base.matrix.shape, self._linked.shape[0], len(self._demands)
        upper_part = csr_array(base.matrix)
        linked = csr_array((-self._linked.data, self._linked.indices, self._linked.indptr), shape=(demands, columns))
        filled = csr_array((np.ones(levels), (self._demands, np.arange(levels))), shape=(demands, levels))
        widened = csr_array((upper_part.data, upper_part.indices, upper_part.indptr), shape=(rows, columns + levels))
        return replace(
            base,
            cost=np.append(base.cost, self._worth),
            matrix=vstack([widened, hstack([linked, filled], format="csr")], format="csr"),
            row_lower=np.append(base.row_lower, np.full(demands, -np.inf)),
            row_upper=np.append(base.row_upper, -(self._linked @ self._least)),
            lower=np.append(base.lower, np.zeros(levels)),
            upper=np.append(base.upper, self._widths),
            integer=np.append(base.integer, np.zeros(levels, dtype=bool)),
            offset=self._offset,
        )

    def completed(self, values: Floats) -> Floats:
        """The base model's values, with the levels that they fill."""
        links = self._linked @ (values[: len(self._least)] - self._least)
        return np.append(values, np.clip(links[self._demands] - self._levels, 0, self._widths))
