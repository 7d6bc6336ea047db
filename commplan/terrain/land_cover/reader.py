"""From a file of land cover to its stored form."""

import hashlib
import json
import zlib
from collections import Counter
from itertools import product

import numpy as np
import shapely

from commplan.arrays import Floats
from commplan.errors import InputError
from commplan.files.areas import read_labelled_polygons
from commplan.geometry.space import wrapped
from commplan.points.surroundings import SURROUNDINGS, Surroundings
from commplan.terrain.blocks import SIDE, Packed
from commplan.terrain.elevation import Heights
from commplan.terrain.land_cover.polygons import cover_polygons
from commplan.terrain.land_cover.schema import LandCoverInfo, LandCoverOptions
from commplan.terrain.land_cover.schemes import Scheme, listed, scheme_named, scheme_of
from commplan.terrain.land_cover.stored import NO_CLASS, CoverGrid
from commplan.terrain.reading.placement import place
from commplan.terrain.reading.raster import read_raster
from commplan.terrain.reading.source import NoGridError, Source, identify
from commplan.terrain.schema import TerrainOptions

READER_VERSION = 1
"""Part of every id. Raise it when the same file would give other classes."""
MOST_VALUES = 1000
MOST_STRAYS = 0.01
"""The share of cells that may have a value which their scheme lacks."""
_NOT_CLASSES = "If it holds heights, upload it as terrain. If it was resampled, do that again by nearest neighbour."


def read_land_cover(content: bytes, options: LandCoverOptions) -> Packed[CoverGrid]:
    """Raises `InputError`, with a pointer to the option that would cure it if there is one."""
    reading = json.dumps(["land cover", READER_VERSION, options.crs, options.scheme])
    cover_id = hashlib.sha256(reading.encode() + hashlib.sha256(content).digest()).hexdigest()[:32]
    try:
        source = identify(content, TerrainOptions(name=options.name, crs=options.crs))
    except NoGridError:
        return _from_polygons(content, options, cover_id)
    return _from_raster(source, options.scheme, cover_id)


def _from_raster(source: Source, given: str | None, cover_id: str) -> Packed[CoverGrid]:
    if source.driver in ("SRTMHGT", "DTED"):
        raise InputError("", "This is an elevation file, and has no classes. Upload it as terrain.")
    if source.others:
        raise InputError("", "The archive holds several grids. Unpack it, and send one at a time.")
    raster, warnings = read_raster(source, classes=True), list[str]()
    placement, counts = place(raster, source.options.crs, warnings), _counted(raster.values)
    scheme = _scheme(counts, given, warnings)
    fallback = SURROUNDINGS.index("open") if scheme.name == "table" else NO_CLASS
    values = np.array([*sorted(counts), np.nan], dtype=np.float32)
    known = (scheme.classes.get(int(value)) for value in values[:-1])
    codes = np.array([*(SURROUNDINGS.index(one) if one else fallback for one in known), NO_CLASS], dtype=np.uint8)
    starts = product(*(range(0, length, SIDE) for length in raster.values.shape))
    squares = (raster.values[top : top + SIDE, left : left + SIDE] for top, left in starts)
    info = LandCoverInfo(
        id=cover_id,
        name=source.options.name or "unnamed",
        bounds=placement.bounds,
        cell_size=placement.cell_size,
        scheme=scheme.name,
        shares=_shares(codes[:-1].astype(np.float64), np.array([counts[value] for value in sorted(counts)], float)),
        warnings=warnings,
    )
    grid = CoverGrid(info=info, crs=placement.crs, transform=placement.centres[:6], shape=raster.values.shape)
    return Packed(grid, [zlib.compress(codes[np.searchsorted(values, square)].tobytes(), 1) for square in squares])


def _counted(values: Heights) -> Counter[float]:
    counts = Counter[float]()
    for top in range(0, len(values), SIDE):
        strip = values[top : top + SIDE]
        found, times = np.unique(strip[~np.isnan(strip)], return_counts=True)
        if len(counts) + len(found) > 2 * MOST_VALUES or not np.isfinite(found).all() or (found != found.round()).any():
            raise InputError("", f"The values of this raster are not a few whole numbers. {_NOT_CLASSES}")
        counts.update(dict(zip(found.tolist(), times.tolist(), strict=True)))
    if not counts:
        raise InputError("", "No cell of this file has a value. Download the area again.")
    return counts


def _scheme(counts: Counter[float], given: str | None, warnings: list[str]) -> Scheme:
    if given is None:
        scheme = scheme_of(counts.keys())
        warnings.append(
            f"Its values fit the scheme `{scheme.name}`, and were read so. If that is wrong, give `scheme`."
        )
        return scheme

    def astray(scheme: Scheme) -> float:
        return sum(counts[value] for value in scheme.strays(counts.keys())) / counts.total()

    scheme = min(scheme_named(given), key=astray)
    strays = listed(scheme.strays(counts.keys()))
    if not counts.keys() & scheme.classes.keys() or (scheme.name != "table" and astray(scheme) > MOST_STRAYS):
        detail = f"The file has the values {strays or listed(sorted(counts))}, which are no classes of this scheme."
        raise InputError("/scheme", f"{detail} Choose another `scheme`. {_NOT_CLASSES}")
    if strays and scheme.name == "table":
        warnings.append(f"The table lacks the values {strays}, which count as `open`.")
    elif strays:
        warnings.append(f"The values {strays} are no classes of `{scheme.name}`, and count as outside the land cover.")
    return scheme


def _from_polygons(content: bytes, options: LandCoverOptions, cover_id: str) -> Packed[CoverGrid]:
    features, warnings = read_labelled_polygons(content, options.crs)
    if options.scheme is not None:
        raise InputError("/scheme", "Polygons name their `surroundings` themselves. Remove `scheme`.")
    collection = {"type": "FeatureCollection", "features": features}
    try:
        polygons = cover_polygons(collection)
    except InputError as fault:  # its pointer is into the collection, which the user has not seen
        raise InputError("", fault.errors[0].detail) from None
    if not shapely.area(polygons.shapes).any():
        raise InputError("", "The polygons enclose nothing. Check their corners.")
    west, south, east, north = shapely.total_bounds(polygons.shapes).tolist()
    if west < -180 or east > 180:
        west, east = (-180, 180) if east - west >= 360 else wrapped(np.array([west, east])).tolist()
    info = LandCoverInfo(
        id=cover_id,
        name=options.name or "unnamed",
        bounds=(west, south, east, north),
        cell_size=None,
        scheme="polygons",
        shares=_shares(polygons.codes, shapely.area(polygons.shapes)),
        warnings=warnings,
    )
    return Packed(CoverGrid(info=info), [zlib.compress(json.dumps(collection).encode())])


def _shares(codes: Floats, areas: Floats) -> dict[Surroundings, float]:
    shares = {name: areas[codes == code].sum() / areas.sum() for code, name in enumerate(SURROUNDINGS)}
    return {name: float(f"{share:.4g}") for name, share in shares.items() if share}
