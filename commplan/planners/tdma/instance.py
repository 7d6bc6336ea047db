"""The problem as the solvers see it, and the way back from a timetable to a plan."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from commplan.arrays import Floats, Ints
from commplan.geometry.neighbours import nearest
from commplan.planners.tdma.allocation.uplink import Allocation, Uplink, loads_of
from commplan.planners.tdma.schema import TdmaNode, TdmaPlan, TdmaProblem, TdmaSlot
from commplan.planners.tdma.timetabling.timetable import TICK, Timetable
from commplan.points.inherited_ids import matched_ids
from commplan.points.placed import coordinates_of, fresh_ids
from commplan.solving.control import RunControl
from commplan.solving.incumbent import TIE

_CHUNK = 50_000


class Solution(NamedTuple):
    coordinates: Floats
    timetable: Timetable


class Instance:
    """Nodes are numbered with the fixed ones first. `coordinates` are true; `positions` are in the flat frame."""

    def __init__(self, problem: TdmaProblem, control: RunControl[TdmaPlan], start: TdmaPlan | None) -> None:
        self.problem, self.control = problem, control
        self.rows: Ints = np.flatnonzero(problem.data) if problem.data.any() else np.zeros(1, dtype=np.int64)
        """The sensors that have data, by their row in the problem."""
        self.data, self.sensor_coordinates = problem.data[self.rows], problem.sensors.coordinates[self.rows]
        self.handoff = problem.handoff_time / problem.window
        self.fixed, self.free = len(problem.fixed_ids), problem.useful_nodes
        fixed_ids = set(problem.fixed_ids)
        self.given = [node for node in (start.nodes if start else []) if node.id not in fixed_ids]
        """The nodes that `initial_plan` places."""
        self.given_coordinates = coordinates_of(problem.space, self.given)
        self.offered: Solution | None = None
        """The solution behind the run's best plan, unless that is `initial_plan`."""

    @cached_property
    def sensor_positions(self) -> Floats:
        return self.problem.frame.flatten(self.sensor_coordinates)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.sensor_positions)

    @cached_property
    def _over_sensors(self) -> KDTree:
        return (
            self.tree if self.problem.node_level is None else KDTree(self.problem.at_node_height(self.sensor_positions))
        )

    def rate(self, distance: Floats) -> Floats:
        return self.problem.radio.link_rate(distance) * self.problem.window

    def flat_rates(self, positions: Floats, sensors: Ints | slice = slice(None)) -> Floats:
        """Never above the true rates."""
        return self.rate(cdist(self.sensor_positions[sensors], positions))

    def with_fixed(self, free_positions: Floats) -> Floats:
        """The coordinates of all nodes. One that sits on or over a sensor gets that sensor's own, free of rounding."""
        distances, sensors = self._over_sensors.query(free_positions)
        placed = self.problem.frame.restore(free_positions)
        placed[distances == 0] = self.sensor_coordinates[sensors[distances == 0]]
        if self.problem.node_level is not None:
            placed[:, 2] = self.problem.node_level
        return np.concatenate([self.problem.fixed_coordinates, placed])

    def true_uplink(self, coordinates: Floats) -> Uplink | None:
        """None on a stop: geodesics take a while."""
        rates, step = np.empty((len(self.data), len(coordinates))), _CHUNK // max(1, len(coordinates)) + 1
        for first in range(0, len(rates), step):
            if self.control.should_stop():
                return None
            sensors = self.sensor_coordinates[first : first + step, None]
            rates[first : first + step] = self.rate(self.problem.space.distance(sensors, coordinates))
        return Uplink.open_for(1.0, rates, self.data, self.handoff)

    def nearest_first(self, coordinates: Floats) -> Timetable:
        """A timetable with no LP: each sensor has only its nearest node, which takes the fastest first."""
        # On the globe, nodes that share a place would make every sensor's choice a tie, settled one by one.
        distinct = np.sort(np.unique(coordinates, axis=0, return_index=True)[1])
        places, distances = nearest(self.problem.space, self.sensor_coordinates, coordinates[distinct])
        nodes = distinct[places]
        loads = loads_of(self.rate(distances), self.data, self.handoff)
        lengths = loads.sending_time + self.handoff + 2 * TICK
        order = np.argsort(-loads.carried / lengths, kind="stable")
        order = order[loads.carried[order] > 0]
        unplaced = Timetable(order, nodes[order], np.zeros(len(order)), np.zeros(len(order)))
        return unplaced.repacked(lengths[order]).cut_to_window(self.handoff)

    def delivered(self, solution: Solution) -> float:
        coordinates, timetable = solution
        ends = self.sensor_coordinates[timetable.sensors], coordinates[timetable.nodes]
        carried = self.rate(self.problem.space.distance(*ends)) * timetable.links(self.handoff).times
        return float(np.minimum(np.bincount(timetable.sensors, carried, len(self.data)), self.data).sum())

    def offer(self, coordinates: Floats, timetable: Timetable | None) -> None:
        """A gain that is only rounding displaces no plan."""
        if timetable is not None:
            solution, best = Solution(coordinates, timetable), self.control.best
            if (delivered := self.delivered(solution)) > (-1.0 if best is None else best.objective * (1 + TIE)):
                self.offered = solution
                self.control.offer(delivered, lambda: self.plan(solution))

    def match_given(self, solution: Solution) -> dict[int, int]:
        """For placed nodes that have slots, the given node that each is, so that those move least."""
        if not self.given:
            return {}
        busy, flatten = np.setdiff1d(solution.timetable.nodes, np.arange(self.fixed)), self.problem.frame.flatten
        moves = cdist(flatten(solution.coordinates[busy]), flatten(self.given_coordinates))
        moves += (moves > 0) * 1e-9 * moves.max(initial=0.0)  # of equal sums, the one that moves fewest
        earlier = matched_ids(np.pad(moves, ((0, 0), (0, max(self.free - len(self.given), 0)))))
        return {int(node): int(one) for node, one in zip(busy, earlier, strict=True) if 0 <= one < len(self.given)}

    def plan(self, solution: Solution) -> TdmaPlan:
        """Every given node keeps its id, and one with no slots its place."""
        problem, (coordinates, timetable) = self.problem, solution
        slots: list[list[TdmaSlot]] = [[] for _ in coordinates]
        times = (timetable.starts * problem.window).tolist(), (timetable.ends * problem.window).tolist()
        names = problem.sensors.named(self.rows[timetable.sensors])
        for node, name, start, end in zip(timetable.nodes.tolist(), names, *times, strict=True):
            slots[node].append(TdmaSlot(sensor=name, start=start, end=end))

        def written(name: str, node: int) -> TdmaNode:
            return TdmaNode(id=name, **problem.space.fields(coordinates[node]), slots=slots[node])

        given, matched = [node.model_copy(update={"slots": []}) for node in self.given], self.match_given(solution)
        for node, row in matched.items():
            given[row] = written(given[row].id, node)
        unmatched = (node for node in range(self.fixed, len(slots)) if node not in matched)
        new = sorted(unmatched, key=lambda node: not slots[node])[: max(self.free - len(given), 0)]
        new_ids = fresh_ids("node", len(new), problem.fixed_ids + [node.id for node in given])
        fixed = map(written, problem.fixed_ids, range(self.fixed))
        return TdmaPlan(nodes=[*fixed, *given, *map(written, new_ids, sorted(new))])

    def given_positions(self) -> Floats:
        """Of as many given nodes as are of use, the busiest."""
        busiest = np.argsort([-len(node.slots) for node in self.given], kind="stable")[: self.free]
        return self.problem.at_node_height(self.problem.frame.flatten(self.given_coordinates[np.sort(busiest)]))

    def fixed_links_in(self, plan: TdmaPlan) -> Allocation:
        """The links of a plan that has only the fixed nodes, each with its longest slot's length."""
        nodes = {name: number for number, name in enumerate(self.problem.fixed_ids)}
        sensors = {name: number for number, name in enumerate(self.problem.sensors.named(self.rows))}
        slots = sorted(
            ((slot.end - slot.start) / self.problem.window, sensors[slot.sensor], nodes[node.id])
            for node in plan.nodes
            for slot in node.slots
            if slot.sensor in sensors
        )
        lengths = {(sensor, node): length for length, sensor, node in slots}
        pairs = np.array(list(lengths), dtype=np.int64).reshape(-1, 2)
        return Allocation(pairs[:, 0], pairs[:, 1], np.array(list(lengths.values())))
