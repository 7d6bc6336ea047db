"""A plan as a TAK data package: a manifest, and a Cursor-on-Target event for each marker, line, circle and area.

The events are those that ATAK's own drawing tools make, so they claim no affiliation and stay on the map.
"""

import hashlib
import math
import uuid
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.errors import Warn
from commplan.exports.archive import zipped
from commplan.exports.flights.courses import courses
from commplan.exports.journeys import Journey, journeys
from commplan.exports.masts import NODE_ROLES
from commplan.exports.style import Colours, Feature, Styled, styled_layers
from commplan.exports.text import attribute, decimal, described, markup
from commplan.features import Drawing, Line, Marker, Region

MOST_EVENTS = 5_000
"""Beyond the nodes and their routes. A phone takes each event in as a file of its own."""
FRESH_FOR = timedelta(days=365)
_UNKNOWN = "9999999.0"
"""Also for `hae`: that is above the ellipsoid, which is up to 100 m from the sea level of a plan's heights."""
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'


class _Event(NamedTuple):
    type: str
    name: str
    at: Floats
    detail: str


def write_tak(drawing: Drawing, title: str, warn: Warn) -> bytes:
    events, left_out = _events(drawing)
    # Ids follow from the content: the same plan replaces itself on a device, and never another plan.
    content = repr([title, *((event.name, event.at.tolist(), event.detail) for event in events)])
    package = uuid.UUID(bytes=hashlib.sha256(content.encode()).digest()[:16], version=5)
    uids, now = [str(uuid.uuid5(package, str(number))) for number in range(len(events))], datetime.now(UTC)
    files = {f"{uid}/{uid}.cot": _document(event, uid, now) for uid, event in zip(uids, events, strict=True)}
    settings = {"uid": str(package), "name": title, "onReceiveImport": "true", "onReceiveDelete": "false"}
    if left_out:
        settings["remarks"] = f"This plan is large, so these are left out: {', '.join(left_out)}."
        warn(settings["remarks"])
    contents = (
        f'<Content ignore="false" zipEntry="{path}">{_parameters({"uid": uid, "name": event.name})}</Content>'
        for path, uid, event in zip(files, uids, events, strict=True)
    )
    manifest = (
        f'{_DECLARATION}<MissionPackageManifest version="2"><Configuration>{_parameters(settings)}</Configuration>'
        f"<Contents>{''.join(contents)}</Contents></MissionPackageManifest>\n"
    )
    return zipped({"MANIFEST/manifest.xml": manifest.encode()} | files)


def _events(drawing: Drawing) -> tuple[list[_Event], list[str]]:
    """Also the titles of the layers that did not fit."""
    colours, events = Colours(drawing), list[_Event]()
    optional: dict[str, list[_Event]] = {}
    layers = styled_layers(drawing)
    for role in ("trunk", "area", "unserved", "range", "sensor", "link"):  # what a team needs most comes first
        optional |= {styled.layer.title: [] for styled in layers if styled.layer.role == role}
    real = courses(drawing)
    for journey in journeys(drawing):
        layer, way = journey.styled.layer, journey.stops
        if journey.is_vehicle and journey.feature.id in real:
            way = real[journey.feature.id].places
            way = way[np.append(True, np.diff(way[:, :2], axis=0).any(axis=1))]
        kept = events if layer.role in NODE_ROLES or layer.steered else optional[layer.title]
        kept += _journey_events(journey, way, colours.of(journey.feature, journey.styled))
    for styled in (styled for styled in layers if styled.layer.role in ("trunk", "area", "range", "link")):
        for feature in styled.layer.features:
            optional[styled.layer.title] += _shapes(styled, feature, colours.of(feature, styled))
    room, left_out = MOST_EVENTS, []
    for name, group in optional.items():
        if len(group) <= room:
            events, room = events + group, room - len(group)
        else:
            left_out.append(name)
    return events, left_out


