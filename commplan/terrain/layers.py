"""Tells elevation models, by their names, from the other layers that come with them or are made from them."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
_OF_PRODUCTS = re.compile(r"hem|edm|flm|wbm|acm|src|ql|amp|am2|wam|cov|com|lsm|num|msk|stk|swb|att|err|qa|ovr|mad")
"""The last word in the names of the quality layers of Copernicus, TanDEM-X, ASTER, ALOS, NASADEM and ArcticDEM."""
_DERIVED = re.compile(
    r"aspect|slope|hillshade|shade|hs|relief|roughness|ruggedness|tri|tpi|twi|curvature|viewshed|flowdir|flowacc|"
    r"chm|ndsm|ndvi|intensity|mask|error|uncertainty|quality|count|stddev|browse|preview|landcover|worldcover|"
    r"countmt|mindate|maxdate|datamask|bitmask|matchtag|tid|std"
)
_ELEVATION = re.compile(r"dem|dsm|dtm|dgm|dom|mnt|elv|elev|elevation|heights?")
_OF_ELEVATION = re.compile(
    rf"(aspect|slope|hill ?sha(de)?|curvatu(re)?|canopy|tree|building)[\W_]+({_ELEVATION.pattern})(?![a-z])"
)
"""ArcGIS names its results by the tool and then the source, as in `Aspect_dem1`."""


def is_auxiliary(name: str) -> bool:
    """The last word that says anything decides, so `dem_slope.tif` is auxiliary and `north_slope_dem.tif` is not."""
    file = re.split(r"[/\\]", name)[-1]
    bare = re.sub(r"(\.(tiff?|hgt|asc|xyz|bil|flt|zip|gz))+$", "", file, flags=re.IGNORECASE)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower()
    if _OF_PRODUCTS.fullmatch(re.split(r"[\W_]", spaced)[-1]) and re.search(r"[\W_]", spaced):
        return True
    if _OF_ELEVATION.match(spaced):
        return True
    for word in reversed(re.findall("[a-z]+", spaced)):
        if _DERIVED.fullmatch(word) or _ELEVATION.fullmatch(word):
            return _DERIVED.fullmatch(word) is not None
    return False


def is_named_elevation(name: str) -> bool:
    return any(map(_ELEVATION.fullmatch, re.findall("[a-z]+", name.lower())))


def without_auxiliary(files: Sequence[Item], name: Callable[[Item], str]) -> list[Item]:
    """All of them, if that would leave none."""
    return [file for file in files if not is_auxiliary(name(file))] or list(files)
