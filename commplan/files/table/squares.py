"""References to a square of a grid: Maidenhead locators, and the national grids of Britain and Ireland."""

import math
import re
from typing import NamedTuple

_LOCATOR = re.compile(r"[A-R]{2}\d\d(?:[A-X]{2}(?:\d\d(?:[A-X]{2})?)?)?")
_NATIONAL = re.compile(r"([HNOST]?)([A-HJ-Z]) ?(\d{2,10}|\d{1,5} \d{1,5})")
_LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
"""Five rows of five, from the north-west."""
_DIVISIONS = (18, 10, 24, 10, 24)
"""Of each pair of a locator's characters."""
_GLOBE, _BRITISH, _IRISH = "EPSG:4326", "EPSG:27700", "EPSG:29903"


class Square(NamedTuple):
    system: str
    east: float
    north: float
    """Of its centre."""
    width: float
    """In metres."""


def locator(text: str) -> Square | None:
    if not _LOCATOR.fullmatch(text := text.upper().replace(" ", "")):
        return None
    east, north, size = 0.0, 0.0, 1.0
    for place, divisions in zip(range(0, len(text), 2), _DIVISIONS, strict=False):
        across, up = (int(mark) if mark.isdecimal() else ord(mark) - ord("A") for mark in text[place : place + 2])
        size /= divisions
        east, north = east + across * size, north + up * size
    lon, lat = 360 * (east + size / 2) - 180, 180 * (north + size / 2) - 90
    return Square(_GLOBE, round(lon, 9), round(lat, 9), 40_030_000 * size * max(0.5, math.cos(math.radians(lat))))


def national(text: str) -> Square | None:
    """A British reference has two letters, and an Irish one has one."""
    if (found := _NATIONAL.fullmatch(" ".join(text.upper().split()))) is None:
        return None
    digits = found[3].replace(" ", "")
    half = len(digits) // 2
    if len(digits) % 2 or found[3].find(" ") not in (-1, half):
        return None
    row, column = divmod(_LETTERS.index(found[2]), 5)
    east, north, width = 100_000 * column, 100_000 * (4 - row), 10 ** (5 - half)
    if found[1]:  # squares of 500 km, of which S is at the origin
        row, column = divmod(_LETTERS.index(found[1]), 5)
        east, north = east + 500_000 * (column - 2), north + 500_000 * (3 - row)
    east, north = east + int(digits[:half]) * width, north + int(digits[half:]) * width
    return Square(_BRITISH if found[1] else _IRISH, east + width / 2, north + width / 2, width)


def is_plain_reference(text: str) -> bool:
    """Whether it can hardly be anything else, as FN44ig and SU 123 456 cannot. ST1234 may be a name."""
    if len(text) > 20:
        return False
    return (len(text) >= 6 and " " not in text and locator(text) is not None) or (
        text.count(" ") == 2 and len(text) >= 9 and national(text) is not None
    )
