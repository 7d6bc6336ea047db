"""What covering problems share: which sites reach which demands, and two ways to make that smaller."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from commplan.arrays import Bools, Floats
from commplan.solving.kernels import StopFlag, kernel, stopped

MOST_COMPARISONS = 300_000_000


class Incidence(NamedTuple):
    """Each site's demands and each demand's sites, for kernels. Unsigned indices spare numba a check for negatives."""

    site_starts: NDArray[np.uint32]
    site_demands: NDArray[np.uint32]
    demand_starts: NDArray[np.uint32]
    demand_sites: NDArray[np.uint32]


def incidence_of(sites_of: csr_array, demands_of: csr_array | None = None) -> Incidence:
    """From demands × sites with no stored zeros, and its transpose if that is at hand."""
    matrices = csr_array(sites_of.T) if demands_of is None else demands_of, sites_of
    arrays = (array for matrix in matrices for array in (matrix.indptr, matrix.indices))
    return Incidence(*(np.ascontiguousarray(array, dtype=np.int32).view(np.uint32) for array in arrays))


def merged_demands(sites_of: csr_array, weights: Floats) -> tuple[csr_array, Floats]:
    """Equal rows of a boolean demands × sites as one, with their total weight, but none without weight or site."""
    # Rows are told apart by a 64-bit hash.
    keys = np.random.default_rng(0).integers(2**64, size=sites_of.shape[1], dtype=np.uint64)
    useful = np.flatnonzero((weights > 0) & (np.diff(sites_of.indptr) > 0))
    _, firsts, groups = np.unique((sites_of @ keys)[useful], return_index=True, return_inverse=True)
    # Neighbours in space share their first site, so this order keeps them together in memory.
    order = np.argsort(sites_of.indices[sites_of.indptr[useful[firsts]]], kind="stable")
    totals = np.bincount(groups, weights[useful], minlength=len(firsts)).astype(np.float64)
    return sites_of[useful[firsts[order]]], totals[order]


def undominated_sites(links: Incidence, stop: StopFlag) -> Bools:
    """Marks the sites that reach some demand, but for those whose demands another marked site reaches too.

    Of equal sites the first stays. Some dominated ones stay too after a stop, or if there are very many links.
    Whatever else a site offers, such as a trunk to another, must be listed as a demand for the test to respect it.
    """
    useful = np.diff(links.site_starts) > 0
    _drop_dominated(links, useful, stop)
    return useful


@kernel(allocates=True)
def _drop_dominated(links: Incidence, useful: Bools, stop: StopFlag) -> None:
    site_starts, site_demands, demand_starts, demand_sites = links
    reached_by = np.zeros(len(demand_starts) - 1, dtype=np.int64)
    comparisons = 0
    for site in range(len(useful)):
        if stopped(stop) or comparisons > MOST_COMPARISONS:
            return
        if not useful[site]:
            continue
        for entry in range(site_starts[site], site_starts[site + 1]):
            reached_by[site_demands[entry]] = site + 1
        for entry in range(site_starts[site], site_starts[site + 1]):
            demand = site_demands[entry]
            for link in range(demand_starts[demand], demand_starts[demand + 1]):
                rival = demand_sites[link]
                comparisons += 1
                # A rival is looked at once, from its first demand.
                if useful[rival] and rival != site and site_demands[site_starts[rival]] == demand:
                    next_entry = np.int64(site_starts[rival])
                    while next_entry < site_starts[rival + 1] and reached_by[site_demands[next_entry]] == site + 1:
                        next_entry += 1
                        comparisons += 1
                    useful[rival] = next_entry < site_starts[rival + 1]
