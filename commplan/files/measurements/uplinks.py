"""LoRaWAN uplinks, as The Things Stack, ChirpStack and Helium give them in JSON."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from commplan.errors import some
from commplan.files.containers.layers import as_list, as_object
from commplan.files.measurements.misses import lost_places
from commplan.files.measurements.schema import End, Measurement, MeasurementOptions
from commplan.files.measurements.values import place, signal
from commplan.files.notes import Notes
from commplan.files.table import names

NOISE_FIGURE = 6.0
_DEEPEST = 6
_RECEPTIONS = ("rx_metadata", "rxInfo", "hotspots")
_RATE = re.compile(r"SF(\d\d?)BW(\d{2,4})")


class Reception(NamedTuple):
    gateway: str
    place: End | None
    signal: Measurement


class Uplink(NamedTuple):
    device: str
    counter: float
    place: End | None
    receptions: list[Reception]
    sensitivity: float
    """Of a gateway at this uplink's data rate, in dBm; NaN if the rate is not given."""
    lists_all: bool
    """Whether every gateway that heard it is listed. Helium lists only those whose copy was paid for."""


def uplinks_in(document: object, device: str = "", depth: int = 0) -> Iterator[Uplink]:
    """Wherever they lie: in a list, under `result` as stored, or under `data` as a console exports them."""
    if isinstance(document, list) and depth < _DEEPEST:
        for item in document:
            yield from uplinks_in(item, device, depth + 1)
    elif isinstance(document, dict) and depth < _DEEPEST:
        device = _text(document, "end_device_ids.device_id deviceInfo.devEui devEUI dev_eui") or device
        if key := next((key for key in _RECEPTIONS if isinstance(document.get(key), list)), None):
            yield _uplink(document, key, device)
        else:
            for item in document.values():
                yield from uplinks_in(item, device, depth + 1)


def read_uplinks(uplinks: list[Uplink], options: MeasurementOptions, notes: Notes) -> Iterator[Measurement]:
    notes.unit = "uplink"
    gateways, by_device = _gateways(uplinks, options, notes), defaultdict(list)
    seen = set()
    for number, uplink in enumerate(uplinks, 1):
        if (key := repr(uplink)) in seen and uplink.counter >= 0:
            notes.skip(number, "that repeat an earlier uplink")
            continue
        seen.add(key)
        by_device[uplink.device].append(uplink)
        if uplink.place is None:
            notes.skip(number, "with no position in the decoded payload")
    notes.warn(
        "Uplinks do not say their transmit power, so the power of `link_budget.sensor` is assumed. Test with ADR "
        "(adaptive data rate) off."
    )
    if options.misses is None and not all(uplink.lists_all for uplink in uplinks):
        notes.warn(
            "Helium lists only the hotspots that were paid for. If every hotspot that heard a packet was paid for, "
            "set `misses` to true."
        )
    for own in by_device.values():
        misses = all(uplink.lists_all for uplink in own) if options.misses is None else options.misses
        counted = [uplink for uplink in own if uplink.counter >= 0]
        lost = lost_places([(int(uplink.counter), uplink.place) for uplink in counted], notes) if misses else ()
        for uplink in [*own, *(counted[row]._replace(place=there, receptions=[]) for row, there in lost)]:
            yield from _measurements(uplink, gateways, notes, misses=misses) if uplink.place else ()


def _measurements(uplink: Uplink, gateways: dict[str, End], notes: Notes, *, misses: bool) -> Iterator[Measurement]:
    heard = {reception.gateway: reception.signal for reception in uplink.receptions}
    rate = {} if math.isnan(uplink.sensitivity) else {"sensitivity_dbm": uplink.sensitivity}
    for name in gateways if misses else (name for name in heard if name in gateways):
        if name not in heard and uplink.receptions:
            notes.warn(
                "A gateway that is missing from an uplink counts as a miss. "
                "If some were off during the test, set `misses` to false."
            )
        if reading := heard.get(name, {"heard": False}):
            yield {"from": gateways[name] | rate, "to": uplink.place, "sender": "to"} | reading


