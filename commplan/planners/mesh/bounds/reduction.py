"""Sites and sensors that an optimal plan can do without."""

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from commplan.arrays import Bools
from commplan.network.searches import rows_of
from commplan.planners.mesh.instance import Adjacency, Instance, merged, sites_of, with_links
from commplan.solving.covering import Incidence, incidence_of, undominated_sites
from commplan.solving.kernels import StopFlag, kernel, stopped

MOST_COST_LEVELS = 16
MOST_COMPARISONS = 200_000_000


def without_implied_sensors(instance: Instance, stop: StopFlag) -> Instance:
    """Where all must be served, a sensor that hears every site that another does is served with it."""
    if not instance.serves_all:
        return instance
    sensors, needed = instance.sensors, np.ones(len(instance.sensors.worth), dtype=bool)
    _drop_supersets(sensors.links, needed, stop)
    fewer = with_links(sensors, sites_of(sensors)[needed], sensors.weights[needed], sensors.worth[needed])
    return instance._replace(sensors=fewer, target=float(needed.sum()))


@kernel(allocates=True)
def _drop_supersets(links: Incidence, needed: Bools, stop: StopFlag) -> None:
    """No two demands may be equal."""
    site_starts, site_demands, starts, sites = links
    shared = np.zeros(len(needed), dtype=np.int64)
    comparisons = 0
    for demand in np.argsort(starts[1:] - starts[:-1], kind="mergesort"):
        if stopped(stop) or comparisons > MOST_COMPARISONS:
            return
        if needed[demand]:
            own = sites[starts[demand] : starts[demand + 1]]
            for site in own:
                comparisons += 2 * (site_starts[site + 1] - site_starts[site])
                for other in site_demands[site_starts[site] : site_starts[site + 1]]:
                    shared[other] += 1
                    needed[other] &= shared[other] < len(own) or other == demand
            for site in own:
                for other in site_demands[site_starts[site] : site_starts[site + 1]]:
                    shared[other] = 0


def undominated(instance: Instance, stop: StopFlag) -> Bools:
    """A site can stand in for another if it has all its sensors and trunks, and costs no more.

    That holds where no rule asks for two of anything, none limits what a node carries, and no type rules out another.
    """
    sites, levels = instance.sites, np.unique(instance.sites.costs[instance.sites.usable])
    if sites.survive or sites.typed or instance.sensors.links_per_sensor > 1 or len(levels) > MOST_COST_LEVELS:
        return sites.usable
    count = len(sites.costs)
    # Roots need no trunk to each other, and a site that is no root cannot stand in for one.
    neighbours = (sites.trunks.matrix() != 0) + eye_array(count, dtype=bool).multiply(~sites.roots)
    traits = np.vstack([sites.roots, sites.costs <= levels[:, None]]) & sites.usable
    offers = vstack([sites_of(instance.sensors), neighbours, csr_array(traits)], format="csr")
    offers.eliminate_zeros()
    return (undominated_sites(incidence_of(offers), stop) | sites.fixed) & sites.usable


def restricted(instance: Instance, usable: Bools) -> Instance:
    """With only these sites, whose numbers stay."""
    sites, sensors = instance.sites, instance.sensors
    trunks = sites.trunks.matrix()
    kept = usable[rows_of(trunks)] & usable[trunks.indices]
    starts = np.append(0, kept.cumsum())[trunks.indptr].astype(np.uint32)
    sites = sites._replace(usable=usable, trunks=Adjacency(starts, sites.trunks.ends[kept], trunks.data[kept]))
    heard = sites_of(sensors).multiply(usable).tocsr()
    heard.eliminate_zeros()
    return merged(instance._replace(sites=sites, sensors=with_links(sensors, heard, sensors.weights, sensors.worth)))
