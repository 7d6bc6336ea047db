"""Kernels for the path between two antennas, computed in full: its loss, its clearance, and the mast that it needs."""

import math
from typing import NamedTuple

import numpy as np

from commplan.arrays import Floats, Ints
from commplan.radio.propagation.clutter import Clutter, combined, terminal_loss
from commplan.radio.propagation.line_of_sight import EFFECTIVE_RADIUS
from commplan.radio.propagation.loss import Path, Propagation, Workspace, free_space_loss, path_loss, workspace_for
from commplan.radio.propagation.path import WAVELENGTH_AT_1_MHZ, slant_distance
from commplan.solving.kernels import kernel
from commplan.terrain.profiles import (
    End,
    Profile,
    crosses_void,
    fill_profile,
    ground_distance,
    profile_for,
)
from commplan.terrain.window import Records, Window

FEWEST_STEPS = 4
LOSS = np.dtype(
    [(name, np.float64) for name in ("loss", "free_space", "margin", "outside_at")] + [("over_void", np.bool_)],
    align=True,
)
"""`outside_at` is how far along the path leaves the terrain, as a share; 0 if it does not."""
SIGHT = np.dtype(
    [
        (name, np.float64)
        for name in (
            "distance",
            "clutter_loss",
            "clearance",
            "fresnel_clearance",
            "obstacle_at",
            "obstacle_ground",
            "obstacle_clearance",
            "height_needed",
        )
    ]
)


class Medium(NamedTuple):
    """All that decides a link of one kind, but for its two antennas."""

    window: Window
    propagation: Propagation
    clutter: Clutter
    step: float
    offset: float
    factor: float
    """With `offset`, the calibration."""
    reserve: float
    """The dB that a link must have beyond its loss."""
    reciprocal: bool
    """Whether both ends are alike. The same one then transmits however they are listed, so that both get one answer."""


class Scratch(NamedTuple):
    profile: Profile
    workspace: Workspace
    sketch: Ints
    """The few steps by which a path is first judged."""


def scratch_for(most_steps: int) -> Scratch:
    """One thread's arrays."""
    return Scratch(profile_for(most_steps), workspace_for(most_steps), np.empty(most_steps, dtype=np.int64))


@kernel(inline=True)
def path_between(medium: Medium, start: End, end: End) -> Path:
    distance = ground_distance(start, end)
    steps = max(FEWEST_STEPS, math.ceil(distance / medium.step))
    return Path(distance, steps, start.height, end.height, (start.lat + end.lat) / 2)


@kernel(inline=True)
def is_reversed(medium: Medium, start: End, end: End) -> bool:
    return medium.reciprocal and (start.x, start.y, start.z) > (end.x, end.y, end.z)


@kernel(inline=True)
def most_loss(medium: Medium, start: End, end: End) -> float:
    """At which the weaker direction has a margin of 0."""
    return float(min(start.sends - end.hears, end.sends - start.hears) - medium.reserve)


@kernel
def end_losses(clutter: Clutter, start: End, end: End, path: Path) -> float:
    """To the surroundings of both antennas, at the path's heights."""
    rise = (end.ground + path.to_height) - (start.ground + path.from_height)
    at_start = terminal_loss(clutter, start.surroundings, path.from_height, path.distance, rise)
    return at_start + terminal_loss(clutter, end.surroundings, path.to_height, path.distance, -rise)


@kernel(inline=True)
def corrected(medium: Medium, over_ground: float, free_space: float, clutter: float) -> float:
    """A link's loss, from the model's loss over bare ground. It rises with that, so a floor stays a floor."""
    if clutter == 0 and medium.factor == 1:
        return over_ground + medium.offset
    return free_space + medium.offset + medium.factor * combined(max(over_ground - free_space, 0.0), clutter)


@kernel(inline=True)
def free_space_between(medium: Medium, start: End, end: End, path: Path) -> float:
    return free_space_loss(medium.propagation.frequency_mhz, slant_distance(path, start.ground, end.ground))


@kernel
def link_loss(medium: Medium, sender: End, receiver: End, path: Path, scratch: Scratch) -> float:
    """Over the profile in `scratch`."""
    free_space = free_space_between(medium, sender, receiver, path)
    over_ground = path_loss(medium.propagation, path, scratch.profile.ground, scratch.workspace)
    return corrected(medium, over_ground, free_space, end_losses(medium.clutter, sender, receiver, path))


