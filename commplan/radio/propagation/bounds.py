"""What can be said of a path's loss without its whole profile. Each bound is proved, so none changes an answer."""

import math

from commplan.arrays import Floats, Ints
from commplan.radio.propagation.horizons import nothing_in_the_way, with_point
from commplan.radio.propagation.line_of_sight import CLEAR_SHARE, EFFECTIVE_RADIUS, fresnel_zone_is_clear
from commplan.radio.propagation.loss import (
    CAUTIOUS,
    FREE_SPACE,
    LINE_OF_SIGHT,
    LONGLEY_RICE,
    P1812,
    SAME_PLACE,
    Propagation,
)
from commplan.radio.propagation.p1812.floor import p1812_floor
from commplan.radio.propagation.path import WAVELENGTH_AT_1_MHZ, Path, ray_over
from commplan.radio.propagation.reductions import larger
from commplan.solving.kernels import kernel

ROUNDING_DB = 0.02
"""Far more than arithmetic can lose, even at the small jump where P.1812's knife edge sets in."""


@kernel
def free_space_range(propagation: Propagation, most_loss: float) -> float:
    """A slant distance past which every model loses more than `most_loss`, since none loses less than free space."""
    return WAVELENGTH_AT_1_MHZ / (4 * math.pi * propagation.frequency_mhz) * 10 ** ((most_loss + ROUNDING_DB) / 20)


@kernel(inline=True)
def has_floor(propagation: Propagation) -> bool:
    """Whether some of a profile's points can show more loss than free space.

    Not in Longley-Rice, where higher ground can lower the loss: it moves the horizons and the fitted foreground.
    """
    return propagation.model not in (LONGLEY_RICE, FREE_SPACE)


@kernel(inline=True)
def loss_floor(propagation: Propagation, path: Path, ground: Floats, known: Ints) -> float:
    """At most `path_loss`, from the ground at the two ends and at the inner steps in `known` alone.

    One point in the Fresnel zone ends a line of sight. `cautious` is at least `p1812`, for which see `p1812_floor`.
    That floor is at most free space and Bullington's diffraction, so it holds for a high aircraft too.
    """
    model, clutter, step = propagation.model, propagation.clutter_height, path.distance / path.steps
    if path.distance < SAME_PLACE or not has_floor(propagation):
        return 0.0
    radius = EFFECTIVE_RADIUS if model == LINE_OF_SIGHT else propagation.p1812.earth_radius
    ray = ray_over(path, ground, radius)
    bare = cluttered = nothing_in_the_way()
    for point in known:
        bare = with_point(bare, ray, step * point, ground[point])
        cluttered = with_point(cluttered, ray, step * point, ground[point] + clutter) if clutter else bare
    if model in (P1812, CAUTIOUS):
        return p1812_floor(propagation.p1812, path, ray, bare, cluttered) - ROUNDING_DB
    return 0.0 if fresnel_zone_is_clear(propagation.frequency_mhz, path.distance, cluttered) else math.inf


@kernel(inline=True)
def is_free_space(propagation: Propagation, path: Path, ground: Floats) -> bool:
    """Whether `path_loss` is sure to be just free space, because the ray clears the highest ground.

    With the antennas a and b above that level and its clutter, the ray at a share x of the way is
    a (1 − x) + b x ≥ 2 √(ab) √(x (1 − x)) above it. The Fresnel radius there is √(λd) √(x (1 − x)), and the bulge at
    most d² / 4R times that root. So one comparison clears 60% of the zone all along, which is a line of sight.

    P.1812 has a flatter earth and needs 55.2% in (12) and (25), and its smooth surface is no higher than the ends'
    ground (89). So nothing diffracts, and (69) is free space. Longley-Rice adds loss even to such a path.
    """
    if propagation.model == FREE_SPACE or path.distance < SAME_PLACE:
        return True
    if propagation.model in (LONGLEY_RICE, CAUTIOUS):
        return False
    highest = -math.inf
    for point in range(path.steps + 1):
        highest = larger(highest, ground[point])
    level = highest + propagation.clutter_height
    from_above, to_above = ground[0] + path.from_height - level, ground[path.steps] + path.to_height - level
    if min(from_above, to_above) <= 0:
        return False
    zone = CLEAR_SHARE * math.sqrt(WAVELENGTH_AT_1_MHZ / propagation.frequency_mhz * path.distance)
    return 2 * math.sqrt(from_above * to_above) > 1.001 * (zone + path.distance**2 / (4 * EFFECTIVE_RADIUS))
