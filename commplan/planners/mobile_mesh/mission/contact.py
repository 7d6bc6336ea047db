"""Who is in contact at each of many instants, and over which links. Each link that it rests on is computed in full."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.network.links import Links
from commplan.network.tables import ABSENT
from commplan.planners.mobile_mesh.schema import MobileMeshProblem
from commplan.radio.equipment.budget import Kind

PATHS_AT_ONCE = 60_000
"""Up to this many, every node is tried for every sensor. With more, the nearest nodes come first."""
MOST_KNOWN = 2_000_000


class UsedPairs(NamedTuple):
    """Links of one kind. `origins` and `targets` are columns of `Contact.nodes` or `Contact.sensors`."""

    instants: Ints
    origins: Ints
    targets: Ints
    margins: Floats


class KnownMargins:
    """Those of the access links that were computed for earlier plans, most of which the next plan has too."""

    def __init__(self) -> None:
        self._known: tuple[Ints, Floats] = np.array([np.iinfo(np.int64).max]), np.zeros(1)

    def margins(self, keys: Ints, compute: Callable[[Bools], Floats]) -> Floats:
        """`keys` ascend, and `compute` takes a choice of them."""
        known, margins = self._known
        places = np.searchsorted(known, keys)
        found, new = margins[places], known[places] != keys
        if new.any():
            found[new] = compute(new)
        if len(known) < MOST_KNOWN:
            self._known = np.insert(known, places[new], keys[new]), np.insert(margins, places[new], found[new])
        return found


class Contact:
    def __init__(
        self,
        problem: MobileMeshProblem,
        links: Links,
        nodes: Ints,
        sensors: Ints,
        known: tuple[KnownMargins, Ints] | None = None,
    ) -> None:
        """`nodes` and `sensors` have a row for each instant, with rows of `links` or ABSENT. The bases come first.

        `known` comes with an ascending number for each node of `links`, which is the same in every plan.
        """
        self._known = known
        self.links, self.nodes, self.sensors, self._problem = links, nodes, sensors, problem
        self._most_hops = np.inf if problem.max_hops is None else problem.max_hops
        self.hops, self.next_nodes, self.trunk_margins = self._routes()
        """For each node: its trunks to a base, infinite if it reaches none, and the node after it."""
        self._depths = np.full(sensors.shape, np.inf)
        self.serving_nodes, self.forwarders = np.full(sensors.shape, ABSENT), np.full(sensors.shape, ABSENT)
        """For each sensor: the node that it links to, or else the sensor that forwards for it."""
        self.margins = np.full(sensors.shape, np.nan)
        self._serve()
        if problem.sensors_relay:
            self._forward()

    @cached_property
    def heard(self) -> Bools:
        """Instants × sensors."""
        return np.asarray(np.isfinite(self._depths))

    @cached_property
    def used(self) -> dict[Kind, UsedPairs]:
        """Each sensor's link, and the first trunk of each node's route."""
        ends: dict[Kind, tuple[Ints, Floats]] = {
            "access": (self.serving_nodes, self.margins),
            "trunk": (self.next_nodes, self.trunk_margins),
            "peer": (self.forwarders, self.margins),
        }
        found = {kind: (np.nonzero(origins != ABSENT), origins, margins) for kind, (origins, margins) in ends.items()}
        return {
            kind: UsedPairs(at[0], origins[at], at[1], margins[at])
            for kind, (at, origins, margins) in found.items()
            if len(at[0])
        }

    @property
    def most_hops(self) -> int:
        """Of any sensor's way to a base, as `max_hops` counts them."""
        instants = np.arange(len(self.nodes))[:, None]
        hops = np.where(self.serving_nodes == ABSENT, -1, self.hops[instants, self.serving_nodes])
        while (waiting := (self.forwarders != ABSENT) & (hops < 0) & (hops[instants, self.forwarders] >= 0)).any():
            hops[waiting] = hops[instants, self.forwarders][waiting] + 1
        return int(hops.max(initial=0))

    def rows(self, kind: Kind, instants: Ints, origins: Ints, targets: Ints) -> tuple[Ints, Ints]:
        """Of these ends in the tables of `links`."""
        here, there = self.sensors if kind == "peer" else self.nodes, self.nodes if kind == "trunk" else self.sensors
        return here[instants, origins], there[instants, targets]

    def _margins(self, kind: Kind, instants: Ints, origins: Ints, targets: Ints) -> Floats:
        """A pair that stands still is computed once."""
        first, second = self.rows(kind, instants, origins, targets)
        width = len(self.links.ends(kind)[1])
        pairs, inverse = np.unique(first * width + second, return_inverse=True)
        first, second = np.divmod(pairs, width)
        if kind != "access" or self._known is None:
            return self.links.margins(kind, first, second)[inverse] if len(pairs) else np.zeros(0)
        known, keys = self._known[0], self._known[1][first] * width + second
        return known.margins(keys, lambda new: self.links.margins(kind, first[new], second[new]))[inverse]

    def _routes(self) -> tuple[Floats, Ints, Floats]:
        hops, following = np.full(self.nodes.shape, np.inf), np.full(self.nodes.shape, ABSENT)
        margins, level = np.full(self.nodes.shape, np.nan), 0
        hops[:, : len(self._problem.bases)] = 0
        while level < self._most_hops and (hops == level).any():
            found = self._strongest("trunk", hops == level, np.isinf(hops) & (self.nodes != ABSENT))
            at, level = (found.instants, found.targets), level + 1
            hops[at], following[at], margins[at] = level, found.origins, found.margins
        return hops, following, margins

    def _serve(self) -> None:
        """Where hops are limited and sensors forward, a sensor takes a node with the fewest."""
        counted = self._problem.sensors_relay and self._problem.max_hops is not None
        depths = self.hops if counted else np.where(np.isfinite(self.hops), 0, np.inf)
        for depth in np.unique(depths[np.isfinite(depths)]):
            found = self._strongest("access", depths == depth, np.isinf(self._depths) & (self.sensors != ABSENT))
            at = found.instants, found.targets
            self._depths[at], self.serving_nodes[at], self.margins[at] = depth, found.origins, found.margins

    def _forward(self) -> None:
        depth = 0
        while depth < self._most_hops and (np.isfinite(self._depths) & (self._depths >= depth)).any():
            further = (self._depths > depth + 1) & (self.sensors != ABSENT)
            found = self._strongest("peer", self._depths == depth, further)
            at, depth = (found.instants, found.targets), depth + 1
            self._depths[at], self.forwarders[at], self.margins[at] = depth, found.origins, found.margins
            self.serving_nodes[at] = ABSENT

    def _strongest(self, kind: Kind, senders: Bools, wanted: Bools) -> UsedPairs:
        """For each wanted end that hears a sender at its instant: the strongest of the senders that were tried."""
        instants, targets = np.nonzero(wanted & senders.any(axis=1, keepdims=True))
        counts = senders.sum(axis=1)
        order = np.argsort(~senders, axis=1, kind="stable")[:, : counts.max(initial=0)].astype(np.int32)[instants]
        if order.size > PATHS_AT_ONCE:
            order = self._nearest_first(kind, instants, order, targets, counts)
        best, origins = np.full(len(instants), -np.inf), np.zeros(len(instants), dtype=np.int64)
        waiting, tried = np.arange(len(instants)), 0
        while len(waiting):
            width = max(1, PATHS_AT_ONCE // len(waiting))
            batch = order[waiting, tried : tried + width]
            row, column = np.nonzero(tried + np.arange(batch.shape[1]) < counts[instants[waiting], None])
            margins = np.full(batch.shape, -np.inf)
            margins[row, column] = self._margins(
                kind, instants[waiting[row]], batch[row, column], targets[waiting[row]]
            )
            best[waiting], origins[waiting] = margins.max(axis=1), batch[np.arange(len(batch)), margins.argmax(axis=1)]
            tried += width
            waiting = waiting[(best[waiting] < 0) & (counts[instants[waiting]] > tried)]
        holds = best >= 0
        return UsedPairs(instants[holds], origins[holds], targets[holds], best[holds])

    def _nearest_first(self, kind: Kind, instants: Ints, senders: Ints, targets: Ints, counts: Ints) -> Ints:
        here, there = self.rows(kind, instants[:, None], senders, targets[:, None])
        origins, ends = (self._problem.space.embed(points.coordinates) for points in self.links.ends(kind))
        squares = np.zeros(senders.shape, dtype=np.float32)
        for from_axis, to_axis in zip(origins.T, ends.T, strict=True):
            squares += np.square(from_axis[here] - to_axis[there])
        squares[np.arange(senders.shape[1]) >= counts[instants, None]] = np.inf
        return np.take_along_axis(senders, squares.argsort(axis=1, kind="stable"), axis=1)
