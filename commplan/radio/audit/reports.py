"""Links in a user's terms: loss, margin, clearance, what obstructs, the mast that would cure it, and the profile."""

import math
from collections.abc import Iterator

import numpy as np

from commplan.arrays import Floats
from commplan.geometry.space import wrapped
from commplan.points.surroundings import SURROUNDINGS
from commplan.radio.audit.schema import Antenna, LinkProfile, LinkReport, Obstruction
from commplan.radio.links.model import Antennas, LinkModel, Pairs, point_between
from commplan.radio.links.paths import SIGHT, fill_ground, fill_sights, scratch_for
from commplan.radio.propagation.line_of_sight import EFFECTIVE_RADIUS
from commplan.radio.propagation.path import WAVELENGTH_AT_1_MHZ
from commplan.radio.propagation.ranges import RANGES
from commplan.terrain.window import Records

CLEAR_ZONE = 0.6
TALLEST_MAST = 3000.0


def link_reports(
    model: LinkModel, pairs: Pairs, losses: Records, period: int | None, *, profiles: bool
) -> Iterator[LinkReport]:
    """Each origin with the target in the same row, and `LinkModel.losses` of them."""
    kind, origins, targets = pairs
    rows = np.arange(len(losses))
    medium, scratch, sights = (
        model.medium_along(pairs, rows, rows),
        scratch_for(model.most_steps),
        np.zeros(len(losses), SIGHT),
    )
    lowest, highest = RANGES[model.budget.model].antenna_height
    fill_sights(
        medium, origins.records, targets.records, (float(lowest), float(min(highest, TALLEST_MAST))), scratch, sights
    )
    chances, outcomes = model.probabilities(pairs, rows, rows, losses["margin"]), model.outcomes(pairs, rows, rows)
    found = zip(losses[["loss", "free_space", "margin"]].tolist(), _antennas(origins), _antennas(targets), strict=True)
    for row, ((loss, free_space, margin), start, end) in enumerate(found):
        sight, holds, profile = sights[row], margin >= 0, None
        if profiles:
            steps = fill_ground(medium, origins.records, targets.records, row, scratch)
            ground = scratch.profile.ground[: steps + 1]
            profile = _profile(ground, start, end, sight["distance"], model.budget.frequency(kind))
        obstructed = sight["clearance"] < 0 or (not holds and sight["fresnel_clearance"] < CLEAR_ZONE)
        yield LinkReport(
            from_=start,
            to=end,
            kind=kind,
            period=period,
            distance=sight["distance"],
            path_loss_db=_finite(loss),
            free_space_loss_db=free_space,
            clutter_loss_db=sight["clutter_loss"],
            margin_db=_finite(margin),
            holds=holds,
            probability=chances[row],
            measured=bool(outcomes[row]),
            line_of_sight=bool(sight["clearance"] >= 0),
            clearance=sight["clearance"],
            fresnel_clearance=sight["fresnel_clearance"],
            obstruction=_obstruction(origins.records[row], targets.records[row], sight) if obstructed else None,
            antenna_height_needed=_finite(sight["height_needed"]),
            profile=profile,
        )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _antennas(antennas: Antennas) -> Iterator[Antenna]:
    records = antennas.records
    columns = (records["lat"], wrapped(records["lon"]).round(12), records["ground"], records["height"])
    around = (SURROUNDINGS[code] for code in records["surroundings"].tolist())
    for name, lat, lon, ground, height in zip(antennas.ids, *(column.tolist() for column in columns), strict=True):
        yield Antenna(
            id=name or None, lat=lat, lon=lon, ground=ground, antenna_height=height, surroundings=next(around)
        )


def _obstruction(start: Records, end: Records, sight: Records) -> Obstruction:
    lon, lat = point_between(start, end, float(sight["obstacle_at"]))
    distance = sight["obstacle_at"] * sight["distance"]
    return Obstruction(
        lat=lat, lon=lon, distance=distance, ground=sight["obstacle_ground"], clearance=sight["obstacle_clearance"]
    )


def _profile(ground: Floats, start: Antenna, end: Antenna, distance: float, frequency_mhz: float) -> LinkProfile:
    share = np.linspace(0, 1, len(ground))
    spread = share * (1 - share) * distance
    columns = {
        "distance": share * distance,
        "ground": ground,
        "earth_bulge": spread * distance / (2 * EFFECTIVE_RADIUS),
        "ray": (1 - share) * (start.ground + start.antenna_height) + share * (end.ground + end.antenna_height),
        "fresnel_radius": np.sqrt(spread * WAVELENGTH_AT_1_MHZ / frequency_mhz),
    }
    return LinkProfile(**{name: column.round(2).tolist() for name, column in columns.items()})
