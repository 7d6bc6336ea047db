"""Which sites and sensors would reach a base under the rules, with a node at every site."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Bools, Floats, Ints
from commplan.network.links import Links
from commplan.network.searches import NONE, among, dependence, forwarders, hops_from, pieces, rows_of
from commplan.network.sites import SiteTable

SLACK = 1e-9
"""A sum may pass its limit by this share, which is rounding."""


class SensorRoutes(NamedTuple):
    """Ways from a sensor to a site, in order of site and then of sensor."""

    sites: Ints
    sensors: Ints
    forwarders: Ints
    strengths: Floats

    def only(self, kept: Bools) -> "SensorRoutes":
        return SensorRoutes(self.sites[kept], self.sensors[kept], self.forwarders[kept], self.strengths[kept])


@dataclass(frozen=True, eq=False)
class SiteGraph:
    sites: SiteTable
    links: Links
    """With `sites` as its nodes."""
    links_per_sensor: int
    max_hops: float
    survive: bool
    sensors_relay: bool

    @property
    def weights(self) -> Floats:
        return self.links.sensors.weights

    @cached_property
    def hops(self) -> Floats:
        """The fewest that a node at each site can have; 0 everywhere if there is no root."""
        sites = self.sites
        return hops_from(self.links.trunks, sites.roots) if sites.rooted else np.zeros(len(sites))

    @cached_property
    def near(self) -> Bools:
        return np.isfinite(self.hops) & (self.hops <= self.max_hops)

    @cached_property
    def hangs_on(self) -> Ints:
        """For each site, one that is no root and lies on all its routes, where that breaks a rule; else NONE."""
        sites, rows = self.sites, np.flatnonzero(self.near)
        found = np.full(len(sites), NONE)
        if self.survive and sites.rooted:
            local = dependence(among(self.links.trunks, rows), sites.roots[rows]).hangs_on
            found[rows] = np.where((local == NONE) | sites.roots[rows[local]], NONE, rows[local])
        return found

    @cached_property
    def networks(self) -> list[Ints]:
        """The largest sets of sites that keep the rules. With a root there is one. A plan lies within one of them."""
        sites = self.sites
        if sites.rooted:
            return [np.flatnonzero(self.near & (self.hangs_on == NONE))]
        found = sorted(pieces(self.links.trunks, biconnected=self.survive), key=lambda rows: rows[:2].tolist())
        required = sites.fixed.sum()
        return [rows for rows in found if sites.fixed[rows].sum() == required]

    @cached_property
    def routes(self) -> SensorRoutes:
        """Every way from a sensor to a site, whatever the other rules."""
        access = self.links.access
        if not self.sensors_relay:
            return SensorRoutes(rows_of(access), access.indices, np.zeros(access.nnz, np.int32), access.data)
        sites, sensors = np.nonzero(self.forwarders != NONE)
        between = self.forwarders[sites, sensors]
        strengths = np.ones(len(sites))
        strengths[between == 0] = access.data
        return SensorRoutes(sites.astype(np.int32), sensors.astype(np.int32), between, strengths)

    @cached_property
    def forwarders(self) -> Ints:
        return forwarders(self.links.access, self.links.peers)

    def routes_within(self, network: Ints) -> SensorRoutes:
        """The routes to these sites that keep the rules, of the sensors that have enough of them."""
        sites, routes = self.sites, self.routes
        inside = np.zeros(len(sites), dtype=bool)
        inside[network] = True
        kept = inside[routes.sites] & (self.hops[routes.sites] + routes.forwarders <= self.max_hops)
        routes = routes.only(kept & (self.weights[routes.sensors] <= sites.capacities[routes.sites] * (1 + SLACK)))
        checked = self.sensors_relay and not sites.capacitated
        while True:
            kept = np.bincount(routes.sensors)[routes.sensors] >= self.links_per_sensor
            if not self.sensors_relay or (checked and kept.all()):
                return routes.only(kept)
            routes, checked = routes.only(kept), True
            routes = routes.only(self.forwarded(routes.sites, routes.sensors))

    def forwarded(self, sites: Ints, sensors: Ints) -> Bools:
        """Which of these pairs have a route with the fewest forwarders, all of which are paired with the same site."""
        rows, local = np.unique(sites, return_inverse=True)
        listed = np.zeros((len(rows), len(self.weights)), dtype=bool)
        listed[local, sensors] = True
        found = forwarders(self.links.access[rows], self.links.peers, listed)[local, sensors]
        return np.asarray((found != NONE) & (found == self.forwarders[sites, sensors]))

    @cached_property
    def largest(self) -> tuple[Ints, Bools]:
        """The network that serves the most weight, then the most sensors, and which sensors those are."""
        best, best_size = (np.zeros(0, dtype=np.int64), np.zeros(len(self.weights), dtype=bool)), (-1.0, -1)
        for estimate, network in self._by_estimate():
            if estimate <= best_size:
                break
            served = np.bincount(self.routes_within(network).sensors, minlength=len(self.weights)) > 0
            if (size := self._size(np.flatnonzero(served))) > best_size:
                best, best_size = (network, served), size
        return best

    @property
    def servable(self) -> Bools:
        return self.largest[1]

    def _size(self, sensors: Ints) -> tuple[float, int]:
        return float(self.weights[sensors].sum()), len(sensors)

    def _by_estimate(self) -> list[tuple[tuple[float, int], Ints]]:
        """Each network with a size that it cannot pass, the greatest first."""
        if len(self.networks) <= 1:
            return [((np.inf, 0), network) for network in self.networks]
        routes, count = self.routes, len(self.sites)
        sizes = [len(network) for network in self.networks]
        members = np.repeat(np.arange(len(sizes)), sizes), np.concatenate(self.networks)
        heard = csr_array((np.ones(sum(sizes)), members), shape=(len(sizes), count)) @ csr_array(
            (np.ones(len(routes.sites)), (routes.sites, routes.sensors)), shape=(count, len(self.weights))
        )
        heard = heard >= self.links_per_sensor
        heard.sort_indices()
        estimates = map(self._size, np.split(heard.indices, heard.indptr[1:-1]))
        return sorted(zip(estimates, self.networks, strict=True), key=lambda pair: pair[0], reverse=True)
