"""OpenAir airspace, as glider pilots share it: zones of points, arcs and circles, with one record to a line."""

import math
import re
from dataclasses import dataclass, field

from commplan.files.notes import Notes
from commplan.files.table.table import Column
from commplan.files.values import outlines
from commplan.files.values.numerals import read_angles
from commplan.files.values.outlines import Corner, Feature, unreadable

NAUTICAL_MILE = 1852
_RECORD = re.compile(r"([A-Z]{1,2})(?:[\s,;]+|$)(.*)", re.IGNORECASE)
_PLACE = re.compile(r"([\d:., ]{1,30}[NS])[\s,;]*([\d:., ]{1,30}[EW])", re.IGNORECASE)
_SURFACE = re.compile(r"gnd|sfc|ground|surface|msl|(?:fl ?)?0+(?![\d.])|$", re.IGNORECASE)
_SIXTY = re.compile(r"(?<=:)60(?:\.0+)?(?= ?[NSEW])", re.IGNORECASE)
"""Published files round 59.6 up to 60, and carry nothing over."""
_SIGNATURE = (r"^[ \t\"]*AC[ \t]+\w", r"^[ \t\"]*(?:D[PBY][ \t]+\d+[:.]|V[ \t]+X ?=)")
_NO_OUTLINE = re.compile(r"A[A-Z]")
"""Limits, labels, frequencies and times."""


@dataclass
class _Zone:
    line: int
    kind: str | None
    name: str = ""
    floor: str = ""
    corners: list[Corner] = field(default_factory=list)
    circles: list[list[Corner]] = field(default_factory=list)
    centre: Corner | None = None
    clockwise: bool = True
    has_colours: bool = False

    @property
    def is_blank(self) -> bool:
        return not (self.corners or self.circles)

    @property
    def is_legend(self) -> bool:
        """Whether it only gives a class its colours."""
        return self.has_colours and self.is_blank and not (self.name or self.floor or self.centre)

    def __str__(self) -> str:
        return self.name or f"on line {self.line}"


def is_openair(text: str) -> bool:
    return all(re.search(pattern, text[:200_000], re.IGNORECASE | re.MULTILINE) for pattern in _SIGNATURE)


def openair_zones(text: str, notes: Notes) -> list[Feature]:
    """Each has its name, its class as `layer`, and the role `ground` or `aloft`."""
    zones: list[_Zone] = []
    corners, in_terrain = 0, False
    for line, written in enumerate(text.split("\n"), 1):
        record = _RECORD.fullmatch(written.partition("*")[0].strip(' \t",;'))
        code, value = (record[1].upper(), record[2].strip()) if record else ("", "")
        if in_terrain := code in ("TO", "TC") or (in_terrain and code not in ("AC", "AN")):
            notes.warn("The file's outlines of terrain, after TO or TC, are no zones and were skipped.")
        elif code == "AC" and zones and zones[-1].kind is None and zones[-1].is_blank:
            zones[-1].kind = value
        elif code == "AC":
            zones.append(_Zone(line, value))
        elif code == "AN" and (not zones or (zones[-1].name and not zones[-1].is_blank)):
            zones.append(_Zone(line, None, value))  # its AC follows, or was left out
        elif zones and written.partition("*")[0].strip(' \t",;'):
            outlines.require_few_corners(corners := corners + _add(zones[-1], code, value, line))
        elif code in ("DP", "DA", "DB", "DC", "DY"):
            raise unreadable(f"on line {line}", "no AC record starts it")
    zones = [zone for zone in zones if not zone.is_legend]
    notes.warn(outlines.EVERY_HEIGHT)
    if aloft := sum(not _SURFACE.match(zone.floor) for zone in zones):
        notes.warn(f"{aloft:,} of the file's zones start above the ground. Set `layer` to ground to leave those out.")
    return [feature for zone in zones for feature in _features(zone)]


def _features(zone: _Zone) -> list[Feature]:
    if len(zone.corners) < 3 and (zone.corners or not zone.circles):
        raise unreadable(zone, "it has neither three corners nor a circle")
    role = "ground" if _SURFACE.match(zone.floor) else "aloft"
    rings = filter(None, [zone.corners, *zone.circles])
    return [outlines.zone_feature([ring], name=zone.name, layer=zone.kind, role=role) for ring in rings]


def _add(zone: _Zone, code: str, value: str, line: int) -> int:
    """Returns how many corners the record adds."""
    added: list[Corner] = []
    if code == "AN":
        zone.name = value
    elif code == "AL":
        zone.floor = value
    elif code in ("SP", "SB"):
        zone.has_colours = True
    elif code == "V":
        _set_variable(zone, value, line)
    elif code == "DP":
        added = _places(zone, value, 1, line)
    elif code in ("DA", "DB"):
        added = _arc(zone, code, value, line)
    elif code == "DC":
        radius = outlines.number(value.replace(",", ".").upper().removesuffix("NM")) * NAUTICAL_MILE
        zone.circles.append(outlines.circle(_centre(zone, line), radius, zone))
        return len(zone.circles[-1])
    elif not _NO_OUTLINE.fullmatch(code):
        raise unreadable(zone, f"line {line} {'is an airway' if code == 'DY' else 'is no record of OpenAir'}")
    zone.corners += added
    return len(added)


def _set_variable(zone: _Zone, assignment: str, line: int) -> None:
    name, _, value = (part.strip().upper() for part in assignment.partition("="))
    if name == "X":
        [zone.centre] = _places(zone, value, 1, line)
    elif name == "D" and value in ("+", "-"):
        zone.clockwise = value == "+"
    elif name not in ("W", "Z"):
        raise unreadable(zone, f"line {line} sets no centre and no direction")


def _arc(zone: _Zone, code: str, value: str, line: int) -> list[Corner]:
    centre = _centre(zone, line)
    if code == "DB":
        ends = _places(zone, value, 2, line)
        (start, first), (end, last) = (outlines.bearing_and_distance(centre, place) for place in ends)
    else:
        numbers = [outlines.number(part) for part in value.split(",")]
        if len(numbers) != 3 or not math.isfinite(sum(numbers)):
            raise unreadable(zone, f"line {line} is not a radius and two bearings")
        first, last, start, end = numbers[0] * NAUTICAL_MILE, numbers[0] * NAUTICAL_MILE, *numbers[1:]
    outlines.require_radius(first, zone)
    return outlines.arc(centre, (first, last), (start % 360, end % 360), clockwise=zone.clockwise)


def _centre(zone: _Zone, line: int) -> Corner:
    if zone.centre is None:
        raise unreadable(zone, f"no `V X=` gives a centre before line {line}")
    return zone.centre


def _places(zone: _Zone, text: str, count: int, line: int) -> list[Corner]:
    found = _PLACE.findall(_SIXTY.sub("59.99999", text[:200]))
    lats, lons = (
        read_angles(Column("", [pair[axis].strip(", ") for pair in found]), sides)
        for axis, sides in enumerate(("NS", "EW"))
    )
    if len(found) != count or math.isnan(sum(lats + lons)) or re.search(r"\w", _PLACE.split(text[:200])[0]):
        raise unreadable(zone, f"line {line} is not {'a position' if count == 1 else 'two positions'}")
    return [outlines.corner(lon, lat, zone) for lon, lat in zip(lons, lats, strict=True)]
