"""What can go wrong with a request, a plan or a solve."""

import logging
from collections.abc import Callable, Iterable
from typing import NamedTuple


class FieldError(NamedTuple):
    pointer: str
    """JSON pointer to the field at fault, such as `/problem/sensors/3/x`."""
    detail: str
    """The cause and the cure."""


class InputError(ValueError):
    """Input that cannot be used. Inside a schema validator, the pointer is relative to the value in hand."""

    def __init__(self, pointer: str, detail: str, more: Iterable[FieldError] = ()) -> None:
        self.errors = [FieldError(pointer, detail), *more]
        super().__init__(pointer, detail, self.errors[1:])

    def __str__(self) -> str:
        return "\n".join(f"{pointer}: {detail}" if pointer else detail for pointer, detail in self.errors)


class SolveError(RuntimeError):
    """A solve ended without a plan that can be trusted."""


class NoPlanError(SolveError):
    """No plan that keeps the problem's hard limits was found. The message names the limit and the cure."""


class BrokenPlanError(Exception):
    """A plan cannot be scored at all: it names an unknown id, say. Evaluators raise it; callers see a violation."""


def shown(value: object, longest: int = 60) -> str:
    """A user's text for a message: quoted, escaped and short."""
    text = repr(value)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def some(names: Iterable[str], most: int = 5) -> str:
    """The first few of a list of ids, for a message."""
    listed = list(names)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(shown, listed[:most])) + rest


Warn = Callable[[str], None]


def log_warning(text: str) -> None:
    """Unless a program has set up logging, this goes to stderr."""
    logging.getLogger("commplan").warning("%s", text)
