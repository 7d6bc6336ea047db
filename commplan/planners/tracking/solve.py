"""Solves a tracking problem by the chosen method."""

import math

import numpy as np

from commplan.arrays import Floats
from commplan.geometry.neighbours import nearest
from commplan.planners.tracking.assignment.idle import busy_periods, rest_idle
from commplan.planners.tracking.bounds.variance import variance_bound
from commplan.planners.tracking.evaluate import evaluate
from commplan.planners.tracking.instance import Control, Instance, written
from commplan.planners.tracking.methods.annealing.algorithm import anneal
from commplan.planners.tracking.methods.annealing.associations import Gibbs, SensorMotion, moments_of
from commplan.planners.tracking.methods.auto.search import NO_COST, Auto
from commplan.planners.tracking.methods.frame_by_frame import frame_by_frame
from commplan.planners.tracking.methods.scalable_annealing import anneal_scalably
from commplan.planners.tracking.schema import ANNEALING, TrackingOptions, TrackingPlan, TrackingProblem
from commplan.points.placed import coordinates_of
from commplan.solving.control import ROUNDING_GAP, Outcome, RunControl
from commplan.solving.placement.prices import warm_up_placement
from commplan.solving.relocation import warm_up_relocation


def solve(
    problem: TrackingProblem, options: TrackingOptions, control: Control, start: TrackingPlan | None
) -> Outcome[TrackingPlan]:
    control.phase = "reading tracks"
    if (instance := Instance.load(problem, start, control)) is None:
        return Outcome(_standing_plan(problem, start, control))
    outcome = _by_method(instance, options, control)
    _prove_if_perfect(instance, outcome.plan, control)
    return outcome


def _prove_if_perfect(instance: Instance, plan: TrackingPlan, control: Control) -> None:
    """No plan beats one that is on every sensor but for rounding. One period is looked at first, which is quick."""
    problem, rounding = instance.problem, instance.objective(NO_COST)
    offered = control.best if control.best is not None and control.best.objective <= rounding else None
    if offered is None:
        period, resources = problem.periods - 1, [resource.track[-1] for resource in plan.resources]
        apart = nearest(
            problem.space, problem.positions(problem.sensors, period), coordinates_of(problem.space, resources)
        )[1]
        if problem.shares_in(period) @ apart**2 > problem.periods * rounding:
            return
    plans = [plan, *([offered.build()] if offered else [])]
    if (least := min(evaluate(problem, one).objective or 0.0 for one in plans)) <= rounding:
        control.prove(least)


def _by_method(instance: Instance, options: TrackingOptions, control: Control) -> Outcome[TrackingPlan]:
    problem, start = instance.problem, instance.initial_plan
    standing = _offer_standing(instance, control)
    if problem.resources == 1 and not problem.space.geographic:
        control.prove(variance_bound(instance, control))
    metrics = {}
    tracks: Floats | None
    if options.method in ANNEALING:
        method = anneal if options.method == "annealing" else anneal_scalably
        tracks, metrics["annealing"] = method(instance, options, control)
    elif options.method == "frame-by-frame":
        tracks = frame_by_frame(instance, options, control)
    else:
        tracks = Auto(instance, control).run(options)
        if start is None:
            return Outcome(instance.plan(tracks))
    if tracks is None:
        return Outcome(_standing_plan(problem, start, control) if control.best is None else control.best.build())
    assignment = instance.assign(tracks, control)
    beaten = standing * (1 + ROUNDING_GAP) < instance.objective(float(assignment.costs.mean())) < math.inf
    if beaten and control.best is not None and control.best.objective == standing:
        control.warn(
            f"The plan of `{options.method}` costs more than standing still, so the resources stand still. "
            "Use method `auto`, which plans whole flights."
        )
    busy = busy_periods(instance, tracks, assignment)
    spare = np.asarray(~busy.any(axis=0))
    # In the annealing, resources that have yet to split fly together.
    tracks = rest_idle(instance, tracks, busy | ~spare if options.method in ANNEALING else busy)
    return Outcome(instance.plan(tracks, spare), metrics)


def _standing_plan(problem: TrackingProblem, start: TrackingPlan | None, control: Control) -> TrackingPlan:
    if control.should_stop():
        control.warn("The solve ended before the resources were given anything to follow. Raise `time_limit`.")
    rows = np.linspace(0, len(problem.sensors) - 1, problem.resources).astype(np.int64)
    places = problem.positions(problem.sensors, 0)[rows] if problem.origins is None else problem.origins
    return written(problem, start, np.broadcast_to(places, (problem.periods, problem.resources, 3)))


def _offer_standing(instance: Instance, control: Control) -> float:
    """The first plan, and its objective: no resource moves from its initial position or the sensors' first centre."""
    (periods, count, _), first, places = instance.shape, instance.first_occupied, instance.origins
    if places is None:
        places = instance.weights_in(first)[None] @ instance.sensors[first, :, : instance.axes]
    tracks = np.repeat(places[None], periods, axis=0)
    cost = float(instance.assign(tracks, control).costs.mean())
    instance.offer(control, cost, np.broadcast_to(tracks, (periods, count, instance.axes)))
    return instance.objective(cost)


def warm_up() -> None:
    sensors = [{"x": x, "y": 0, "velocity": [0, x]} for x in (0, 1, 5)]
    problem = TrackingProblem.model_validate({"sensors": sensors, "resources": 2, "periods": 3, "max_speed": 1})
    for method in ("auto", "annealing", "frame-by-frame"):
        options = TrackingOptions.model_validate({"method": method, "time_limit": 1e6, "max_iterations": 2})
        solve(problem, options, RunControl(options, "min"), None)
    # Only some courses of a solve call these from Python.
    warm_up_relocation()
    warm_up_placement()
    rows, one = np.zeros((1, 2)), np.ones(1)
    moments_of(SensorMotion(rows, rows, one, np.zeros(1, dtype=np.int64)), 0.0, rows, Gibbs(one, 1.0, 1.0))
