"""The ground under one problem. Cells are loaded, and kernels imported, only where and when they are needed."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from commplan.arrays import Floats
from commplan.errors import InputError, shown
from commplan.geometry.space import wrapped
from commplan.reuse import reused
from commplan.schema.limits import Limit, Limits
from commplan.terrain.elevation import Elevation
from commplan.terrain.extent import Extent
from commplan.terrain.land_cover.cover import LandCover
from commplan.terrain.loading import WindowLoader
from commplan.terrain.overlaps import disagreements
from commplan.terrain.window import Window, ids_of, window_cells

TERRAIN_CELLS = Limit(
    4e8, "the number of terrain cells around the points", "Use a coarser elevation file, or split the points by region."
)
NEAREST_POLE = 89.0
_UNMARKED = (
    "An earlier version of commplan stored this file, so `water_level` cannot reach its voids or sea floor. Upload it "
    "again."
)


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
    def identity(self) -> Hashable:
        """All that its heights depend on."""
        return ids_of(self.elevations), self.extent, self.sea, self.water_level

    @cached_property
    def loader(self) -> WindowLoader:
        make = partial(WindowLoader, self.elevations, self.extent, self.sea, self.water_level)
        return reused("window", lambda: self.identity, make, most=2)

    @property
    def window(self) -> Window:
        """With all of its cells."""
        self.loader.load_all()
        return self.loader.window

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
        differing = disagreements(self.elevations, self.extent, self.water_level)
        return found + reused("overlaps", lambda: self.identity, lambda: list(differing))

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

        heights, places = np.empty(lon.size), (wrapped(lon, self.extent.middle).flatten(), lat.flatten())
        self.loader.load_at(*places)
        fill_heights(self.loader.window, *places, heights)
        return heights.reshape(lon.shape)


def _is_unmarked(elevation: Elevation) -> bool:
    levelled = any("sea floor" in text for text in elevation.info.warnings)
    return elevation.read_edge_voids is None and (levelled or elevation.info.void_share > 0)
