"""The loss to buildings or trees around an antenna (ITU-R P.2108 §3.1, P.833 §2.1), and how it joins a path's own."""

import math
from typing import NamedTuple

import numpy as np

from commplan.points.surroundings import CLUTTER_HEIGHTS, SURROUNDINGS
from commplan.radio.propagation.path import log10
from commplan.solving.kernels import kernel

HEIGHTS = tuple(CLUTTER_HEIGHTS[name] for name in SURROUNDINGS)
FOREST = SURROUNDINGS.index("forest")
STREET_WIDTH = 27.0
_WOODLAND_MHZ = (105.9, 466.475, 949.0, 1852.2, 2117.5)
_WOODLAND_DB_PER_METRE = (0.04, 0.12, 0.17, 0.30, 0.34)
_WOODLAND_MOST_DB = (9.4, 18.0, 26.5, 29.0, 34.1)


class Clutter(NamedTuple):
    """What depends on the frequency."""

    edge_factor: float
    woodland_db_per_metre: float
    woodland_most_db: float


def clutter_at(frequency_mhz: float) -> Clutter:
    return Clutter(
        0.342 * math.sqrt(frequency_mhz / 1000),  # (2g)
        _woodland(frequency_mhz, _WOODLAND_DB_PER_METRE),
        _woodland(frequency_mhz, _WOODLAND_MOST_DB),
    )


def _woodland(frequency_mhz: float, measured: tuple[float, ...]) -> float:
    """P.833's table 1, as a power of the frequency between its rows, and with its overall trend beyond them."""
    at, known, values = math.log(frequency_mhz), np.log(_WOODLAND_MHZ), np.log(measured)
    trend = (values[-1] - values[0]) / (known[-1] - known[0])
    return math.exp(np.interp(at, known, values) + trend * (at - np.clip(at, known[0], known[-1])))


@kernel
def terminal_loss(clutter: Clutter, surroundings: int, height: float, distance: float, rise: float) -> float:
    """In dB, for an antenna whose ray climbs by `rise` over `distance`. One that falls counts as level."""
    depth = HEIGHTS[surroundings] - height
    if depth <= 0:
        return 0.0
    if surroundings == FOREST:
        under_canopy = math.sqrt(distance**2 + rise**2) * (depth / rise if rise > depth else 1.0)
        most = clutter.woodland_most_db
        through = most * (1 - math.exp(-under_canopy * clutter.woodland_db_per_metre / most))
        return min(through, _edge_loss(clutter, depth, 0.0))
    return _edge_loss(clutter, depth, max(rise, 0.0) / distance) if distance > STREET_WIDTH else 0.0


@kernel
def _edge_loss(clutter: Clutter, depth: float, ray_slope: float) -> float:
    edge_slope = depth / STREET_WIDTH
    if edge_slope <= ray_slope:
        return 0.0
    angle = math.degrees(math.atan((edge_slope - ray_slope) / (1 + edge_slope * ray_slope)))  # (2e), less the ray's
    shifted = clutter.edge_factor * math.sqrt(depth * angle) - 0.1  # (2c)
    return 6.9 + 20 * log10(math.sqrt(shifted**2 + 1) + shifted) - 6.03  # (2a)


@kernel
def combined(over_ground: float, clutter: float) -> float:
    """Two losses over free space as one. A ray that bends over a hill comes down steeply, past some of the clutter."""
    return max(over_ground, clutter) + 0.5 * min(over_ground, clutter)


@kernel
def most_over_ground(most_combined: float, clutter: float) -> float:
    """The inverse of `combined`; negative where the clutter alone is too much."""
    return min(most_combined - 0.5 * clutter, 2 * (most_combined - clutter))