def _journey_events(journey: Journey, way: Floats, colour: str) -> Iterator[_Event]:
    """A marker where it first is, and the route of a vehicle that moves."""
    styled, feature, start = journey.styled, journey.feature, journey.stops[0]
    if isinstance(feature, Marker):
        height = [f"alt: {start[2]:.1f} m"] if round(start[2], 1) else []
        icon = f'<color argb="{_argb(colour)}"/><usericon iconsetpath="COT_MAPPING_SPOTMAP/b-m-p-s-m/{_argb(colour)}"/>'
        yield _Event("b-m-p-s-m", feature.id, start, _about(feature.id, styled, feature, height) + icon)
    if journey.is_vehicle and len(way) > 1:
        yield _polyline(f"{feature.id} route", way, styled, feature, colour)


def _shapes(styled: Styled, feature: Feature, colour: str) -> Iterator[_Event]:
    """As they are in the first period."""
    if isinstance(feature, Region):
        for number, ring in enumerate(feature.rings):
            closed = ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[0]])
            yield _polyline(f"{feature.id} hole {number}" if number else feature.id, closed, styled, feature, colour)
    elif feature.periods is not None and 0 not in feature.periods:
        return
    elif isinstance(feature, Line):
        name = feature.id if not feature.group or feature.group in feature.id else f"{feature.id} → {feature.group}"
        yield _polyline(name, feature.through.reshape(-1, *feature.through.shape[-2:])[0], styled, feature, colour)
    elif feature.radius:
        name, radius = f"{feature.id} range", decimal(feature.radius, 3)
        shape = f'<shape><ellipse major="{radius}" minor="{radius}" angle="360"/></shape>'
        yield _Event("u-d-c-c", name, feature.at.reshape(-1, 3)[0], shape + _outline(name, styled, feature, colour))


def _polyline(name: str, vertices: Floats, styled: Styled, feature: Feature, colour: str) -> _Event:
    links = "".join('<link point="{},{}"/>'.format(*_degrees(vertex)) for vertex in vertices)
    return _Event("u-d-f", name, vertices[0], links + _outline(name, styled, feature, colour))


def _outline(name: str, styled: Styled, feature: Feature, colour: str) -> str:
    return (
        f'<strokeColor value="{_argb(colour)}"/><strokeWeight value="{round(styled.style.width) + 1}"/>'
        f'<fillColor value="{_argb(colour, 0)}"/>{_about(name, styled, feature)}<labels_on value="false"/>'
    )


def _about(name: str, styled: Styled, feature: Feature, more: Sequence[str] = ()) -> str:
    remarks = "\n".join([styled.layer.title, *more, *described(feature.details)])
    return f'<contact callsign="{attribute(name)}"/><remarks>{markup(remarks)}</remarks><archive/>'


def _argb(colour: str, alpha: int = 255) -> int:
    """As Java's signed integer."""
    return int.from_bytes(bytes([alpha]) + bytes.fromhex(colour[1:]), signed=True)


def _degrees(place: Floats) -> tuple[str, str]:
    return decimal(place[1]), decimal(math.remainder(place[0], 360))


def _parameters(values: dict[str, str]) -> str:
    return "".join(f'<Parameter name="{name}" value="{attribute(value)}"/>' for name, value in values.items())


def _document(event: _Event, uid: str, now: datetime) -> bytes:
    time, stale = (f"{moment:%Y-%m-%dT%H:%M:%S}.000Z" for moment in (now, now + FRESH_FOR))
    lat, lon = _degrees(event.at)
    return (
        f'{_DECLARATION}<event version="2.0" uid="{uid}" type="{event.type}" how="h-e" '
        f'time="{time}" start="{time}" stale="{stale}">'
        f'<point lat="{lat}" lon="{lon}" hae="{_UNKNOWN}" ce="{_UNKNOWN}" le="{_UNKNOWN}"/>'
        f"<detail>{event.detail}</detail></event>\n"
    ).encode()
