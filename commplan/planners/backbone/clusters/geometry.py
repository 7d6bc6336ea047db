"""The points and existing nodes in a flat frame, and the radii and positions of clusters in it.

A point is where a sensor can be served: its own position, or a sensing location.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.geometry.frame import LocalFrame
from commplan.geometry.space import Space
from commplan.planners.backbone.checks import RATE_ROUNDING, longest_link, position_rounding
from commplan.planners.backbone.clusters.ball import around, at, enclosing, put
from commplan.planners.backbone.clusters.boxes import Ranges
from commplan.radio.throughput import Radio
from commplan.solving.kernels import kernel

_MOST_TILES = 2048
_PLAN_SLACK = 6e-9
"""Plans may exceed a radius by this share, which is within the evaluator's allowance for rounding."""


class Solution(NamedTuple):
    centres: Floats
    """Of the nodes, in the flat frame. The existing nodes come first."""
    node_of: Ints
    """For each point, or −1."""

    @property
    def load(self) -> Ints:
        return np.bincount(self.node_of + 1, minlength=len(self.centres) + 1)[1:]


class RangeBounds(NamedTuple):
    """The flat radius allowed for each cluster size, given twice because the frame and rounding blur it."""

    safe: Ranges
    """What fits these is a cluster in truth: for plans."""
    generous: Ranges
    """Every true cluster fits these: for bounds."""

    @property
    def exact(self) -> bool:
        """Whether the safe radii serve for bounds too."""
        return bool((self.generous.radii <= self.safe.radii).all())


@dataclass(frozen=True, eq=False)
class ClusterGeometry:
    frame: LocalFrame
    radio: Radio
    coordinates: Floats
    existing_coordinates: Floats
    points: Floats
    existing: Floats
    """The existing nodes."""
    rounding: float

    @classmethod
    def of(cls, space: Space, radio: Radio, coordinates: Floats, existing_coordinates: Floats) -> Self:
        places = np.concatenate([coordinates, existing_coordinates])
        frame, flat = LocalFrame.around(space, places), np.zeros(places.shape)
        flat[:, : frame.dimensions] = frame.flatten(places)
        points, existing = flat[: len(coordinates)], flat[len(coordinates) :]
        return cls(frame, radio, coordinates, existing_coordinates, points, existing, position_rounding(space, places))

    @cached_property
    def extent(self) -> Floats:
        return np.asarray(np.ptp(self.points, axis=0))

    @cached_property
    def span(self) -> float:
        """A radius that is as good as any larger."""
        diagonal = np.linalg.norm(np.ptp(np.concatenate([self.points, self.existing]), axis=0))
        return 2 * float(diagonal) + 8 * self.rounding

    def ranges(self, throughput: float, sensors: int) -> RangeBounds:
        radii = self.radio.widest_radius(np.arange(1, sensors + 1), throughput * (1 - RATE_ROUNDING))
        radii = np.concatenate([radii[:1], radii[radii >= 0]]).clip(0, 2 * self.span)
        longest = longest_link(self.radio)
        safe = np.minimum(radii.clip(0, longest) * (1 + _PLAN_SLACK) - 3 * self.rounding, self.span).clip(0)
        # A table can fall to 0 within rounding of a row that has a rate. Bounds must allow for that row.
        radii = radii.clip(0, max([longest, *(row.distance for row in self.radio.table or [] if row.rate > 0)]))
        # A bound must also hold for the plans that use the slack.
        generous = np.maximum(np.minimum(radii * self.frame.stretch + self.rounding, self.span), safe)
        return RangeBounds(Ranges(self.points, safe, self.rounding), Ranges(self.points, generous, self.rounding))

    def shortest(self, flat_length: Floats) -> Floats:
        """The least true length that a flat one can stand for."""
        return np.maximum(flat_length * (1 - 1e-12) - 2 * self.rounding, 0) / self.frame.stretch

    def regions(self, rows: Ints, tiles: int) -> tuple[Floats, Ints]:
        """Tiles that fill the box around these points, with equally many in each; and the points, tile by tile."""
        positions = self.points[rows]
        most = max(2, -(-len(rows) // min(tiles, _MOST_TILES)))
        waiting, corners, order = [(np.arange(len(rows)), positions.min(axis=0), positions.max(axis=0))], [], []
        while waiting:
            inside, low, high = waiting.pop()
            if len(inside) <= most:
                corners += [low, high]
                order.append(inside)
                continue
            axis, half = np.ptp(positions[inside], axis=0).argmax(), len(inside) // 2
            inside = inside[np.argsort(positions[inside, axis], kind="stable")]
            upper_low, lower_high = low.copy(), high.copy()
            upper_low[axis] = lower_high[axis] = positions[inside[half], axis]
            waiting += [(inside[half:], upper_low, high), (inside[:half], low, lower_high)]
        return np.array(corners), rows[np.concatenate(order)]

    def recentred(self, solution: Solution) -> tuple[Solution, Ints, Floats]:
        """The solution with new nodes at their 1-centres and no idle ones; and each node's load and flat radius."""
        served, existing, load = np.flatnonzero(solution.node_of >= 0), len(self.existing), solution.load
        kept = (load > 0) | (np.arange(len(load)) < existing)
        node_of = np.append(np.cumsum(kept) - 1, -1)[solution.node_of]
        centres, load = np.concatenate([self.existing, solution.centres[kept][existing:]]), load[kept]
        members = served[np.argsort(node_of[served], kind="stable")]
        return Solution(centres, node_of), load, _recentre(self.points, members, load, centres, existing)

    def positions(self, solution: Solution) -> Floats:
        """The nodes' true coordinates. One that stands on a point takes that point's own, free of rounding."""
        positions = self.frame.restore(solution.centres[:, : self.frame.dimensions])
        served = np.flatnonzero(solution.node_of >= 0)
        beneath = served[(self.points[served] == solution.centres[solution.node_of[served]]).all(axis=1)]
        positions[solution.node_of[beneath]] = self.coordinates[beneath]
        positions[: len(self.existing)] = self.existing_coordinates
        return positions

    def throughputs(self, solution: Solution) -> Floats:
        """What each served point truly gets."""
        served, radius = np.flatnonzero(solution.node_of >= 0), np.zeros(len(solution.centres))
        owners = solution.node_of[served]
        lengths = self.frame.space.distance(self.positions(solution)[owners], self.coordinates[served])
        np.maximum.at(radius, owners, lengths)
        return self.radio.throughput(np.bincount(owners)[owners], radius[owners])

    def least_throughput(self, solution: Solution) -> float:
        return float(self.throughputs(solution).min())


@kernel(allocates=True)
def _recentre(points: Floats, members: Ints, load: Ints, centres: Floats, existing: int) -> Floats:
    radius, start = np.zeros(len(load)), 0
    for node in range(len(load)):
        cluster, start = members[start : start + load[node]], start + load[node]
        if len(cluster):
            ball = around(points, cluster, at(centres, node))
            if node >= existing:
                smallest = enclosing(points, cluster, np.inf)
                ball = smallest if smallest.radius <= ball.radius else ball
            put(centres, node, ball.centre)
            radius[node] = ball.radius
    return radius
