"""Where each feature is, and from when. A position that holds for several periods is kept once.

A change in a feature's details begins a new frame, as a move does.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, repeat
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.exports.style import Feature, Styled
from commplan.features import Details, Line, Marker, Region


class Motion(NamedTuple):
    feature: Feature
    frames: Floats
    """Shape (frames, vertices, 3). A marker has one vertex; a region has those of its outline."""
    periods: range | None
    """None for what is always there and never moves."""
    changes: Sequence[int] = ()
    """The period in which each frame begins; empty for a feature that stands still."""
    step: int = 1
    """Above 1 when only every so many periods are kept."""

    def spans(self) -> Iterator[range | None]:
        """The periods of each frame."""
        if self.periods is None or not self.changes:
            return iter([self.periods])
        return map(range, self.changes, [*self.changes[1:], self.periods.stop])

    def details(self) -> Iterator[Details]:
        """Those of each frame."""
        if isinstance(self.feature, Region) or not self.feature.changing:
            return repeat(self.feature.details, len(self.frames))
        periods = self.changes or [self.periods.start if self.periods else 0]
        return ({**self.feature.details, **changing_in(self.feature, period)} for period in periods)


def changing_in(feature: Feature, period: int) -> Details:
    """Its changing details in one period; none if it is not there then."""
    if isinstance(feature, Region) or (feature.periods is not None and period not in feature.periods):
        return {}
    index = period - (feature.periods.start if feature.periods else 0)
    return {name: values[index] for name, values in feature.changing.items()}


def changing_at_fix(feature: Feature, period: int) -> Details:
    """A fix of a track may lie between two periods, and has a height of its own."""
    return {name: value for name, value in changing_in(feature, period).items() if name != "antenna_height"}


def motions(
    layers: Sequence[Styled], period_count: int, most_frames: float, cost: Callable[[Feature], int] = lambda _: 1
) -> list[list[Motion]]:
    """The features of each layer, in about `most_frames` frames beyond the first of each, weighted by `cost`.

    Past that, what moves is kept at every so many periods only. Nodes are the plan itself, and are always kept whole.
    """
    whole = [[_motion(feature, period_count) for feature in layer.features] for layer, _ in layers]
    exempt = [layer.role == "node" or layer.steered for layer, _ in layers]
    movers = [m for kept, group in zip(exempt, whole, strict=True) if not kept for m in group if m.changes]
    moves = np.array([len(mover.changes) - 1 for mover in movers])
    lengths = np.array([len(mover.periods or ()) for mover in movers])
    costs = np.array([cost(mover.feature) for mover in movers])
    step = 1
    while np.minimum(moves, (lengths - 1) // step) @ costs > most_frames:
        step += 1 + step // 8
    if step == 1:
        return whole
    return [group if kept else [_thinned(m, step) for m in group] for kept, group in zip(exempt, whole, strict=True)]


def _motion(feature: Feature, period_count: int) -> Motion:
    if isinstance(feature, Marker):
        frames = feature.at.reshape(-1, 1, 3)
    elif isinstance(feature, Line):
        frames = feature.through.reshape(-1, *feature.through.shape[-2:])
    else:
        return Motion(feature, feature.rings[0][None], None)
    periods = feature.periods if period_count else None
    moved = np.flatnonzero((frames[1:] != frames[:-1]).any(axis=(1, 2))) if len(frames) > 1 else ()
    if feature.changing and period_count:
        differ = [before != after for before, after in pairwise(zip(*feature.changing.values(), strict=True))]
        moved = np.union1d(moved, np.flatnonzero(differ)).astype(np.int64)
        frames = np.broadcast_to(frames, (len(differ) + 1, *frames.shape[1:]))
    if not len(moved):
        return Motion(feature, frames[:1], None if periods == range(period_count) else periods)
    periods = periods or range(period_count)
    kept = np.concatenate([[0], np.add(moved, 1)])
    return Motion(feature, frames[kept], periods, (kept + periods.start).tolist())


def _thinned(motion: Motion, step: int) -> Motion:
    periods = motion.periods
    if periods is None or len(motion.changes) - 1 <= (len(periods) - 1) // step:
        return motion
    # Multiples of the step, so that a sensor and its link are kept at the same periods.
    changes = [periods.start, *range((periods.start // step + 1) * step, periods.stop, step)]
    frames = motion.frames[np.searchsorted(motion.changes, changes, side="right") - 1]
    return Motion(motion.feature, frames, periods, changes, step)


def thinning_note(layers: Sequence[Sequence[Motion]]) -> str | None:
    step = max((motion.step for layer in layers for motion in layer), default=1)
    if step == 1:
        return None
    return f"This plan is large: what moves is placed once in {step} periods. The nodes are placed in every period."
