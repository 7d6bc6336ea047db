"""The usual names of columns."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W_]+")


def plain(name: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return "".join(_WORD.findall(_unaccented(name).casefold()))


def words(name: str) -> list[str]:
    """The words of a name, less a unit in brackets: "gpsLat (°)" has gps and lat."""
    return _WORD.findall(_HUMP.sub(" ", _unaccented(_UNIT.sub(" ", name[:300]))).casefold())


def all_words(name: str) -> list[str]:
    """With those in brackets."""
    return words(unbracketed(name[:300]))


def is_of_units(name: str) -> bool:
    """Whether its column says what unit another is in, as "Height units" does."""
    return words(name)[-1:] in (["unit"], ["units"], ["uom"], ["einheit"])


def unbracketed(name: str) -> str:
    return " ".join(re.sub(r"[()\[\]]", " ", name).split())


def _unaccented(name: str) -> str:
    if name.isascii():
        return name
    return "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))


def _set(names: str) -> frozenset[str]:
    return frozenset(map(plain, names.split()))


class Names(NamedTuple):
    whole: frozenset[str]
    part: frozenset[str] = frozenset()
    """Words that also count inside a longer name."""
    beside: frozenset[str] | None = None
    """The only words that such a name may have besides; None for any."""

    def fit(self, name: list[str]) -> int:
        """2 for a usual name, 1 for a name built on one, else 0."""
        if "".join(name) in self.whole:
            return 2
        others = set(name) - self.part
        return int(len(others) < len(set(name)) and (self.beside is None or others <= self.beside))


_OF_POSITION = _set(
    "location loc position pos coord coords coordinate koordinate point centroid center centre utm map grid local "
    "geometry geom wkt sensor node site in m km cm mm ft metres meters feet"
)
LAT = Names(
    _set("lat latitude latitud latitudine breite breitengrad breedtegraad широта 纬度 緯度 위도"),
    _set("lat latitude"),
)
LON = Names(
    _set("lon lng long longitude longitud longitudine länge laenge längengrad lengtegraad долгота 经度 経度 경도"),
    _set("lon lng long longitude"),
)
X = Names(_set("x easting east rechtswert xcoord xpos posx"), _set("x easting"), _OF_POSITION)
Y = Names(_set("y northing north hochwert ycoord ypos posy"), _set("y northing"), _OF_POSITION)
PAIR = Names(
    _set(
        "wkt geometry geom thegeom location position coordinates coords gps latlon latlng latlong latitudelongitude "
        "lonlat lnglat longlat longitudelatitude ewkt wkbgeometry geog geography shape utm utmcoordinates wktgeom "
        "geopoint geopoint2d geolocation georeference gpscoordinates gpsposition"
    )
)
MGRS = Names(_set("mgrs usng utmref"), _set("mgrs usng"))
SQUARE = Names(
    _set(
        "grid gridref gridreference gridsquare gridlocator ngr osgb osgb36 bng osgrid osgridref osgridreference osref "
        "nationalgridreference nationalgridref irishgrid irishgridref irishgridreference britishnationalgrid "
        "locator loc qth qthlocator qra qraloc wwl maidenhead maidenheadlocator"
    ),
    _set("ngr gridref gridsquare locator qth maidenhead"),
)
"""Headings of Maidenhead locators and national grid references."""
ALONE = Names(MGRS.whole | _set("wkt ewkt geom locator ngr gridref"))
"""The headings that a table of one column can have."""
ZONE = Names(_set("zone utmzone utm gridzone zona huso fuso fuseau"), _set("zone"), _set("utm mga grid number no nr"))
BAND = Names(
    _set("band letter zoneletter utmletter utmband latband latitudeband utmch hemisphere hemi hem ns utmhemisphere")
)
SYSTEM = Names(_set("srid epsg crs srs epsgcode wkid projection coordinatesystem"))
HEIGHT = Names(_set("alt altitude ele elevation height z"))
WEIGHT = Names(
    _set("weight weights demand importance population inhabitants gewicht poids peso"), _set("weight demand")
)
TIME = Names(
    _set("t ts tst time timestamp datetime date when epoch period frame step zeit uhrzeit datum heure fecha hora"),
    _set("time timestamp datetime date utc"),
)
TIME_ZONE = Names(_set("timezone tz tzid utcoffset zeitzone"))
VX = Names(_set("vx velx velocityx xvelocity"))
VY = Names(_set("vy vely velocityy yvelocity"))
THINGS = words(
    "sensor node mote device vehicle vessel ship boat bus truck car taxi drone uav aircraft animal individual tag "
    "asset tracker unit gateway station site track mmsi imo icao icao24 callsign imei deveui eui"
)
"""What files list or follow. Alone, or with one of `ID_WORDS`, each names a column of ids."""
ID_WORDS = ("id", "identifier", "name", "label", "code", "no", "nr", "number", "localidentifier")
LABELS = _set("name label title nom nombre nome naam bezeichnung fid objectid uid uuid key code")

_OF_GRID = _set("mga gda nad etrs wgs lv ch gk rd bng osgb os itm nztm zone") | _OF_POSITION - {"mm"}
_GRID = re.compile(rf"(?:{'|'.join(sorted(_OF_GRID))}|\d[ns]?){{0,8}}")
_GLOBE_TWINS = (("latitude", "longitude"), ("lat", "long"), ("lat", "lon"), ("lat", "lng"))
_PLANE_TWINS = (("easting", "northing"), ("east", "north"), ("ost", "nord"), ("este", "norte"), ("x", "y"), ("e", "n"))


def twins(headings: Sequence[str], geographic: bool) -> list[tuple[int, int]]:
    """The places of headings that differ only in their axis: INTPTLAT and INTPTLONG, or UTM-East and UTM-North."""
    places = {"".join(words(heading))[:40]: place for place, heading in enumerate(headings)}
    found = []
    for name, place in places.items():
        for first, second in _GLOBE_TWINS if geographic else _PLANE_TWINS:
            for before, _, after in (name.partition(first), name.rpartition(first)) if first in name else ():
                twin = places.get(before + second + after)
                # Other things than positions have an east and a north, such as the wind.
                if twin is not None and (geographic or _GRID.fullmatch(before + after)):
                    found.append((place, twin))
    return list(dict.fromkeys(found))
