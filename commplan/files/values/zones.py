"""Time zones by name."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

_NAMES_BY_HOURS = {
    -10: "hst",
    -9: "akst",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "cst mdt",
    -5: "est cdt cot pet",
    -4: "edt ast clt",
    -3.5: "nst",
    -3: "adt brt art clst",
    -2.5: "ndt",
    0: "wet",
    1: "cet mez met west bst wat",
    2: "cest mesz mest eet sast cat",
    3: "eest msk eat idt trt",
    5: "pkt",
    5.5: "ist",
    5.75: "npt",
    7: "ict wib",
    8: "awst hkt sgt pht myt wita",
    9: "jst kst wit",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
HOURS = {name: hours for hours, names in _NAMES_BY_HOURS.items() for name in names.split()}
SHARED = frozenset({"cst", "cdt", "ast", "bst", "ist"})
"""Abbreviations that stand for other zones too."""
_NAMED = re.compile(rf"(?<![a-z])\[?({'|'.join(HOURS)}|[a-z]{{2,10}}/[a-z_]{{3,}}[a-z_/-]*)\]?(?![a-z])")
_OFFSET_IN_HEADING = re.compile(r"(?:utc|gmt) ?([-+]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?(?!\.?\d)", re.IGNORECASE)
_HAS_OFFSET = re.compile(r":\d\d(?:[.,]\d+)? ?(?:[ap]m ?)?(?:z|utc|gmt|[-+]\d)")


@cache
def _places() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def split_zone(text: str) -> tuple[str, str | None]:
    """A time in lower case without its zone's name, and that name if no offset stands beside it."""
    found = _NAMED.search(text)
    if found is None or (found[1] not in HOURS and found[1] not in _places()):
        return text, None
    rest = " ".join(f"{text[: found.start()]} {text[found.end() :]}".replace("( )", "").split())
    return rest, None if has_offset(rest) else found[1]


def has_offset(text: str) -> bool:
    return _HAS_OFFSET.search(text) is not None


def zone_in_heading(heading: str) -> str | None:
    """A zone's name, or an offset such as +0530."""
    if offset := _OFFSET_IN_HEADING.search(heading[:100].replace("−", "-")):
        return f"{offset[1]}{int(offset[2]):02}{offset[3] or '00'}"
    zone = split_zone(heading[:100].lower().replace("_", " ") if "/" not in heading else heading[:100].lower())[1]
    return zone if zone and ("/" in zone or zone.upper() in heading) else None


def from_local(seconds: float, zone: str) -> float:
    """Seconds since 1970, from those of a clock in the zone."""
    if zone[0] in "-+":
        return seconds - int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:]))
    rules: tzinfo = timezone(timedelta(hours=HOURS[zone])) if zone in HOURS else ZoneInfo(_places()[zone])
    try:
        return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).replace(tzinfo=rules).timestamp()
    except (ValueError, OverflowError):
        return float("nan")
