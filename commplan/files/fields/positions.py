"""Finds and reads the columns of positions."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from commplan.errors import InputError
from commplan.files.fields.grids import (
    hemisphere_named,
    mgrs_column,
    read_mgrs,
    read_squares,
    systems_of_rows,
    warn_of_grid_letters,
    warn_of_old_datum,
)
from commplan.files.fields.pairs import unordered_halves
from commplan.files.notes import Notes
from commplan.files.schema import ReadOptions
from commplan.files.table import names
from commplan.files.table.columns import best_fitting, find, only
from commplan.files.table.table import Column, Table, listed, missing, text_of
from commplan.files.values.angles import decimal_among, holds_sides, read_degrees
from commplan.files.values.numerals import NumberReader, is_number
from commplan.files.values.packed import on_globe
from commplan.files.values.systems import PLANE, WGS84, is_geographic, system_named, to_wgs84
from commplan.points.table import FAR_FROM_ZERO
from commplan.schema import LARGEST

_GRID_LENGTH = re.compile(r"\d{6}")


class Positions(NamedTuple):
    columns: tuple[Column, Column]
    fields: dict[str, list[float]]
    """x and y, or lat and lon."""

    @property
    def geographic(self) -> bool:
        return "lat" in self.fields

    def usable_rows(self, table: Table, notes: Notes) -> list[int]:
        rows, pairs = [], list(zip(*self.fields.values(), strict=True))
        unfixed = self.geographic and (0, 0) in pairs and _is_far_from_zero(pairs)
        if self.geographic and len(pairs) > 1 and not any(map(any, pairs)):
            notes.warn("Every position is 0° N 0° E, which usually means that the receiver had no fix.")
        for row, (first, second) in enumerate(pairs):
            if unfixed and first == second == 0:
                notes.skip(table.lines[row], "at 0° N 0° E, which stands for no fix")
            elif on_globe(first, second) if self.geographic else abs(first) <= LARGEST and abs(second) <= LARGEST:
                rows.append(row)
            elif any(missing(column.cells[row]) for column in self.columns):
                notes.skip(table.lines[row], "with no position")
            elif math.isnan(first + second):
                notes.skip(table.lines[row], "with a position that cannot be read")
            else:
                notes.skip(table.lines[row], "with a position out of range")
        return rows


def _is_far_from_zero(pairs: list[tuple[float, ...]]) -> bool:
    """Whether all other positions are."""
    return min((math.hypot(*pair) for pair in pairs if any(pair) and on_globe(*pair)), default=0) > FAR_FROM_ZERO


def read_positions(table: Table, numbers: NumberReader, options: ReadOptions, notes: Notes) -> Positions:
    planar_asked = options.x is not None or options.y is not None
    globe_asked = options.lat is not None or options.lon is not None
    if options.mgrs is not None and (references := mgrs_column(table, options.mgrs)):
        if planar_asked or globe_asked:
            raise InputError(
                "/mgrs", "Positions can be read in only one form. Set `mgrs` without `x`, `y`, `lat` and `lon`."
            )
        return _from_references(references, options, notes)
    if planar_asked and globe_asked:
        raise InputError(
            "/x", "Positions can be read in only one form. Set `x` and `y`, or `lat` and `lon`, but not both."
        )
    system = None if options.crs is None or hemisphere_named(options.crs) else system_named(options.crs)
    if table.geometry is not None and not planar_asked and not globe_asked:
        system = system or system_named(table.geometry.crs or WGS84)
        return _in_system(table, table.geometry.lon, table.geometry.lat, system, numbers, options, notes)
    has_plane = bool(best_fitting(table.columns, names.X) and best_fitting(table.columns, names.Y))
    projected = options.crs is not None and not (system and is_geographic(system))
    lat = lon = None
    if globe_asked or not (planar_asked or (projected and has_plane)):
        angles = replace(table, columns=[column for column in table.columns if not holds_sides(column)])
        lat = table.named("lat", options.lat) if options.lat else _angle(best_fitting(angles.columns, names.LAT), "lat")
        lon = table.named("lon", options.lon) if options.lon else _angle(best_fitting(angles.columns, names.LON), "lon")
        if not (lat and lon) and not globe_asked and not has_plane:
            lat, lon = _twins(angles, geographic=True) or (lat, lon)
        if lat and lon and lat is not lon:
            if not globe_asked and has_plane:
                notes.warn(f"Positions were read from {lat} and {lon}. Set `x` and `y` to use the planar ones.")
            if system is None:
                warn_of_old_datum(table, notes)
            return _in_system(table, lon, lat, system or WGS84, numbers, options, notes)
        if globe_asked:
            raise _not_found(table, "lon" if lat else "lat")
    x, y = find(table, "x", options.x, names.X), find(table, "y", options.y, names.Y)
    if not (x and y) and not planar_asked:
        if options.mgrs is None and (references := mgrs_column(table, None)):
            return _from_references(references, options, notes)
        twins = _twins(table, geographic=False) if table.has_header else None
        if twins is None and (squares := read_squares(table, notes)):
            if options.crs is not None:
                notes.warn("`crs` was not used, as grid references have their own coordinate system.")
            return Positions((squares[0], squares[0]), {"lat": squares[1], "lon": squares[2]})
        x, y = (twins or (x, y)) if table.has_header else _by_order(table, notes)
    if not x or not y or x is y:
        raise _not_found(table, ("lon" if lat else "lat") if lat or lon else "y" if x else "x")
    if system is not None:
        return _in_system(table, x, y, system, numbers, options, notes)
    east, north = _lengths(x, y, numbers)
    if systems := systems_of_rows(table, (x, y), east, north, hemisphere_named(options.crs), notes):
        lons, lats = to_wgs84(systems, east, north, notes)
        return Positions((y, x), {"lat": lats, "lon": lons})
    positions = Positions((x, y), {"x": east, "y": north})
    if not planar_asked:
        _refuse_likely_degrees(positions, notes)
        warn_of_grid_letters(table, notes)
    return positions


def _lengths(x: Column, y: Column, numbers: NumberReader) -> tuple[list[float], list[float]]:
    """On a grid they are often written 552000mE and 5272000mN."""

    def bare(column: Column, axis: str) -> Column:
        suffix = re.compile(rf"(?<=\d) ?(?:m ?{axis}?|{axis})$")
        if not any(suffix.search(text_of(cell)) and _GRID_LENGTH.match(text_of(cell)) for cell in column.sample):
            return column
        return Column(column.name, [suffix.sub("", text_of(cell)) for cell in column.cells])

    return numbers.read(bare(x, "E")), numbers.read(bare(y, "N"))


def _twins(table: Table, geographic: bool) -> tuple[Column, Column] | None:
    columns = table.columns
    pairs = [(columns[a], columns[b]) for a, b in names.twins([column.name for column in columns], geographic)]
    firsts = [first for first, _ in pairs]
    chosen = _angle(firsts, "lat") if geographic else only(firsts, "x")
    return next((pair for pair in pairs if pair[0] is chosen), None)


def _angle(candidates: list[Column], option: str) -> Column | None:
    """Registers give a position twice: in decimal degrees, and with minutes and seconds."""
    return only(decimal_among(candidates, "NS" if option == "lat" else "EW") or candidates, option)


def _from_references(column: Column, options: ReadOptions, notes: Notes) -> Positions:
    if options.crs is not None:
        notes.warn("`crs` was not used, as MGRS has its own coordinate system.")
    lats, lons = read_mgrs(column, notes)
    return Positions((column, column), {"lat": lats, "lon": lons})


def _in_system(
    table: Table, x: Column, y: Column, system: str, numbers: NumberReader, options: ReadOptions, notes: Notes
) -> Positions:
    if system == PLANE:
        return Positions((x, y), {"x": numbers.read(x), "y": numbers.read(y)})
    if is_geographic(system):
        north, east = _globe(table, y, x, options.angles, notes).fields.values()
    else:
        east, north = _lengths(x, y, numbers)
        known = [pair for pair in zip(north, east, strict=True) if math.isfinite(sum(pair))]
        if options.crs and any(map(any, known)) and all(on_globe(*pair) for pair in known):
            raise InputError("/crs", f"{x} and {y} look like degrees, and `crs` names a grid. Remove `crs`.")
    if system != WGS84:
        east, north = to_wgs84([system] * len(east), east, north, notes)
    return Positions((y, x), {"lat": north, "lon": east})


def _not_found(table: Table, option: str) -> InputError:
    if halves := unordered_halves(table):
        first, second = halves
        cure = f"Set `lat` to {first} and `lon` to {second}, or the other way round, or else `x` and `y`."
        return InputError(f"/{option}", f"Nothing says which number of each pair is the latitude. {cure}")
    columns = listed(table.columns, 30) if table.has_header else f"numbered 1 to {len(table.columns)}"
    detail = f"No columns of positions were found. Set `lat` and `lon`, or `x` and `y`; the columns are {columns}."
    return InputError(f"/{option}", detail)


def has_leading_ids(table: Table) -> bool:
    """Whether a table with no header is three columns, of which the first counts the rows or names them."""
    if table.has_header or len(table.columns) != 3:
        return False
    cells = [text_of(cell) for cell in table.columns[0].cells]
    return len(set(cells)) == len(cells) and (
        not any(map(is_number, cells)) or cells in ([str(row + first) for row in range(len(cells))] for first in (0, 1))
    )


def _by_order(table: Table, notes: Notes) -> tuple[Column | None, Column | None]:
    if len(table.columns) != 2 and not has_leading_ids(table):
        return None, None
    order = "x, y" if len(table.columns) == 2 else "id, x, y"
    notes.warn(f"The table has no header and was read as {order}. Set `x` and `y`, or `lat` and `lon`, to change that.")
    return table.columns[-2], table.columns[-1]


def _globe(table: Table, lat: Column, lon: Column, form: str | None, notes: Notes) -> Positions:
    lats, lons = read_degrees(table, lat, lon, form, notes)
    pairs = [pair for pair in zip(lats, lons, strict=True) if not math.isnan(pair[0] + pair[1])]
    outside = [pair for pair in pairs if not on_globe(*pair)]
    if 2 * len(outside) > len(pairs) or (len(outside) > 2 and all(on_globe(b, a) for a, b in pairs)):
        example = f"{lat} and {lon} hold values such as {outside[0][0]:.10g} and {outside[0][1]:.10g}"
        if all(on_globe(second, first) for first, second in outside):
            raise InputError("/lat", f"{example}, which seem swapped. If so, set `lat` to {lon} and `lon` to {lat}.")
        cure = f"If they are on a map's grid, set `crs` to its code. If planar, set `x` to {lon} and `y` to {lat}."
        raise InputError("/x", f"{example}, which are not degrees. {cure}")
    return Positions((lat, lon), {"lat": lats, "lon": lons})


def _refuse_likely_degrees(positions: Positions, notes: Notes) -> None:
    """Degrees have many decimals and lie in a patch away from zero; a local grid starts near its origin."""
    pairs = [pair for pair in zip(*positions.fields.values(), strict=True) if math.isfinite(sum(pair))]
    if not pairs or not any(all(on_globe(pair[lat], pair[1 - lat]) for pair in pairs) for lat in (0, 1)):
        return
    axes = list(zip(*pairs, strict=True))
    extent = max(max(axis) - min(axis) for axis in axes)
    offset = max(max(min(axis), -max(axis)) for axis in axes)
    fine, fractional = (
        2 * sum(round(value, places) != value for axis in axes for value in axis) > 2 * len(pairs) for places in (2, 0)
    )
    x, y = positions.columns
    if (fine and offset > extent) or (fractional and offset > 10 * extent > 0):
        raise InputError(
            "/lat",
            f"{x} and {y} look like degrees, such as {pairs[0][0]:.10g} and {pairs[0][1]:.10g}. If they are, set "
            f"`lon` and `lat` to these columns. If they are planar, set `x` to {x} and `y` to {y}.",
        )
    if fine:
        notes.warn(f"{x} and {y} were read as planar. If they are degrees, set `lon` and `lat` to these columns.")
