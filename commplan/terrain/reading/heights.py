"""From a file's values to metres above sea level: the unit, voids that it does not declare, and the sea floor."""

from typing import NamedTuple

import numpy as np

from commplan.errors import InputError, shown
from commplan.terrain.elevation import Heights
from commplan.terrain.reading.placement import Placement
from commplan.terrain.reading.raster import Raster
from commplan.terrain.reading.spikes import remove_spikes
from commplan.terrain.schema import HeightUnit, unit_named

METRES: dict[HeightUnit, float] = {"m": 1, "ft": 0.3048, "us-ft": 1200 / 3937, "dm": 0.1, "cm": 0.01}
LOWEST_LAND, HIGHEST_LAND, DEEPEST_SEA = -450, 9000, -11_100
RARE = 1e-4
"""Impossible heights in fewer than this share of the cells are faults of measurement."""
_VOID_MARKS = (32767, 65535)
_NO_UNIT = ("", "unknown", "unspecified", "none", "elevation", "height")


class Metres(NamedTuple):
    heights: Heights
    sea_floor: bool
    had_spikes: bool


def to_metres(raster: Raster, placement: Placement, given: HeightUnit | None, warnings: list[str]) -> Metres:
    """In place. NaN marks every void."""
    heights, unit = raster.values, _unit(raster.unit or placement.height_unit, placement.map_unit, given, warnings)
    heights *= METRES[unit or "m"]
    for mark in _VOID_MARKS:
        if (marked := np.float32(mark) * np.float32(METRES[unit or "m"])) > HIGHEST_LAND:
            heights[heights == marked] = np.nan
    heights[(heights >= 1e9) | (heights < DEEPEST_SEA)] = np.nan
    had_spikes = remove_spikes(heights, placement.cell_size, LOWEST_LAND, warnings)
    too_high = heights[heights > HIGHEST_LAND]
    if too_high.size > (RARE * heights.size if unit else 0):
        detail = f"The values reach {too_high.max():,.0f} m, and no ground is that high."
        raise InputError(
            "/height_unit", f"{detail} If they are feet, give `height_unit=ft`; else this is no elevation file."
        )
    heights[heights > HIGHEST_LAND] = np.nan
    sea_floor = _has_sea_floor(heights, warnings)
    if np.isnan(heights).all():
        raise InputError("", "Every cell of this file is a void: it has no heights. Download the area again.")
    if (heights == 0).any() and (heights > 100).any() and not ((heights != 0) & (heights <= 100)).any():
        warnings.append("Some cells are at 0 m and all others above 100 m. If 0 marks a void, declare it as no-data.")
    return Metres(heights, sea_floor, had_spikes)


def _unit(stated: str, map_unit: str, given: HeightUnit | None, warnings: list[str]) -> HeightUnit | None:
    own = unit_named(stated)
    if given and own and given != own:
        warnings.append(f"The file says that its heights are in {own}; `height_unit` was used instead.")
    if given or own:
        return given or own
    if stated.strip().lower() not in _NO_UNIT:
        detail = (
            f"The values are in {shown(stated)}, so this may be no elevation file. If it is one, give `height_unit`."
        )
        raise InputError("/height_unit", detail)
    if (feet := unit_named(map_unit)) in ("ft", "us-ft"):
        detail = "The file's map is in feet, and it does not say whether its heights are."
        raise InputError("/height_unit", f"{detail} Give `height_unit={feet}` or `height_unit=m`.")
    return None


def _has_sea_floor(heights: Heights, warnings: list[str]) -> bool:
    """Values below all land are a sea floor if they are many and varied, and otherwise marks for a void."""
    below_land = heights < LOWEST_LAND
    depths = heights[below_land]
    if depths.size > RARE * heights.size and ((depths != depths.min()) & (depths != depths.max())).any():
        warnings.append(
            "The file has the sea floor. Radio passes over the water, so heights below 0 were raised to 0. If the "
            "water is a lake, or dry land lies below sea level, set `water_level` to the water's height."
        )
        return True
    heights[below_land] = np.nan
    if np.count_nonzero(heights < -5) > 0.01 * heights.size:
        warnings.append(
            "Some ground is well below sea level. If it is under water, set `water_level` to the water's height. "
            "Otherwise a boat stands on the sea bed, and links across the water look too good."
        )
    return False
