"""Loads a planner's solver. Only processes that solve come here, so the API never loads numba or HiGHS."""

import importlib
from functools import cache
from typing import Any, Protocol, cast

from commplan.registry import solver_of
from commplan.solving.control import Outcome, RunControl

LINK_MODELS = "commplan.radio.warm_up"
LINK_FIELDS = ("link_budget", "terrain")
"""A problem with one of these needs the link models."""


class Solver(Protocol):
    """A planner's `solve.py`."""

    def solve(self, problem: Any, options: Any, control: RunControl[Any], start: Any | None) -> Outcome[Any]: ...

    def warm_up(self) -> None:
        """Call every kernel that Python calls, once, on tiny input, so that no job waits for the compiler.

        Not those of terrain and propagation, which `load_link_models` loads for the problems that need them.
        """


@cache
def load_solver(planner: str) -> Solver:
    """Imported, and compiled if the cache does not have it."""
    from commplan.solving.kernels import compiling

    solver = cast(Solver, importlib.import_module(solver_of(planner)))
    with compiling(solver_of(planner)):
        solver.warm_up()
    return solver


def needs_link_models(problem: object) -> bool:
    return any(getattr(problem, field, None) is not None for field in LINK_FIELDS)


@cache
def load_link_models() -> None:
    """The kernels of terrain and propagation, compiled if the cache does not have them."""
    importlib.import_module(LINK_MODELS).warm_up()
