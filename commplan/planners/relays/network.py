"""A problem as arrays, centred on its traffic and scaled to unit size, so that no solver sees a unit or an origin.

Positions always have three coordinates. Nodes are the relays, fixed ones first, followed by the destinations.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.geometry.frame import LocalFrame
from commplan.planners.relays.schema import LIMIT_SLACK, RelaysProblem

SOLVER_SLACK = 1 + LIMIT_SLACK / 2
"""Half of what the evaluator allows, which leaves the other half for the way back to the user's coordinates."""
SMALLEST_SCALE = 1e-100


class Demand(NamedTuple):
    points: Floats
    axes: Floats
    """`points` transposed, for loops over the sensors that run in vector registers."""
    shares: Floats

    @classmethod
    def of(cls, points: Floats, shares: Floats) -> Self:
        return cls(np.ascontiguousarray(points), points.T.copy(), shares.copy())


class Rules(NamedTuple):
    """What a route may do and what it costs. Stage k is a route's (k + 1)th relay."""

    hop_weights: Floats
    """For the hop from each stage to the next. No hop has the last one."""
    final_weight: float
    penalty: float
    may_end: Bools
    steady_from: int
    """From this stage on, the hop weight is constant and a route may end anywhere."""
    blocked: Floats
    """Relays × relays: infinite where there is no link, else 0."""
    destinations: Floats
    fixed: int
    reach: float


class Routes(NamedTuple):
    paths: Ints
    """A row of relays for each route, padded with −1."""
    lengths: Ints
    exits: Ints
    """The node at which each route ends."""


class Design(NamedTuple):
    """A plan in the solver's terms."""

    positions: Floats
    routes: Routes
    choice: Ints
    """Each sensor's route."""
    cost: float
    channels: Ints | None = None
    """Each sensor's channel; None puts all on the cheapest."""
    breach: float = 0.0
    """By how much it breaks the hard limits, as shares of them. A solver that ignores the limits leaves it at 0."""

    def beats(self, other: "Design", margin: float) -> bool:
        """Whether it is nearer to the limits or, if as near, cheaper by more than the share `margin`."""
        if abs(self.breach - other.breach) > 1e-6 * other.breach:
            return self.breach < other.breach
        return self.cost < other.cost * (1 - margin)


@dataclass(frozen=True)
class Network:
    demand: Demand
    rules: Rules
    anchors: Floats
    """Where the fixed relays are."""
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
        # The floors keep squares of lengths, and the penalty beside them, within the range of a float.
        scale = max(float(abs(points - origin).max()), problem.relay_penalty**0.5 * 1e-50, SMALLEST_SCALE)
        sensors, destinations, anchors = np.split(
            (points - origin) / scale, np.cumsum([len(part) for part in lists[:2]])
        )
        return cls(
            demand=Demand.of(sensors, problem.shares),
            rules=_rules(problem, destinations, scale, _reach(problem, frame, scale)),
            anchors=anchors,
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
        return self.relays - self.rules.fixed

    @property
    def stage_hops(self) -> int:
        """The work of one sum over the routes."""
        return len(self.rules.may_end) * self.relays * (self.relays + len(self.rules.destinations))

    @property
    def heaviest_weight(self) -> float:
        return max(1.0, self.rules.final_weight, float(self.rules.hop_weights[:-1].max(initial=0)))

    def with_anchors(self, free_positions: Floats) -> Floats:
        return np.concatenate([self.anchors, free_positions])

    def centred(self) -> Floats:
        """Every free relay at the centroid of the traffic."""
        return self.with_anchors(np.zeros((self.free, 3)))

    def nodes(self, positions: Floats) -> Floats:
        return np.concatenate([positions, self.rules.destinations])

    def flatten(self, coordinates: Floats) -> Floats:
        return np.asarray((_flattened(self.frame, coordinates) - self.origin) / self.scale)

    def restore(self, positions: Floats) -> Floats:
        return self.frame.restore((positions * self.scale + self.origin)[:, : self.frame.dimensions])


def _flattened(frame: LocalFrame, coordinates: Floats) -> Floats:
    return np.pad(frame.flatten(coordinates), ((0, 0), (0, 3 - frame.dimensions)))


def _reach(problem: RelaysProblem, frame: LocalFrame, scale: float) -> float:
    if problem.max_hop is None:
        return np.inf
    hop, grain = problem.max_hop * SOLVER_SLACK, 2 * float(np.spacing(abs(frame.centre).max()))
    if not problem.space.geographic and LIMIT_SLACK / 2 < grain / hop < 0.5:
        hop -= grain  # this far from the origin, writing a position down moves it
    # Everything lies in a cube of side 2, so a longer reach limits nothing.
    return max(hop / scale, 1e-30) if hop < 4 * scale else np.inf


def _rules(problem: RelaysProblem, destinations: Floats, scale: float, reach: float) -> Rules:
    may_end = problem.allowed_lengths.copy()
    weights = problem.hop_weights(len(may_end))
    blocked = np.diag(np.full(problem.relays, np.inf))
    for link in problem.forbidden_links:
        one, other = (problem.relay_index[name] for name in link)
        blocked[one, other] = blocked[other, one] = np.inf
    unsteady = np.flatnonzero(~may_end | (weights != weights[-1]))
    return Rules(
        hop_weights=weights,
        final_weight=float(problem.final_hop_weight),
        penalty=problem.relay_penalty / scale**2,
        may_end=may_end,
        steady_from=int(unsteady.max(initial=-1)) + 1,
        blocked=blocked,
        destinations=destinations,
        fixed=len(problem.existing),
        reach=reach,
    )
