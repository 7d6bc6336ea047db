"""Runs the chosen method."""

import math

import numpy as np

from commplan.planners.backbone.mobile import step
from commplan.planners.exploration.bounds.shares import StepBounds
from commplan.planners.exploration.checks import LIMITS, counted_locations
from commplan.planners.exploration.evaluate import discounted_value, move_lengths, replay
from commplan.planners.exploration.instance import Instance, Solution, locations_of, plan_of, solution_from
from commplan.planners.exploration.methods.auto.searcher import Searcher
from commplan.planners.exploration.methods.auto.stages import Auto
from commplan.planners.exploration.methods.auto.travel import TravelSearch
from commplan.planners.exploration.methods.joint import AlgorithmA
from commplan.planners.exploration.methods.joint_greedy import GreedyAlgorithmA
from commplan.planners.exploration.methods.sequential import AlgorithmB
from commplan.planners.exploration.methods.sequential_greedy import GreedyAlgorithmB
from commplan.planners.exploration.rollout.play import completed
from commplan.planners.exploration.rollout.travel import make_room
from commplan.planners.exploration.schema import ExplorationOptions, ExplorationPlan, ExplorationProblem
from commplan.planners.exploration.stepwise.algorithm import Stepwise, hops_from
from commplan.solving.control import Outcome, RunControl

Control = RunControl[ExplorationPlan]
_STEPWISE: dict[str, type[Stepwise]] = {
    "joint": AlgorithmA,
    "joint-greedy": GreedyAlgorithmA,
    "sequential": AlgorithmB,
    "sequential-greedy": GreedyAlgorithmB,
}


def solve(
    problem: ExplorationProblem, options: ExplorationOptions, control: Control, start: ExplorationPlan | None
) -> Outcome[ExplorationPlan]:
    instance = Instance.of(problem, start)
    network = problem.radio, problem.min_throughput, instance.nodes
    solver = step.StepSolver(problem.space, problem.targets.coordinates, *network, instance.sensors, control)
    bounds = StepBounds(instance)
    control.prove(bounds.steps())
    if options.method == "auto":
        auto = Auto(instance, bounds, control)
        if start is not None:
            auto.incumbent.consider(completed(instance, solution_from(instance, start)))
        auto.incumbent.consider(completed(instance, instance.empty_solution()))
        auto.shorten()
        auto.raise_value()
        if counted_locations(problem) <= LIMITS["stepwise_locations"].most:
            for algorithm in GreedyAlgorithmA, GreedyAlgorithmB, AlgorithmB, AlgorithmA:
                auto.compare_with(algorithm(instance, solver, options, control))
        control.phase = "shortening travel"
        best = TravelSearch(instance, control.should_stop).shortened(auto.incumbent.solution)
    else:
        best = _step_by_step(instance, _STEPWISE[options.method](instance, solver, options, control), control)
    return Outcome(_better(problem, plan_of(instance, best), start))


def _step_by_step(instance: Instance, algorithm: Stepwise, control: Control) -> Solution:
    """Plans are only previewed, since a greedy completion that happened to be shorter would replace the method's."""
    prefix = instance.empty_solution()

    def concluded(made: Solution) -> Solution:
        if made.step_of.min() < 0:
            control.warn(f"The method was stopped after {made.steps:,} steps, and the rest were completed greedily.")
        return completed(instance, made)

    def preview(made: Solution) -> None:
        control.preview(
            lambda: plan_of(instance, completed(instance, made)),
            lambda: Outcome(plan_of(instance, concluded(made))),
        )

    control.phase = "step by step"
    preview(prefix)
    for prefix in algorithm.steps():
        preview(prefix)
        if prefix.step_of.min() < 0 and not control.may_iterate(prefix.steps):
            break
    if gaps := algorithm.open_gaps:
        control.warn(
            f"{len(gaps):,} of the steps were too large to prove best, and could gain up to {max(gaps):.1%} more "
            "value each. Set `prove_steps` to solve every step to the end."
        )
    return concluded(prefix)


def _better(problem: ExplorationProblem, plan: ExplorationPlan, start: ExplorationPlan | None) -> ExplorationPlan:
    """The run compares only the steps, and would return a start as it is, perhaps without its locations."""
    if start is None:
        return plan
    ours, theirs = replay(problem, plan), replay(problem, start)
    value, to_beat = discounted_value(problem, ours), discounted_value(problem, theirs)
    if len(plan.steps) != len(start.steps):
        better = len(plan.steps) < len(start.steps)
    elif not math.isclose(value, to_beat, rel_tol=1e-12):
        better = value > to_beat
    else:
        better = move_lengths(problem, ours).sum() < move_lengths(problem, theirs).sum() * (1 - 1e-9)
    return plan if better else start.model_copy(update={"locations": locations_of(problem, theirs.occupied)})


def warm_up() -> None:
    step.warm_up()
    fields = {"sensors": [[0, 0]], "locations": [[0, 0], [1, 0], [2, 0]], "reach": 2, "nodes": 1, "min_throughput": 0.1}
    instance, rng = Instance.of(ExplorationProblem.model_validate(fields)), np.random.default_rng(0)
    searcher = Searcher(instance, Control(ExplorationOptions(time_limit=1e6), "min"))
    solution = completed(instance, instance.empty_solution())
    searcher.shortened(solution, 1, rng)
    searcher.brought_forward(solution, 1, rng)
    TravelSearch(instance, lambda: False).shortened(solution)
    hops_from(instance.moves, np.arange(1), instance.locations)
    make_room(instance.moves, np.full(instance.locations, -1), np.arange(1), np.full(1, -1), 0)
