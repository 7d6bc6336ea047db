"""What all problems have in common: one form of points and, for some, a timeline."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commplan.arrays import Bools, Floats
from commplan.errors import FieldError, InputError, some
from commplan.geometry.space import Space
from commplan.points.forms import Instant
from commplan.points.table import FAR_FROM_ZERO, Points
from commplan.schema import LARGEST, Model, Positive, PositiveCount

_FIRST_TIME, _LAST_TIME = datetime(1, 1, 2, tzinfo=UTC).timestamp(), datetime(9999, 12, 31, tzinfo=UTC).timestamp()


class Problem(Model):
    """Validators here and in subclasses run before the size limits, so they cost no more than reading the input."""

    @property
    def point_lists(self) -> dict[str, Points]:
        values = ((name, getattr(self, name)) for name in type(self).model_fields)
        return {name: value for name, value in values if isinstance(value, Points)}

    @property
    def warnings(self) -> list[str]:
        own = (warning for points in self.point_lists.values() for warning in points.warnings)
        return [*own, *(fault.detail for fault in self.without_fix)]

    @property
    def without_fix(self) -> list[FieldError]:
        """For each list that has points at 0° N 0° E, if all other positions of the problem are far from there."""
        faults, nearest = [], np.inf
        for name, points in self.point_lists.items() if self.space.geographic else ():
            places, rows = points.coordinates, np.arange(len(points))
            if (tracks := points.tracks) is not None:
                places = np.vstack([places, tracks.coordinates])
                rows = np.append(rows, np.repeat(tracks.owners, np.diff(tracks.starts)))
            degrees = np.hypot(places[:, 0], places[:, 1])
            nearest = min(nearest, degrees[degrees > 0].min(initial=np.inf))
            if unfixed := np.unique(rows[degrees == 0]).tolist():
                detail = (
                    f"In `{name}`, these points have a position at 0° N 0° E, far from all others: "
                    f"{some(points.ids[row] for row in unfixed)}. That usually means that a receiver had no fix. "
                    "Remove such positions."
                )
                faults.append(FieldError(f"/problem/{name}/{unfixed[0]}", detail))
        return faults if FAR_FROM_ZERO < nearest < np.inf else []

    @property
    def _gives_heights(self) -> bool:
        """Whether a field other than the points does."""
        return False

    @cached_property
    def space(self) -> Space:
        spaces = [points.space for points in self.point_lists.values() if points.space is not None]
        has_height = self._gives_heights or any(space.has_height for space in spaces)
        return Space(any(space.geographic for space in spaces), has_height)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = {name: p.space.geographic for name, p in self.point_lists.items() if p.space is not None}
        if len(set(forms.values())) > 1:
            planar, globe = min(forms, key=forms.__getitem__), max(forms, key=forms.__getitem__)
            detail = f"`{planar}` has x and y, but `{globe}` has lat and lon. Use one form throughout the problem."
            raise InputError(f"/{max(planar, globe, key=list(forms).index)}", detail)
        return self


class TimedProblem(Problem):
    periods: PositiveCount = Field(1, description="How many periods to plan.")
    period_length: Positive = Field(
        1, description="Time from one period to the next: in seconds with timestamps or lat/lon, else in any one unit."
    )
    start: Instant | None = Field(
        None, description="Time of the first period: a number or ISO 8601. By default 0, or the earliest timestamp."
    )

    outside_track: Literal["still", "absent"] = Field(
        "still",
        description="What a sensor does before its track's first fix and after its last. With `still` it stands at "
        "that fix. With `absent` it is left out and has no weight.",
    )

    @property
    def warnings(self) -> list[str]:
        return super().warnings + list(self._track_warnings(self.point_lists["sensors"]))

    def _track_warnings(self, sensors: Points) -> Iterator[str]:
        if sensors.tracks is None:
            return
        first, last = float(sensors.tracks.times.min()), float(sensors.tracks.times.max())
        seen = max(0.0, min(last, self.time_of(self.periods - 1)) - max(first, self.start_time))
        arrives, leaves = self._tracked_periods
        missed, tracks = int((arrives >= leaves)[sensors.tracks.owners].sum()), len(sensors.tracks.owners)
        if seen < (last - first) / 2:
            yield (
                f"The periods cover {seen / (last - first):.1%} of the time that the tracks span, "
                f"{last - first:.6g}{' s' * self.timestamped}. Check `periods`, `period_length` and `start`."
            )
        elif missed > tracks / 2:
            yield (
                f"No period falls within {missed:,} of the {tracks:,} tracks. "
                "Check `periods`, `period_length` and `start`."
            )
        arrives, leaves = arrives[sensors.weights > 0], leaves[sensors.weights > 0]
        outside = float((self.periods - (leaves - arrives)).sum())
        if outside and "outside_track" not in self.model_fields_set:
            yield (
                f"In {outside:,.0f} of {len(arrives) * self.periods:,} cases (sensors × periods), a track has not "
                "begun or has ended. The sensor then counts as standing at its first or last fix. Set "
                '`outside_track` to "absent" to leave it out of those periods, or to "still" to keep it standing '
                "there."
            )

    @cached_property
    def _tracked_periods(self) -> tuple[Floats, Floats]:
        return self.tracked_periods(self.point_lists["sensors"])

    def tracked_periods(self, points: Points) -> tuple[Floats, Floats]:
        """For each point, its first period on its track and the one after its last. Rounding decides neither."""
        arrives, leaves = np.zeros(len(points)), np.full(len(points), float(self.periods))
        if (tracks := points.tracks) is not None:
            rounding = 1e-9 * self.period_length + 4 * np.spacing(max(abs(self.start_time), abs(tracks.times).max()))
            first, last = (
                tracks.times[fixes] - self.start_time for fixes in (tracks.starts[:-1], tracks.starts[1:] - 1)
            )
            with np.errstate(over="ignore"):
                arrives[tracks.owners] = np.ceil((first - rounding) / self.period_length).clip(0, self.periods)
                leaves[tracks.owners] = (np.floor((last + rounding) / self.period_length) + 1).clip(0, self.periods)
        return arrives, leaves

    @cached_property
    def has_absences(self) -> bool:
        arrives, leaves = self._tracked_periods
        return self.outside_track == "absent" and bool((leaves - arrives < self.periods).any())

    def present(self, period: int, points: Points | None = None) -> Bools:
        """Which of the points, by default the sensors, are there."""
        arrives, leaves = self._tracked_periods if points is None else self.tracked_periods(points)
        return (self.outside_track == "still") | ((arrives <= period) & (period < leaves))

    def weights_in(self, period: int) -> Floats:
        """The sensors' weights, with 0 for those that are absent."""
        weights = self.point_lists["sensors"].weights
        return weights * self.present(period) if self.has_absences else weights

    @cached_property
    def timestamped(self) -> bool:
        stamped = (p.tracks is not None and p.tracks.timestamped for p in self.point_lists.values())
        return isinstance(self.start, datetime) or any(stamped)

    @cached_property
    def start_time(self) -> float:
        """In seconds since 1970 when timestamped."""
        if self.start is not None:
            return self.start.timestamp() if isinstance(self.start, datetime) else self.start
        earliest = (float(p.tracks.times.min()) for p in self.point_lists.values() if p.tracks is not None)
        return min(earliest) if self.timestamped else 0.0

    def time_of(self, period: float) -> float:
        return self.start_time + period * self.period_length

    def time_label(self, period: int) -> float | datetime:
        """The period's time in the user's own kind."""
        return datetime.fromtimestamp(self.time_of(period), UTC) if self.timestamped else self.time_of(period)

    def positions(self, points: Points, period: float) -> Floats:
        """A point with a velocity is at its given position at time 0 or, with timestamps, at `start`."""
        time = self.time_of(period)
        return points.at(time, elapsed=period * self.period_length if self.timestamped else time)

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        kinds = {name: p.tracks.timestamped for name, p in self.point_lists.items() if p.tracks is not None}
        if self.start is not None:
            kinds["start"] = isinstance(self.start, datetime)
        if len(set(kinds.values())) > 1:
            detail = "Numbers and ISO 8601 times are mixed. Use one kind for `start` and for every `t`."
            raise InputError(f"/{list(kinds)[-1]}", detail)
        earliest, latest = (_FIRST_TIME, _LAST_TIME) if self.timestamped else (-LARGEST, LARGEST)
        if not earliest <= self.start_time <= self.time_of(self.periods - 1) <= latest:
            detail = "The periods run past the times that can be written. Use fewer or shorter periods."
            raise InputError("/periods", detail)
        return self
