"""A plan that has been scored already, read with no matrix of links, so that its cost follows its own size."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from commplan.arrays import Ints
from commplan.network.budget_links import FEW_PATHS, PATHS_AT_ONCE, BudgetLinks
from commplan.network.searches import NONE
from commplan.planners.mesh.network.planned import PlannedMesh
from commplan.planners.mesh.schema import MeshPlan, MeshProblem


class DrawnMesh(PlannedMesh):
    """A forwarded sensor's way leads through sensors of its own node, so only their links are computed."""

    def _as_placed(self, problem: MeshProblem, plan: MeshPlan) -> MeshProblem:
        """Making the candidates would read all of the ground in `site_area`."""
        listed = [problem.listed_sites, *(points for points in (problem.bases, problem.existing_nodes) if points)]
        made = [node for node in plan.nodes if not any(node.id in points.index for points in listed)]
        if all(node.lat is not None for node in made):
            return problem.with_area_sites(made)
        return super()._as_placed(problem, plan)

    @cached_property
    def forwarders(self) -> Ints:
        return self._ways[0] if self._is_costly else super().forwarders

    @cached_property
    def next_sensors(self) -> Ints:
        return self._ways[1] if self._is_costly else super().next_sensors

    @cached_property
    def heard(self) -> csr_array:
        """Where sensors forward and are many, only the plan's own ways through them are known."""
        links = self.graph.links
        if not isinstance(links, BudgetLinks) or sum(pairs.paths for pairs in links.pairs.values()) <= FEW_PATHS:
            return super().heard
        return self.listed + links.heard_by(self.sites)

    @property
    def _is_costly(self) -> bool:
        return self.problem.sensors_relay and isinstance(self.graph.links, BudgetLinks)

    @cached_property
    def _ways(self) -> tuple[Ints, Ints]:
        """A breadth-first search from each node."""
        links, sensors = self.graph.links, self.link_sensors
        between = np.where(links.strengths("access", self.sites[self.link_nodes], sensors) > 0, 0, NONE)
        following = np.full(len(sensors), NONE)
        for node in np.unique(self.link_nodes[between == NONE]).tolist():
            own, depth = np.flatnonzero(self.link_nodes == node), 0
            while len(near := own[between[own] == depth]) and len(left := own[between[own] == NONE]):
                depth += 1
                for far in np.array_split(left, min(len(left), 1 + len(left) * len(near) // PATHS_AT_ONCE)):
                    ends = np.tile(sensors[near], len(far)), np.repeat(sensors[far], len(near))
                    strengths = links.strengths("peer", *ends).reshape(len(far), len(near))
                    heard = strengths.max(axis=1) > 0
                    between[far[heard]], following[far[heard]] = depth, sensors[near[strengths[heard].argmax(axis=1)]]
        return between, following
