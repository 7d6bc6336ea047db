"""An area's sensing locations: convex pieces, strips over those, and then the locations that connect the strips."""

from dataclasses import dataclass
from functools import cached_property

import shapely
from scipy.spatial import KDTree

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.planners.exploration.area.connections import connected
from commplan.planners.exploration.area.cover import covering_locations
from commplan.planners.exploration.area.decomposition import ConvexPieces, convex_pieces
from commplan.planners.exploration.area.polygon import AreaPolygon
from commplan.planners.exploration.area.strips import Footprint, Strips

RANGE_USED = 0.994
REACH_USED = 0.9999
"""What is left over absorbs rounding and the clearance kept from edges."""
_MOST_PIECES_WITH_OWN_STRIPS = 60
_LONG_PIECE = 30
"""The mean perimeter, in spacings, from which any number of pieces may have their own strips too, as aisles need."""
_SAMPLED = 1500
FINEST = 1e6
"""The range, the reach and the area are at least this many times the rounding of the area's coordinates."""


@dataclass(frozen=True, eq=False)
class LocationLayout:
    polygon: AreaPolygon
    sensing_range: float
    reach: float

    @cached_property
    def footprint(self) -> Footprint:
        """In the flat frame, where nothing is more than 1 from anything else."""
        size = self.polygon.size
        if min(self.sensing_range, self.reach, size) < FINEST * self.polygon.resolution:
            raise InputError(
                "/problem/area",
                "The area, `sensing_range` or `reach` is so small beside the coordinates that rounding would matter. "
                "Use larger ones, or an origin nearer to the area.",
            )
        size *= self.polygon.stretch
        return Footprint(min(2.0, RANGE_USED * self.sensing_range / size), min(2.0, REACH_USED * self.reach / size))

    @property
    def corners(self) -> Floats:
        """Of the outline, in the problem's coordinates."""
        return self.polygon.from_flat(shapely.get_coordinates(self.polygon.flat.exterior))

    @cached_property
    def pieces(self) -> ConvexPieces:
        try:
            return convex_pieces(self.polygon.flat)
        except shapely.errors.GEOSException:
            detail = "The area cannot be cut into convex pieces. Move apart the edges that touch or nearly touch."
            raise InputError("/problem/area/coordinates", detail) from None

    @property
    def estimated_locations(self) -> float:
        """Known before any is laid: those of the interior and round the obstacles, or along arms that are thin."""
        flat, spacing = self.polygon.flat, self.footprint.usual_spacing
        spread = flat.area / self.footprint.pitch(spacing) + (flat.length - flat.exterior.length) / 2
        return float(max(spread, flat.length / 2) / spacing + len(flat.interiors))

    @cached_property
    def estimated_choices(self) -> float:
        """How many locations are within reach of a point of the area, whatever the obstacles."""
        tree = KDTree(self.pieces.sample(_SAMPLED))
        share = (tree.count_neighbors(tree, self.footprint.stride) - _SAMPLED) / (_SAMPLED * (_SAMPLED - 1))
        return float(max(1.0, share * self.estimated_locations))

    @property
    def edge_patches(self) -> float:
        """About how many hexagons the pieces' edges cut, which is where laying locations spends its time."""
        return float(
            shapely.length(self.pieces.polygons).sum() / self.footprint.usual_spacing + len(self.pieces.polygons)
        )

    @cached_property
    def _flat_locations(self) -> Floats:
        """The thesis gives each piece its own strips. Among many small pieces, shared strips need fewer locations."""
        flat, pieces, footprint = self.polygon.flat, self.pieces, self.footprint
        choices = [[Strips.along(flat, footprint)] * len(pieces.polygons)]
        if 1 < len(pieces.polygons) <= max(_MOST_PIECES_WITH_OWN_STRIPS, self.edge_patches / _LONG_PIECE):
            choices.append([Strips.along(piece, footprint) for piece in pieces.polygons])
        covers = (covering_locations(flat, pieces, strips) for strips in choices)
        return min((connected(cover, flat, pieces, footprint) for cover in covers), key=len)

    def locations(self) -> Floats:
        return self.polygon.from_flat(self._flat_locations)

    def nearest_inside(self, coordinates: Floats) -> Floats:
        """The nearest point of the area to each, clear of the edge."""
        flat = self.polygon.to_flat(coordinates)
        return self.polygon.from_flat(
            self.pieces.pull_inside(flat, self.pieces.nearest(flat), self.footprint.clearance)
        )
