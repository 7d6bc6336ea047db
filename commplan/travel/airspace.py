"""Where drones may fly, and the path and time from one place to another. Kernels load on first use."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.geometry.area import Area
from commplan.geometry.space import Space, wrapped
from commplan.terrain.ground import Ground
from commplan.travel.aircraft import Aircraft
from commplan.travel.detours import Detours, in_order
from commplan.travel.path import Path

LONGEST_PIECE = 2000.0
"""Metres. Over so short a way an autopilot's straight line and ours are within about 10 cm of each other."""
SPARE = 0.5
"""Metres kept above the clearance, which pay for that difference and for rounding."""
_BATCH = 4096
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Airspace:
    """A space, its keep-out zones, and its terrain if there is any.

    `around` are places that span the problem, homes included. `ground_around` gives the terrain under any places, since
    a way round a zone may leave the problem's own. The ends of a flight come from `stations` and `homes`.
    """

    def __init__(
        self,
        space: Space,
        around: Floats,
        keep_out: Area | None = None,
        ground_around: Callable[[Floats], Ground] | None = None,
    ) -> None:
        self.space, self.detours = space, Detours(space, around, keep_out)
        self._around, self._ground_around = around, ground_around

    @cached_property
    def ground(self) -> Ground | None:
        if self._ground_around is None:
            return None
        return self._ground_around(np.concatenate([self._around, self.detours.corners]))

    def stations(self, places: Floats, height: float | Floats) -> Floats:
        """These places at a height above the ground, which is NaN outside the terrain. Unchanged without terrain."""
        raised = np.array(places, dtype=np.float64)
        if self.ground is not None:
            raised[..., 2] = self.ground.heights(raised[..., 0], raised[..., 1]) + height
        return raised

    def homes(self, places: Floats) -> Floats:
        """These places on the ground."""
        return self.stations(places, 0.0)

    def over_void(self, places: Floats) -> bool:
        """Whether the ground under any of them is only a guess from the ground around it."""
        from commplan.travel.band import any_over_void

        if self.ground is None or not len((window := self.ground.window).near_voids):
            return False
        return any_over_void(window, wrapped(places[:, 0], self.ground.extent.middle).flatten(), places[:, 1].flatten())

    def seconds(self, aircraft: Aircraft, places: Floats, first: Ints, second: Ints, map: Map = map) -> Floats:
        """The duration of `path` from each of the rows `first` of `places` to its `second`. Infinite with no way.

        Pass `RunControl.map` to share the work among threads.
        """
        if self.ground is None:
            lengths, rises = self.detours.lengths(places, first, second), abs(places[first, 2] - places[second, 2])
            if aircraft.climb_rate is None:
                return np.asarray(np.hypot(lengths, rises) / aircraft.speed)
            return np.asarray(np.maximum(lengths / aircraft.speed, rises / aircraft.climb_rate))
        points, rows, found = self.detours.ways(places, *in_order(places, first, second))
        fly = self._flying(aircraft, points)
        batches = (rows[start : start + _BATCH] for start in range(0, len(rows), _BATCH))
        seconds = np.concatenate([np.zeros(0), *map(lambda ways: fly(ways)[0], batches)])
        return np.where(found & ~np.isnan(seconds), seconds, np.inf)

    def path(self, aircraft: Aircraft, start: Floats, end: Floats) -> Path | None:
        """A quickest path along the shortest way round the zones; None if there is none, or it leaves the terrain.

        From an end that is outside the band of heights, as a home is, it goes straight up or down into the band.
        """
        places = np.array([start, end])
        first, second = in_order(places, np.array([0]), np.array([1]))
        if self.ground is None:
            level = self.detours.path(start, end, aircraft.speed)
            return level and level.lasting(float(self.seconds(aircraft, places, first, second)[0]))
        points, rows, found = self.detours.ways(places, first, second)
        (seconds,), gates = self._flying(aircraft, points)(rows)
        if not (found[0] and np.isfinite(seconds)):
            return None
        path = self._through(aircraft, points[rows[0]], gates)
        return (path.reversed() if first[0] else path).lasting(float(seconds))

    def _flying(self, aircraft: Aircraft, points: Floats) -> Callable[[Ints], tuple[Floats, Floats]]:
        from commplan.travel.band import Band
        from commplan.travel.climbs import Rates, flight_seconds

        assert self.ground is not None
        if not aircraft.lowest < aircraft.height:
            raise ValueError("On terrain an aircraft needs a flight height above its clearance.")
        window, points = self.ground.window, points.copy()
        points[:, 0] = wrapped(points[:, 0], self.ground.extent.middle)
        band = Band(aircraft.lowest + min(SPARE, (aircraft.height - aircraft.lowest) / 10), float(aircraft.height))
        rates = Rates(float(aircraft.speed), float(aircraft.vertical_speed))
        return lambda ways: flight_seconds(window, band, rates, points, ways)

    def _through(self, aircraft: Aircraft, way: Floats, gates: Floats) -> Path:
        from commplan.travel.climbs import Rates, waypoints

        if len(gates) == 1:
            return Path(self.space, way[[0, -1]], np.array([0.0, 1.0]))
        (distances, shares, floors, ceilings), ends = gates.T, way[[0, -1], 2]
        rates = Rates(float(aircraft.speed), float(aircraft.vertical_speed))
        bends, altitudes = waypoints(gates, rates, *ends.clip(floors[[0, -1]], ceilings[[0, -1]])).T
        along = _in_short_pieces(np.union1d(bends, np.interp(np.arange(1, len(way) - 1), shares, distances)))
        share, lons = np.interp(along, distances, shares), np.unwrap(way[:, 0], period=360)
        lon, lat = (np.interp(share, np.arange(len(way)), axis) for axis in (lons, way[:, 1]))
        vertices = np.vstack(
            [way[0], np.column_stack([wrapped(lon), lat, np.interp(along, bends, altitudes)]), way[-1]]
        )
        vertices[[1, -2], :2] = way[[0, -1], :2]
        runs, rises = np.diff(along, prepend=0, append=along[-1]), abs(np.diff(vertices[:, 2]))
        seconds = np.append(0, np.maximum(runs / rates.speed, rises / rates.climb).cumsum())
        kept = np.ones(len(vertices), dtype=bool)
        kept[1:-1] = (np.diff(seconds)[:-1] > 1e-4) & (seconds[-1] - seconds[1:-1] > 1e-4)
        return Path(self.space, vertices[kept], seconds[kept])


def _in_short_pieces(along: Floats) -> Floats:
    counts = np.append(0, np.ceil(np.diff(along) / LONGEST_PIECE).cumsum())
    return np.asarray(np.interp(np.arange(counts[-1] + 1), counts, along))
