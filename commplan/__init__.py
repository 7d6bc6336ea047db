"""Plans communication networks. The names in `__all__` are the public interface; everything else may change."""

import importlib
import sys
from typing import TYPE_CHECKING

from commplan.errors import InputError, NoPlanError, SolveError
from commplan.moved import MovedModules

if TYPE_CHECKING:
    from commplan.client import Client, ServiceError
    from commplan.jobs import Job
    from commplan.library import calibrate, evaluate, example, links, solve
    from commplan.radio.equipment.budget import presets
    from commplan.results import Evaluation, Result
    from commplan.run import Progress
    from commplan.sweeps.schema import Sweep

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
    "Sweep",
    "calibrate",
    "evaluate",
    "example",
    "links",
    "presets",
    "solve",
]

sys.meta_path.append(MovedModules())

# Loaded on first use: the supervisor and the Celery processes start sooner without numpy.
_MODULES = {
    "client": ("Client", "ServiceError"),
    "jobs": ("Job",),
    "library": ("calibrate", "evaluate", "example", "links", "solve"),
    "radio.equipment.budget": ("presets",),
    "results": ("Evaluation", "Result"),
    "run": ("Progress",),
    "sweeps.schema": ("Sweep",),
}

if not TYPE_CHECKING:

    def __getattr__(name):
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"commplan.{module}"), name)
        raise AttributeError(f"module 'commplan' has no attribute {name!r}")
