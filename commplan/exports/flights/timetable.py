"""Who leaves when, as rows."""

from collections import Counter
from collections.abc import Sequence

from commplan.arrays import Floats
from commplan.exports.spreadsheet import Row
from commplan.exports.text import instant
from commplan.features import Drawing
from commplan.travel.sorties import Sortie


def timetable(drawing: Drawing, sorties: Sequence[Sortie], missions: Sequence[str] = ()) -> list[Row]:
    """A row for each launch, stay and landing, with the sorties in order of launch. `missions` are their files."""

    def row(event: str, site: str, at: Floats, arrival: float | None, departure: float | None) -> Row:
        arrives, leaves = (None if t is None else instant(drawing.time_at(round(t))) for t in (arrival, departure))
        place: Row = {"lat": round(float(at[1]), 7), "lon": round(float(at[0]), 7)}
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
