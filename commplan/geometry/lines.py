"""GeoJSON lines, as a request gives roads and trails."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.geometry.geojson import GeometryKind, listed, positions

MOST_VERTICES = 200_000
TOO_MANY_VERTICES = f"The lines have over {MOST_VERTICES:,} vertices. Simplify them, or keep those near the problem."
_LINE = GeometryKind("LineString", "line", "[[lon, lat], …]", "is no line")


@dataclass(frozen=True, eq=False)
class Polylines:
    lines: list[Floats]
    """Each is its vertices, as rows of x and y, or of lon and lat."""

    @property
    def vertices(self) -> Floats:
        """As coordinates."""
        return np.pad(np.concatenate(self.lines), ((0, 0), (0, 1)))


def _polylines(given: object) -> Polylines:
    lines, count = [], 0
    for coordinates, pointer in _LINE.found_in(given):
        vertices = listed(coordinates, pointer, "vertices")
        if (count := count + len(vertices)) > MOST_VERTICES:
            raise InputError("", TOO_MANY_VERTICES)
        lines.append(
            positions(vertices, pointer, "Write each vertex as [lon, lat] or [x, y]. A line is a list of vertices.")
        )
        if len(vertices) < 2:
            raise InputError(pointer, "This line leads nowhere. Give at least two vertices.")
    if not any(np.ptp(line, axis=0).any() for line in lines):
        raise InputError("", "There is no line here that has a length. Give at least one, or leave the field out.")
    return Polylines(lines)


Lines = Annotated[Polylines, _LINE.field_schema(_polylines, "x-lines")]
