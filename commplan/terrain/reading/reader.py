"""From an elevation file to its stored form."""

import numpy as np

from commplan.terrain.blocks import Grid, Packed, pack
from commplan.terrain.reading.heights import to_metres
from commplan.terrain.reading.placement import place
from commplan.terrain.reading.raster import read_raster
from commplan.terrain.reading.source import Source
from commplan.terrain.reading.voids import fill_voids
from commplan.terrain.schema import TerrainInfo


def read_elevation(source: Source) -> Packed[Grid]:
    """Raises `InputError`, with a pointer to the option that would cure it if there is one."""
    raster, options, warnings = read_raster(source), source.options, list[str]()
    placement = place(raster, options.crs, warnings)
    heights = to_metres(raster, placement, options.height_unit, warnings)
    lowest, highest = (round(float(extreme(heights)), 2) for extreme in (np.nanmin, np.nanmax))
    # An HGT tile is always whole: its sea is 0, and its voids are gaps in the radar's view.
    cells = fill_voids(heights, has_margin=source.driver != "SRTMHGT")
    if filled := np.count_nonzero(cells.voids):
        warnings.append(f"{filled:,} void cell{'s were' if filled > 1 else ' was'} filled from the ground around.")
    if empty := np.count_nonzero(np.isnan(heights)):
        warnings.append(
            f"{100 * empty / heights.size:.2g}% of the file, at its edge, has no heights and counts as outside the "
            'terrain. If that is sea, set `outside_terrain` to "sea".'
        )
    info = TerrainInfo(
        id=source.id,
        name=options.name or source.tile or "unnamed",
        bounds=placement.bounds,
        cell_size=placement.cell_size,
        lowest=lowest,
        highest=highest,
        void_share=filled / heights.size,
        warnings=warnings,
    )
    return Packed(Grid(info=info, crs=placement.crs, transform=placement.centres[:6], shape=heights.shape), pack(cells))
