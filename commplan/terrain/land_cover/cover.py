"""All of the land cover that one request gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from commplan.arrays import Floats
from commplan.errors import InputError, shown
from commplan.terrain.catalogue import find_land_cover
from commplan.terrain.extent import Extent
from commplan.terrain.land_cover.polygons import CoverPolygons, cover_polygons
from commplan.terrain.land_cover.schema import LandCoverNames
from commplan.terrain.land_cover.stored import CoverFile


@dataclass(frozen=True, eq=False)
class LandCover:
    drawn: Sequence[CoverPolygons]
    """Those in the request itself."""
    files: Sequence[CoverFile]
    """Polygons first, then the finest raster."""

    def codes_at(self, lon: Floats, lat: Floats) -> Floats:
        """Places in `SURROUNDINGS`, each from the first source that has one; NaN where none does."""
        found = np.full(len(lon), np.nan)
        sources: list[CoverPolygons | CoverFile] = [*self.drawn, *self.files]
        for source in sources:
            if len(unknown := np.flatnonzero(np.isnan(found) & np.isfinite(lon + lat))):
                found[unknown] = source.codes_at(lon[unknown], lat[unknown])
        return found

    def warnings(self, extent: Extent) -> list[str]:
        near = [file.info for file in self.files if extent.overlap(file.info.bounds)]
        return [f"Land cover {shown(info.name)}: {text}" for info in near for text in info.warnings]


def land_cover_of(given: LandCoverNames) -> LandCover:
    """Raises `InputError` with a pointer into the list."""
    entries: list[Any] = [] if given == "auto" else given
    drawn, rows = [], [row for row, entry in enumerate(entries) if isinstance(entry, str)]
    for row in (row for row, entry in enumerate(entries) if isinstance(entry, dict)):
        try:
            drawn.append(cover_polygons(entries[row]))
        except InputError as fault:
            raise InputError(f"/{row}{fault.errors[0].pointer}", fault.errors[0].detail) from None
    if len(drawn) > 1:  # as one, so that the smallest counts wherever it stands in the list
        areas = [area for one in drawn for area in one.areas]
        drawn = [CoverPolygons(areas, np.concatenate([one.codes for one in drawn]))]
    try:
        files = [] if entries and not rows else find_land_cover([entries[row] for row in rows] or "auto")
    except InputError as fault:
        pointer, detail = fault.errors[0]
        raise InputError(pointer and f"/{rows[int(pointer[1:])]}", detail) from None
    return LandCover(drawn, sorted(files, key=lambda file: file.info.cell_size or 0))
