"""A way from one place to another, with the time at each of its vertices."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from commplan.arrays import Floats
from commplan.geometry.space import Space, wrapped

_LEVEL = np.array([1.0, 1.0, 0.0])


@dataclass(frozen=True, eq=False)
class Path:
    space: Space
    vertices: Floats
    """Rows of coordinates, joined by straight pieces. A flight over terrain has its altitudes above sea level."""
    seconds: Floats
    """At each vertex, from 0 at the first."""

    @classmethod
    def along(cls, space: Space, vertices: Floats, speed: float) -> Self:
        """At one steady speed."""
        return cls(space, vertices, np.append(0, space.distance(vertices[:-1], vertices[1:]).cumsum() / speed))

    @property
    def duration(self) -> float:
        return float(self.seconds[-1])

    @property
    def lengths(self) -> Floats:
        """Of each piece, over the ground."""
        return level_distance(self.space, self.vertices[:-1], self.vertices[1:])

    @property
    def length(self) -> float:
        return float(self.lengths.sum())

    def at(self, seconds: Floats) -> Floats:
        """The position at each of these times. Before the start and after the end, it is that end."""
        first, second, height = self.vertices.T
        if self.space.geographic:
            first = np.unwrap(first, period=360)
        places = np.stack([np.interp(seconds, self.seconds, axis) for axis in (first, second, height)], axis=-1)
        if self.space.geographic:
            places[..., 0] = wrapped(places[..., 0])
        return places

    def lasting(self, duration: float) -> "Path":
        """The same path, with every piece quicker or slower in proportion."""
        shares = self.seconds / self.duration if self.duration else np.linspace(0, 1, len(self.seconds))
        return Path(self.space, self.vertices, shares * duration)

    def reversed(self) -> "Path":
        return Path(self.space, self.vertices[::-1], self.duration - self.seconds[::-1])


def level_distance(space: Space, starts: Floats, ends: Floats) -> Floats:
    """With no regard to height."""
    return space.distance(starts * _LEVEL, ends * _LEVEL)
