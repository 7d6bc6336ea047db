"""Gathers the features of a map format into a table: a row for each position, a column for each property."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from commplan.files.notes import Notes
from commplan.files.table.table import Cell, Column, Geometry, Table, cell_of, require_size

NO_POINT = "with a line, an area or no geometry in place of a point"
_SPEED_HINT = "Set `speed` to read it as one point that moves."
LINE_SKIPPED = f"A line has no times, so it was skipped. {_SPEED_HINT}"
Places = Sequence[tuple[int, Sequence[object]]]
"""Each is its line and its coordinates."""


class _Vertex(NamedTuple):
    line: int
    coordinates: list[Cell]
    properties: Mapping[str, object]
    time: object
    track: int | None


class Shapes:
    def __init__(self, routes_move: bool = False) -> None:
        self.routes_move = routes_move
        """Whether the user gave a speed, so that a route is a track and not a number of places."""
        self._routes: set[int] = set()
        self._positions: list[_Vertex] = []
        self._names: dict[str, None] = {}
        self._tracks = 0

    def add_point(self, line: int, coordinates: Sequence[object], properties: Mapping[str, object]) -> None:
        self._name(properties)
        self._add(line, coordinates, properties, properties.get("time"), None)

    def add_track(
        self, fixes: Sequence[tuple[int, Sequence[object], object]], properties: Mapping[str, object]
    ) -> None:
        """Each fix is its line, its coordinates and its time."""
        self._name(properties)
        self._names["time"] = None
        self._tracks += 1
        for line, coordinates, time in fixes:
            self._add(line, coordinates, properties, time, self._tracks)

    def add_route(self, parts: Sequence[Places], properties: Mapping[str, object], notes: Notes) -> None:
        """A track whose times are yet to be worked out. It goes through its parts in turn."""
        if any(one[-1][1][:2] != other[0][1][:2] for one, other in pairwise(filter(None, parts))):
            notes.warn("A route has parts that do not meet. It goes straight from the end of one to the next.")
        self.add_track([(line, coordinates, None) for part in parts for line, coordinates in part], properties)
        self._routes.add(self._tracks)

    def add_untimed(self, places: Places, properties: Mapping[str, str], notes: Notes) -> None:
        """A track that has no times: a route if those move, or else places that stand still."""
        if self.routes_move:
            self.add_route([places], properties, notes)
            return
        notes.warn(
            f"A track with no times was read as places that stand still, one for each of its points. {_SPEED_HINT}"
        )
        name = properties["name"]
        for number, (line, coordinates) in enumerate(places, 1):
            self.add_point(line, coordinates, {"name": name and f"{name} {number}"})

    def table(self, crs: str | None = None) -> Table:
        rows = self._positions
        columns = [
            Column(name, [cell_of(row.time if name == "time" else row.properties.get(name)) for row in rows])
            for name in self._names
        ]
        lon, lat, alt = (
            Column(f"geometry.{name}", [row.coordinates[axis] for row in rows]) for axis, name in enumerate("xyz")
        )
        geometry = Geometry(lon, lat, alt, [row.track for row in rows], crs, frozenset(self._routes))
        return Table(columns, [row.line for row in rows], geometry)

    def _name(self, properties: Mapping[str, object]) -> None:
        if not self._positions or self._positions[-1].properties is not properties:
            self._names.update(dict.fromkeys(properties))

    def _add(
        self,
        line: int,
        coordinates: Sequence[object],
        properties: Mapping[str, object],
        time: object,
        track: int | None,
    ) -> None:
        cells = [cell_of(value) for value in [*coordinates[:3], None, None, None][:3]]
        self._positions.append(_Vertex(line, cells, properties, time, track))
        require_size(len(self._positions), len(self._names))
