"""What the reader of measurements is told, and what it answers."""

from typing import Any, Literal

from pydantic import Field, field_validator

from commplan.errors import InputError, shown
from commplan.files.schema import ReadOptions
from commplan.schema import Model

End = dict[str, Any]
Measurement = dict[str, Any]
MOST_MEASUREMENTS = 200_000
_FORM = "Write LAT,LON or LAT,LON,HEIGHT in degrees and metres; or several, as north=46.5,7.5,12;south=46.4,7.5"


def _column(description: str) -> Any:
    return Field(None, min_length=1, max_length=200, description=description)


def _as_for_points(name: str) -> Any:
    return ReadOptions.model_fields[name]


class MeasurementOptions(Model):
    """Settles what a log leaves open. A column is given by its name, in any case, or by its number from 1."""

    stations: str | None = Field(
        None,
        max_length=50_000,
        description="Where the stations are: `LAT,LON`, or `LAT,LON,HEIGHT` with the antenna's metres above ground. "
        "Give several stations with their ids, as in `north=46.5,7.5,12;south=46.4,7.5`. These positions replace any "
        "in the file.",
    )
    station: str | None = _column("Column of the id of each row's station.")
    station_lat: str | None = _column("Column of the latitude of each row's station, in WGS84 degrees.")
    station_lon: str | None = _column("Column of the longitude of each row's station, in WGS84 degrees.")
    station_height: str | None = _column("Column of the station's antenna height above ground, in metres.")
    antenna_height: str | None = _column(
        "Column of the height above ground of the antenna that is not the station's, in metres."
    )
    rssi: str | None = _column("Column of the received signal, in dBm; `none` to leave it out.")
    snr: str | None = _column("Column of the signal-to-noise ratio, in dB; `none` to leave it out.")
    loss: str | None = _column("Column of the path loss, in dB; `none` to leave it out.")
    heard: str | None = _column("Column that says yes or no, or 1 or 0, for whether the packet was heard.")
    sender: Literal["station", "mobile"] | None = Field(
        None, description="Which end of each link in a table transmitted."
    )
    kind: Literal["access", "trunk", "peer"] | None = Field(
        None,
        description="The kind of link that the log measures. Use `trunk` for a test between two nodes' radios, and "
        "`peer` for one between two sensors' radios. The default is `access`.",
    )
    misses: bool | None = Field(
        None,
        description="Whether to count packets that were not heard. An empty reading, a gap in the packets' numbers "
        "and a gateway that logged nothing each count as a missed packet. The default is true, except for a log from "
        "Helium.",
    )
    lat: str | None = _as_for_points("lat")
    lon: str | None = _as_for_points("lon")
    x: str | None = _as_for_points("x")
    y: str | None = _as_for_points("y")
    crs: str | None = _as_for_points("crs")
    angles: Literal["degrees", "e7", "e6", "e5", "semicircles", "ddmm", "ddmmss"] | None = _as_for_points("angles")
    decimal: Literal["point", "comma"] | None = _as_for_points("decimal")
    separator: Literal["comma", "semicolon", "tab", "pipe", "space"] | None = _as_for_points("separator")
    encoding: str | None = _as_for_points("encoding")
    sheet: str | None = _as_for_points("sheet")
    layer: str | None = _as_for_points("layer")

    @field_validator("stations")
    @classmethod
    def _are_places(cls, given: str | None) -> str | None:
        _stations(given)
        return given

    @property
    def placed_stations(self) -> dict[str, End]:
        """By id, which is empty for a lone station."""
        return _stations(self.stations)

    @property
    def for_points(self) -> ReadOptions:
        shared = self.model_fields_set & ReadOptions.model_fields.keys() - {"antenna_height"}
        return ReadOptions.model_validate(self.model_dump(include=shared))


def _stations(text: str | None) -> dict[str, End]:
    stations: dict[str, End] = {}
    for entry in filter(str.strip, (text or "").split(";")):
        name, _, place = (part.strip() for part in entry.rpartition("="))
        try:
            lat, lon, *mast = map(float, place.split(","))
        except ValueError:
            raise InputError("", f"{shown(entry)} is no station. {_FORM}.") from None
        if not (abs(lat) <= 90 and abs(lon) <= 180 and len(mast) <= 1 and all(0 <= one <= 1e5 for one in mast)):
            raise InputError("", f"{shown(entry)} is not on the globe. {_FORM}.")
        if name in stations or (stations and not (name and all(stations))):
            raise InputError("", f"Each of several stations needs an id of its own. {_FORM}.")
        stations[name] = ({"id": name[:200]} if name else {}) | {"lat": lat, "lon": lon}
        stations[name] |= {"antenna_height": mast[0]} if mast else {}
    return stations


class MeasurementsFile(Model):
    """The measurements of a log."""

    measurements: list[dict[str, Any]] = Field(description="Ready to post to `/v1/calibrate`. `from` is the station.")
    warnings: list[str] = Field(description="What was skipped, and each choice that an option can change.")
