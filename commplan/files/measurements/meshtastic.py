"""Meshtastic's `rangetest.csv`, as its firmware and its Android app write it."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from commplan.files.measurements.misses import lost_places
from commplan.files.measurements.schema import End, Measurement, MeasurementOptions
from commplan.files.measurements.values import place, signal
from commplan.files.notes import Notes
from commplan.files.table.names import plain
from commplan.files.table.table import Table, text_of
from commplan.files.values.numerals import NumberReader, read_angles

USUAL_HOP_LIMIT = 3
_NEEDED = {"senderlat", "senderlong", "rxlat", "rxlong", "rxsnr"}
_SEQUENCE = re.compile(r"seq (\d{1,9})")
_STILL = 0.001
"""Degrees within which a radio counts as standing still."""


class Packet(NamedTuple):
    line: int
    sender: End | None
    receiver: End | None
    signal: Measurement
    hop_limit: float
    hop_start: float
    number: int | None
    """Only a packet of the range test itself has one."""


def is_range_test(table: Table) -> bool:
    return {plain(column.name) for column in table.columns} >= _NEEDED


def read_range_test(table: Table, options: MeasurementOptions, notes: Notes) -> Iterator[Measurement]:
    by_sender = _packets(table, NumberReader(table, options.decimal, notes))
    has_test = any(packet.number is not None for packets in by_sender.values() for packet in packets)
    stations = options.placed_stations
    for name, packets in by_sender.items():
        usable = _usable(packets, has_test, notes)
        sends = _span([one.sender for one in usable]) < _span([one.receiver for one in usable])
        own = stations.get(name) or stations.get("")
        if own and not all(one.sender and one.receiver for one in usable):  # the station may have no fix
            sends = sum(one.sender is None for one in usable) > sum(one.receiver is None for one in usable)
        if stations and own is None:
            notes.warn(f"`stations` has no sender {name!r}, so the file's own positions were used for it.")
        ends: dict[int, tuple[End, End]] = {}
        for one in usable:
            station, mobile = (one.sender, one.receiver) if sends else (one.receiver, one.sender)
            if (station := own or station) and mobile:
                ends[one.line] = station, mobile
                yield {"from": station, "to": mobile, "sender": "from" if sends else "to"} | one.signal
            else:
                notes.skip(one.line, "with no position")
        _warn_of_motion(list(ends.values()), sends, notes)
        numbered = [(one.number, ends.get(one.line)) for one in packets if one.number is not None]
        heard = [(number, pair and pair[1]) for number, pair in numbered]
        for row, mobile in lost_places(heard, notes) if options.misses is not False else ():
            if pair := numbered[row][1]:
                yield {"from": pair[0], "to": mobile, "sender": "from" if sends else "to", "heard": False}


def _packets(table: Table, reader: NumberReader) -> dict[str, list[Packet]]:
    columns, rows = {plain(column.name): column for column in table.columns}, len(table.lines)

    def numbers(name: str) -> list[float]:
        return reader.read(columns[name]) if name in columns else [math.nan] * rows

    def texts(name: str) -> list[str]:
        return list(map(text_of, columns[name].cells)) if name in columns else [""] * rows

    senders, receivers = (
        list(map(place, read_angles(columns[f"{end}lat"], "NS"), read_angles(columns[f"{end}long"], "EW")))
        for end in ("sender", "rx")
    )
    # A packet that came over the internet, or from the radio itself, has 0 for both.
    heard = [
        signal(rssi, snr) if snr or rssi < 0 else {}
        for rssi, snr in zip(numbers("rxrssi"), numbers("rxsnr"), strict=True)
    ]
    counted = [int(found[1]) if (found := _SEQUENCE.fullmatch(text)) else None for text in texts("payload")]
    packets = map(Packet, table.lines, senders, receivers, heard, numbers("hoplimit"), numbers("hopstart"), counted)
    by_sender = defaultdict(list)
    for name, packet in zip(texts("from"), packets, strict=True):
        by_sender[name].append(packet)
    return by_sender


def _usable(packets: list[Packet], has_test: bool, notes: Notes) -> list[Packet]:
    """Those that came straight from their sender. Each relay lowers a packet's hop limit from where it started."""
    limits = [one.hop_limit for one in packets if (one.number is not None) == has_test and one.hop_limit >= 0]
    # The range test sends with a limit of 0, and before 2024 with the radio's own.
    start, usable = max(limits, default=0), []
    if start or not has_test:
        start = max(start, USUAL_HOP_LIMIT)
    for one in packets:
        if not one.signal:
            notes.skip(one.line, "with no signal reading")
        elif has_test and one.number is None and not one.hop_start > 0:
            notes.skip(one.line, "that are not of the range test, and may have been relayed")
        elif one.hop_limit < (one.hop_start if one.hop_start > 0 else start):
            notes.skip(one.line, "that were relayed, and so say nothing of this link")
        else:
            usable.append(one)
    if any(math.isnan(one.hop_limit) for one in usable):
        notes.warn("The log has no hop limits, so relayed packets cannot be told apart. Test with no third radio on.")
    return usable


def _span(places: list[End | None]) -> float:
    axes = ([one[axis] for one in places if one] or [0.0] for axis in ("lat", "lon"))
    return float(max(max(axis) - min(axis) for axis in axes))


def _warn_of_motion(ends: list[tuple[End, End]], station_sends: bool, notes: Notes) -> None:
    if _span([station for station, _ in ends]) > _STILL:
        notes.warn("Both radios moved. The one that moved less was taken as the node, with a node's antenna.")
    if not station_sends and _span([mobile for _, mobile in ends]) > _STILL:
        notes.warn("The sender moved, and the log has only the position that it last broadcast, which may be old.")
