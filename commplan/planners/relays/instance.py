"""A problem as arrays, centred on its traffic and scaled to unit size, so that no solver sees a unit or an origin.

Positions always have three coordinates. Nodes are the relays, existing ones first, followed by the destinations.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.geometry.frame import LocalFrame
from commplan.planners.relays.schema import LIMIT_SLACK, PlacedRelay, RelayRoute, RelaysPlan, RelaysProblem
from commplan.points.placed import coordinates_of

SOLVER_SLACK = 1 + LIMIT_SLACK / 2
"""Half of what the evaluator allows, which leaves the other half for the way back to the user's coordinates."""
SMALLEST_SCALE = 1e-100
ROUNDING, GEODESIC_ROUNDING = 2e-15, 1e-7
"""How far a point may be from its true place: in scaled units, and in metres."""
GROUPS_PER_RELAY, FEWEST_GROUPS = 20, 500


class Demand(NamedTuple):
    points: Floats
    axes: Floats
    """`points` transposed, for loops over the sensors that run in vector registers."""
    shares: Floats

    @classmethod
    def of(cls, points: Floats, shares: Floats) -> Self:
        return cls(np.ascontiguousarray(points), points.T.copy(), shares.copy())


class RouteRules(NamedTuple):
    """What a route may do and what it costs. Stage k is a route's (k + 1)th relay."""

    hop_weights: Floats
    """For the hop from each stage to the next. No hop has the last one."""
    final_weight: float
    relay_penalty: float
    may_end: Bools
    steady_from: int
    """From this stage on, the hop weight is constant and a route may end anywhere."""
    forbidden: Floats
    """Relays × relays: infinite where there is no link, else 0."""
    destinations: Floats
    existing: int
    max_hop: float
    free_axes: int
    """Along how many axes a relay may move: 2 with `node_height`."""


class Routes(NamedTuple):
    paths: Ints
    """A row of relays for each route, padded with −1."""
    lengths: Ints
    exits: Ints
    """The node at which each route ends."""


class Solution(NamedTuple):
    positions: Floats
    routes: Routes
    sensor_routes: Ints
    cost: float
    channels: Ints | None = None
    """Each sensor's channel; None puts all on the cheapest."""
    violation: float = 0.0
    """By how much it breaks the hard limits, as shares of them. A solver that ignores the limits leaves it at 0."""

    def beats(self, other: "Solution", margin: float) -> bool:
        """Whether it is nearer to the limits or, if as near, cheaper by more than the share `margin`."""
        if abs(self.violation - other.violation) > 1e-6 * other.violation:
            return self.violation < other.violation
        return self.cost < other.cost * (1 - margin)


