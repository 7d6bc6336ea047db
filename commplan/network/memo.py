"""Keeps what is worked out from a problem, so that its checks, its solver and its evaluator do that work once."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from commplan.schema.problem import Problem

Asked = TypeVar("Asked", bound=Problem)
Built = TypeVar("Built")


def once_per_problem(build: Callable[[Asked], Built]) -> Callable[[Asked], Built]:
    """The result lives as long as its problem. A copy of the problem may have other sites, so it gets its own."""
    key = f"{build.__module__}.{build.__qualname__}"

    @wraps(build)
    def kept(problem: Asked) -> Built:
        if vars(problem).get(key, (None,))[0] is not problem:
            vars(problem)[key] = problem, build(problem)
        built: Built = vars(problem)[key][1]
        return built

    return kept
