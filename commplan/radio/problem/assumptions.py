"""What the link model assumes of a request's antennas, as warnings."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from commplan.arrays import Bools
from commplan.errors import shown, some
from commplan.points.surroundings import CLUTTER_HEIGHTS
from commplan.points.table import Points
from commplan.radio.equipment.budget import Transceiver
from commplan.radio.links.model import Antennas, LinkModel
from commplan.radio.propagation.ranges import HIGHEST_TERRESTRIAL, TERRESTRIAL

LOW_ANTENNA = 10.0
TERMINAL_LOSS_MHZ = (30, 3_000)
OPEN_GROUND = (
    f"Antennas under {LOW_ANTENNA:g} m are taken to stand on open ground. Among houses or trees they lose about 20 dB "
    'more. Give `land_cover`, or set `link_budget.surroundings`. Set it to "open" if the ground really is open.'
)
CLUTTER_HEIGHT = (
    "The loss from `clutter_height` depends on `profile_step`, by 20 dB or more. Use `link_budget.surroundings` or "
    "`land_cover` in its place."
)


class Standing(NamedTuple):
    """Points that stand still, with the radio that they have unless they say otherwise."""

    points: Points
    radio: Transceiver


def antenna_warnings(model: LinkModel, groups: Iterable[Standing]) -> Iterator[str]:
    budget, low, cluttered = model.budget, False, False
    high, uncovered = dict[str, None](), dict[str, None]()
    for points, radio in groups:
        antennas = model.unchecked_antennas(points, radio)
        heights, untold = antennas.records["height"], np.isnan(model.told_surroundings(points))
        low |= bool((untold & (heights < LOW_ANTENNA)).any())
        if model.ground.cover is not None:
            uncovered |= _labels(antennas, untold & (heights < max(CLUTTER_HEIGHTS.values())))
        cluttered |= bool(antennas.records["surroundings"].any())
        high |= _labels(antennas, heights > HIGHEST_TERRESTRIAL)
    finest = min((one.info for one in model.ground.elevations), key=lambda info: info.cell_size, default=None)
    if finest and not budget.profile_step and model.step > 1.5 * finest.cell_size:
        yield (
            f"Terrain {shown(finest.name)} has cells of {finest.cell_size:.3g} m, but heights along a path are "
            f"{model.step:.3g} m apart, so a narrower obstacle can be missed. "
            "Set `link_budget.profile_step` to look closer."
        )
    if lost := budget.lost_on_trunks(budget.node.model_dump()):
        yield lost_on_trunks(lost, "`link_budget.node`", "`link_budget.trunk`")
    if budget.clutter_height:
        yield CLUTTER_HEIGHT
    elif uncovered and budget.surroundings is None:
        yield (
            f"`land_cover` does not reach these points, so they are taken to be on open ground: {some(uncovered)}. "
            "Add a file that reaches them, or set `link_budget.surroundings` for such places."
        )
    elif low and budget.surroundings is None and budget.calibration is None:
        yield OPEN_GROUND
    if high and budget.model in TERRESTRIAL:
        yield (
            f"{some(high)}: model `{budget.model}` holds up to {HIGHEST_TERRESTRIAL:,.0f} m above ground, so the links "
            "of an antenna higher than that have free space plus diffraction over the ground."
        )
    lowest, highest = TERMINAL_LOSS_MHZ
    if cluttered and not all(lowest <= mhz <= highest for mhz in (budget.frequency_mhz, budget.frequency("trunk"))):
        yield (
            f"The loss to surroundings is defined from {lowest} to {highest:,} MHz, and was carried beyond that. "
            "It has been checked against measurements at 3,500 MHz, and no higher."
        )


def lost_on_trunks(lost: Mapping[str, float], owner: str, place: str) -> str:
    values = " and ".join(f"a `{name}` of {value:g}" for name, value in lost.items())
    return (
        f"`link_budget.trunk` is a radio of its own, so links between nodes have 0 where {owner} has {values}. "
        f"State {' and '.join(f'`{name}`' for name in lost)} in {place}, even if 0 is right."
    )


def _labels(antennas: Antennas, chosen: Bools) -> dict[str, None]:
    return dict.fromkeys(map(antennas.label, np.flatnonzero(chosen).tolist()))
