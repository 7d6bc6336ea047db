"""The network report of Radio Mobile: its active units, with the antenna heights that they have in its nets."""

import re
from collections import defaultdict
from collections.abc import Iterator

from commplan.files.notes import Notes
from commplan.files.table.shapes import Shapes
from commplan.files.table.table import Column, Table, require_size
from commplan.files.values.numerals import read_angles

_ANGLE = r"[^\w\s.,]?\S? ?(\d\d)\W{1,2}(\d\d(?:[.,]\d+)?)\W{0,3}"
"""What follows the degrees. Their sign is often garbled by a code page."""
_PLACE = re.compile(rf"(\d\d){_ANGLE}([NS])\s+(\d{{2,3}}){_ANGLE}([EWO])(?:.*\s(-?\d+(?:[.,]\d+)?) ?m)?")
_METRES = re.compile(r"(\d+(?:[.,]\d+)?) ?m")
_MEMBER_NAME = 27
"""The width of the column of names in a net."""


def is_radio_mobile(text: str) -> bool:
    return "active units information" in text[:20_000].lower().replace("\xa0", " ")


def read_radio_mobile(text: str, shapes: Shapes, notes: Notes) -> Table:
    require_size(text.count("\n"), 1)
    lines = [line[:2000].replace("\xa0", " ") for line in text.split("\n")]
    heights = _antenna_heights(lines)
    for line, row in _unit_rows(lines):
        if (place := _PLACE.search(row[:200])) is None:
            notes.skip(line, "with a position that cannot be read")
            continue
        name = row[: place.start()].strip(' \t"')
        lat, lon = (
            read_angles(Column("", [" ".join(place.groups()[first : first + 4]).replace("O", "W")]), sides)[0]
            for first, sides in ((0, "NS"), (4, "EW"))
        )
        if len(own := heights.get(name, set())) > 1:
            notes.warn("A unit that has several antenna heights in the report's nets was given the lowest.")
        mast = {"antenna_height": min(own)} if own else {}
        shapes.add_point(line, [lon, lat, (place[9] or "").replace(",", ".")], {"name": name} | mast)
    notes.warn("The powers, gains and losses of the report's systems were not read. Give them in `link_budget`.")
    return shapes.table()


def _unit_rows(lines: list[str]) -> Iterator[tuple[int, str]]:
    """The section's title stands between two rules, and a third ends it."""
    title = next((index for index, line in enumerate(lines) if "active units information" in line.lower()), len(lines))
    started = False
    for number, line in enumerate(lines[title + 1 :], title + 2):
        if "-----" in line and started:
            return
        if line.strip(' \t",;-') and not re.search(r"Name\s+Location", line):
            started = True
            yield number, line


def _antenna_heights(lines: list[str]) -> dict[str, set[float]]:
    """By unit. The column is found by its heading, as a long name of a system runs into it."""
    heights, column = defaultdict(set), -1
    for line in lines:
        if line.startswith("Net members:") or not line.strip():
            column = line.find("Antenna:")
        elif column > 0 and (height := _METRES.fullmatch(line[column:].strip()[:20])):
            heights[line[:_MEMBER_NAME].strip()].add(float(height[1].replace(",", ".")))
    return heights
