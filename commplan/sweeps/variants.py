"""The requests that a sweep stands for."""

import json
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from pydantic_core import to_json

from commplan.errors import FieldError, InputError, shown
from commplan.exports.text import shortened
from commplan.fields import assign, full_path
from commplan.planner import AnyPlanner
from commplan.sweeps.schema import SweepRequest

Checked = TypeVar("Checked")
LONGEST_VALUE = 2000
"""Bytes of JSON."""
_LONGEST_LABEL, _LONGEST_NAME = 60, 200


def text_of(value: object) -> str:
    """As `--set` takes it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def summarised(value: object, index: int) -> object:
    """The value, or words for it if it is too large for a table. `index` is its place among the values."""
    if not isinstance(value, str | list | dict) or len(to_json(value)) <= LONGEST_VALUE:
        return value
    kind, part = {str: ("text", "character"), list: ("list", "item"), dict: ("object", "field")}[type(value)]
    return f"#{index + 1}: {kind} of {len(value):,} {part}{'s' * (len(value) > 1)}"


def variant(planner: AnyPlanner, sweep: SweepRequest, value: object) -> dict[str, Any]:
    """The request for one value. It shares all else with the sweep."""
    label = shortened(f"{sweep.vary.field}={text_of(value)}", _LONGEST_LABEL)
    name = f"{shortened(sweep.name, _LONGEST_NAME - len(label) - 2)}, {label}" if sweep.name else label
    body: dict[str, Any] = {"problem": sweep.problem, "options": sweep.options, "name": name}
    if sweep.initial_plan is not None:
        body["initial_plan"] = sweep.initial_plan
    if sweep.labels:
        body["labels"] = sweep.labels
    assign(body, full_path(planner, sweep.vary.field), value)
    return body


def checked_variants(
    planner: AnyPlanner, sweep: SweepRequest, check: Callable[[dict[str, Any]], Checked]
) -> Iterator[Checked]:
    """What `check` makes of each value's request. A refusal points into the sweep, and names the value."""
    path = full_path(planner, sweep.vary.field)
    varied = "".join("/" + step.replace("~", "~0").replace("/", "~1") for step in path)
    for index, value in enumerate(sweep.vary.values):
        try:
            body = variant(planner, sweep, value)
        except InputError as fault:
            raise InputError("/vary/field", str(fault)) from None
        try:
            yield check(body)
        except InputError as fault:
            given = f"With {shown(sweep.vary.field)} at {shown(value)}: "
            first, *more = (_in_the_sweep(error, varied, index, given) for error in fault.errors)
            raise InputError(*first, more) from None


def _in_the_sweep(error: FieldError, varied: str, index: int, given: str) -> FieldError:
    pointer, detail = error
    if f"{varied}/".startswith(f"{pointer}/") and detail.startswith("Unknown field"):
        return FieldError("/vary/field", detail)
    if f"{pointer}/".startswith(f"{varied}/"):
        return FieldError(f"/vary/values/{index}{pointer.removeprefix(varied)}", detail)
    return FieldError(pointer, given + detail)
