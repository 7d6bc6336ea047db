"""The subtitles (.srt) that a DJI drone saves beside a video: a position for each frame or each second."""

import re
from itertools import pairwise

from commplan.files.notes import Notes
from commplan.files.table.shapes import Shapes
from commplan.files.table.table import Table, require_size

_CUE = re.compile(r'^[ \t"]*(\d\d?):(\d\d):(\d\d)[,.](\d{1,3})[ \t"]*-->', re.MULTILINE)
_NUMBER = r"\s?([-+]?\d{1,5}(?:\.\d{1,20})?)"
_LAT, _LON, _ALT = (
    re.compile(rf"\b{name} ?:{_NUMBER}", re.IGNORECASE) for name in ("latitude", "longt?itude", "(?:abs_alt|altitude)")
)
"""Some models write `longtitude`."""
_TUPLE = re.compile(rf"\b(?:GPS|RTK) ?\({_NUMBER} ?,{_NUMBER} ?(?:,{_NUMBER}(M?))?")
_STAMP = re.compile(r"(\d{4})[-./](\d\d?)[-./](\d\d?) (\d\d?:\d\d:\d\d)(?:[.,:](\d{3}))?")


def is_subtitles(text: str) -> bool:
    return _CUE.search(text[:2000]) is not None


def read_subtitles(text: str, shapes: Shapes, notes: Notes) -> Table:
    require_size(text.count("-->"), 1)
    stamped: dict[object, tuple[int, list[str]]] = {}
    counted: dict[object, tuple[int, list[str]]] = {}
    line, counted_to, undated = 1, 0, 0
    for cue, following in pairwise([*_CUE.finditer(text), None]):
        assert cue is not None
        line, counted_to = line + text.count("\n", counted_to, cue.start()), cue.start()
        caption = text[cue.end() : following.start() if following else len(text)][:2000]
        if (position := _position(caption, notes)) is None:
            notes.skip(line, "with no position")
            continue
        hours, minutes, seconds, thousandths = map(int, cue.groups())
        counted.setdefault(3600.0 * hours + 60 * minutes + seconds + thousandths / 1000, (line, position))
        if stamp := _STAMP.search(caption):
            stamped.setdefault(
                f"{stamp[1]}-{stamp[2]:0>2}-{stamp[3]:0>2} {stamp[4]:0>8}.{stamp[5] or 0}", (line, position)
            )
        undated += stamp is None
    if stamped and undated <= 1:  # the last caption may be cut short
        notes.warn("The drone's clock is in local time, and names no zone. Its times were read as UTC.")
    elif counted:
        notes.warn("The subtitles have no dates, so `t` is in seconds since the start of the video.")
    fixes = stamped if stamped and undated <= 1 else counted
    shapes.add_track([(line, position, time) for time, (line, position) in fixes.items()], {})
    return shapes.table()


def _position(caption: str, notes: Notes) -> list[str] | None:
    lat, lon, alt = (pattern.search(caption) for pattern in (_LAT, _LON, _ALT))
    if lat and lon:
        return [lon[1], lat[1], alt[1] if alt else ""]
    if (found := _TUPLE.search(caption)) is None:
        return None
    # The Matrice 300 writes the latitude first, and then a height in M. The others end with a count of satellites.
    first, second = found[1], found[2]
    latitude_first = abs(float(second)) > 90 or (bool(found[4]) and abs(float(first)) <= 90)
    order = "latitude, longitude" if latitude_first else "longitude, latitude"
    notes.warn(f"GPS(…) was read as {order}. DJI's models differ in this, so check the track on a map.")
    return [second, first] if latitude_first else [first, second]
