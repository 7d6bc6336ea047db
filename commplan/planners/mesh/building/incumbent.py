"""The best network so far, the bounds on it, and its last touches."""

import math

import numpy as np

from commplan.arrays import Bools
from commplan.network.searches import among
from commplan.planners.mesh.assignment.strongest import keep_strongest
from commplan.planners.mesh.building.draft import Draft, cost_of, load, new_draft, served_worth, snapshot
from commplan.planners.mesh.building.pruning import prune
from commplan.planners.mesh.building.solutions import keeps_types, plan_of
from commplan.planners.mesh.building.swapping import swap_for_better
from commplan.planners.mesh.instance import Control, Instance, Solution, merged, networks_of, objective_step
from commplan.planners.mesh.network.graph import graph_of, site_table_of
from commplan.planners.mesh.network.nodes import counted_nodes
from commplan.planners.mesh.routing.connectivity import is_network
from commplan.planners.mesh.schema import MeshPlan, MeshProblem
from commplan.solving.incumbent import Incumbent
from commplan.solving.kernels import NEVER_STOP

THOROUGH = 500_000_000
"""Work for making room where one assignment decides whether there is a plan."""
POLISH_WORK = 60_000_000


def as_listed(instance: Instance) -> Instance:
    """One in which a solution's links are checked, and no more are added."""
    return instance._replace(sensors=instance.sensors._replace(order=instance.sensors.order[:0]))


class MeshIncumbent(Incumbent[Solution]):
    """Its solutions are those of `instance`, which has equal sensors merged wherever that changes no score."""

    def __init__(self, problem: MeshProblem, whole: Instance, control: Control, kept: Bools | None = None) -> None:
        """`kept` has the nodes of the user's start."""
        super().__init__(control.sense, self._objective_of, self._offer, tie_break=self._price)
        self.problem, self.whole, self.control, self.step = problem, whole, control, objective_step(whole)
        self.kept = whole.sites.certain if kept is None else kept
        self._existing = site_table_of(problem).existing & whole.sites.usable
        # A forwarder that is too heavy for some sites can lack a link where those behind it have enough.
        uneven = problem.links_per_sensor > 1 and site_table_of(problem).capacitated
        exact = not whole.sensors.capacitated and not (
            whole.sensors.forwarded and (problem.max_hops is not None or uneven)
        )
        self.instance = merged(whole) if exact else whole
        self._draft = new_draft(self.instance, NEVER_STOP)
        self.sign = 1.0 if whole.least_cost else -1.0
        """Times the objective, it gives the value that the bounds' models minimise."""
        self.impossible = False

    def network_of(self, nodes: Bools) -> Bools:
        """The largest set of sites that keeps the rules and holds most of these nodes."""
        marks = np.zeros(len(nodes), dtype=bool)
        marks[graph_of(self.problem).network_of(np.flatnonzero(nodes), networks_of(self.problem))] = True
        return marks

    def prove(self, value: float) -> None:
        """Report that no plan has a lower `sign` × objective; infinite if there is no plan."""
        self.impossible |= value == math.inf
        if self.step and math.isfinite(steps := value / self.step):
            value = max(value, self.step * math.ceil(steps - 1e-5 - 1e-11 * abs(steps)))
        self.control.prove(self.sign * value + 0.0)

    def _objective_of(self, solution: Solution) -> float | None:
        instance, draft = as_listed(self.instance), self._draft
        load(draft, solution)
        if not (keeps_types(instance.sites, draft.nodes) and is_network(instance.sites, draft.nodes, draft.workspace)):
            return None
        cost, worth = cost_of(instance.sites, draft.nodes), served_worth(instance, draft)
        if instance.least_cost:
            return cost if worth >= instance.target else None
        return worth + instance.offset if cost <= instance.budget else None

    def _price(self, solution: Solution) -> tuple[float, int, int]:
        """Of two that score alike the cheaper wins, then the one with fewer nodes to add, then the smaller."""
        cost, built = float(f"{cost_of(self.instance.sites, solution.nodes):.12g}"), solution.nodes & ~self._existing
        return cost, int((built & ~self.kept).sum()), int(built.sum())

    def _offer(self, objective: float, solution: Solution) -> None:
        self.control.offer(objective, lambda: self.plan(solution))

    def plan(self, solution: Solution) -> MeshPlan:
        """Safe from any thread."""
        draft = new_draft(self.whole, NEVER_STOP)
        load(draft, solution)
        self._add_existing(draft)
        served_worth(as_listed(self.whole), draft)
        keep_strongest(self.whole.sensors, draft.workspace.hops, draft.assignment)
        return plan_of(self.problem, self.whole, snapshot(draft))

    def _add_existing(self, draft: Draft) -> None:
        """Each existing node that can be joined under the rules is in the plan, needed or not."""
        if self._existing.any():
            graph, sites = graph_of(self.problem), np.flatnonzero(draft.nodes | self._existing)
            draft.nodes[sites] = counted_nodes(graph, sites, among(graph.trunks, sites), ~draft.nodes[sites], 0)

    def polished(self) -> Solution:
        """The best solution with no needless node, and each node on its best site but for those `kept`."""
        whole, draft = self.whole, new_draft(self.whole, NEVER_STOP)
        load(draft, self.solution)
        self._add_existing(draft)
        prune(whole, draft, POLISH_WORK, self._existing)
        swap_for_better(whole, draft, self.kept | whole.sites.fixed | self._existing, POLISH_WORK)
        prune(whole, draft, POLISH_WORK, self._existing)
        solution = snapshot(draft)
        objective = self._objective_of(solution)
        no_worse = objective is not None and self.sign * (objective - self.objective) <= 1e-12 * abs(objective)
        return solution if no_worse else self.solution
