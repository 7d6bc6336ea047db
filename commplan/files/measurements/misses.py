"""Packets that a log lacks, told from gaps in their numbers."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from commplan.files.measurements.schema import End
from commplan.files.notes import Notes

LONGEST_GAP = 10
"""Packets. In a longer gap the radio may have gone anywhere."""


def lost_places(heard: Sequence[tuple[int, End | None]], notes: Notes) -> Iterator[tuple[int, End]]:
    """`heard` has each packet's number and where the radio was, in the order of the log, which may run backwards.

    Gives a place for each lost packet, on the line between its neighbours, after the row of the first of those.
    """
    steps = [after - before for (before, _), (after, _) in pairwise(heard)]
    direction = -1 if sum(step < 0 for step in steps) > sum(step > 0 for step in steps) else 1
    numbers = {number for number, _ in heard}
    for row, ((first, start), (last, end)) in enumerate(pairwise(heard)):
        gap = (last - first) * direction
        if gap - 1 > LONGEST_GAP:
            notes.warn(
                f"Where over {LONGEST_GAP} packets in a row were lost, the log does not show where the radio went. "
                "Those misses are left out, which makes a fit too hopeful. Add them if you know the places."
            )
        elif start and end and abs(end["lon"] - start["lon"]) < 180:
            for step in (step for step in range(1, gap) if first + step * direction not in numbers):
                notes.warn(
                    "A gap in the packets' numbers counts as misses, on the line between the packets around it. "
                    "Set `misses` to false to leave them out."
                )
                between = {
                    axis: round(start[axis] + (end[axis] - start[axis]) * step / gap, 7) for axis in ("lat", "lon")
                }
                yield row, start | between
