"""A plan as GPX 1.1: a waypoint for what stands still, and for what moves a track, or a route if it has no clock."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

from commplan.arrays import Floats
from commplan.exports.attributes import dates
from commplan.exports.flights.courses import courses
from commplan.exports.journeys import Journey, has_clock, journeys
from commplan.exports.motion import changing_at_fix
from commplan.exports.text import decimal, described, instant, markup
from commplan.features import Drawing, Marker

Fix = tuple[Floats, str, int]
"""A place, its time and its period."""
_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<gpx xmlns="http://www.topografix.com/GPX/1/1" version="1.1" creator="commplan">'
)
_SYMBOLS = {"node": "Flag, Blue", "destination": "Flag, Green", "unserved": "Pin, Red"}
"""Garmin's names, which most other programs follow."""


def write_gpx(drawing: Drawing, title: str) -> bytes:
    found = journeys(drawing)
    lines = [_HEAD, f"<metadata><name>{markup(title)}</name></metadata>"]
    real = courses(drawing)
    travels = [len(one.stops) > 1 or (one.is_vehicle and one.feature.id in real) for one in found]
    lines += (_waypoint(journey) for journey, moves in zip(found, travels, strict=True) if not moves)
    times = [str(instant(date)) for date in dates(drawing.times)]
    for journey in compress(found, travels):
        if journey.is_vehicle and journey.feature.id in real:
            seconds, places, periods = real[journey.feature.id]
            when = [str(instant(date)) for date in dates([drawing.time_at(second) for second in seconds.tolist()])]
            lines += _track(journey, zip(places, when, periods.tolist(), strict=True))
        elif has_clock(drawing):
            lines += _track(journey, _fixes(journey, times))
        else:
            lines += _route(journey)
    return "\n".join([*lines, "</gpx>\n"]).encode()


def _point(tag: str, place: Floats, inner: str) -> str:
    """A height of 0 stands for none. The schema's longitudes stop short of 180."""
    lon, lat, height = place.tolist()
    elevation = f"<ele>{decimal(height, 3)}</ele>" if round(height, 3) else ""
    lon = -180 if round(lon, 9) == 180 else lon
    return f'<{tag} lat="{decimal(lat)}" lon="{decimal(lon)}">{elevation}{inner}</{tag}>'


def _about(journey: Journey, symbol: str = "") -> str:
    details = "; ".join(described(journey.feature.details))
    description = f"<desc>{markup(details)}</desc>" if details else ""
    kind = f"<type>{markup(journey.styled.layer.title)}</type>"
    return f"<name>{markup(journey.feature.id)}</name>{description}{symbol}{kind}"


def _waypoint(journey: Journey) -> str:
    symbol = _SYMBOLS.get(journey.styled.layer.role, "Pin, Green")
    return _point("wpt", journey.stops[0], _about(journey, f"<sym>{symbol}</sym>"))


def _route(journey: Journey) -> Iterator[str]:
    yield f"<rte>{_about(journey)}"
    for number, stop in enumerate(journey.stops):
        yield _point("rtept", stop, f"<name>{markup(journey.feature.id)} {number}</name>")
    yield "</rte>"


def _fixes(journey: Journey, times: Sequence[str]) -> Iterator[Fix]:
    """A stay of several periods has a fix at each end, or in each period if details change."""
    changes = _changes(journey)
    for stop, first, last in zip(journey.stops, journey.first_periods, journey.last_periods, strict=True):
        periods = range(first, last + 1) if changes else sorted({first, last})
        yield from ((stop, times[period], period) for period in periods)


def _changes(journey: Journey) -> bool:
    return any(isinstance(spell, Marker) and spell.changing for spell in journey.spells)


def _track(journey: Journey, fixes: Iterable[Fix]) -> Iterator[str]:
    spells = journey.spells if _changes(journey) else ()
    yield f"<trk>{_about(journey)}<trkseg>"
    for place, time, period in fixes:
        now = "; ".join(line for spell in spells for line in described(changing_at_fix(spell, period)))
        yield _point("trkpt", place, f"<time>{time}</time>" + (f"<desc>{markup(now)}</desc>" if now else ""))
    yield "</trkseg></trk>"
