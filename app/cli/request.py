"""Builds a request from a file and the command line's flags."""

import json
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from commplan.errors import InputError, shown
from commplan.fields import assign, full_path, is_index
from commplan.files import (
    AreaFile,
    AreaOptions,
    LineOptions,
    LinesFile,
    MeasurementOptions,
    MeasurementsFile,
    PointsFile,
    ReadOptions,
    read_area,
    read_lines,
    read_measurements,
    read_points,
)
from commplan.planner import AnyPlanner
from commplan.schema.unknown_fields import schemas_at
from commplan.schema.validation import parse_json, validated
from commplan.terrain.catalogue import is_id
from commplan.terrain.demo import DEMO


class _Reader(NamedTuple):
    read: Callable[[bytes, Any], PointsFile | AreaFile | LinesFile | MeasurementsFile]
    options: type[BaseModel]
    member: str
    """Of the reader's answer, the one that is the field's value."""


_POINTS = _Reader(read_points, ReadOptions, "points")
_LOG = _Reader(read_measurements, MeasurementOptions, "measurements")
_BY_MARK = {"x-area": _Reader(read_area, AreaOptions, "area"), "x-lines": _Reader(read_lines, LineOptions, "lines")}

_IN_JSON = ("link_budget", "initial_plan")
"""Fields that come from a JSON file as they are, or from a result that has them."""


def build_request(
    planner: AnyPlanner,
    path: Path | None,
    sensors: Path | None,
    terrain: list[str],
    assignments: list[str],
    reading: list[str],
    land_cover: list[str] | None = None,
) -> dict[str, Any]:
    request = {} if path is None else json_object(path, f" `commplan example {planner.name}` prints one.")
    request.setdefault("problem", {})
    for name, files in (("terrain", terrain), ("land_cover", land_cover)):
        if files:
            assign(request, ["problem", name], files)
    fields = [split("--set", assignment) for assignment in assignments]
    if sensors is not None:
        fields.insert(0, ("sensors", f"@{sensors}"))
    options = [split("--read", assignment) for assignment in reading]
    files = [field for field, text in fields if text.startswith("@") and not field.endswith(_IN_JSON)]
    for option, _ in options:
        if not files or ("." in option and option.rpartition(".")[0] not in files):
            raise InputError(
                "",
                f"--read {shown(option)} belongs to no file. Name the file to read with --sensors or --set "
                "FIELD=@FILE.",
            )
    readers = {field: _reader_for(planner, field) for field in files}
    # An option that names no field is meant for the points, if there are any.
    for_others = [option for option in options if "." in option[0] or _POINTS not in readers.values()]
    for field, text in fields:
        if text.startswith("@") and field.removeprefix("problem.") == "link_budget":
            value = link_budget_in(Path(text[1:]))
        elif text.startswith("@") and field == "initial_plan":
            document = json_object(Path(text[1:]))
            value = document.get("plan", document)
        elif text.startswith("@"):
            own = _fills(planner, field) + (options if readers[field] is _POINTS else for_others)
            value = _read(readers[field], Path(text[1:]), field, own)
        else:
            value = value_of(text)
        assign(request, full_path(planner, field), value)
    return request


def json_object(path: Path, cure: str = "") -> dict[str, Any]:
    document = parse_json(as_utf8(content_of(path)))
    if not isinstance(document, dict):
        raise InputError("", f"{path} must hold one JSON object.{cure}")
    return document


def link_budget_in(path: Path) -> Any:
    """A file with a link budget, or with a request or a calibration's report that has one."""
    document = json_object(path)
    return document.get("link_budget", document)


def with_paths(holder: dict[str, Any]) -> dict[str, Any]:
    """With each name in its `terrain` and `land_cover` that is no id as a path, which the client uploads."""

    def marked(name: object) -> object:
        return Path(name) if isinstance(name, str) and name not in ("auto", DEMO, "") and not is_id(name) else name

    given = {field: holder[field] for field in ("terrain", "land_cover") if field in holder}
    return holder | {
        field: list(map(marked, names)) if isinstance(names, list) else marked(names) for field, names in given.items()
    }


def content_of(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as fault:
        raise InputError("", f"Cannot read {path}: {fault.strerror}.") from None


def as_utf8(content: bytes) -> bytes:
    """PowerShell's `>` and Notepad's "Unicode" write UTF-16."""
    try:
        return content.decode(json.detect_encoding(content)).encode()
    except UnicodeError:
        return content  # the parser says where it is broken


def split(flag: str, assignment: str) -> tuple[str, str]:
    name, equals, text = assignment.partition("=")
    if not equals or not name:
        raise InputError("", f"{flag} takes NAME=VALUE; got {shown(assignment)}.")
    return name, text


def value_of(text: str) -> object:
    try:
        return parse_json(text.encode(errors="replace"))
    except InputError:
        return text


def points_in(path: Path, field: str, options: list[tuple[str, str]]) -> Any:
    return _read(_POINTS, path, field, options)


def measurements_in(path: Path, content: bytes, options: list[tuple[str, str]]) -> Any:
    return _read(_LOG, path, "measurements", options, content)


def _read(reader: _Reader, path: Path, field: str, options: list[tuple[str, str]], content: bytes | None = None) -> Any:
    """`--read id=name` applies to every file, and `--read sites.id=name`, which outranks it, to one."""
    parted = [(*name.rpartition(".")[::2], text) for name, text in options]
    mine = {name: text for scope in ("", field) for owner, name, text in parted if owner == scope}
    content = content_of(path) if content is None else content

    def hint(option: str, scoped: bool) -> str:
        flag = f"--read {field}.{option}" if scoped else f"--read {option}"
        return f" (On the command line: {flag}=…)" if option in reader.options.model_fields else ""

    try:
        read = reader.read(content, validated(reader.options, mine))
    except InputError as fault:
        pointer, detail = fault.errors[0]
        raise InputError("", f"{path}: {detail}{hint(pointer[1:], reader not in (_POINTS, _LOG))}") from None
    for warning in read.warnings:
        to_set = re.search(r"\b[Ss]et `(\w+)`", warning)
        print(f"warning: {path}: {warning}{hint(to_set[1], reader is not _LOG) if to_set else ''}", file=sys.stderr)
    return read.model_dump(mode="json")[reader.member]


def _reader_for(planner: AnyPlanner, field: str) -> _Reader:
    return next((reader for mark, reader in _BY_MARK.items() if _is_marked(planner, field, mark)), _POINTS)


def _fills(planner: AnyPlanner, field: str) -> list[tuple[str, str]]:
    """The option that tells the reader which fields the file's columns may fill."""
    section, *path = full_path(planner, field)
    takes_columns = section == "problem" and any(_is_marked(planner, field, mark) for mark in ("x-points", "x-area"))
    return [("fills", ".".join([planner.name, *path]))] if takes_columns else []


def _is_marked(planner: AnyPlanner, field: str, mark: str) -> bool:
    path = [int(step) if is_index(step) else step for step in full_path(planner, field)]
    return any(mark in schema for schema in schemas_at(planner.request_model, path))
