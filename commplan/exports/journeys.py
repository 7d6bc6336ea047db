"""Each node and sensor once, with its stops in order, however many markers a drawing shows it by."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.exports.motion import Motion, motions
from commplan.exports.shapes import MOST_FRAMES
from commplan.exports.style import Feature, Styled, styled_layers
from commplan.features import Drawing, Layer, Line, Marker
from commplan.geometry.space import wrapped


class Journey(NamedTuple):
    styled: Styled
    feature: Feature
    stops: Floats
    """One row if it stands still. Longitudes are from -180 to 180."""
    first_periods: Ints
    last_periods: Ints
    """Of each stop. Where a large plan is thinned, the last in which it is known to be there."""
    spells: Sequence[Feature]
    """Every feature that shows it."""

    @property
    def is_vehicle(self) -> bool:
        return is_vehicle(self.styled.layer, self.feature)


def is_vehicle(layer: Layer, feature: Feature) -> bool:
    """Whether the plan sends it somewhere."""
    return layer.steered or (layer.role == "node" and isinstance(feature, Marker) and not feature.fixed)


def journeys(drawing: Drawing) -> list[Journey]:
    """Destinations and nodes first. Sites where nothing stands are left out."""
    roles = ("destination", "node", "unserved", "sensor")
    layers = [one for one in styled_layers(drawing)[::-1] if one.layer.role in roles or one.layer.steered]
    spells = defaultdict[tuple[str, bool, str], list[tuple[Styled, Motion]]](list)
    for styled, group in zip(layers, motions(layers, len(drawing.times), MOST_FRAMES), strict=True):
        role = "sensor" if styled.layer.role == "unserved" else styled.layer.role
        for motion in group:
            spells[role, styled.layer.steered, motion.feature.id].append((styled, motion))
    return [_joined(parts, max(1, len(drawing.times))) for parts in spells.values()]


def _joined(spells: list[tuple[Styled, Motion]], period_count: int) -> Journey:
    """A sensor that is served at some time counts as served, since that layer comes last."""
    stays = sorted((stay for _, motion in spells for stay in _stays(motion, period_count)), key=lambda stay: stay[0])
    first, last, stops = (np.array(column) for column in zip(*stays, strict=True))
    stops[:, 0] = wrapped(stops[:, 0])
    arrives = np.append(True, (stops[1:] != stops[:-1]).any(axis=1))
    styled, features = spells[-1][0], [motion.feature for _, motion in spells]
    return Journey(styled, features[-1], stops[arrives], first[arrives], last[np.roll(arrives, -1)], features)


def _stays(motion: Motion, period_count: int) -> Iterator[tuple[int, int, Floats]]:
    if isinstance(motion.feature, Line):
        yield from ((0, 0, vertex) for vertex in motion.frames[0])
        return
    for (place,), span in zip(motion.frames, motion.spans(), strict=True):
        periods = span or range(period_count)
        yield periods[0], periods[-1 if motion.step == 1 else 0], place


def has_clock(drawing: Drawing) -> bool:
    """Whether the plan says when each stop is reached."""
    return len(drawing.times) > 1 and not drawing.in_steps


def elapsed(times: Sequence[float | datetime]) -> Floats:
    """Since the first; in seconds if they are dates."""
    numbers = np.array([time.timestamp() if isinstance(time, datetime) else time for time in times], dtype=np.float64)
    return numbers - numbers[:1]
