"""What `transmission` refuses at submit."""

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.errors import InputError
from commplan.planners.transmission.fusion.groups import (
    LEAST_EIGENVALUE,
    LEAST_INFORMATION,
    blocks,
    symmetric,
    unit_scale,
)
from commplan.planners.transmission.packing.families import families_at_most, submatrix_work
from commplan.planners.transmission.schema import TransmissionOptions, TransmissionProblem
from commplan.schema.limits import Limit, Limits

LIMITS = {
    "states": Limit(5000, "the number of states", "Split the map into regions."),
    "group_work": Limit(
        1e9,
        "the sum of the cubed sizes of the groups of correlated states",
        "Split the map, or write zeros where states are independent.",
    ),
    "choices": Limit(1e6, "the number of ways to send the groups", "Use `auto`, which searches in large groups."),
    "fptas_table": Limit(1e9, "2 × groups × messages that fit / `epsilon`", "Raise `epsilon`, or use `knapsack`."),
    "submatrix_work": Limit(
        1e9, "the sum of (states + 3)³ over the submatrices to try", "Use `auto`, or `one-submatrix` as a baseline."
    ),
    "small_candidates": Limit(200, "`small_candidates`", "Lower it, and raise `large_candidates` instead."),
}
ASYMMETRY = 1e-8


def check_size(problem: TransmissionProblem, limits: Limits) -> None:
    """Also checks the matrices themselves: no plan can be scored without that, and its work needs the limits."""
    limits.require("states", len(problem.sender), "/problem/sender")
    limits.require("group_work", int((problem.grouping.sizes**3).sum()), "/problem/sender")
    for name, matrix in (("sender", problem.sender), ("receiver", problem.receiver)):
        pointer = f"/problem/{name}"
        _require_positive_diagonal(matrix, pointer)
        for _, states in problem.grouping.stacks:
            stack = blocks(matrix, states)
            scaled = stack / unit_scale(stack)
            _require_symmetric(matrix, scaled, states, pointer)
            _require_definite(symmetric(scaled), states, pointer)


def check_solvable(problem: TransmissionProblem, options: TransmissionOptions, limits: Limits) -> None:
    limits.require("small_candidates", options.small_candidates, "/options/small_candidates")
    if options.method in ("knapsack", "fptas"):
        stacks = problem.grouping.stacks
        choices = sum(len(groups) * families_at_most(states.shape[1], problem.budget) for groups, states in stacks)
        limits.require("choices", choices, "/options/method")
    if options.method == "best-submatrix":
        limits.require("submatrix_work", submatrix_work(problem.grouping, problem.budget), "/options/method")
    if options.method == "fptas":
        groups = len(problem.grouping.sizes)
        table = 2 * groups * max(1, min(groups, problem.budget // 2)) / options.epsilon
        limits.require("fptas_table", table, "/options/epsilon")


def _require_positive_diagonal(matrix: Floats, pointer: str) -> None:
    state = int(matrix.diagonal().argmin())
    entry = float(matrix[state, state])
    if entry < LEAST_INFORMATION:
        detail = (
            f"The matrix is not positive definite: this diagonal entry is {entry:g}. "
            "Give every state positive information; a small prior will do for one that is unknown."
            if entry <= 0
            else f"This diagonal entry is {entry:g} and the least is {LEAST_INFORMATION:g}. Use a larger unit."
        )
        raise InputError(f"{pointer}/{state}/{state}", detail)


def _require_symmetric(matrix: Floats, scaled: Floats, states: Ints, pointer: str) -> None:
    skew = abs(scaled - scaled.swapaxes(1, 2))
    if skew.max() > ASYMMETRY:
        group, first, second = np.unravel_index(skew.argmax(), skew.shape)
        row, column = states[group, first], states[group, second]
        detail = (
            f"The matrix is not symmetric: entry [{row}][{column}] is {matrix[row, column]:.12g} and entry "
            f"[{column}][{row}] is {matrix[column, row]:.12g}. Correct one, or average the matrix with its transpose."
        )
        raise InputError(f"{pointer}/{row}/{column}", detail)


def _require_definite(scaled: Floats, states: Ints, pointer: str) -> None:
    try:
        np.linalg.cholesky(scaled - LEAST_EIGENVALUE * np.eye(states.shape[1]))
    except np.linalg.LinAlgError:
        least = np.linalg.eigvalsh(scaled)[:, 0]
        group = int(least.argmin())
        members = ", ".join(map(str, states[group, :5])) + (", …" if states.shape[1] > 5 else "")
        reason = "has a negative eigenvalue" if least[group] < -LEAST_EIGENVALUE else "is singular, or nearly so"
        detail = (
            f"The matrix is not positive definite: its block on states {members} {reason} (its least eigenvalue is "
            f"{least[group]:.3g}, with the diagonal scaled to 1). Check the off-diagonal entries, or add a small "
            "prior to the diagonal."
        )
        raise InputError(pointer, detail) from None
