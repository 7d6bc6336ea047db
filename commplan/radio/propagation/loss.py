"""The loss of one path under the model that a link budget names."""

import math
from typing import NamedTuple, get_args

import numpy as np

from commplan.arrays import Floats
from commplan.radio.propagation.horizons import obstruction_by
from commplan.radio.propagation.line_of_sight import EFFECTIVE_RADIUS, fresnel_zone_is_clear
from commplan.radio.propagation.longley_rice import conditions as longley_rice
from commplan.radio.propagation.longley_rice.irregularity import SCRATCH_NEEDED
from commplan.radio.propagation.longley_rice.prediction import longley_rice_loss
from commplan.radio.propagation.p1812 import conditions as p1812
from commplan.radio.propagation.p1812.analysis import analyse
from commplan.radio.propagation.p1812.diffraction import diffraction_loss
from commplan.radio.propagation.p1812.prediction import p1812_loss
from commplan.radio.propagation.path import Path, free_space_loss, ray_over, slant_distance
from commplan.radio.propagation.ranges import HIGHEST_TERRESTRIAL, Model, Polarization
from commplan.solving.kernels import kernel

__all__ = ["Path", "Propagation", "Workspace", "free_space_loss", "path_loss", "propagation_of", "workspace_for"]

P1812, LONGLEY_RICE, CAUTIOUS, LINE_OF_SIGHT, FREE_SPACE = range(5)  # in the order of `Model`
SAME_PLACE = 1.0  # metres within which no ground or clutter lies between two antennas


class Propagation(NamedTuple):
    model: int
    frequency_mhz: float
    clutter_height: float
    p1812: p1812.Conditions
    longley_rice: longley_rice.Conditions


class Workspace(NamedTuple):
    along: Floats
    surface: Floats  # the ground with its clutter
    scratch: Floats


def propagation_of(
    model: Model, frequency_mhz: float, polarization: Polarization, clutter_height: float
) -> Propagation:
    vertical = polarization == "vertical"
    return Propagation(
        get_args(Model).index(model),
        float(frequency_mhz),
        float(clutter_height),
        p1812.conditions_of(frequency_mhz, vertical),
        longley_rice.conditions_of(frequency_mhz, vertical),
    )


def workspace_for(most_steps: int) -> Workspace:
    """One thread's arrays, for paths of up to `most_steps` steps."""
    points = most_steps + 1
    return Workspace(np.empty(points), np.empty(points), np.empty(max(2 * points, SCRATCH_NEEDED)))


@kernel
def path_loss(propagation: Propagation, path: Path, ground: Floats, workspace: Workspace) -> float:
    """The loss in dB over `ground[0..steps]`: never less than free space along the slant, and infinite for no link."""
    model, points = propagation.model, path.steps + 1
    loss = free_space_loss(propagation.frequency_mhz, slant_distance(path, ground[0], ground[path.steps]))
    if model == FREE_SPACE or path.distance < SAME_PLACE:
        return loss
    ground, along, surface = ground[:points], workspace.along[:points], workspace.surface[:points]
    _lay_out(path, propagation.clutter_height, ground, along, surface)
    if model == LINE_OF_SIGHT:
        obstruction = obstruction_by(ray_over(path, ground, EFFECTIVE_RADIUS), along, surface)
        return loss if fresnel_zone_is_clear(propagation.frequency_mhz, path.distance, obstruction) else math.inf
    if max(path.from_height, path.to_height) > HIGHEST_TERRESTRIAL:
        ray = ray_over(path, ground, propagation.p1812.earth_radius)
        analysis = analyse(ray, along, ground, workspace.scratch)
        return loss + diffraction_loss(propagation.p1812, 0.0, ray, analysis, along, surface)
    if model != LONGLEY_RICE:
        ray = ray_over(path, ground, propagation.p1812.earth_radius)
        zones = p1812.inland(path.latitude, path.distance)
        loss = max(loss, p1812_loss(propagation.p1812, zones, ray, along, ground, surface, workspace.scratch))
    if model != P1812:
        loss = max(loss, longley_rice_loss(propagation.longley_rice, path, along, ground, workspace.scratch))
    return loss


@kernel
def _lay_out(path: Path, clutter_height: float, ground: Floats, along: Floats, surface: Floats) -> None:
    step = path.distance / path.steps
    for point in range(len(ground)):
        along[point] = step * point
        surface[point] = ground[point] + clutter_height
    surface[0], surface[-1] = ground[0], ground[-1]
