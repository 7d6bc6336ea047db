"""The work of `commplan calibrate`: a request from a log and flags, fitted here or through a service, and a summary."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from app.cli.compiling import compile_first
from app.cli.links_request import link_ends, with_fields
from app.cli.request import as_utf8, content_of, measurements_in, split, with_paths
from commplan.client import Client
from commplan.errors import InputError
from commplan.radio.calibration.calibrate import calibrate
from commplan.radio.calibration.schema import CalibrationReport, CalibrationRequest
from commplan.schema.validation import parse_json, validated
from commplan.terrain.catalogue import using
from workers.store.queues import LINKS


def build_calibration(
    path: Path, stations: list[str], reading: list[str], flags: dict[str, Any], assignments: list[str]
) -> dict[str, Any]:
    content, options = content_of(path), [split("--read", assignment) for assignment in reading]
    if stations:
        options.append(("stations", ";".join(map(_written, stations))))
    body = _as_request(content)
    if body is None:
        body = {"measurements": measurements_in(path, content, options)}
    elif options:
        raise InputError("", f"{path} is a request, but --station and --read apply only to a log. Remove those flags.")
    if "link_budget" not in with_fields(body, flags, assignments):
        raise InputError("", "Say which radios were tested, with --preset or --set link_budget=@FILE.")
    return body


def _as_request(content: bytes) -> dict[str, Any] | None:
    with suppress(InputError):
        document = parse_json(as_utf8(content))
        if isinstance(document, dict) and document.keys() & {"link_budget", "measurements"}:
            return document
    return None


def _written(station: str) -> str:
    """As the read option `stations` has it."""
    if not os.path.exists(station):  # noqa: PTH110 - pathlib raises for a name that is too long
        return station
    places = (
        (end.get("id", ""), [end["lat"], end["lon"], *([end["antenna_height"]] if "antenna_height" in end else [])])
        for end in link_ends("--station", [station])
    )
    return ";".join(f"{name}={','.join(map(str, numbers))}" for name, numbers in places)


def calibrate_here(body: dict[str, Any]) -> CalibrationReport:
    request = validated(CalibrationRequest, body)
    compile_first([LINKS])
    return calibrate(request)


def calibrate_through(client: Client, body: dict[str, Any]) -> CalibrationReport:
    with using(lambda _names: []):  # only the service knows its terrain
        validated(CalibrationRequest, body)
    return client.calibrate(**with_paths(body))


def summary(report: CalibrationReport) -> Iterator[str]:
    yield from (f"warning: {warning}" for warning in report.warnings)
    for fit in report.fits:
        yield (
            f"{fit.kind}: {fit.readings:,} readings of {fit.places:,} places, {fit.misses:,} of them misses; "
            f"offset {fit.offset_db:+.1f} dB, factor {fit.factor:.2f}, sigma {fit.sigma_db:.1f} dB"
        )
        if fit.noise_db:
            yield f"{fit.kind}: the radios stop hearing {fit.noise_db:.1f} dB sooner than their sensitivity says"
    yield f"before: {report.before}"
    yield f"after, on ground held out: {report.after}"
