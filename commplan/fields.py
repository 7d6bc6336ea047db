"""Fields of a request by their dotted names, as `--set` and sweeps write them."""

import re
from itertools import pairwise
from typing import Any

from commplan.errors import InputError, shown
from commplan.planner import AnyPlanner


def full_path(planner: AnyPlanner, field: str) -> list[str]:
    """From the top of the request: a bare name is the problem's, or else an option's."""
    path = field.split(".")
    if path[0] in planner.request_model.model_fields:
        return path
    is_option = path[0] in planner.options.model_fields and path[0] not in planner.problem.model_fields
    return ["options" if is_option else "problem", *path]


def assign(request: dict[str, Any], path: list[str], value: object) -> None:
    """A number in the path picks an item of a list, counting from 0.

    The objects and lists on the way are copied, so a shallow copy of a request can be changed alone.
    """
    holder: Any = request
    for depth, (name, following) in enumerate(pairwise(path), start=1):
        key: Any = int(name) if isinstance(holder, list) else name
        inner = holder[key] if isinstance(holder, list) else holder.get(key)
        holder[key] = _copy_that_has(inner, following, path[:depth])
        holder = holder[key]
    holder[int(path[-1]) if isinstance(holder, list) else path[-1]] = value


def is_index(step: str) -> bool:
    return re.fullmatch(r"0|[1-9][0-9]{0,8}", step) is not None


def _copy_that_has(given: object, step: str, path: list[str]) -> dict[str, Any] | list[Any]:
    """`given` is at `path`, and `step` is to be set in it."""
    pointer, name = "/" + "/".join(path), shown(".".join(path).removeprefix("problem."))
    if isinstance(given, dict) or (given is None and not is_index(step)):
        return dict(given or {})
    if given is None:
        raise InputError(pointer, f"The request has no {name}, so there is no item {step}. Give the list first.")
    if not isinstance(given, list | tuple):
        raise InputError(pointer, f"This is not an object or a list, so it has no field {shown(step)}.")
    if is_index(step) and int(step) < len(given):
        return list(given)
    if not given:
        raise InputError(pointer, f"The list {name} is empty, so it has no item {shown(step)}. Give its items first.")
    choice = "Its only item is number 0" if len(given) == 1 else f"Its items are numbered 0 to {len(given) - 1}"
    raise InputError(pointer, f"The list {name} has no item {shown(step)}. {choice}. Put that number after its name.")


def merged(target: Any, patch: Any) -> Any:
    """Under a JSON merge patch (RFC 7396): objects merge, null removes a field, and all else replaces."""
    if not isinstance(patch, dict):
        return patch
    fields = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if value is None:
            fields.pop(name, None)
        else:
            fields[name] = merged(fields.get(name), value)
    return fields