@dataclass(frozen=True)
class Instance:
    problem: RelaysProblem
    demand: Demand
    rules: RouteRules
    existing_positions: Floats
    height: float | None
    """Of the free relays, if the problem sets it."""
    relay_caps: Floats
    channel_factors: Floats
    channel_caps: Floats
    frame: LocalFrame
    origin: Floats
    scale: float

    @classmethod
    def of(cls, problem: RelaysProblem) -> Self:
        lists = problem.sensors.coordinates, problem.ends.coordinates, problem.existing.coordinates
        frame = LocalFrame.around(problem.space, *lists)
        points = _flattened(frame, np.concatenate(lists))
        origin = problem.shares @ points[: len(lists[0])]
        height = None if problem.node_level is None else problem.node_level - frame.centre[2] - origin[2]
        extent = max(float(abs(points - origin).max()), abs(height or 0.0))
        # The floors keep squares of lengths, and the penalty beside them, within the range of a float.
        scale = max(extent, problem.relay_penalty**0.5 * 1e-50, SMALLEST_SCALE)
        sensors, ends, existing = np.split((points - origin) / scale, np.cumsum([len(part) for part in lists[:2]]))
        return cls(
            problem=problem,
            demand=Demand.of(sensors, problem.shares),
            rules=_rules(problem, ends, scale, _max_hop(problem, frame, scale)),
            existing_positions=existing,
            height=None if height is None else height / scale,
            relay_caps=problem.relay_caps * SOLVER_SLACK,
            channel_factors=np.array([1.0 + channel.cost for channel in problem.channels] or [1.0]),
            channel_caps=np.array([channel.max_share for channel in problem.channels] or [1.0]) * SOLVER_SLACK,
            frame=frame,
            origin=origin,
            scale=scale,
        )

    @property
    def relays(self) -> int:
        return len(self.relay_caps)

    @property
    def free(self) -> int:
        return self.relays - self.rules.existing

    @property
    def channels_bind(self) -> bool:
        return bool(self.channel_caps[self.channel_factors.argmin()] < 1)

    @property
    def stage_hops(self) -> int:
        """The work of one sum over the routes."""
        return len(self.rules.may_end) * self.relays * (self.relays + len(self.rules.destinations))

    @property
    def heaviest_weight(self) -> float:
        return max(1.0, self.rules.final_weight, float(self.rules.hop_weights[:-1].max(initial=0)))

    def true_bound(self, bound: float, moved: float = 0.0) -> float:
        """A bound on the scaled cost before channels, as one on the objective.

        `moved` is the root mean square of how far the sensors were moved for it. The root of a cost is a norm of the
        hops, so moving their ends lowers it by no more than the norm of the moves. Rounding moves every point.
        """
        rounding = ROUNDING + GEODESIC_ROUNDING / self.scale * self.problem.space.geographic
        root = max(bound, 0.0) ** 0.5 - moved - 2 * rounding * (self.heaviest_weight * (self.relays + 1)) ** 0.5
        return float(self.channel_factors.min() * (max(root, 0.0) * self.scale / self.frame.stretch) ** 2)

    def with_existing(self, free_positions: Floats) -> Floats:
        """A copy in which the free relays are at `node_height`."""
        positions = np.concatenate([self.existing_positions, free_positions])
        if self.height is not None:
            positions[self.rules.existing :, 2] = self.height
        return positions

    def centred(self) -> Floats:
        """Every free relay at the centroid of the traffic."""
        return self.with_existing(np.zeros((self.free, 3)))

    def nodes(self, positions: Floats) -> Floats:
        return np.concatenate([positions, self.rules.destinations])

    def flatten(self, coordinates: Floats) -> Floats:
        return np.asarray((_flattened(self.frame, coordinates) - self.origin) / self.scale)

    def restore(self, positions: Floats) -> Floats:
        return self.frame.restore((positions * self.scale + self.origin)[:, : self.frame.dimensions])

    def coordinates(self, positions: Floats) -> Floats:
        """Of all the relays. What the problem fixes is copied, free of rounding."""
        places = self.restore(positions)
        if self.problem.node_level is not None:
            places[:, 2] = self.problem.node_level
        places[: self.rules.existing] = self.problem.existing.coordinates
        return places

    def relays_in(self, plan: RelaysPlan) -> list[PlacedRelay]:
        """In the problem's order of relays. Those with ids of the user's own take the places that are left."""
        known = {relay.id: relay for relay in plan.relays if relay.id in self.problem.relay_index}
        others = (relay for relay in plan.relays if relay.id not in known)
        return [known.get(name) or next(others) for name in self.problem.relay_index]

    def positions_in(self, plan: RelaysPlan) -> Floats:
        free = self.flatten(coordinates_of(self.problem.space, self.relays_in(plan)))[self.rules.existing :]
        # The unit cube holds all that is fixed, so pulling a stray relay into it lengthens no hop.
        return self.with_existing(free.clip(-1, 1))

    def plan(self, solution: Solution, ids: list[str], places: Floats) -> RelaysPlan:
        problem = self.problem
        relays = [PlacedRelay(id=name, **problem.space.fields(row)) for name, row in zip(ids, places, strict=True)]
        paths, lengths, exits = solution.routes
        described = np.column_stack([paths[:, : lengths.max()], exits.astype(paths.dtype)])
        alike = np.unique(described.view(f"V{described[0].nbytes}").ravel(), return_inverse=True)[1]
        cheapest = np.full(len(problem.sensors), self.channel_factors.argmin())
        channels = cheapest if solution.channels is None else solution.channels
        keys = alike[solution.sensor_routes] * len(self.channel_factors) + channels
        order, routes = np.argsort(keys, kind="stable"), []
        for members in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            route = solution.sensor_routes[members[0]]
            routes.append(
                RelayRoute(
                    relays=[ids[relay] for relay in paths[route, : lengths[route]].tolist()],
                    sensors=problem.sensors.named(members),
                    destination=problem.ends.ids[exits[route] - len(ids)] if problem.destinations else None,
                    channel=problem.channels[channels[members[0]]].id if problem.channels else None,
                )
            )
        return RelaysPlan(relays=relays, routes=routes)

    def merged(self, should_stop: Callable[[], bool], wanted: int | None = None) -> Self:
        """Many sensors as fewer, heavier ones: the most scattered groups are halved until there are enough."""
        wanted = wanted or max(FEWEST_GROUPS, GROUPS_PER_RELAY * self.relays)
        if len(self.demand.shares) <= 2 * wanted:
            return self
        sending = self.demand.shares > 0
        axes, shares = self.demand.axes[:, sending], self.demand.shares[sending]
        groups, rows, count = np.zeros(len(shares), dtype=np.int64), np.arange(len(shares)), 0
        while True:
            mass = np.bincount(groups, shares).astype(np.float64)
            means = np.array([np.bincount(groups, shares * axis) / mass for axis in axes])
            if len(mass) >= wanted or len(mass) == count or should_stop():
                return replace(self, demand=Demand.of(means.T, mass))
            count, offsets = len(mass), axes - means.take(groups, axis=1)
            scatter = np.array([np.bincount(groups, shares * offset**2) for offset in offsets])
            widest = scatter.max(axis=0)
            halved = widest >= max(widest.max() / 8, np.sort(widest)[-min(count, wanted - count)])
            groups = 2 * groups + (halved[groups] & (offsets[scatter.argmax(axis=0)[groups], rows] > 0))
            groups = (np.cumsum(np.bincount(groups) > 0) - 1)[groups]


