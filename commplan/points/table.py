"""A validated list of points, held by column."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from commplan.arrays import Bools, Floats, Ints
from commplan.errors import BrokenPlanError, shown
from commplan.geometry.space import Space, bearing_and_length, travel, wrapped

POLAR_LATITUDE = 80.0
FAR_FROM_ZERO = 5
"""In degrees. The nearest land to 0° N 0° E is about so far."""


@dataclass(frozen=True, eq=False)
class Tracks:
    """The fixes of the points that have a track, each point's in order of time."""

    owners: Ints
    starts: Ints
    """The fixes of `owners[k]` are rows `starts[k]` to `starts[k + 1]`."""
    times: Floats
    coordinates: Floats
    timestamped: bool
    """Whether `times` are seconds since 1970, from ISO 8601 times."""

    @cached_property
    def _clock(self) -> tuple[Floats, Ints]:
        """The distinct times, and a sorted key for each fix, so that one search finds every track's current leg."""
        distinct, rank = np.unique(self.times, return_inverse=True)
        track = np.repeat(np.arange(len(self.owners)), np.diff(self.starts))
        return distinct, track * (len(distinct) + 1) + rank

    def at(self, time: float, geographic: bool) -> Floats:
        distinct, keys = self._clock
        passed = np.searchsorted(distinct, time, side="right")
        ahead = np.searchsorted(keys, np.arange(len(self.owners)) * (len(distinct) + 1) + passed)
        before, after = np.maximum(ahead - 1, self.starts[:-1]), np.minimum(ahead, self.starts[1:] - 1)
        span = self.times[after] - self.times[before]
        share = np.divide(time - self.times[before], span, out=np.zeros(len(span)), where=span > 0)
        start, end = self.coordinates[before], self.coordinates[after]
        return _along_globe(start, end, share) if geographic else start + share[:, None] * (end - start)

    def of(self, rows: Ints) -> Self | None:
        """The tracks of these points, which ascend, numbered as in `rows`."""
        kept, lengths = np.isin(self.owners, rows), np.diff(self.starts)
        fixes, starts = np.repeat(kept, lengths), np.append(0, lengths[kept].cumsum())
        owners = np.searchsorted(rows, self.owners[kept])
        taken = type(self)(owners, starts, self.times[fixes], self.coordinates[fixes], self.timestamped)
        return taken if kept.any() else None


def _along_globe(start: Floats, end: Floats, share: Floats) -> Floats:
    """Straight in degrees as GeoJSON has it, the short way round; near a pole, where that bends, the geodesic."""
    step = end - start
    step[:, 0] = wrapped(step[:, 0])
    between: Floats = start + share[:, None] * step
    between[:, 0] = wrapped(between[:, 0])
    polar = np.flatnonzero(np.maximum(abs(start[:, 1]), abs(end[:, 1])) > POLAR_LATITUDE)
    if len(polar):
        bearing, length = bearing_and_length(start[polar], end[polar])
        angle, gone = np.radians(bearing), length * share[polar]
        between[polar, :2] = travel(start[polar], gone * np.sin(angle), gone * np.cos(angle))[:, :2]
    return between


@dataclass(frozen=True, eq=False)
class Points:
    ids: list[str]
    coordinates: Floats
    """One row for each point; a track's first fix; NaN for a point that has only an id."""
    weights: Floats
    space: Space | None
    """The form of this list alone, None when it has no positions. Measure with the problem's `space`."""
    velocities: Floats | None = None
    tracks: Tracks | None = None
    columns: dict[str, Floats] = field(default_factory=dict)
    """The planner's own numeric fields, NaN where missing."""
    warnings: tuple[str, ...] = ()
    heights_given: Bools | None = None
    """Which points have a `z` or `alt` of their own; None for none."""
    types: dict[str, list[str]] = field(default_factory=dict)
    """The node types that a point allows, by its id, for those that say."""

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.ids)}

    @property
    def located(self) -> bool:
        return not np.isnan(self.coordinates).any()

    @property
    def moving(self) -> bool:
        return self.velocities is not None or self.tracks is not None

    def column(self, name: str, default: float) -> Floats:
        values = self.columns.get(name, np.full(len(self), np.nan))
        return np.where(np.isnan(values), default, values)

    def rows(self, ids: list[str], noun: str) -> Ints:
        """The rows of ids that a plan names."""
        try:
            return np.fromiter(map(self.index.__getitem__, ids), dtype=np.int64, count=len(ids))
        except KeyError as unknown:
            raise BrokenPlanError(f"The problem has no {noun} {shown(unknown.args[0])}.") from None

    def named(self, rows: Ints) -> list[str]:
        return [self.ids[row] for row in rows.tolist()]

    def taken(self, rows: Ints) -> Self:
        """These rows alone. They must ascend if any has a track."""
        return replace(
            self,
            ids=self.named(rows),
            coordinates=self.coordinates[rows],
            weights=self.weights[rows],
            velocities=None if self.velocities is None else self.velocities[rows],
            tracks=self.tracks and self.tracks.of(rows),
            columns={name: column[rows] for name, column in self.columns.items()},
            heights_given=None if self.heights_given is None else self.heights_given[rows],
        )

    def standing_at(self, coordinates: Floats) -> Self:
        return replace(self, coordinates=coordinates, velocities=None, tracks=None)

    def with_more(self, ids: list[str], coordinates: Floats) -> Self:
        """With still points after these, which have a position and no other field."""
        more = (0, len(ids))
        return replace(
            self,
            ids=self.ids + ids,
            coordinates=np.concatenate([self.coordinates, coordinates]),
            weights=np.pad(self.weights, more, constant_values=1),
            velocities=None if self.velocities is None else np.pad(self.velocities, (more, (0, 0))),
            columns={name: np.pad(column, more, constant_values=np.nan) for name, column in self.columns.items()},
            heights_given=None if self.heights_given is None else np.pad(self.heights_given, more),
        )

    def at(self, time: float, elapsed: float) -> Floats:
        """Coordinates when tracks read `time` and velocities have acted for `elapsed`. See `TimedProblem.positions`."""
        geographic = self.space is not None and self.space.geographic
        now = self.coordinates.copy()
        if self.velocities is not None:
            shift = self.velocities * elapsed
            if geographic:
                now = travel(now, shift[:, 0], shift[:, 1])
                now[:, 2] += shift[:, 2]
            else:
                now += shift
        if self.tracks is not None:
            now[self.tracks.owners] = self.tracks.at(time, geographic)
        return now
