"""How closely a heading names a field of a list, such as `cost` or `gain_dbi`."""

import difflib
import re
from enum import IntEnum

from commplan.files.table.names import all_words, plain, words


class Fit(IntEnum):
    NONE = 0
    NEAR = 1
    """It looks meant for the field, but may mean something else or be in another unit."""
    SUPPORT = 2
    """It is the height of what carries an antenna."""
    QUALIFIED = 3
    """It is the field's name with words that change nothing, as in "TX power (dBm)"."""
    EXACT = 4


_DBASE_NAME = 10
"""A shapefile cuts the name of a column to this many letters."""
_DECIBELS = re.compile(r"dB([imd]?)(?![a-z])")
_UNITS = {"db", "dbi", "dbm"}
_LENGTHS = {"m", "meter", "meters", "metre", "metres", "ft", "feet", "foot"}
_QUALIFIERS = set(words("antenna ant site node radio tx rx transmit receiver cable feeder in usd eur gbp chf has area"))
_HEIGHT = set(words("height ht hgt hohe hoehe hauteur altura altezza hoogte"))
_ANTENNA = set(words("antenna ant aerial antenne antennen antena"))
_SUPPORT = set(words("mast tower twr pole structure turm pylone torre"))
_ABOVE_GROUND = set(words("agl above ground level"))
_OTHER_MEASURE = re.compile(r"\b(?:m?a ?s ?l|a?msl|m ?s ?l|sea|nh?n|u ?m|haat|hae|[cmd]m|inch(?:es)?|yds?|yards?)\b")
_OTHER_WORDS = {
    "cost": words("costs price capex kosten preis cout prix costo coste precio"),
    "uplink": words("backhaul"),
    "power_dbm": words("pwr erp eirp watts txpower"),
    "surroundings": words("clutter environment"),
    "antenna_height": [*_HEIGHT, *words("agl hagl rcagl centerline centreline")],
    "gain_dbi": words("dbi dbd"),
}


def fit_of(heading: str, field: str) -> Fit:
    heading = _DECIBELS.sub(r" db\1", heading[:300])
    if field == "antenna_height" and words(heading)[:1] in (["ground"], ["terrain"]):
        return Fit.NONE
    other_measure = field == "antenna_height" and is_other_measure(heading)
    return min(_fit(heading, field), Fit.NEAR if other_measure else Fit.EXACT)


def is_other_measure(heading: str) -> bool:
    """Of a height that is above the sea, or in a unit that is not converted."""
    return _OTHER_MEASURE.search(" ".join(all_words(heading))) is not None


def _fit(heading: str, field: str) -> Fit:
    bare, whole, name = words(heading), all_words(heading), plain(field)
    if name in ("".join(bare), "".join(whole)) or heading.casefold() == field[:_DBASE_NAME]:
        return Fit.EXACT
    if field == "antenna_height" and (fit := _height_fit(whole)):
        return fit
    own = set(field.split("_"))
    if any(set(given) - (_QUALIFIERS - own) == own for given in (bare, whole)):
        return Fit.QUALIFIED
    stem = [word for word in field.split("_") if word not in _UNITS]
    near = set(stem) <= set(bare) or not set(bare).isdisjoint(_OTHER_WORDS.get(field, ()))
    near = near or (field == "antenna_height" and _is_of_mast(bare))
    alike = difflib.get_close_matches("".join(bare), [name, "".join(stem)], n=1, cutoff=0.85)
    return Fit.NEAR if near or alike else Fit.NONE


def _is_of_mast(name: list[str]) -> bool:
    """A bare "Mast" may number the masts, and an "Antenna elevation" may be above the sea."""
    return name == ["mast"] or ("elevation" in name and not _ANTENNA.isdisjoint(name))


def _height_fit(name: list[str]) -> Fit:
    if re.fullmatch(r"antennaheight(agl)?(m|ft|feet)?", "".join(name)):
        return Fit.EXACT
    # German joins its words, and so do headings in capitals.
    given = {part for word in name for part in re.split(r"((?<=.)(?:height|hohe|hoehe|hgt)|agl)", word) if part}
    given -= _LENGTHS | {"in", "of", "de", "tx", "site", "node", "overall"}
    above_ground = "agl" in given or {"above", "ground"} <= given
    rest = given - _HEIGHT - (_ABOVE_GROUND if above_ground else set())
    if not (above_ground or (rest and (given & _HEIGHT or _LENGTHS.intersection(name)))):
        return Fit.NONE
    return Fit.QUALIFIED if rest <= _ANTENNA else Fit.SUPPORT if rest <= _SUPPORT else Fit.NONE
