"""Fits the readings of one kind of link, or says why they cannot be fitted."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from commplan.arrays import Bools, Ints
from commplan.radio.calibration.fit import AT_LEAST, AT_MOST, EXACT, MISS, Fit, Readings, fitted
from commplan.radio.calibration.places import block_numbers, place_numbers, spread
from commplan.radio.calibration.signals import TRUE_SNR
from commplan.radio.links.model import Pairs

FEWEST_PLACES, ENOUGH_PLACES = 6, 30
LEAST_SPREAD = 75.0
"""Metres."""
WILD = 4.5
"""A reading this many sigmas from the fit is left out."""
GREAT_SIGMA, GREATEST_SIGMA = 15.0, 22.0
GREAT_SHIFT, GREATEST_SHIFT = 40.0, 70.0
"""Of the mean loss, in dB."""
UNDER_FREE_SPACE = 20.0
FLAT_FACTOR = 0.2
NEAR_LIMIT, MANY_NEAR = 10.0, 0.1
_CHECK = "Check the positions, the antenna heights, the power, and that each reading is in the right field and unit."


class UnfitError(Exception):
    """Its message follows "The access links cannot be fitted"."""


@dataclass(frozen=True, eq=False)
class KindCalibration:
    fit: Fit
    used: Bools
    readings: Readings
    """Those that were used, each weighted so that a place counts once."""
    blocks: Ints
    warnings: list[str]

    @property
    def places(self) -> int:
        return round(float(self.readings.weight.sum()))

    @property
    def misses(self) -> int:
        return int(np.count_nonzero(self.readings.says == MISS))


def calibrated(pairs: Pairs, given: Readings) -> KindCalibration:
    used, warnings = np.isfinite(given.modelled), []
    if not used.all():
        if not used.any():
            raise UnfitError("the model gives no link for any of them. Choose another `model`, such as `p1812`.")
        warnings.append(f"The model gives no link for {np.count_nonzero(~used):,} readings, which were left out.")
    readings = _weighted(pairs, given, used)
    fit = fitted(readings)
    wild = np.flatnonzero(used)[
        (readings.says == EXACT) & (abs(readings.measured - fit.predicted(readings)) > WILD * fit.sigma)
    ]
    if len(wild):
        used[wild] = False
        warnings.append(
            f"{len(wild):,} readings lie over {WILD * fit.sigma:.0f} dB from the fit, and were left out. "
            "They may have been relayed, or have a wrong position."
        )
        readings = _weighted(pairs, given, used)
        fit = fitted(readings)
    warnings += _doubts(pairs, readings, fit)
    ends = pairs.origins.records[used], pairs.targets.records[used]
    moving = max(ends, key=lambda end: place_numbers(end).max())
    return KindCalibration(fit, used, readings, block_numbers(moving), warnings)


def _weighted(pairs: Pairs, given: Readings, used: Bools) -> Readings:
    ends = pairs.origins.records[used], pairs.targets.records[used]
    places = place_numbers(*ends)
    counts, heard = np.bincount(places), given.says[used] != MISS
    cure = f"Take readings at {ENOUGH_PLACES} places or more, spread over the area."
    firsts = np.unique(places, return_index=True)[1]
    if len(places) >= FEWEST_PLACES and max(spread(end[firsts]) for end in ends) < LEAST_SPREAD:
        raise UnfitError(f"the readings are all of one place, which says nothing of any other. {cure}")
    if len(counts) < FEWEST_PLACES:
        raise UnfitError(f"there are too few readings: {len(counts)} places, and a fit needs {FEWEST_PLACES}. {cure}")
    if not heard.any():
        raise UnfitError("every reading is a miss, so nothing shows how great the loss is. Add some that were heard.")
    if (given.says[used] == AT_MOST).all():
        raise UnfitError(
            "every reading only shows that the signal was strong, since LoRa's SNR stops rising at about "
            f"{TRUE_SNR:g} dB. Go farther out, until packets are lost, or log the RSSI too."
        )
    if (given.says[used][heard] == AT_LEAST).all():
        raise UnfitError(
            "every reading only shows that the signal was weak, since LoRa's RSSI is then mostly noise. Add readings "
            "from nearer the station, or log the SNR too."
        )
    return given.taken(used)._replace(weight=1 / counts[places])


def _doubts(pairs: Pairs, readings: Readings, fit: Fit) -> Iterator[str]:
    predicted, weight = fit.predicted(readings), readings.weight
    excess, shift = (float(np.average(one, weights=weight)) for one in (predicted, predicted - readings.modelled))
    if excess < -UNDER_FREE_SPACE:
        raise UnfitError(f"the readings lose {-excess:.0f} dB less than free space, which no path does. {_CHECK}")
    if abs(shift) > GREATEST_SHIFT or fit.sigma > GREATEST_SIGMA:
        found = f"they lie {shift:+.0f} dB from its prediction, and scatter by {fit.sigma:.0f} dB"
        raise UnfitError(f"the model cannot explain the readings: {found}. {_CHECK}")
    if abs(shift) > GREAT_SHIFT or fit.sigma > GREAT_SIGMA or excess < -UNDER_FREE_SPACE / 4:
        yield (
            f"The model explains the {pairs.kind} readings poorly: they lie {shift:+.0f} dB from its prediction and "
            f"{excess:+.0f} dB from free space, and scatter by {fit.sigma:.0f} dB. {_CHECK}"
        )
    if (places := round(weight.sum())) < ENOUGH_PLACES:
        yield (
            f"The {pairs.kind} readings are of only {places} places, so the fit is rough. Readings at {ENOUGH_PLACES} "
            "places are enough."
        )
    elif (exact := round(weight[readings.says == EXACT].sum())) < FEWEST_PLACES:
        yield (
            f"The {pairs.kind} readings give the loss itself at only {exact} places, and elsewhere only a limit on it, "
            "so the fit is rough. Add readings at middling distances."
        )
    if fit.factor < FLAT_FACTOR:
        yield (
            f"The {pairs.kind} readings hardly follow the model: with a `factor` of {fit.factor:.2f}, hills and "
            f"buildings would cost next to nothing in a plan. {_CHECK}"
        )
    near = np.average(readings.measured > readings.limit - NEAR_LIMIT, weights=weight)
    if not (readings.says == MISS).any() and near >= MANY_NEAR:
        yield (
            f"{near:.0%} of the {pairs.kind} readings lie within {NEAR_LIMIT:g} dB of the radio's limit, and there "
            "is no miss. A fit to heard packets alone is 2 to 10 dB too hopeful. Add misses, as `heard: false`."
        )
