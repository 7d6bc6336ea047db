"""Kar and Banerjee's strips of sensing locations (Craparo 4.6.1).

Along a strip, locations are `spacing` apart, so a sensor can step from one to the next. Strips are
radius + √(radius² − spacing²/4) apart and every other one is shifted by half a spacing. Each location then answers
for a hexagon inside its sensing disc, and the hexagons tile the plane. The thesis has spacing = radius.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from commplan.arrays import Floats
from commplan.planners.exploration.area.decomposition import Shapes


@dataclass(frozen=True)
class Footprint:
    radius: float
    stride: float
    """The longest move."""

    @property
    def usual_spacing(self) -> float:
        """The best one far from any edge, where more than √3 radii would need more locations and not fewer."""
        return min(self.stride, math.sqrt(3) * self.radius)

    @property
    def clearance(self) -> float:
        """How far locations keep off an edge, so that rounding cannot put them beyond it."""
        return 1e-3 * min(self.radius, self.stride)

    def half_width(self, spacing: float) -> float:
        """Of the band that one strip covers by itself."""
        return math.sqrt(self.radius**2 - spacing**2 / 4)

    def pitch(self, spacing: float) -> float:
        """From one strip to the next."""
        return self.radius + self.half_width(spacing)

    def spanning(self, width: float) -> tuple[int, float]:
        """How many strips, with what spacing, cover a long band of this width with the fewest locations."""
        usual = self.usual_spacing
        enough = 1 + max(0, math.ceil((width - 2 * self.half_width(usual)) / self.pitch(usual)))
        choices = [(enough, usual)]
        for count in range(max(1, enough - 1), enough + 1):
            needed = max(self.radius / 4, (width - (count - 1) * self.radius) / (count + 1)) + self.clearance
            if needed < self.radius:
                choices.append((count, min(self.stride, 2 * math.sqrt(self.radius**2 - needed**2))))
        return min(choices, key=lambda choice: choice[0] / choice[1])


@dataclass(frozen=True, eq=False)
class Strips:
    footprint: Footprint
    spacing: float
    axes: Floats
    """Unit rows: along the strips, and across them."""
    origin: Floats
    """One location, measured on `axes`."""

    @classmethod
    def along(cls, shape: shapely.Polygon, footprint: Footprint) -> Self:
        """Strips that span the shape, laid lengthwise and centred on it."""
        corners = shapely.get_coordinates(shape.convex_hull)
        sides = np.diff(corners, axis=0)
        sides /= np.hypot(*sides.T)[:, None]
        normals = sides[:, ::-1] * [-1, 1]
        narrowest = np.ptp(corners @ normals.T, axis=0).round(12).argmin()
        axes = np.array([sides[narrowest], normals[narrowest]])
        turned = corners @ axes.T
        length, width = np.ptp(turned, axis=0)
        count, spacing = footprint.spanning(width)
        span = np.array([(math.ceil(length / spacing) - 1) * spacing, (count - 1) * footprint.pitch(spacing)])
        return cls(footprint, spacing, axes, (turned.min(axis=0) + turned.max(axis=0) - span) / 2)

    @property
    def hexagon_area(self) -> float:
        return self.spacing * self.footprint.pitch(self.spacing)

    def over(self, piece: shapely.Polygon) -> tuple[Floats, Shapes]:
        """The locations whose hexagons meet a convex piece, and the patch of the piece that each answers for."""
        radius, spacing, pitch = self.footprint.radius, self.spacing, self.footprint.pitch(self.spacing)
        turned = shapely.transform(piece, lambda corners: corners @ self.axes.T - self.origin)
        west, south, east, north = turned.bounds
        strips = np.arange(math.ceil((south - radius) / pitch), math.floor((north + radius) / pitch) + 1)
        bands = shapely.intersection(turned, shapely.box(west, strips * pitch - radius, east, strips * pitch + radius))
        points = []
        for strip, (start, _, end, _) in zip(strips.tolist(), shapely.bounds(bands).tolist(), strict=True):
            if not math.isnan(start):
                shift = strip % 2 / 2
                places = range(math.ceil(start / spacing - shift - 0.5), math.floor(end / spacing - shift + 0.5) + 1)
                points += [((place + shift) * spacing, strip * pitch) for place in places]
        across, up = spacing / 2, self.footprint.half_width(spacing)
        hexagon = np.array([(0, -radius), (across, -up), (across, up), (0, radius), (-across, up), (-across, -up)])
        centres = (np.reshape(points, (-1, 2)) + self.origin) @ self.axes
        patches = shapely.polygons(centres[:, None] + hexagon @ self.axes)
        shapely.prepare(piece)
        cut = ~shapely.contains_properly(piece, patches)
        patches[cut] = shapely.intersection(patches[cut], piece)
        meets = shapely.area(patches) > 0
        return centres[meets], patches[meets]
