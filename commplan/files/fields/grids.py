"""Tables that say which grid their positions are on: by UTM zones, by EPSG codes or by references to squares."""

import math
import re
from collections.abc import Callable

from commplan.errors import InputError, shown
from commplan.files.notes import Notes
from commplan.files.table import names, squares
from commplan.files.table.columns import only
from commplan.files.table.table import Column, Table, missing, text_of
from commplan.files.values.angles import holds_sides
from commplan.files.values.numerals import tidy
from commplan.files.values.systems import system_named, to_wgs84, utm
from commplan.files.values.times import is_date
from commplan.points.grid_reference import from_mgrs, is_mgrs, square_size

_ZONE = re.compile(r"(?:utm ?)?(?:zone ?)?(-?(?:0?[1-9]|[1-5]\d|60)) ?([c-hj-np-x]|north|south|)", re.IGNORECASE)
_NUMBER = re.compile(r"-?\d\d?[.,]\d+(?:[eE]\+?\d\d?)?")
_BAND = re.compile(r"[c-hj-np-x]|(?:nor|sou|s[uü][dr])\w*", re.IGNORECASE)
_HEMISPHERE_ALONE = re.compile(r"(?:utm ?)?(north|south)", re.IGNORECASE)
_CODE_IN_HEADING = re.compile(r"epsg[ :_]*(\d{4,5})(?!\d)", re.IGNORECASE)
_ZONE_IN_HEADING = re.compile(r"utm[ _-]*(?:zone[ _]*)?(\d\d? ?[c-hj-lnp-x])(?![a-z])", re.IGNORECASE)
"""With its letter only: the 27 of UTM27 may be a datum's year. An m is more likely metres than a band."""
_OLD_DATUM = re.compile(r"nad.?(19)?27|ed.?(19)?50|agd|sad.?69|psad|tokyo|arc.?19", re.IGNORECASE)
"""Common ones that lie up to hundreds of metres from WGS84."""
_SQUARE = re.compile(r"^sq$|square|grid|ngr|letters|prefix")
_BAND_S = (3_530_000, 4_440_000)
"""The northings of the latitude band S, which is north of the equator."""
_LAND_EITHER_WAY = range(18, 22)
"""The zones in which those northings reach land in the south too: Patagonia and the Falklands."""
_BAND_N_ENDS = 890_000


def hemisphere_named(crs: str | None) -> str | None:
    """Of a `crs` such as "UTM south", which leaves the zone to the table."""
    named = _HEMISPHERE_ALONE.fullmatch(crs or "")
    return named[1].lower() if named else None


def systems_of_rows(
    table: Table, axes: tuple[Column, Column], east: list[float], north: list[float], side: str | None, notes: Notes
) -> list[str | None] | None:
    """None if the table names no system."""
    codes = [column for column in table.columns if names.SYSTEM.fit(column.words)]
    for column in codes or _in_headings(_CODE_IN_HEADING, axes):
        if systems := _by_code(column, notes):
            return systems
    pairs = [pair for pair in zip(east, north, strict=True) if math.isfinite(sum(pair))]
    on_grid = 2 * sum(5e4 < x < 1e6 and 0 <= y <= 1e7 for x, y in pairs) > len(pairs)
    zones = [c for c in table.columns if names.ZONE.fit(c.words) and _mostly(_zone, c)]
    zones = zones or [column for column in _in_headings(_ZONE_IN_HEADING, axes) if _mostly(_zone, column)]
    if not (zones and on_grid):
        if side:
            raise InputError("/crs", "The table has no column of UTM zones. Give the zone too, as in UTM 32N.")
        return None
    zone = max(zones, key=lambda column: "utm" in names.plain(column.name))
    headings = names.plain(" ".join(column.name for column in (zone, *axes)))
    lettered = any(text_of(cell)[-1].isalpha() for cell in zone.sample) or _band_column(table)
    if not (side or lettered or re.search("utm|mga|east", headings)):
        notes.warn(f"Positions were read as planar. If {zone} holds their UTM zones, set `crs` to UTM north or south.")
        return None
    warn_of_old_datum(table, notes)
    return _by_zone(table, zone, north, side or ("south" if "mga" in headings else None), notes)


def warn_of_old_datum(table: Table, notes: Notes) -> None:
    for column in filter(names_a_datum, table.columns):
        if old := next(filter(_OLD_DATUM.search, map(text_of, column.sample)), None):
            notes.warn(
                f"Positions were taken as WGS84's, though {column} says {shown(old)}. Set `crs` to the code of their "
                "coordinate system."
            )


def warn_of_grid_letters(table: Table, notes: Notes) -> None:
    """A spreadsheet drops the leading zeros of the numbers beside them, so they cannot be joined here."""
    for column in table.columns:
        if _SQUARE.search(names.plain(column.name)) and _mostly(lambda text: squares.national(f"{text} 0 0"), column):
            notes.warn(
                f"Positions were read as planar, though {column} seems to hold the letters of grid squares. Write "
                "each reference in one column, as in SU 123 456."
            )


def names_a_datum(column: Column) -> bool:
    """A geodetic one, such as NAD83. In German and Dutch the same heading means a date."""
    return "datum" in column.words and _mostly(lambda text: text[:1].isalpha() and not is_date(text), column)


def _in_headings(pattern: re.Pattern[str], axes: tuple[Column, Column]) -> list[Column]:
    """What both headings say, as a column that says it in every row; none unless they agree."""
    first, second = (found[1].upper() if (found := pattern.search(axis.name[:300])) else "" for axis in axes)
    return [Column(axes[0].name, [first] * len(axes[0].cells))] if first and first == second else []


