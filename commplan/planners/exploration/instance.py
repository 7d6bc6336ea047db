"""The problem as arrays, a plan as arrays, and the ways between a plan and those."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, cast

import numpy as np
from scipy.sparse import csr_array, vstack

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.backbone.clusters import geometry as backbone
from commplan.planners.backbone.schema import BackboneNode
from commplan.planners.exploration.evaluate import replay
from commplan.planners.exploration.movement.node_ids import node_ids
from commplan.planners.exploration.movement.reachability import Reachability
from commplan.planners.exploration.schema import (
    ExplorationLocation,
    ExplorationPlan,
    ExplorationProblem,
    ExplorationStep,
)
from commplan.solving.kernels import kernel

as_int = cast(Callable[[int], int], np.int64)
"""For kernels: a literal or a 32-bit argument would compile its callee once more."""


class MoveGraph(NamedTuple):
    """Where a sensor can go from each place. The places are the locations, the sensors' starts, and other waypoints."""

    starts: Ints
    targets: Ints
    """Those of place k are `targets[starts[k] : starts[k + 1]]`, in rising order."""


class NodeRanges(NamedTuple):
    """What the nodes can serve: n locations at once, if they fit in a ball of `radii[n]`."""

    points: Floats
    radii: Floats
    nodes: int


class Solution(NamedTuple):
    """A plan, or its first steps. Each location is served once, at its first visit."""

    occupied: Ints
    """Steps × sensors: the stop of each."""
    step_of: Ints
    """For each location, the step of its visit counted from 0, or −1."""
    node_of: Ints
    """For each visited location, its node in that step."""

    @property
    def steps(self) -> int:
        return len(self.occupied)

    def until(self, step: int) -> "Solution":
        return Solution(self.occupied[:step], np.where(self.step_of < step, self.step_of, -1), self.node_of.copy())


@kernel(allocates=True)
def moves_from(moves: MoveGraph, place: int) -> Ints:
    return moves.targets[moves.starts[place] : moves.starts[place + 1]]


@dataclass(frozen=True, eq=False)
class Instance:
    problem: ExplorationProblem
    reachability: Reachability
    geometry: backbone.ClusterGeometry
    ranges: backbone.RangeBounds
    nodes: int
    values: Floats
    """The locations' weights, as shares of the largest."""
    start: ExplorationPlan | None
    """The plan whose node ids are kept."""

    @classmethod
    def of(cls, problem: ExplorationProblem, start: ExplorationPlan | None = None) -> Self:
        targets, sensors = problem.targets, len(problem.sensors)
        geometry = backbone.ClusterGeometry.of(problem.space, problem.radio, targets.coordinates, np.zeros((0, 3)))
        ranges = geometry.ranges(problem.min_throughput, sensors)
        values = targets.weights / (targets.weights.max() or 1)
        return cls(problem, problem.reachability, geometry, ranges, min(problem.nodes, sensors), values, start)

    @property
    def sensors(self) -> int:
        return len(self.reachability.starts)

    @property
    def locations(self) -> int:
        return len(self.values)

    @property
    def stops(self) -> int:
        """The places where a step can end. Outside an area a start is not one."""
        return len(self.reachability.stops)

    @property
    def places(self) -> int:
        return max(self.stops, self.locations + self.sensors)

    @cached_property
    def graph(self) -> csr_array:
        """Places × stops."""
        from_starts = self.reachability.first_moves[: self.places - self.stops]
        graph = vstack([self.reachability.moves, from_starts], format="csr")
        graph.sort_indices()
        return graph

    @cached_property
    def moves(self) -> MoveGraph:
        return MoveGraph(self.graph.indptr.astype(np.int64), self.graph.indices.astype(np.int32, copy=False))

    @cached_property
    def network(self) -> NodeRanges:
        return NodeRanges(self.geometry.points, self.ranges.safe.radii, self.nodes)

    @cached_property
    def entrances(self) -> Ints:
        """Where locations form separate groups, one of each that the first step can occupy all at once."""
        groups, first_moves = self.reachability.groups, self.reachability.first_moves
        if not groups.any():
            return np.zeros(0, dtype=np.int64)
        sensors, targets = first_moves.nonzero()
        own = targets[self.reachability.entering_sensors[groups[targets]] == sensors]
        return np.asarray(own[np.unique(groups[own], return_index=True)[1]], dtype=np.int64)

    def empty_solution(self) -> Solution:
        nowhere = np.full(self.locations, -1)
        return Solution(np.zeros((0, self.sensors), dtype=np.int64), nowhere, nowhere.copy())

    def places_after(self, solution: Solution) -> Ints:
        return solution.occupied[-1].copy() if solution.steps else self.locations + np.arange(self.sensors)

    def discounted_value(self, solution: Solution) -> float:
        return float(self.values @ float(self.problem.discount) ** solution.step_of)


