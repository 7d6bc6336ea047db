"""Plans communication networks. The names in `__all__` are the public interface; everything else may change."""

import importlib
from typing import TYPE_CHECKING

from commplan.errors import InputError, NoPlanError, SolveError

if TYPE_CHECKING:
    from commplan.client import Client, ServiceError
    from commplan.jobs import Job
    from commplan.library import evaluate, example, solve
    from commplan.results import Evaluation, Result
    from commplan.run import Progress

__all__ = [
    "Client",
    "Evaluation",
    "InputError",
    "Job",
    "NoPlanError",
    "Progress",
    "Result",
    "ServiceError",
    "SolveError",
    "evaluate",
    "example",
    "solve",
]

# Loaded on first use: the supervisor and the Celery processes start sooner without numpy.
_HOMES = {
    "client": ("Client", "ServiceError"),
    "jobs": ("Job",),
    "library": ("evaluate", "example", "solve"),
    "results": ("Evaluation", "Result"),
    "run": ("Progress",),
}

if not TYPE_CHECKING:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"commplan.{home}"), name)
        raise AttributeError(f"module 'commplan' has no attribute {name!r}")