def _zone(text: str) -> re.Match[str] | None:
    """A spreadsheet may write its number as any other, such as 32,00."""
    text = tidy(text)
    return _ZONE.fullmatch(f"{float(text.replace(',', '.')):g}" if _NUMBER.fullmatch(text) else text)


def _band_column(table: Table) -> Column | None:
    """A column of that name may as well hold a radio's band."""
    named = (column for column in table.columns if names.BAND.fit(column.words))
    return next((column for column in named if _mostly(_BAND.fullmatch, column)), None)


def _mostly(test: Callable[[str], object], column: Column) -> bool:
    return 2 * sum(bool(test(text_of(cell))) for cell in column.sample) > len(column.sample)


def _by_code(column: Column, notes: Notes) -> list[str | None] | None:
    cells = [cell for cell in dict.fromkeys(column.cells) if not missing(cell) and text_of(cell) != "0"]
    try:
        systems = {cell: system_named(text_of(cell)) for cell in cells}
    except InputError:
        notes.warn(f"{column} names no known coordinate system, so x and y were kept. Set `crs` to convert them.")
        return None
    return [systems.get(cell) for cell in column.cells] if systems else None


def _by_zone(table: Table, zone: Column, north: list[float], side: str | None, notes: Notes) -> list[str | None]:
    beside = _band_column(table)
    written = [_zone(text_of(cell)) for cell in zone.cells]
    letters = [
        ((found[2] if found else "") or (text_of(beside.cells[row]) if beside else "")).lower()
        for row, found in enumerate(written)
    ]
    bands = bool(set(letters) & set("cdefghjklmpqrtuvwx"))
    hemispheres = (beside is not None and "band" not in beside.words and holds_sides(beside, "NS")) or any(
        letter == "n" and y > _BAND_N_ENDS for letter, y in zip(letters, north, strict=True)
    )

    def is_north(number: int, letter: str, northing: float) -> bool:
        if number < 0 and not side:  # as GCTP and the programs built on it mark the south
            return False
        if side or len(letter) > 1:
            return not (side or letter).startswith("s")
        if not letter:
            notes.warn(f"{zone} gives no hemisphere, and north was taken. If it is south, set `crs` to UTM south.")
            return True
        if letter != "s" or bands:
            return letter >= "n"
        if hemispheres or not _BAND_S[0] <= northing <= _BAND_S[1]:
            return False
        doubt = f"The S of zone {number}S may mean south, or the band from 32° to 40° north"
        if number in _LAND_EITHER_WAY:
            raise InputError("/crs", f"{doubt}. Set `crs` to UTM north or UTM south.")
        notes.warn(f"{doubt}. It was read as the band. If that is wrong, set `crs` to UTM south.")
        return True

    return [
        utm(abs(int(found[1])), is_north(int(found[1]), letter, y)) if found else None
        for found, letter, y in zip(written, letters, north, strict=True)
    ]


def mgrs_column(table: Table, given: str | None) -> Column | None:
    if given is not None:
        return table.named("mgrs", given)
    named = [column for column in table.columns if names.MGRS.fit(column.words) and column.sample]
    found = [column for column in table.columns if _mostly(is_mgrs, column)]
    return only([column for column in found if column in named] or found or named[:1], "mgrs")


def read_mgrs(column: Column, notes: Notes) -> tuple[list[float], list[float]]:
    """Latitudes and longitudes."""
    places, widest, fault = {}, 0, ""
    for cell in dict.fromkeys(column.cells):
        try:
            places[cell] = from_mgrs(text_of(cell))
            widest = max(widest, square_size(text_of(cell)))
        except InputError as unread:
            places[cell], fault = (math.nan, math.nan), fault or ("" if missing(cell) else str(unread))
    if fault and not widest:
        raise InputError("/mgrs", f"No position in {column} can be read. {fault}")
    _warn_of_squares(column, widest, notes)
    return [places[cell][0] for cell in column.cells], [places[cell][1] for cell in column.cells]


def read_squares(table: Table, notes: Notes) -> tuple[Column, list[float], list[float]] | None:
    """The column of Maidenhead locators or national grid references, if there is one, with latitudes and longitudes."""
    options = []
    for column in table.columns:
        if (fit := names.SQUARE.fit(column.words)) or _mostly(squares.is_plain_reference, column):
            found = _squares_in(column)
            if widths := [square.width for square in found if square]:
                options.append(((-fit, -len(widths), max(widths)), column, found))
    if not options:
        return None
    (_, _, widest), column, found = min(options, key=lambda option: option[0])  # registers give several
    east = [square.east if square else math.nan for square in found]
    north = [square.north if square else math.nan for square in found]
    lons, lats = to_wgs84([square.system if square else None for square in found], east, north, notes)
    _warn_of_squares(column, round(widest), notes)
    return column, lats, lons


def _squares_in(column: Column) -> list[squares.Square | None]:
    """NO12 can be either kind. The heading settles it, or else the column's other cells."""
    british = re.search("ngr|osgb|bng|^os|gridref", names.plain(column.name)) is not None
    readers = (squares.national, squares.locator) if british else (squares.locator, squares.national)
    reader = max(readers, key=lambda read: sum(read(text_of(cell)) is not None for cell in column.sample))
    return [reader(text_of(cell)) for cell in column.cells]


def _warn_of_squares(column: Column, widest: int, notes: Notes) -> None:
    if widest >= 100:
        notes.warn(f"References in {column} name squares up to {widest:,} m wide. Their centres were taken.")
