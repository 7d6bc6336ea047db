"""Runs the chosen method of `transmission`."""

import numpy as np

from commplan.planners.transmission.bounds.hadamard import diagonal_bound
from commplan.planners.transmission.bounds.interlacing import prove_by_interlacing
from commplan.planners.transmission.bounds.trace import gain_bounds
from commplan.planners.transmission.fusion.pivoting import choose_states
from commplan.planners.transmission.fusion.weights import fit_families
from commplan.planners.transmission.instance import Instance, flattened
from commplan.planners.transmission.methods.auto.stages import solve_auto
from commplan.planners.transmission.methods.best_submatrix import send_best_submatrix
from commplan.planners.transmission.methods.fptas import solve_fptas
from commplan.planners.transmission.methods.knapsack import solve_knapsack
from commplan.planners.transmission.methods.largest_blocks import send_largest_blocks
from commplan.planners.transmission.methods.one_submatrix import send_one_submatrix
from commplan.planners.transmission.methods.submatrices import solve_submatrices
from commplan.planners.transmission.schema import TransmissionOptions, TransmissionPlan, TransmissionProblem
from commplan.solving.control import Outcome, RunControl


def solve(
    problem: TransmissionProblem,
    options: TransmissionOptions,
    control: RunControl[TransmissionPlan],
    start: TransmissionPlan | None,
) -> Outcome[TransmissionPlan]:
    control.prove(diagonal_bound(problem))
    control.offer(0.0, lambda: TransmissionPlan(messages=[]))
    if options.method not in ("auto", "submatrices") and (options.seed or options.max_iterations):
        control.warn(
            f"`{options.method}` makes one pass and no random choices, so `seed` and `max_iterations` were not used."
        )
    instance = Instance(problem, control)
    if start is not None:
        instance.resume(start)
    control.phase = options.method
    match options.method:
        case "auto":
            solve_auto(instance, options)
        case "knapsack":
            solve_knapsack(instance)
        case "fptas":
            solve_fptas(instance, options.epsilon)
        case "submatrices":
            solve_submatrices(instance, options.large_candidates, options.small_candidates)
        case "largest-blocks":
            send_largest_blocks(instance)
        case "one-submatrix":
            send_one_submatrix(instance)
        case "best-submatrix":
            send_best_submatrix(instance)
    if options.method != "auto" and not control.gap_closed():
        prove_by_interlacing(instance, instance.stacks)
    assert control.best is not None
    return Outcome(control.best.build())


def warm_up() -> None:
    stop = np.zeros(1, dtype=np.uint8)
    fit_families(np.eye(2), np.eye(2), flattened([((0,),)]), np.full(1, 0.5), 0.0, stop)
    gain_bounds(np.eye(2), np.eye(2), np.zeros((1, 1), dtype=np.int64), stop)
    choose_states(np.eye(2), np.eye(2), np.zeros(2, dtype=bool), 1, 1, stop)
