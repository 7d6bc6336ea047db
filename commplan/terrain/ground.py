"""The ground under one problem. Its cells are loaded, and kernels imported, only when a height is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from commplan.arrays import Floats
from commplan.errors import InputError, shown
from commplan.geometry.space import wrapped
from commplan.schema.limits import Limit, Limits
from commplan.terrain.elevation import Elevation
from commplan.terrain.extent import Extent
from commplan.terrain.land_cover.cover import LandCover
from commplan.terrain.overlaps import disagreements
from commplan.terrain.window import Window, load_window, window_cells

TERRAIN_CELLS = Limit(
    4e8, "the number of terrain cells around the points", "Use a coarser elevation file, or split the points by region."
)
NEAREST_POLE = 89.0
_UNMARKED = "An earlier version stored it, so `water_level` cannot reach its voids or sea floor. Upload it again."


@dataclass(frozen=True, eq=False)
class Ground:
    elevations: Sequence[Elevation]
    """Those that reach into the extent."""
    extent: Extent
    sea: bool
    """Whether ground outside all files is at sea level, as all of a smooth earth is."""
    cover: LandCover | None = None
    water_level: float | None = None

    @cached_property
    def window(self) -> Window:
        return load_window(self.elevations, self.extent, sea=self.sea, water_level=self.water_level)

    @cached_property
    def warnings(self) -> list[str]:
        """Those of the files. One that names `water_level` as its cure has been heeded if that is set."""
        dry = self.water_level is None
        found = [
            f"Terrain {shown(one.info.name)}: {text}"
            for one in self.elevations
            for text in (*one.info.warnings, *[_UNMARKED] * (not dry and _is_unmarked(one)))
            if dry or "set `water_level`" not in text
        ]
        return found + list(disagreements(self.elevations, self.extent, self.water_level))

    def check_size(self, limits: Limits, pointer: str) -> None:
        if self.elevations and max(-self.extent.south, self.extent.north) > NEAREST_POLE:
            detail = f"Terrain is read up to {NEAREST_POLE:g}° of latitude, and paths between these points go beyond."
            raise InputError(pointer, f"{detail} Split them by region, or plan without terrain.")
        limits.require("terrain_cells", window_cells(self.elevations, self.extent), pointer)

    def surroundings(self, lon: Floats, lat: Floats) -> Floats:
        """Places in `SURROUNDINGS`; NaN where no land cover says."""
        return np.full(len(lon), np.nan) if self.cover is None else self.cover.codes_at(lon, lat)

    def heights(self, lon: Floats, lat: Floats) -> Floats:
        """Metres above sea level, for points inside the extent; NaN outside the terrain."""
        from commplan.terrain.profiles import fill_heights

        heights = np.empty(lon.size)
        fill_heights(self.window, wrapped(lon, self.extent.middle).flatten(), lat.flatten(), heights)
        return heights.reshape(lon.shape)


def _is_unmarked(elevation: Elevation) -> bool:
    levelled = any("sea floor" in text for text in elevation.info.warnings)
    return elevation.read_edge_voids is None and (levelled or elevation.info.void_share > 0)
