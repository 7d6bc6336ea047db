"""A flat frame for solvers that need Euclidean geometry."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.geometry.space import SMALLEST_CURVATURE_RADIUS, Space, bearing_and_length, earth_centred, travel

WIDEST_RADIUS = 1_000_000.0
"""Metres from the centre. Within it the frame stretches no distance by more than 0.42%."""


@dataclass(frozen=True)
class LocalFrame:
    """Euclidean coordinates centred on the data: a shift if planar, the azimuthal equidistant projection for lat/lon.

    Within `radius` of the centre, true distance <= flat distance <= `stretch` * true distance. So what is within
    range in the frame is within range in truth, and a bound proved in the frame must allow for `stretch`.
    """

    space: Space
    centre: Floats
    radius: float
    """Ground distance from the centre to the farthest point that the frame was made for."""

    @classmethod
    def around(cls, space: Space, *coordinates: Floats) -> Self:
        rows = np.concatenate([part.reshape(-1, 3) for part in coordinates])
        if not space.geographic:
            centre = (rows.min(axis=0) + rows.max(axis=0)) / 2
            return cls(space, centre, float(np.hypot(*(rows - centre)[:, :2].T).max()))
        surface = earth_centred(rows)
        x, y, z = (surface.min(axis=0) + surface.max(axis=0)) / 2
        squash = (6_356_752.314245 / 6_378_137.0) ** 2
        centre = np.array([np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, squash * np.hypot(x, y))), 0.0])
        chord = np.linalg.norm(surface - earth_centred(centre), axis=1).max()
        arc = 2 * SMALLEST_CURVATURE_RADIUS * np.arcsin(min(1.0, chord / (2 * SMALLEST_CURVATURE_RADIUS)))
        return cls(space, centre, float(arc))

    @property
    def dimensions(self) -> int:
        return 3 if self.space.has_height else 2

    @property
    def stretch(self) -> float:
        angle = self.radius / SMALLEST_CURVATURE_RADIUS
        return float(1 / np.sinc(angle / np.pi)) if self.space.geographic else 1.0

    def require_narrow(self, pointer: str, planner: str) -> None:
        if self.space.geographic and self.radius > WIDEST_RADIUS:
            raise InputError(
                pointer,
                f"The area is too wide for `{planner}`: points lie {self.radius / 1000:,.0f} km from its centre "
                f"and the most is {WIDEST_RADIUS / 1000:,.0f} km. Split the problem by region.",
            )

    def flatten(self, coordinates: Floats) -> Floats:
        """Rows of `dimensions` Euclidean coordinates; east, north and up in metres for lat/lon."""
        if self.space.geographic:
            bearing, length = bearing_and_length(np.broadcast_to(self.centre, coordinates.shape), coordinates)
            angle = np.radians(bearing)
            flat = np.stack([length * np.sin(angle), length * np.cos(angle), coordinates[..., 2]], axis=-1)
        else:
            flat = coordinates - self.centre
        return np.ascontiguousarray(flat[..., : self.dimensions])

    def restore(self, flat: Floats) -> Floats:
        """The inverse of `flatten`, up to rounding: copy a position that must not move from its source instead."""
        full = np.zeros((*flat.shape[:-1], 3))
        full[..., : flat.shape[-1]] = flat
        if not self.space.geographic:
            return full + self.centre
        coordinates = travel(self.centre, full[..., 0], full[..., 1])
        coordinates[..., 2] = full[..., 2]
        return coordinates