@kernel
def full_loss(medium: Medium, start: End, end: End, scratch: Scratch) -> tuple[float, float]:
    """The loss, and the share of the way at which the path is outside the terrain, or 0. Leaves its profile."""
    backward = is_reversed(medium, start, end)
    sender, receiver = (end, start) if backward else (start, end)
    path = path_between(medium, sender, receiver)
    outside = fill_profile(medium.window, sender, receiver, path.distance, path.steps, scratch.profile)
    if outside >= 0:
        return math.inf, abs(backward - outside / path.steps)
    return link_loss(medium, sender, receiver, path, scratch), 0.0


@kernel
def fill_losses(
    medium: Medium, origins: Records, targets: Records, pairs: tuple[Ints, Ints], scratch: Scratch, found: Records
) -> None:
    for pair in range(len(found)):
        start, end, link = origins[pairs[0][pair]], targets[pairs[1][pair]], found[pair]
        link.loss, link.outside_at = full_loss(medium, start, end, scratch)
        link.margin = most_loss(medium, start, end) - link.loss
        path = path_between(medium, start, end)
        link.free_space = free_space_between(medium, start, end, path)
        link.over_void = crosses_void(medium.window, scratch.profile, path.steps)


@kernel
def fill_ground(medium: Medium, origins: Records, targets: Records, pair: int, scratch: Scratch) -> int:
    """Leaves one pair's profile in `scratch`, and returns its steps."""
    path = path_between(medium, origins[pair], targets[pair])
    fill_profile(medium.window, origins[pair], targets[pair], path.distance, path.steps, scratch.profile)
    return path.steps


@kernel
def fill_sights(
    medium: Medium, origins: Records, targets: Records, masts: tuple[float, float], scratch: Scratch, sights: Records
) -> None:
    """For each origin and the target in the same row. `masts` are the least and the greatest antenna height."""
    ground, frequency = scratch.profile.ground, medium.propagation.frequency_mhz
    for pair in range(len(sights)):
        start, end, sight = origins[pair], targets[pair], sights[pair]
        path, backward = path_between(medium, start, end), is_reversed(medium, start, end)
        fill_profile(medium.window, start, end, path.distance, path.steps, scratch.profile)
        sight.distance, sight.clutter_loss = path.distance, end_losses(medium.clutter, start, end, path)
        _measure_clearance(path, ground, WAVELENGTH_AT_1_MHZ / frequency, sight)
        if backward:
            fill_profile(medium.window, end, start, path.distance, path.steps, scratch.profile)
        sight.height_needed = _height_needed(medium, start, end, masts, scratch)


@kernel
def _measure_clearance(path: Path, ground: Floats, wavelength: float, sight: End) -> None:
    """The obstacle is the point that reaches farthest into the Fresnel zone, for its width there."""
    first, last = ground[0] + path.from_height, ground[path.steps] + path.to_height
    sight.clearance = sight.fresnel_clearance = math.inf
    for step in range(1, path.steps):
        share = step / path.steps
        spread = share * (1 - share) * path.distance
        clearance = first + share * (last - first) - ground[step] - spread * path.distance / (2 * EFFECTIVE_RADIUS)
        sight.clearance = min(sight.clearance, clearance)
        zones = clearance / math.sqrt(wavelength * max(spread, wavelength))
        if zones < sight.fresnel_clearance:
            sight.fresnel_clearance, sight.obstacle_at = zones, share
            sight.obstacle_ground, sight.obstacle_clearance = ground[step], clearance


@kernel
def _holds_from(medium: Medium, start: End, end: End, height: float, scratch: Scratch) -> bool:
    path, backward = path_between(medium, start, end), is_reversed(medium, start, end)
    sender, receiver = (end, start) if backward else (start, end)
    heights = (end.height, height) if backward else (height, end.height)
    raised = Path(path.distance, path.steps, heights[0], heights[1], path.latitude)
    return link_loss(medium, sender, receiver, raised, scratch) <= most_loss(medium, start, end)


@kernel
def _height_needed(medium: Medium, start: End, end: End, masts: tuple[float, float], scratch: Scratch) -> float:
    """In whole decimetres, or NaN. Loss does not always fall with height, so it climbs before it bisects."""
    holds = _holds_from(medium, start, end, start.height, scratch)
    failing = math.ceil(10 * masts[0]) - 1 if holds else math.floor(10 * start.height)
    highest = holding = math.floor(10 * (start.height if holds else masts[1]))
    while failing < highest:
        holding = min(failing + 1 + max(failing, 0) // 4, highest)
        if _holds_from(medium, start, end, holding / 10, scratch):
            break
        failing = holding
    if failing >= highest:
        return float(start.height) if holds else math.nan
    while holding - failing > 1:
        middle = (failing + holding) // 2
        failing, holding = (
            (failing, middle) if _holds_from(medium, start, end, middle / 10, scratch) else (middle, holding)
        )
    return holding / 10
