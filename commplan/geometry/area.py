"""GeoJSON polygons, as a request gives `site_area` and `keep_out`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import shapely

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.geometry.geojson import GeometryKind, listed, positions
from commplan.geometry.space import wrapped

MOST_CORNERS = 500_000
_POLYGON = GeometryKind("Polygon", "polygon", "[[[lon, lat], …]]", "encloses no area")
_CORNER_FORM = (
    "Write each corner as [lon, lat] or [x, y]. A ring is a list of corners, and a polygon is a list of rings."
)


@dataclass(frozen=True, eq=False)
class Area:
    polygons: list[list[Floats]]
    """Each is its outline and then its holes, as rows of x and y, or of lon and lat."""
    properties: Sequence[tuple[str, dict[str, Any]]] = ()
    """For each polygon, the pointer to its Feature's properties, and those."""

    @property
    def corners(self) -> Floats:
        """As coordinates."""
        return np.pad(np.concatenate([rings[0] for rings in self.polygons]), ((0, 0), (0, 1)))

    def shape(self, near_lon: float | None) -> Any:
        """One shapely geometry. On the globe its longitudes are written near `near_lon`, and never jump."""
        parts = []
        for rings in self.polygons:
            parts += [_polygon(rings)] if near_lon is None else _on_globe(rings, near_lon)
        whole = shapely.union_all(parts)
        shapely.prepare(whole)
        return whole


def _polygon(rings: list[Floats]) -> Any:
    return shapely.make_valid(shapely.Polygon(rings[0], rings[1:]), method="structure", keep_collapsed=False)


def _on_globe(rings: list[Floats], near_lon: float) -> list[Any]:
    """Edges go the short way round, unless only the long way encloses anything, as in a mask of the whole world."""
    outline = _unwrapped(rings[0], near_lon)
    lon = outline[:, 0]
    holes = [_unwrapped(ring, lon.mean()) for ring in rings[1:]]
    astray = any(not lon.min() <= hole[:, 0].mean() <= lon.max() for hole in holes)
    jumps = (abs(np.diff(rings[0][:, 0])) > 180).any()
    if not jumps or not (astray or np.ptp(lon) == 0 or abs(lon[-1] - lon[0]) > 180):
        return [_polygon([outline, *holes])]
    turn = shapely.box(near_lon - 180, -90, near_lon + 180, 90)
    copies = (_polygon([ring + np.array([shift, 0]) for ring in rings]) for shift in (-360, 0, 360))
    return [part for copy in copies for part in shapely.get_parts(copy.intersection(turn)) if part.area]


def _unwrapped(ring: Floats, near_lon: float) -> Floats:
    lon = np.unwrap(ring[:, 0], period=360)
    return np.column_stack([lon + (wrapped(lon.mean(), near_lon) - lon.mean()).round(), ring[:, 1]])


def area_of(given: object, root: str = "") -> Area:
    found = list(_POLYGON.found_in(given, root))
    polygons = [_rings(coordinates, pointer) for coordinates, pointer in found]
    if sum(len(ring) for rings in polygons for ring in rings) > MOST_CORNERS:
        raise InputError("", f"The polygons have over {MOST_CORNERS:,} corners. Simplify them.")
    return Area(polygons, [_properties(given, pointer.removeprefix(root)) for _, pointer in found])


def _properties(given: Any, pointer: str) -> tuple[str, dict[str, Any]]:
    """Of the Feature on the way to `pointer`, if there is one."""
    way, is_feature, _ = pointer.rpartition("/geometry/")
    for step in way.split("/")[1:]:
        given = given[step if isinstance(given, dict) else int(step)]
    own = given.get("properties") if is_feature else None
    return f"{way}/properties", own if isinstance(own, dict) else {}


def _rings(given: object, pointer: str) -> list[Floats]:
    rings = []
    for index, ring in enumerate(listed(given, pointer, "rings: the outline, then any holes")):
        corners = listed(ring, f"{pointer}/{index}", "corners")
        rings.append(positions(corners, f"{pointer}/{index}", _CORNER_FORM))
        if len(corners) < 3:
            raise InputError(f"{pointer}/{index}", "This ring encloses nothing. Give at least three corners.")
    return rings


Polygons = Annotated[Area, _POLYGON.field_schema(area_of, "x-area")]
