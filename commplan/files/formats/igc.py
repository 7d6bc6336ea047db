"""An IGC flight log, as gliders and paragliders record it: one track of B records, dated by its header."""

import re
from datetime import UTC, datetime, timedelta

from commplan.files.notes import Notes
from commplan.files.table.shapes import Shapes
from commplan.files.table.table import Table, require_size
from commplan.files.values.times import DAY

_FIX = re.compile(
    r"B([01]\d|2[0-3])([0-5]\d)([0-5]\d)(\d\d)([0-5]\d{4})([NS])(\d{3})([0-5]\d{4})([EW])([AV])([-\d]\d{4})([-\d]\d{4})"
)
"""The time in UTC, degrees and thousandths of minutes, whether the fix has three dimensions, and two altitudes."""
_DATE = re.compile(r'^[ \t"]*H[FOP]DTE[A-Z: ]{0,8}(\d\d)(\d\d)(\d\d)', re.MULTILINE)
_NAMES = ("CID", "GID", "PLT")
"""The headers of the competition number, the glider's registration and the pilot."""


def is_igc(text: str) -> bool:
    return re.search(rf'^[ \t"]*{_FIX.pattern}', text[:100_000], re.MULTILINE) is not None


def read_igc(text: str, shapes: Shapes, notes: Notes) -> Table:
    require_size(text.count("\n"), 1)
    midnight, fixes, last = _midnight(text, notes), [], None
    for line, written in enumerate(text.split("\n"), 1):
        record = written.lstrip(' \t"')
        if (fix := _FIX.match(record)) is None:
            if record.startswith("B"):
                notes.skip(line, "with a fix that cannot be read")
            continue
        seconds = 3600 * int(fix[1]) + 60 * int(fix[2]) + int(fix[3])
        last = seconds = seconds + (0 if last is None else DAY * round((last - seconds) / DAY))
        lat, lon = ((int(fix[at]) + int(fix[at + 1]) / 60_000) * (-1 if fix[at + 2] in "SW" else 1) for at in (4, 7))
        height = int(fix[12]) if fix[10] == "A" and int(fix[12]) else int(fix[11])
        time = (midnight + timedelta(seconds=seconds)).isoformat() if midnight else seconds
        fixes.append((line, [lon, lat, height], time))
    named = (re.search(rf"^H[FOP]{code}[^:\n]{{0,40}}: *(\w.*)", text[:20_000], re.MULTILINE) for code in _NAMES)
    names = (found[1].strip() for found in named if found)
    shapes.add_track(fixes, {"name": next((name for name in names if name.upper() not in ("NKN", "NIL")), "")})
    return shapes.table()


def _midnight(text: str, notes: Notes) -> datetime | None:
    found = _DATE.search(text)
    try:
        return datetime.strptime("".join(found.groups() if found else ()), "%d%m%y").replace(tzinfo=UTC)
    except ValueError:
        notes.warn("The log has no HFDTE record with a date, so `t` is in seconds since midnight, UTC.")
        return None
