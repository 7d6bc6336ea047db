"""Who leaves when, as rows."""

from collections import Counter
from collections.abc import Sequence

from commplan.arrays import Floats
from commplan.exports.spreadsheet import Row
from commplan.exports.text import instant
from commplan.features import Drawing
from commplan.travel.sorties import Sortie


def time_shown(drawing: Drawing, elapsed: float) -> float | str:
    """To the second, where the unit is known to be that."""
    return instant(drawing.time_at(round(elapsed) if drawing.space.geographic else elapsed))


def timetable(drawing: Drawing, sorties: Sequence[Sortie], missions: Sequence[str] = ()) -> list[Row]:
    """A row for each launch, stay and landing, with the sorties in order of launch. `missions` are their files."""

    def row(event: str, site: str, at: Floats, arrival: float | None, departure: float | None) -> Row:
        arrives, leaves = (None if time is None else time_shown(drawing, time) for time in (arrival, departure))
        x, y = at[:2].tolist()
        place: Row = {"lat": round(y, 7), "lon": round(x, 7)} if drawing.space.geographic else {"x": x, "y": y}
        return {"event": event, "site": site, "arrival": arrives, "departure": leaves} | place

    flown, parts = Counter[str](), []
    for index, sortie in enumerate(sorties):
        flown[sortie.vehicle] += 1
        whose: Row = {"vehicle": sortie.vehicle, "sortie": flown[sortie.vehicle]}
        mission: Row = {"mission": missions[index]} if index < len(missions) else {}
        first, last = ("launch", "landing") if sortie.aircraft else ("leave", "return")
        events = [
            row(first, "home", sortie.home, None, sortie.launch),
            *(row("stay", *stay) for stay in sortie.stays),
            row(last, "home", sortie.home, sortie.landing, None),
        ]
        parts.append((sortie.launch, [whose | event | mission for event in events]))
    return [one for _, rows in sorted(parts, key=lambda part: part[0]) for one in rows]