def _gateways(uplinks: list[Uplink], options: MeasurementOptions, notes: Notes) -> dict[str, End]:
    receptions, given = [one for uplink in uplinks for one in uplink.receptions], options.placed_stations
    heard = dict.fromkeys(one.gateway for one in receptions)
    if "" in given and len(heard) == 1:
        given = dict.fromkeys(heard, given[""])
    if strangers := [name for name in given if name not in heard]:
        notes.warn(f"`stations` has {some(strangers)}, which the log lacks. Its gateways are {some(heard, 20)}.")
    placed = {one.gateway: {"id": one.gateway or None} | one.place for one in receptions if one.place}
    placed |= {name: station for name, station in given.items() if name in heard}
    if unplaced := [name for name in heard if name not in placed]:
        notes.warn(f"The gateways {some(unplaced)} have no position, and were left out. Place them with `stations`.")
    if any("antenna_height" not in gateway for gateway in placed.values()):
        notes.warn("A gateway's antenna is at the height of `link_budget.node`, unless `stations` gives its own.")
    return placed


def _uplink(message: dict[str, Any], key: str, device: str) -> Uplink:
    entries = [as_object(entry) for entry in as_list(message[key])]
    receptions = [
        Reception(
            _text(entry, "gateway_ids.gateway_id gateway_id gatewayId gatewayID name id"),
            _place_in(entry.get("location", entry)),
            signal(_number(entry, "rssi channel_rssi"), _number(entry, "snr loRaSNR")),
        )
        for entry in entries
    ]
    payload = _at(message, "decoded_payload object decoded.payload objectJSON")
    with suppress(ValueError, RecursionError):
        payload = json.loads(payload) if isinstance(payload, str) else payload
    registered = _at(message, "locations.user") if _place_in(payload, any_values=True) is None else None
    lora = as_object(_at(message, "settings.data_rate.lora txInfo.modulation.lora txInfo.loRaModulationInfo"))
    factor, bandwidth = _number(lora, "spreading_factor spreadingFactor"), _number(lora, "bandwidth")
    if entries and (rate := _RATE.fullmatch(_text(entries[0], "spreading"))):
        factor, bandwidth = float(rate[1]), float(rate[2])
    counter = _number(message, "f_cnt fCnt fcnt")
    there = _place_in(payload) or _place_in(registered)
    return Uplink(device, counter, there, receptions, _sensitivity(factor, bandwidth), key != "hotspots")


def _sensitivity(spreading_factor: float, bandwidth: float) -> float:
    """LoRa decodes 7.5 dB under the noise at SF7, and 2.5 dB more with each step. The bandwidth is in Hz or kHz."""
    hertz = bandwidth * 1000 if bandwidth < 2000 else bandwidth
    if not (5 <= spreading_factor <= 12 and 7_000 <= hertz <= 2e6):
        return math.nan
    return round(-174 + 10 * math.log10(hertz) + NOISE_FIGURE - 2.5 * (spreading_factor - 4), 1)


def _place_in(value: object, depth: int = 0, *, any_values: bool = False) -> End | None:
    """A decoder names and nests the position as it likes. With `any_values`, one with no fix counts too."""
    fields = as_object(value)
    lat, lon = (
        next((_as_number(item) for key, item in fields.items() if usual.fit(names.words(key))), None)
        for usual in (names.LAT, names.LON)
    )
    if lat is not None and lon is not None:
        return {} if any_values else place(lat, lon)
    inner = (item for item in [*fields.values(), *as_list(value)] if isinstance(item, dict | list) and depth < 3)
    found = (_place_in(item, depth + 1, any_values=any_values) for item in inner)
    return next((one for one in found if one is not None), None)


def _at(fields: dict[str, Any], paths: str) -> object:
    """The value at the first of these dotted paths that has one."""
    for path in paths.split():
        value: object = fields
        for key in path.split("."):
            value = as_object(value).get(key)
        if value is not None:
            return value
    return None


def _text(fields: dict[str, Any], paths: str) -> str:
    return value[:200] if isinstance(value := _at(fields, paths), str) else ""


def _number(fields: dict[str, Any], paths: str) -> float:
    return _as_number(_at(fields, paths))


def _as_number(value: object) -> float:
    with suppress(ValueError, OverflowError):
        if isinstance(value, int | float | str) and math.isfinite(number := float(value)):
            return number
    return math.nan
