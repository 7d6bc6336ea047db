"""Which sites and sensors would reach a base under the rules, with every type of node at every site."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Bools, Floats, Ints
from commplan.network.links import Links
from commplan.network.searches import (
    NONE,
    among,
    contracted,
    dependence,
    entries_of,
    forwarders,
    hops_from,
    pieces,
    rows_of,
)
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
    def trunks(self) -> csr_array:
        """None joins two siblings, since no plan has both."""
        trunks, firsts = self.links.trunks, self.sites.firsts
        if not self.sites.has_siblings:
            return trunks
        return entries_of(trunks, firsts[rows_of(trunks)] != firsts[trunks.indices])

    @cached_property
    def hops(self) -> Floats:
        """The fewest that a node at each site can have; 0 everywhere if there is no root."""
        sites = self.sites
        return hops_from(self.trunks, sites.roots) if sites.rooted else np.zeros(len(sites))

    @cached_property
    def near(self) -> Bools:
        return np.isfinite(self.hops) & (self.hops <= self.max_hops)

    @cached_property
    def hangs_on(self) -> Ints:
        """For each site, one that is no root and lies on all its routes, where that breaks a rule; else NONE."""
        sites, rows = self.sites, np.flatnonzero(self.near)
        found = np.full(len(sites), NONE)
        if self.survive and sites.rooted:
            graph, local_firsts = among(self.trunks, rows), np.searchsorted(sites.firsts[rows], sites.firsts[rows])
            local = dependence(graph, sites.roots[rows]).hangs_on
            if sites.has_siblings:  # two routes through one site are one route
                for other in _shared_sites(graph, local_firsts, sites.roots[rows]):
                    local = np.where((local == NONE) | sites.roots[rows[local]], other, local)
            found[rows] = np.where((local == NONE) | sites.roots[rows[local]], NONE, rows[local])
        return found

    @cached_property
    def networks(self) -> list[Ints]:
        """The largest sets of sites that keep the rules. With a root there is one. A plan lies within one of them."""
        sites = self.sites
        if sites.rooted:
            return [np.flatnonzero(self.near & (self.hangs_on == NONE))]
        found = sorted(self._pieces(), key=lambda rows: rows[:2].tolist())
        if not (required := len(set(sites.firsts[sites.fixed]))):
            return found
        return [rows for rows in found if len(set(sites.firsts[rows[sites.fixed[rows]]])) == required]

    def _pieces(self) -> list[Ints]:
        if not (self.survive and self.sites.has_siblings):
            return pieces(self.trunks, biconnected=self.survive)
        firsts, found = self.sites.firsts, []
        for piece in pieces(contracted(self.trunks, firsts), biconnected=True):
            if firsts[piece[0]] == piece[0]:
                rows = np.concatenate([self.sites.siblings(first) for first in piece.tolist()])
                found += [rows[part] for part in pieces(among(self.trunks, rows), biconnected=True)]
        return found

    def network_of(self, nodes: Ints, networks: list[Ints]) -> Ints:
        """Of these networks the one with the most of these nodes; the largest if that has as many."""
        marks = np.bincount(nodes, minlength=len(self.sites))
        return max([self.largest[0], *networks], key=lambda rows: int(marks[rows].sum()))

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
            kept = self._sites_heard(routes)[routes.sensors] >= self.links_per_sensor
            if not self.sensors_relay or (checked and kept.all()):
                return routes.only(kept)
            routes, checked = routes.only(kept), True
            routes = routes.only(self.forwarded(routes.sites, routes.sensors))

    def _sites_heard(self, routes: SensorRoutes) -> Ints:
        if self.links_per_sensor == 1 or not self.sites.has_siblings:
            return np.bincount(routes.sensors)
        count = len(self.weights)
        return np.bincount(np.unique(self.sites.firsts[routes.sites] * count + routes.sensors) % count)

    def forwarded(self, sites: Ints, sensors: Ints) -> Bools:
        """Which of these pairs have a route with the fewest forwarders, all of which are paired with the same site."""
        rows, local = np.unique(sites, return_inverse=True)
        listed = np.zeros((len(rows), len(self.weights)), dtype=bool)
        listed[local, sensors] = True
        found = forwarders(self.links.access[rows], self.links.peers, listed)[local, sensors]
        return np.asarray((found != NONE) & (found == self.forwarders[sites, sensors]))

    @cached_property
    def best_networks(self) -> list[tuple[Ints, Ints]]:
        """Those that serve the most weight, and then the most sensors of no weight, each with its sensors."""
        sites, several = self.sites, self.links_per_sensor > 1
        uncertain = (self.sensors_relay and (several or sites.capacitated)) or (several and sites.has_siblings)
        exact = len(self.networks) > 1 and not uncertain
        best: list[tuple[Ints, Ints]] = []
        best_size = (-1.0, 0)
        for estimate, network, heard in self._by_estimate():
            if estimate < best_size:
                break
            served = heard if exact else np.flatnonzero(np.bincount(self.routes_within(network).sensors))
            if (size := self.size(served)) > best_size:
                best, best_size = [], size
            best += [(network, served)] * (size == best_size)
        return best

    @cached_property
    def largest(self) -> tuple[Ints, Bools]:
        """The first of the best networks, and which sensors it serves."""
        network, served = self.best_networks[0] if self.best_networks else np.zeros((2, 0), dtype=np.int64)
        return network, np.bincount(served, minlength=len(self.weights)) > 0

    @property
    def servable(self) -> Bools:
        return self.largest[1]

    @cached_property
    def tied(self) -> bool:
        """Whether another network serves as much, and other sensors. A plan may then serve those."""
        return any(not self.servable[served].all() for _, served in self.best_networks[1:])

    def size(self, sensors: Ints) -> tuple[float, int]:
        """Their weight, but for rounding, and how many have none."""
        weights = self.weights[sensors]
        return float(f"{weights.sum():.12g}"), int((weights == 0).sum())

    def _by_estimate(self) -> list[tuple[tuple[float, int], Ints, Ints]]:
        """Each network with a size that it cannot pass and the sensors that it hears, the greatest first."""
        if len(self.networks) <= 1:
            return [((np.inf, 0), network, network[:0]) for network in self.networks]
        routes, count = self.routes, len(self.sites)
        routes = routes.only(self.weights[routes.sensors] <= self.sites.capacities[routes.sites] * (1 + SLACK))
        sizes = [len(network) for network in self.networks]
        members = np.repeat(np.arange(len(sizes)), sizes), np.concatenate(self.networks)
        heard = csr_array((np.ones(sum(sizes)), members), shape=(len(sizes), count)) @ csr_array(
            (np.ones(len(routes.sites)), (routes.sites, routes.sensors)), shape=(count, len(self.weights))
        )
        heard = heard >= self.links_per_sensor
        heard.sort_indices()
        sensors = np.split(heard.indices, heard.indptr[1:-1])
        found = zip(map(self.size, sensors), self.networks, sensors, strict=True)
        return sorted(found, key=lambda one: one[0], reverse=True)


def _shared_sites(graph: csr_array, firsts: Ints, roots: Bools) -> tuple[Ints, Ints]:
    """For each row, or NONE: the site on all routes of its site, and the site at which all of its own trunks end."""
    ends = csr_array((np.ones(graph.nnz), (rows_of(graph), firsts[graph.indices])), shape=graph.shape)
    single = np.flatnonzero((np.diff(ends.indptr) == 1) & ~roots)
    neighbour = np.full(len(firsts), NONE)
    neighbour[single] = ends.indices[ends.indptr[single]]
    return dependence(contracted(graph, firsts), roots).hangs_on[firsts], neighbour
