"""From an elevation file to its stored form."""

import numpy as np

from commplan.errors import InputError, shown
from commplan.terrain.blocks import Grid, Packed, pack, pack_overviews
from commplan.terrain.elevation import READER_VERSION, revised_id
from commplan.terrain.layers import is_auxiliary
from commplan.terrain.reading.heights import to_metres
from commplan.terrain.reading.mosaic import Tile, joined
from commplan.terrain.reading.placement import place
from commplan.terrain.reading.raster import MOST_CELLS, read_raster
from commplan.terrain.reading.source import Source
from commplan.terrain.reading.voids import fill_voids, voids_at_edge
from commplan.terrain.schema import TerrainInfo


def read_elevation(source: Source) -> Packed[Grid]:
    """Raises `InputError`, with a pointer to the option that would cure it if there is one."""
    warnings, tiles, sea_floor, spiked = list[str](), list[Tile](), False, False
    for part in (source, *source.others):
        try:
            raster = read_raster(part)
            placement = place(raster, part.options.crs, warnings)
            heights, has_floor, had_spikes = to_metres(raster, placement, part.options.height_unit, warnings)
        except InputError as fault:
            member = f"{shown(part.member, 200)}: " if source.others else ""
            raise InputError(fault.errors[0].pointer, member + fault.errors[0].detail) from None
        sea_floor, spiked, at_edge = sea_floor or has_floor, spiked or had_spikes, voids_at_edge(heights)
        # An HGT tile is always whole: its sea is 0, and its voids are gaps in the radar's view.
        tiles.append(Tile(part.member, placement, fill_voids(heights, has_margin=part.driver != "SRTMHGT"), at_edge))
        if sum(tile.edge_voids.size for tile in tiles) > MOST_CELLS:
            raise InputError("", f"Too large: the archive has over {MOST_CELLS:,} cells. Send fewer tiles at a time.")
    _, placement, cells, edge_voids = whole = joined(tiles) if source.others else tiles[0]
    name = source.options.name or source.tile or "unnamed"
    if is_auxiliary(source.member or name):
        warnings.append("Its name is that of a layer such as a slope or an error map. Check that it holds elevations.")
    info = TerrainInfo(
        id=revised_id(source.id) if sea_floor or spiked or edge_voids.any() else source.id,
        name=name,
        bounds=placement.bounds,
        cell_size=placement.cell_size,
        lowest=round(float(np.nanmin(cells.heights)), 2),
        highest=round(float(np.nanmax(cells.heights)), 2),
        void_share=np.count_nonzero(cells.voids) / cells.voids.size,
        warnings=list(dict.fromkeys(warnings + _void_warnings(whole))),
    )
    grid = Grid(
        info=info,
        crs=placement.crs,
        transform=placement.centres[:6],
        shape=cells.heights.shape,
        sea_floor=sea_floor,
        reader=READER_VERSION,
    )
    return Packed(grid, pack(cells, edge_voids) + pack_overviews(cells))


def _void_warnings(tile: Tile) -> list[str]:
    (heights, voids), warnings = tile.cells, []
    for chosen, cure in (
        (voids & ~tile.edge_voids, "."),
        (voids & tile.edge_voids, ", at the file's edge. If that is water, set `water_level` to its height."),
    ):
        if count := np.count_nonzero(chosen):
            warnings.append(
                f"{count:,} void cell{'s were' if count > 1 else ' was'} filled from the ground around{cure}"
            )
    if empty := np.count_nonzero(np.isnan(heights) & tile.edge_voids):
        warnings.append(
            f"{100 * empty / heights.size:.2g}% of the file, at its edge, has no heights and counts as outside the "
            'terrain. If that is water, set `water_level` to its height, or `outside_terrain` to "sea".'
        )
    return warnings
