"""Angles that are not written in degrees: scaled to whole numbers, or with their minutes run on."""

import math
import re

from commplan.errors import InputError
from commplan.files.notes import Notes
from commplan.files.table import names
from commplan.files.table.table import Column, text_of

_SCALES = {"e7": 1e7, "e6": 1e6, "e5": 1e5, "semicircles": 2**31 / 180}
_MEANINGS = {
    "e7": "degrees × 10⁷",
    "e6": "degrees × 10⁶",
    "e5": "degrees × 10⁵",
    "semicircles": "semicircles",
    "ddmm": "degrees and minutes, as in 4718.6 for 47° 18.6′",
    "ddmmss": "degrees, minutes and seconds, as in 471836 for 47° 18′ 36″",
}
_HEADINGS = {
    "e7": r"e7|deg1e7|lat(itude)?i$",
    "e6": r"e6|microdeg",
    "e5": r"e5",
    "semicircles": r"semicircle|^positionlat$",  # the name in Garmin's FIT files
    "ddmmss": r"ddmmss",
    "ddmm": r"ddmm",
}
_BEYOND_ANY_GRID = 2.1e7
_PAIRS_JUDGED = 2_000
_WHOLE_PART = re.compile(r"\d+")
Axes = tuple[list[float], list[float]]


def on_globe(lat: float, lon: float) -> bool:
    return abs(lat) <= 90 and -180 <= lon <= 360


def in_degrees(lat: Column, lon: Column, values: Axes, lettered: bool, given: str | None, notes: Notes) -> Axes:
    """`values` are the signed numbers of the two columns; `lettered`, whether hemispheres go with them."""
    form = given or _form(lat, lon, values, lettered)
    if given is None and form != "degrees":
        notes.warn(f"{lat} and {lon} were read as {_MEANINGS[form]}. Set `angles` to change that.")
    if form == "degrees":
        return values
    return [_degrees(value, form) for value in values[0]], [_degrees(value, form) for value in values[1]]


def _degrees(value: float, form: str) -> float:
    if form in _SCALES:
        return value / _SCALES[form]
    if not math.isfinite(value):
        return math.nan
    rest, last = divmod(abs(value), 100)
    degrees, minutes, seconds = (rest, last, 0.0) if form == "ddmm" else (*divmod(rest, 100), last)
    angle = round(degrees + minutes / 60 + seconds / 3600, 11)
    return math.copysign(angle, value) if max(minutes, seconds) < 60 else math.nan


def _form(lat: Column, lon: Column, values: Axes, lettered: bool) -> str:
    pairs = [(a, b) for a, b in zip(*values, strict=True) if (a or b) and math.isfinite(a + b)]
    pairs = pairs[:: len(pairs) // _PAIRS_JUDGED + 1]

    def fits(form: str) -> bool:
        return 10 * sum(on_globe(_degrees(a, form), _degrees(b, form)) for a, b in pairs) >= 9 * len(pairs) > 0

    # Near 0° 0°, only the leading zeros tell.
    padded = _digits(lat) == {4} and _digits(lon) == {5} and any(text_of(c).lstrip("-")[0] == "0" for c in lon.sample)
    if padded and fits("ddmm"):
        return "ddmm"
    if 2 * sum(on_globe(*pair) or on_globe(*pair[::-1]) for pair in pairs) >= len(pairs):
        return "degrees"
    for form, heading in _HEADINGS.items():
        if re.search(heading, names.plain(lat.name)) and fits(form):
            return form
    largest = sorted(max(map(abs, pair)) for pair in pairs)[len(pairs) // 2]
    whole = all(value.is_integer() for pair in pairs for value in pair)
    if whole and largest > _BEYOND_ANY_GRID and fits("e7"):
        if fits("e6"):
            example = f"{lat} and {lon} hold values such as {pairs[0][0]:.0f} and {pairs[0][1]:.0f}"
            raise InputError("/angles", f"{example}, which may be degrees × 10⁶ or × 10⁷. Set `angles` to e6 or e7.")
        return "e7"
    if (lettered or (not whole and largest >= 1000)) and fits("ddmm"):
        return "ddmm"
    return "ddmmss" if lettered and fits("ddmmss") else "degrees"


def _digits(column: Column) -> set[int]:
    """The lengths of the cells' whole parts."""
    return {len(found[0]) for cell in column.sample if (found := _WHOLE_PART.search(text_of(cell)))}
