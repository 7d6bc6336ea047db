"""Runs the chosen method for the problem's goal."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from commplan.planners.backbone.bounds.incumbent import BoundedIncumbent
from commplan.planners.backbone.bounds.smoothed_prices import Prices, smoothed
from commplan.planners.backbone.clusters.construction import begin_incumbent, runs_solution
from commplan.planners.backbone.clusters.geometry import Solution
from commplan.planners.backbone.clusters.rates import RateTable, rate_table
from commplan.planners.backbone.design.branching import branch_on_discs
from commplan.planners.backbone.design.exact import useful_discs
from commplan.planners.backbone.goals.max_min import Bisection, serving_everyone
from commplan.planners.backbone.goals.total import begin_total
from commplan.planners.backbone.instance import instance_of, plan_of, solution_of_plan
from commplan.planners.backbone.methods import greedy, milp, search
from commplan.planners.backbone.methods.auto import max_min, served, total
from commplan.planners.backbone.methods.auto import warm_up as tiny
from commplan.planners.backbone.methods.auto.total_annealing import annealed, annealing_input
from commplan.planners.backbone.mobile.matching import fixed_sensors
from commplan.planners.backbone.mobile.moves import PossibleMoves, possible_moves
from commplan.planners.backbone.schema import BackboneOptions, BackbonePlan, BackboneProblem, Method
from commplan.planners.backbone.ties.finishing import Finishing
from commplan.planners.backbone.ties.local_search import drop_nodes, linked_clusters, serve_more, shorten_moves
from commplan.planners.backbone.ties.tie_break import TieBreak
from commplan.solving.control import Outcome, RunControl
from commplan.solving.random_numbers import random_state


class _GoalSolvers(NamedTuple):
    served: Callable[[BoundedIncumbent], None]
    """For the goals with a throughput to reach."""
    max_min: Callable[[Bisection], None]
    total: Callable[[BoundedIncumbent, RateTable], None]


_METHODS: dict[Method, _GoalSolvers] = {
    "auto": _GoalSolvers(served.solve_served, max_min.solve_max_min, total.solve_total),
    "greedy": _GoalSolvers(greedy.solve_served, greedy.solve_max_min, greedy.solve_total),
    "milp": _GoalSolvers(milp.solve_served, partial(greedy.bisect_with, milp.solve_served), milp.solve_total),
    "search": _GoalSolvers(search.solve_served, partial(greedy.bisect_with, search.solve_served), search.solve_total),
}


def solve(
    problem: BackboneProblem, options: BackboneOptions, control: RunControl[BackbonePlan], start: BackbonePlan | None
) -> Outcome[BackbonePlan]:
    _warn(problem, control)
    instance, method = instance_of(problem), _METHODS[options.method]
    given = None if start is None else solution_of_plan(problem, instance, start)

    def objective(value: float) -> float:
        return instance.existing - value if problem.goal == "fewest-nodes" else value

    def offer(value: float, solution: Solution) -> None:
        control.offer(objective(value), partial(plan_of, problem, instance, solution, start))

    if problem.goal == "max-min-throughput":
        bisection = Bisection(instance, control, offer)
        if not bisection.consider(given):
            bisection.consider(serving_everyone(instance, control, method.served))
        method.max_min(bisection)
        level = max(bisection.objective, instance.min_throughput)
        solution, tied = bisection.solution, replace(instance, goal="weight", min_throughput=level)
        score = instance.geometry.least_throughput
    else:
        incumbent = BoundedIncumbent(instance, control, offer, lambda bound: control.prove(objective(bound)))
        incumbent.consider(given)
        _run(method, incumbent)
        solution, tied, score = incumbent.solution, instance, instance.score
        if instance.goal == "nodes":
            tied = replace(instance, goal="weight", nodes=len(solution.centres) - instance.existing)
    control.phase = "breaking ties"
    ties = TieBreak(tied, solution, score, possible_moves(problem, instance.reach), control)
    ties.run(proved=control.gap_closed(), counts_nodes=problem.goal == "fewest-nodes")
    finishing = Finishing(problem, plan_of(problem, instance, ties.solution, start, ties.point_of), start)
    finishing.put_back()
    # A throughput that is not proved could rise, and pass for the method's.
    if problem.goal != "total-throughput" and (problem.goal != "max-min-throughput" or control.gap_closed()):
        finishing.shorten_links()
        finishing.put_back()
    return Outcome(finishing.plan())


def _run(method: _GoalSolvers, incumbent: BoundedIncumbent) -> None:
    if incumbent.instance.goal == "throughput":
        begin_total(incumbent, method.served)
        if incumbent.open:
            method.total(incumbent, rate_table(incumbent.instance))
    else:
        begin_incumbent(incumbent)
        if incumbent.open:
            method.served(incumbent)


def warm_up() -> None:
    tiny.warm_up()
    _warm_up_max_min()
    incumbent = tiny.tiny_incumbent("throughput")
    instance, control, rates = incumbent.instance, incumbent.control, rate_table(incumbent.instance)
    incumbent.consider(solution := runs_solution(instance))
    greedy.solve_total(incumbent, rates)
    random = random_state(control.rng)
    annealed(instance, annealing_input(instance, rates), solution, (1, 1.0), random, control.stop_flag)
    clusters, none = linked_clusters(instance, solution), np.zeros(0, dtype=np.int64)
    serve_more(clusters, none)
    drop_nodes(clusters, none)
    shorten_moves(clusters, PossibleMoves(none, none, np.zeros(0)), none, instance.weights, none, True)


def _warm_up_max_min() -> None:
    """Apart from the other goals' kernels, which `exploration` needs too."""
    tiny_one = tiny.tiny_incumbent("nodes")
    instance = replace(tiny_one.instance, reach=fixed_sensors(3), serve_all=True)
    question = BoundedIncumbent(instance, tiny_one.control, decides=True)
    discs, ones = useful_discs(question, None, 100), np.ones(3)
    assert discs is not None
    smoothed(instance, discs, Prices(ones, np.ones(1), ones, ones), 1.0, question.control.stop_flag)
    branch_on_discs(question, discs, ones, 0)


def _warn(problem: BackboneProblem, control: RunControl[BackbonePlan]) -> None:
    if problem.goal == "total-throughput" and problem.radio.model != "cdma":
        control.warn(
            f"With radio model `{problem.radio.model}` a node's total throughput does not grow with its sensors, so "
            "`total-throughput` favours nodes that serve one sensor each. Consider `max-min-throughput`, or `cdma`."
        )
    if problem.goal == "fewest-nodes" and problem.nodes is not None:
        control.warn("Goal `fewest-nodes` finds the number of nodes itself, so `nodes` was not used.")
    if problem.goal != "most-served" and (problem.points.weights != 1).any():
        control.warn(f"Only goal `most-served` uses `weight`. Goal `{problem.goal}` treats all alike.")
    if problem.locations is not None and (problem.sensors.weights != 1).any():
        control.warn("With `locations`, the locations' `weight` is what counts, so the sensors' `weight` was not used.")
