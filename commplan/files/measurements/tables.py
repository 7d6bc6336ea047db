"""A table of positions and readings: to one station, to the one that each row names, or with a column for each."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from commplan.errors import InputError, some
from commplan.files.fields.pairs import split_pairs
from commplan.files.fields.positions import read_positions
from commplan.files.measurements.schema import End, Measurement, MeasurementOptions
from commplan.files.measurements.values import place, signal
from commplan.files.notes import Notes
from commplan.files.table import names
from commplan.files.table.columns import find
from commplan.files.table.field_names import is_other_measure
from commplan.files.table.names import Names, plain
from commplan.files.table.table import Column, Table, listed, missing, text_of
from commplan.files.values.angles import join_subdivisions
from commplan.files.values.numerals import NumberReader, read_angles

NO_SIGNAL = -200.0
"""An RSSI that tables with a column for each station write for a miss."""
_STATION = ("station", "gateway", "gw", "base", "basestation", "bs", "hotspot", "repeater")


def _of_station(*endings: str) -> Names:
    return Names(frozenset(noun + ending for noun in _STATION for ending in endings))


_USUAL = {
    "station_lat": _of_station("lat", "latitude"),
    "station_lon": _of_station("lon", "lng", "long", "longitude"),
    "station_height": _of_station("height", "heightm", "antennaheight", "antennaheightm"),
    "station": _of_station("", "id", "name", "eui"),
    "antenna_height": Names(frozenset({"antennaheight", "antennaheightm"})),
    "heard": Names(frozenset({"heard", "received"})),
}
_SIGNALS = {
    "rssi": Names(frozenset({"rssi", "rssidbm", "signal", "signaldbm", "signalstrength", "dbm"}), frozenset({"rssi"})),
    "snr": Names(frozenset({"snr", "snrdb", "lsnr"}), frozenset({"snr"})),
    "loss": Names(frozenset({"loss", "lossdb", "pathloss", "pathlossdb"})),
}
_YES, _NO = ("1", "true", "yes", "y"), ("0", "false", "no", "n")
_UNIT = re.compile(r"(?<=\d) ?dBm?$", re.IGNORECASE)
_FEET = re.compile(r"(?<![a-z])(ft|feet)(?![a-z])", re.IGNORECASE)


def read_table(table: Table, options: MeasurementOptions, notes: Notes) -> Iterator[Measurement]:
    found = {name: _column(table, name, options, usual) for name, usual in _USUAL.items()}
    if found["station_height"] and options.antenna_height is None and not found["antenna_height"]:
        found["antenna_height"] = find(table, "antenna_height", None, Names(frozenset({"height", "heightm"})))
    for name in ("antenna_height", "station_height"):
        if (column := found[name]) and getattr(options, name) is None and is_other_measure(column.name):
            found[name] = None
    if (
        found["heard"]
        and options.heard is None
        and not all(text_of(c).lower() in _YES + _NO for c in found["heard"].sample)
    ):
        found["heard"] = None
    columns = {name: column for name, column in found.items() if column}
    numbers = NumberReader(table, options.decimal, notes)
    rest = replace(table, columns=[column for column in table.columns if column not in columns.values()])
    mobiles, placing = _mobiles(rest, numbers, options, notes)
    if "antenna_height" in columns:
        mobiles = _with_heights(mobiles, columns["antenna_height"], numbers, notes)
    signals = _by_station(rest, options, notes) if "station" not in columns else {}
    if not signals:
        signals = {"": _signal_columns(rest, options)}
    used = [*columns.values(), *placing, *(column for own in signals.values() for column in own.values())]
    if unused := [column for column in table.columns if column not in used and column.sample]:
        notes.warn(f"These columns were not used: {listed(unused, 12)}.")
    sender = {} if options.sender is None else {"sender": "from" if options.sender == "station" else "to"}
    for name, own in signals.items():
        stations = (
            [options.placed_stations[name]] * len(mobiles)
            if name
            else _stations(table, columns, numbers, options, notes)
        )
        readings = _readings(own, columns.get("heard"), numbers, len(mobiles))
        for line, station, mobile, reading in zip(table.lines, stations, mobiles, readings, strict=True):
            if mobile is None:
                continue
            if station is None or reading == {}:
                notes.skip(
                    line, "with a reading that is no signal level" if station else "whose station has no position"
                )
            elif reading is None and options.misses is False:
                notes.skip(line, "with no reading")
            else:
                if reading is None:
                    notes.warn("An empty reading counts as a miss. Set `misses` to false if nothing was sent there.")
                yield {"from": station, "to": mobile} | sender | (reading or {"heard": False})


def _column(table: Table, option: str, options: MeasurementOptions, usual: Names) -> Column | None:
    return find(table, option, getattr(options, option), usual)


def _mobiles(
    table: Table, numbers: NumberReader, options: MeasurementOptions, notes: Notes
) -> tuple[list[End | None], tuple[Column, Column]]:
    table = join_subdivisions(split_pairs(table))
    positions = read_positions(table, numbers, options.for_points, notes)
    if not positions.geographic:
        raise InputError("/crs", "Measurements need places on the globe. Set `crs` to the grid of x and y.")
    mobiles: list[End | None] = [None] * len(table.lines)
    for row in positions.usable_rows(table, notes):
        mobiles[row] = place(positions.fields["lat"][row], positions.fields["lon"][row])
        if mobiles[row] is None:
            notes.skip(table.lines[row], "with no position")
    return mobiles, positions.columns


def _with_heights(ends: list[End | None], column: Column, numbers: NumberReader, notes: Notes) -> list[End | None]:
    unit, metres = ("feet", 0.3048) if _FEET.search(column.name) else ("metres", 1)
    notes.warn(f"{column} was read as the antenna's height above ground, in {unit}.")
    heights = zip(ends, numbers.read(column), strict=True)
    return [end | {"antenna_height": height * metres} if end and 0 <= height < 1e5 else end for end, height in heights]


def _signal_columns(table: Table, options: MeasurementOptions) -> dict[str, Column]:
    found = {name: _column(table, name, options, usual) for name, usual in _SIGNALS.items()}
    if found["loss"]:
        found = {"loss": found["loss"]}
    if not any(found.values()):
        cure = "Set `rssi`, `snr` or `loss`; or, if each station has a column, give `stations` those columns' names"
        raise InputError(
            "/rssi", f"No column of readings was found. {cure}. The columns are {listed(table.columns, 30)}."
        )
    return {name: column for name, column in found.items() if column}


def _by_station(table: Table, options: MeasurementOptions, notes: Notes) -> dict[str, dict[str, Column]]:
    """Columns that are named for a station, alone or with what they hold: "north", or "north SNR"."""
    stations = {plain(name): name for name in options.placed_stations if name}
    found: dict[str, dict[str, Column]] = {}
    for column in table.columns:
        words = names.all_words(column.name)
        rest = "".join(word for word in words if word not in (*_SIGNALS, "path", "db", "dbm", "d", "b", "bm"))
        if name := stations.get(plain(column.name)) or stations.get(rest):
            found.setdefault(name, {})[next((word for word in words if word in _SIGNALS), "rssi")] = column
    if found and (lacking := [name for name in stations.values() if name not in found]):
        notes.warn(f"No column is named for the stations {some(lacking)}.")
    return found


def _stations(
    table: Table, columns: dict[str, Column], numbers: NumberReader, options: MeasurementOptions, notes: Notes
) -> list[End | None]:
    given, count = options.placed_stations, len(table.lines)
    ids = list(map(text_of, columns["station"].cells)) if "station" in columns else [""] * count
    stations: list[End | None] = [None] * count
    if {"station_lat", "station_lon"} <= columns.keys():
        places = map(place, read_angles(columns["station_lat"], "NS"), read_angles(columns["station_lon"], "EW"))
        stations = [
            there and there | ({"id": name[:200]} if name else {}) for there, name in zip(places, ids, strict=True)
        ]
    elif not given:
        cure = "Set `stations` to LAT,LON, or `station_lat` and `station_lon` to its columns."
        raise InputError("/stations", f"The table does not say where its station is. {cure}")
    if len(given) == 1 and len(set(ids)) == 1:
        given = dict.fromkeys(ids, *given.values())
    elif given and not given.keys() & set(ids):
        named = (
            f"The rows name {some(dict.fromkeys(ids))}." if any(ids) else "Set `station` to the column of their ids."
        )
        raise InputError("/stations", f"No row and no column has the id of one of `stations`. {named}")
    if "station_height" in columns:
        placed = [given.get(name, station) for name, station in zip(ids, stations, strict=True)]
        stations = _with_heights(placed, columns["station_height"], numbers, notes)
    return [(station or {}) | given.get(name, {}) or None for name, station in zip(ids, stations, strict=True)]


def _readings(
    columns: dict[str, Column], heard: Column | None, numbers: NumberReader, count: int
) -> Iterator[Measurement | None]:
    """None where there is no reading, and empty where it cannot be read."""
    bare = {name: [_UNIT.sub("", c) if isinstance(c, str) else c for c in one.cells] for name, one in columns.items()}
    values = {name: numbers.read(Column(columns[name].name, cells)) for name, cells in bare.items()}
    for row in range(count):
        said = text_of(heard.cells[row]).lower() if heard else ""
        own = {name: column[row] for name, column in values.items()}
        if said in _NO:
            yield {"heard": False}
        elif said not in _YES and (
            all(missing(cells[row]) for cells in bare.values()) or own.get("rssi", math.nan) <= NO_SIGNAL
        ):
            yield None
        else:
            yield signal(**own)
