"""What to say of a field that the schema does not have: a close name, or the planners that have it."""

import difflib
import importlib
import pkgutil
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

from pydantic import BaseModel

from commplan.errors import shown

Path = list[str | int]
Schema = dict[str, Any]
CLOSE = 0.75
"""As `difflib` measures it: one wrong letter in four. `capacity` and `velocity` score 0.5."""
_OTHER_WORDS = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon", "altitude": "alt", "time": "t"}
_SECTIONS = ("problem", "options")


def explain_unknown(name: str, model: type[BaseModel], path: Path) -> str:
    """`path` leads to the object that has the field."""
    known = list(dict.fromkeys(field for schema in schemas_at(model, path) for field in schema.get("properties", {})))
    if name in ("velocity", "track") and "lat" in known:
        return f"These points must stand still, so `{name}` cannot be used. Remove it and give one position."
    guess = "".join(f" Did you mean `{near}`?" for near in _close_names(name[:100], known)[:1])
    if path and path[0] in _SECTIONS and (homes := _homes(name, path)):
        return f"Unknown field {shown(name)}. It belongs to {homes}.{guess or ' Remove it here.'}"
    listing = f"; the fields here are {', '.join(known)}." if known else "."
    return f"Unknown field {shown(name)}.{guess or ' Remove it' + listing}"


def _close_names(name: str, known: list[str]) -> list[str]:
    name = name.lower()
    close = [option for option in known if option == _OTHER_WORDS.get(name)]
    close += difflib.get_close_matches(name, known, n=1, cutoff=CLOSE)
    close += [option for option in known if sorted(option) == sorted(name)]
    return close + [option for option in known if len(name) > 3 and option.startswith(name)]


def _homes(name: str, path: Path) -> str:
    """Where planners have the field: at the same path if any do."""
    places = _places_by_name().get(name, {})
    here = tuple(step for step in path if isinstance(step, str))
    chosen = {here: places[here]} if here in places else places
    return ", and to ".join(
        f"`{'.'.join(place)}` in {', '.join(f'`{planner}`' for planner in planners)}"
        for place, planners in list(chosen.items())[:3]
    )


@cache
def installed_planners() -> dict[str, Any]:
    """By name. They are looked up as they lie, since their registry is built on this package."""
    package = importlib.import_module("commplan.planners")
    modules = pkgutil.iter_modules(package.__path__, "commplan.planners.")
    planners = (getattr(importlib.import_module(module.name), "PLANNER", None) for module in modules)
    return {planner.name: planner for planner in planners if planner is not None}


@cache
def _places_by_name() -> dict[str, dict[tuple[str, ...], list[str]]]:
    places: dict[str, dict[tuple[str, ...], list[str]]] = defaultdict(lambda: defaultdict(list))
    for planner in installed_planners().values():
        for section in _SECTIONS:
            root = _json_schema(getattr(planner, section))
            for *place, name in dict.fromkeys(_fields(root, root, (section,))):
                places[name][tuple(place)].append(planner.name)
    return dict(places)


def _fields(root: Schema, schema: object, place: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    for option in alternatives(root, schema):
        yield from _fields(root, option.get("items"), place)
        for name, inner in option.get("properties", {}).items() if len(place) < 4 else ():
            yield (*place, name)
            yield from _fields(root, inner, (*place, name))


@cache
def _json_schema(model: type[BaseModel]) -> Schema:
    return model.model_json_schema()


def alternatives(root: Schema, schema: object) -> Iterator[Schema]:
    """A part of the JSON schema `root`, and all that it refers to or offers a choice of."""
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        yield from alternatives(root, root["$defs"][schema["$ref"].rpartition("/")[2]])
    for option in schema.get("anyOf", []) + schema.get("oneOf", []):
        yield from alternatives(root, option)
    yield schema


def schemas_at(model: type[BaseModel], path: Path) -> list[Schema]:
    """The JSON schemas that the value at `path` may have."""
    root = _json_schema(model)
    schemas = list(alternatives(root, root))
    for step in path:
        inner = (s.get("items") if isinstance(step, int) else s.get("properties", {}).get(step) for s in schemas)
        schemas = [option for schema in inner for option in alternatives(root, schema)]
    return schemas
