"""Plans communication networks. The names in `__all__` are the public interface; everything else may change."""

from commplan.errors import InputError, NoPlanError, SolveError
from commplan.library import evaluate, example, solve
from commplan.results import Evaluation, Result
from commplan.run import Progress

__all__ = [
    "Evaluation",
    "InputError",
    "NoPlanError",
    "Progress",
    "Result",
    "SolveError",
    "evaluate",
    "example",
    "solve",
]
