"""Land cover as polygons, each with its surroundings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from commplan.arrays import Floats
from commplan.errors import InputError, shown
from commplan.geometry.area import MOST_CORNERS, Area, area_of
from commplan.geometry.space import wrapped
from commplan.points.surroundings import SURROUNDINGS, surroundings_named

_CURE = f"Give each a property `surroundings`: {', '.join(SURROUNDINGS)}."


@dataclass(frozen=True, eq=False)
class CoverPolygons:
    areas: list[Area]
    codes: Floats

    @cached_property
    def shapes(self) -> Any:
        """Each in one piece, so it may pass 180° of longitude."""
        return np.array([area.shape(float(wrapped(area.polygons[0][0][0, 0]))) for area in self.areas])

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(self.shapes)

    def codes_at(self, lon: Floats, lat: Floats) -> Floats:
        """NaN outside all. Where polygons overlap the smallest counts, as a park does inside a town."""
        west, _, east, _ = shapely.total_bounds(self.shapes)
        turns = [0, *[360] * bool(east > 180), *[-360] * bool(west < -180)]
        inside = [self._tree.query(shapely.points(wrapped(lon) + turn, lat), "intersects") for turn in turns]
        places, shapes = np.concatenate(inside, axis=1)
        order = np.lexsort((shapes, shapely.area(self.shapes)[shapes], places))
        chosen, found = order[np.unique(places[order], return_index=True)[1]], np.full(len(lon), np.nan)
        found[places[chosen]] = self.codes[shapes[chosen]]
        return found


def cover_polygons(given: object) -> CoverPolygons:
    """From a GeoJSON Feature, or a collection of them."""
    areas, codes = [], []
    for feature, pointer in _features(given):
        properties = feature.get("properties")
        named = properties.get("surroundings") if isinstance(properties, dict) else None
        if (around := surroundings_named(str(named))) is None:
            has = "no surroundings" if named is None else f"the surroundings {shown(named)}"
            raise InputError(f"{pointer}/properties", f"This polygon has {has}. {_CURE}")
        area = area_of(feature, pointer)
        if any((abs(ring) > (360, 90)).any() for rings in area.polygons for ring in rings):
            raise InputError(f"{pointer}/geometry", "A corner is not on the globe. Write each as [lon, lat].")
        if area.polygons:
            areas.append(area)
            codes.append(SURROUNDINGS.index(around))
    if not areas:
        raise InputError("", "There is no polygon here. Give at least one.")
    if sum(len(ring) for area in areas for rings in area.polygons for ring in rings) > MOST_CORNERS:
        raise InputError("", f"The polygons have over {MOST_CORNERS:,} corners. Simplify them, or use a raster.")
    return CoverPolygons(areas, np.array(codes, dtype=np.float64))


def _features(given: object) -> Iterator[tuple[dict[str, Any], str]]:
    members = given.get("features") if isinstance(given, dict) else None
    listed = enumerate(members) if isinstance(members, list) else [(None, given)]
    for index, feature in listed:
        pointer = "" if index is None else f"/features/{index}"
        if not isinstance(feature, dict) or feature.get("type") != "Feature":
            raise InputError(pointer, f"Give a GeoJSON Feature with a polygon, or a collection of them. {_CURE}")
        yield feature, pointer
