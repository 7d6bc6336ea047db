"""The work of `commplan links`: a request from its flags, checked here or through a service, and a summary."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from app.cli.compiling import compile_first
from app.cli.request import json_object, link_budget_in, points_in, split, value_of, with_paths
from commplan.client import Client
from commplan.errors import InputError, shown
from commplan.fields import assign
from commplan.points.grid_reference import is_mgrs
from commplan.radio.audit.check import check_pairs, check_plan
from commplan.radio.audit.schema import MOST_LINKS, Antenna, LinkEnd, LinksReport, LinksRequest
from commplan.radio.equipment.budget import LinkBudget
from commplan.registry import planner_named
from commplan.schema.validation import validated
from commplan.terrain.catalogue import using
from workers.store.queues import LINKS

MOST_SUMMARIZED = 10


def build_links_request(
    path: Path | None,
    origins: list[str],
    targets: list[str],
    flags: dict[str, Any],
    assignments: list[str],
    reading: list[str],
) -> dict[str, Any]:
    body = {} if path is None else json_object(path)
    options = [split("--read", assignment) for assignment in reading]
    files = [end for end, texts in (("from", origins), ("to", targets)) if any(map(os.path.exists, texts))]
    for option, _ in options:
        if not files or option.rpartition(".")[0] not in ("", *files):
            raise InputError(
                "", f"--read {shown(option)} belongs to no file. Name the file to read with --from or --to."
            )
    if origins or targets:
        nodes, sensors = link_ends("--from", origins, options), link_ends("--to", targets, options)
        if not 0 < len(nodes) * len(sensors) <= MOST_LINKS:
            raise InputError("", f"Give both --from and --to, for at most {MOST_LINKS:,} pairs.")
        body["pairs"] = [{"from": node, "to": sensor} for node in nodes for sensor in sensors]
    return with_fields(body, flags, assignments)


def with_fields(body: dict[str, Any], flags: dict[str, Any], assignments: list[str]) -> dict[str, Any]:
    """A field of the link budget needs no `link_budget.` before it."""
    fields = [(name, value) for name, value in flags.items() if value]
    for name, text in (split("--set", assignment) for assignment in assignments):
        from_file = name == "link_budget" and text.startswith("@")
        fields.append((name, link_budget_in(Path(text[1:])) if from_file else value_of(text)))
    for name, value in sorted(fields, key=lambda field: field[0] != "link_budget"):
        steps = name.split(".")
        assign(body, ["link_budget", *steps] if steps[0] in LinkBudget.model_fields else steps, value)
    return body


def link_ends(flag: str, texts: list[str], options: Sequence[tuple[str, str]] = ()) -> list[dict[str, Any]]:
    ends = []
    for text in texts:
        if os.path.exists(text):  # noqa: PTH110 - pathlib raises for a name that is too long
            points = points_in(Path(text), flag.lstrip("-"), [("fills", "links"), *options])
            if not all("lat" in point for point in points):
                raise InputError("", f"{text}: links need points that stand still, with lat and lon.")
            ends += [{name: point[name] for name in LinkEnd.__annotations__ if name in point} for point in points]
            continue
        if is_mgrs(text):
            ends.append({"mgrs": text})
            continue
        try:
            lat, lon = map(float, text.split(","))
        except ValueError:
            raise InputError("", f"{flag} takes LAT,LON in degrees, MGRS or a file; got {shown(text)}.") from None
        ends.append({"lat": lat, "lon": lon})
    return ends


def check_here(body: dict[str, Any], solved: tuple[Path, Path] | None) -> LinksReport:
    if body.get("job") is not None:
        raise InputError("/job", "Jobs are kept by a service. Add --url, or give the plan as --solved REQUEST RESULT.")
    request = validated(LinksRequest, body | {"job": "in files"} if solved else body)
    compile_first([LINKS])
    if solved is None:
        return check_pairs(request)
    given, result = map(json_object, solved)
    if not isinstance(result.get("planner"), str):
        raise InputError("", f"{solved[1]} is not a result. Give the request first, then what `solve` printed as JSON.")
    planner = planner_named(result["planner"])
    read = planner.read_evaluation({"problem": given.get("problem"), "plan": result.get("plan")})
    return check_plan(request, planner, read.problem, read.plan)


def check_through(client: Client, body: dict[str, Any]) -> LinksReport:
    with using(lambda _names: []):  # only the service knows its terrain
        validated(LinksRequest, body)
    return client.links(**with_paths(body))


def summary(report: LinksReport) -> Iterator[str]:
    """The warnings, the weakest links, and a count."""
    yield from (f"warning: {warning}" for warning in report.warnings)
    weakest = sorted(report.links, key=lambda link: float("-inf") if link.margin_db is None else link.margin_db)
    for link in weakest[:MOST_SUMMARIZED]:
        no_link = "failed when it was measured" if link.measured else "no line of sight"
        margin = no_link if link.margin_db is None else f"margin {link.margin_db:.1f} dB"
        chance = (
            "" if link.probability is None else f", {min(link.probability, 1 if link.measured else 0.99):.0%} likely"
        )
        needed = None if link.holds else link.antenna_height_needed
        cure = "" if needed is None else f"; holds with the first antenna at {needed:g} m"
        yield f"{_label(link.from_)} → {_label(link.to)}: {link.distance / 1000:.2f} km, {margin}{chance}{cure}"
    yield f"{sum(link.holds for link in report.links):,} of {len(report.links):,} links hold"


def _label(end: Antenna) -> str:
    return shown(end.id) if end.id else f"{end.lat:.5f},{end.lon:.5f}"
