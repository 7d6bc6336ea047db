"""The named values that go with a feature in GeoJSON, KML and CSV."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from commplan.exports.motion import Motion
from commplan.exports.style import group_of
from commplan.exports.text import Value, instant, plain
from commplan.features import Details, Layer, Marker

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_OWN_NAMES = frozenset(
    {"id", "layer", "role", "group", "radius", "period_step", "first_period", "last_period", "start_time", "end_time"}
)


def frame_attributes(layer: Layer, motion: Motion, taken: frozenset[str] = frozenset()) -> Iterator[dict[str, Value]]:
    """Those of each frame."""
    before, values = None, {}
    for details in motion.details():
        if details is not before:
            before, values = details, attributes(layer, motion, details, taken)
        yield values


def attributes(layer: Layer, motion: Motion, details: Details, taken: frozenset[str]) -> dict[str, Value]:
    """A detail whose name is one of ours, or is `taken` by the format, gets the prefix `detail_`."""
    feature = motion.feature
    values: dict[str, Value] = {"id": feature.id, "layer": layer.title, "role": layer.role}
    if (group := group_of(feature)) is not None:
        values["group"] = group
    if isinstance(feature, Marker) and feature.radius is not None:
        values["radius"] = float(feature.radius)
    if motion.step > 1:
        values["period_step"] = motion.step
    for name, value in plain(details).items():
        if values.get(name, ...) != value:
            values[f"detail_{name}" if name in _OWN_NAMES or name in taken else name] = value
    return values


class Clock:
    """A period lasts until the next begins, and the last is as long as the one before it."""

    def __init__(self, times: Sequence[float | datetime]) -> None:
        self.edges = [instant(time) for time in (*times, _after(times))] if times else []
        """The start of each period, then the end of the last."""

    def attributes(self, periods: range | None) -> dict[str, Value]:
        if periods is None:
            return {}
        return {
            "first_period": periods.start,
            "last_period": periods.stop - 1,
            "start_time": self.edges[periods.start],
            "end_time": self.edges[periods.stop],
        }


def dates(times: Sequence[float | datetime]) -> list[datetime]:
    """For KML and GPX. Numbers count seconds from 1970; if no calendar holds those, a period is one second."""
    try:
        return [time if isinstance(time, datetime) else _EPOCH + timedelta(seconds=float(time)) for time in times]
    except OverflowError:
        return [_EPOCH + timedelta(seconds=period) for period in range(len(times))]


def _after(times: Sequence[float | datetime]) -> float | datetime:
    before, last = times[max(0, len(times) - 2)], times[-1]
    if isinstance(last, datetime) and isinstance(before, datetime):
        return last + min(last - before, datetime.max.replace(tzinfo=UTC) - last)
    assert not isinstance(last, datetime)
    assert not isinstance(before, datetime)
    return last + (last - before)