def _flattened(frame: LocalFrame, coordinates: Floats) -> Floats:
    return np.pad(frame.flatten(coordinates), ((0, 0), (0, 3 - frame.dimensions)))


def _max_hop(problem: RelaysProblem, frame: LocalFrame, scale: float) -> float:
    if problem.max_hop is None:
        return np.inf
    hop, grain = problem.max_hop * SOLVER_SLACK, 2 * float(np.spacing(abs(frame.centre).max()))
    if not problem.space.geographic and LIMIT_SLACK / 2 < grain / hop < 0.5:
        hop -= grain  # this far from the origin, writing a position down moves it
    # Everything lies in a cube of side 2, so a longer hop limits nothing.
    return max(hop / scale, 1e-30) if hop < 4 * scale else np.inf


def _rules(problem: RelaysProblem, destinations: Floats, scale: float, max_hop: float) -> RouteRules:
    may_end = problem.allowed_lengths.copy()
    weights = problem.hop_weights(len(may_end))
    forbidden = np.diag(np.full(problem.relays, np.inf))
    for link in problem.forbidden_links:
        one, other = (problem.relay_index[name] for name in link)
        forbidden[one, other] = forbidden[other, one] = np.inf
    unsteady = np.flatnonzero(~may_end | (weights != weights[-1]))
    return RouteRules(
        hop_weights=weights,
        final_weight=float(problem.final_hop_weight),
        relay_penalty=problem.relay_penalty / scale**2,
        may_end=may_end,
        steady_from=int(unsteady.max(initial=-1)) + 1,
        forbidden=forbidden,
        destinations=destinations,
        existing=len(problem.existing),
        max_hop=max_hop,
        free_axes=3 if problem.node_level is None else 2,
    )
