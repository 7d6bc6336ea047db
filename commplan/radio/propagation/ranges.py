"""The propagation models by name, and the inputs for which each holds. It imports no kernel, so schemas may use it."""

from typing import Literal, NamedTuple

Model = Literal["p1812", "longley-rice", "cautious", "line-of-sight", "free-space"]
Polarization = Literal["vertical", "horizontal"]
HIGHEST_TERRESTRIAL = 3_000.0
"""Metres above ground. With an end higher than this, P.1812 and Longley-Rice give way to free space and diffraction."""
TERRESTRIAL: tuple[Model, ...] = ("p1812", "longley-rice", "cautious")


class ModelRange(NamedTuple):
    frequency_mhz: tuple[float, float]
    antenna_height: tuple[float, float]  # metres above ground
    longest_path: float  # metres
    takes_clutter: bool = True


RANGES: dict[Model, ModelRange] = {
    "p1812": ModelRange((30, 6_000), (1, 100_000), 3_000_000),
    # Clutter would be a steep horizon on smooth ground, for which this model gives hundreds of decibels.
    "longley-rice": ModelRange((20, 20_000), (0.5, 100_000), 2_000_000, takes_clutter=False),
    "cautious": ModelRange((30, 6_000), (1, 100_000), 2_000_000),  # only its P.1812 sees the clutter
    "line-of-sight": ModelRange((20, 100_000), (0, 100_000), 3_000_000),
    "free-space": ModelRange((1, 100_000), (0, 100_000), 3_000_000, takes_clutter=False),
}