def clusters_of(instance: Instance, solution: Solution) -> backbone.Solution:
    """The nodes of all steps together, in order of time, each at the 1-centre of its cluster."""
    _, first, cluster_of = np.unique(
        solution.step_of * instance.nodes + solution.node_of, return_index=True, return_inverse=True
    )
    return instance.geometry.recentred(backbone.Solution(instance.geometry.points[first], cluster_of))[0]


def visits_of(instance: Instance, solution: Solution) -> Bools:
    """Steps × sensors: who visits a location."""
    step_of = np.pad(solution.step_of, (0, instance.stops - instance.locations), constant_values=-1)
    return np.asarray(step_of[solution.occupied] == np.arange(solution.steps)[:, None])


def locations_of(problem: ExplorationProblem, occupied: Ints) -> list[ExplorationLocation]:
    """Those to visit, then the waypoints in use."""
    stops, count = problem.stops, len(problem.targets)
    return [
        ExplorationLocation(id=stops.ids[row], waypoint=row >= count, **problem.space.fields(stops.coordinates[row]))
        for row in np.union1d(np.arange(count), occupied).tolist()
    ]


def plan_of(instance: Instance, solution: Solution) -> ExplorationPlan:
    stops, sensor_ids, space = instance.problem.stops, instance.problem.sensors.ids, instance.problem.space
    clusters = clusters_of(instance, solution)
    members: list[list[str]] = [[] for _ in clusters.centres]
    steps, sensors = np.nonzero(visits_of(instance, solution))
    served = solution.occupied[steps, sensors]
    for cluster, sensor in zip(clusters.node_of[served].tolist(), sensors.tolist(), strict=True):
        members[cluster].append(sensor_ids[sensor])
    cluster_steps = np.zeros(len(members), dtype=np.int64)
    cluster_steps[clusters.node_of] = solution.step_of
    nodes: list[list[BackboneNode]] = [[] for _ in range(solution.steps)]
    positions = instance.geometry.positions(clusters)
    ids = node_ids(space, positions, cluster_steps, instance.nodes, instance.start)
    for step, name, position, names in zip(cluster_steps.tolist(), ids, positions, members, strict=True):
        nodes[step].append(BackboneNode(id=name, sensors=names, **space.fields(position)))
    return ExplorationPlan(
        locations=locations_of(instance.problem, solution.occupied),
        steps=[
            ExplorationStep(moves=dict(zip(sensor_ids, stops.named(occupied), strict=True)), nodes=in_use)
            for occupied, in_use in zip(solution.occupied, nodes, strict=True)
        ],
    )


def solution_from(instance: Instance, plan: ExplorationPlan) -> Solution:
    """A feasible plan's steps, up to its last new visit. A cluster that is too tight for the flat frame is left out."""
    played = replay(instance.problem, plan)
    link_steps = played.node_steps[played.clusters.owners]
    locations = played.occupied[link_steps, played.clusters.members]
    first = np.pad(played.first_visit, (0, instance.stops), constant_values=-1)[locations] == link_steps
    cluster_of = np.empty(instance.locations, dtype=np.int64)
    cluster_of[locations[first]] = played.clusters.owners[first]
    clusters, load, radius = instance.geometry.recentred(
        backbone.Solution(np.zeros((len(played.nodes), 3)), cluster_of)
    )
    radii = np.pad(instance.network.radii, (0, instance.sensors), constant_values=-1)
    step_of = np.where((radius <= radii[load])[clusters.node_of], played.first_visit, -1)
    first_of_step = np.full(len(played.occupied), instance.locations)
    np.minimum.at(first_of_step, played.first_visit, clusters.node_of)
    node_of = clusters.node_of - first_of_step[played.first_visit]
    return Solution(played.occupied[: played.first_visit.max() + 1], step_of, node_of)
