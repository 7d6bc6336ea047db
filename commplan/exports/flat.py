"""A drawing laid on a flat grid of whole numbers, for SVG and the page. East is right and north is up."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.exports.motion import Motion, thinning_note
from commplan.exports.shapes import circle
from commplan.exports.style import Colours, Styled
from commplan.features import Line, Marker, Region
from commplan.geometry.frame import LocalFrame
from commplan.geometry.space import Space

GRID = 10_000_000
"""Steps across the map, whatever its unit."""
_ROUND_ENOUGH = 1.005
"""A map that stretches more than this shows a true circle as visibly oval."""
_QUARTER_MERIDIAN = 10_000_000.0

Kind = Literal["point", "circle", "line", "polygon"]


class Figure(NamedTuple):
    motion: Motion
    kind: Kind
    colour: str
    frames: Ints
    """Shape (frames, vertices, 2)."""
    holes: Sequence[Ints]
    radius: float
    """In steps of the grid; 0 unless a circle."""


class FlatMap(NamedTuple):
    layers: list[tuple[Styled, list[Figure]]]
    bounds: tuple[float, float, float, float]
    """West, south, east and north of what is worth showing."""
    unit: float
    """The true length of one step at the centre of the map."""
    notes: list[str]
    centre: list[float]
    """What the map is projected about: x and y, or lon and lat."""
    centre_xy: list[float]
    """Where that lies on the grid."""


def flatten(layers: Sequence[Styled], moving: Sequence[Sequence[Motion]], space: Space, colours: Colours) -> FlatMap:
    """`moving` holds each layer's features. Lat/lon is projected about its own centre, so no meridian is an edge."""
    frame = LocalFrame.around(space, *(motion.frames for group in moving for motion in group))
    wide = frame.stretch > _ROUND_ENOUGH
    outlines = [[_outlines(motion, frame, wide) for motion in group] for group in moving]
    parts = [part for group in outlines for _, rings in group for part in rings]
    flat = frame.flatten(np.concatenate([part.reshape(-1, 3) for part in parts]))[:, :2]
    radii = (_radius(motion) for group in moving for motion in group)
    unit = max(float(np.ptp(flat, axis=0).max()) or 2 * max(radii) or 1.0, 1e-290) / GRID
    grid = np.round((flat - flat.min(axis=0)) / unit).astype(np.int64)
    ends = accumulate(part.size // 3 for part in parts)
    placed = (grid[end - p.size // 3 : end].reshape(*p.shape[:-1], 2) for p, end in zip(parts, ends, strict=True))

    def figure(styled: Styled, motion: Motion, kind: Kind, rings: list[Floats]) -> Figure:
        frames, *holes = (next(placed) for _ in rings)
        radius = min(_radius(motion) / unit, 1e4 * GRID) if kind == "circle" else 0.0
        return Figure(motion, kind, colours.of(motion.feature, styled), frames, holes, radius)

    figures = [
        (styled, [figure(styled, motion, *outline) for motion, outline in zip(group, shapes, strict=True)])
        for styled, group, shapes in zip(layers, moving, outlines, strict=True)
    ]
    notes = [thinning_note(moving), "The area is wide: the scale holds at the centre of the map." if wide else None]
    centre = frame.centre[:2].tolist(), (-flat.min(axis=0) / unit).tolist()
    return FlatMap(figures, _bounds(grid, figures), unit, [note for note in notes if note], *centre)


def _radius(motion: Motion) -> float:
    return float(motion.feature.radius or 0) if isinstance(motion.feature, Marker) else 0.0


def _outlines(motion: Motion, frame: LocalFrame, wide: bool) -> tuple[Kind, list[Floats]]:
    """The frames, then any holes."""
    if isinstance(motion.feature, Region):
        return "polygon", [motion.frames, *motion.feature.rings[1:]]
    if isinstance(motion.feature, Line):
        return "line", [motion.frames]
    radius = _radius(motion)
    if wide and 0 < radius < _QUARTER_MERIDIAN:
        return "polygon", [np.stack([circle(centre, radius, frame.space) for (centre,) in motion.frames])]
    return "circle" if radius else "point", [motion.frames]


def _bounds(grid: Ints, layers: list[tuple[Styled, list[Figure]]]) -> tuple[float, float, float, float]:
    """Circles count, but not so far that a huge range shrinks the points to a speck."""
    low, high = grid.min(axis=0).astype(float), grid.max(axis=0).astype(float)
    for figure in (figure for _, figures in layers for figure in figures if figure.radius):
        radius = min(figure.radius, GRID / 2)
        low = np.minimum(low, figure.frames.min(axis=(0, 1)) - radius)
        high = np.maximum(high, figure.frames.max(axis=(0, 1)) + radius)
    slack = np.maximum(GRID / 10 - (high - low), 0) / 2
    (west, south), (east, north) = (low - slack).tolist(), (high + slack).tolist()
    return west, south, east, north
