"""The heights at which a mission flies, and what they are measured from. None is ever made up."""

import math
from typing import Literal, NamedTuple

import numpy as np

from commplan.arrays import Floats
from commplan.errors import InputError, shown
from commplan.exports.journeys import Journey
from commplan.points.table import Points
from commplan.radio.problem.fields import RadioProblem
from commplan.radio.problem.ground import PlacingProblem
from commplan.schema.problem import Problem

_LEVEL = 0.005
"""Metres within which two heights are one."""
_CURE = "Give `height`, in metres above home"


class Flight(NamedTuple):
    stops: Floats
    above: Literal["sea", "home"]


def flight_of(vehicle: Journey, problem: Problem | None, height: float | None) -> Flight:
    stops, name = vehicle.stops.copy(), shown(vehicle.feature.id)
    if height is not None:
        stops[:, 2] = height
        return Flight(stops, "home")
    heights, placing = stops[:, 2], isinstance(problem, PlacingProblem)
    level = problem.node_height if isinstance(problem, PlacingProblem) else None
    cure = f"{_CURE}, or plan with `node_height`." if placing else f"{_CURE}."
    if (abs(heights) < _LEVEL).any():
        raise InputError("/height", f"The plan has no height at which {name} could fly. {cure}")
    if problem is not None and level is not None and (abs(heights - level) < _LEVEL).all():
        if _heights_of(problem.point_lists["sensors"]).any():
            return Flight(stops, "sea")
        if level < 0:
            raise InputError("/height", f"`node_height` puts {name} below the ground that the sensors are on. {cure}")
        return Flight(stops, "home")  # the sensors are at 0, so that is the ground and not the sea
    # A node on a site has that site's height. One that is placed freely has a blend of all the points' heights.
    if problem is not None and not isinstance(problem, RadioProblem):
        for field, points in problem.point_lists.items():
            if len(points) and not _all_have_heights(points):
                cause = f"Not all of `{field}` have an `alt`, so the height of {name} rests on some that count as 0."
                raise InputError("/height", f"{cause} {cure}")
    return Flight(stops, "sea")


def _heights_of(points: Points) -> Floats:
    return np.append(points.coordinates[:, 2], points.tracks.coordinates[:, 2] if points.tracks else [])


def _all_have_heights(points: Points) -> bool:
    """A fix of a track does not say whether its 0 was given."""
    fixes_have = points.tracks is None or points.tracks.coordinates[:, 2].all()
    return bool(points.heights_given is not None and points.heights_given.all() and fixes_have)


def require_clearance(flight: Flight, home: float, name: str, problem: RadioProblem) -> None:
    """Refuses a leg that meets the terrain. `home` is the height of the ground under the first stop."""
    stops = flight.stops + np.array([0, 0, home if flight.above == "home" else 0])
    stops[:, 0] = np.unwrap(stops[:, 0], period=360)
    for start, end, length in zip(stops[:-1], stops[1:], problem.space.distance(stops[:-1], stops[1:]), strict=True):
        along = np.linspace(start, end, 2 + math.ceil(length / problem.link_model.step))
        depths = np.nan_to_num(problem.ground.heights(along[:, 0], along[:, 1]) - along[:, 2], nan=-np.inf)
        if depths.max() >= 0:
            lon, lat, alt = along[depths.argmax()]
            raise InputError(
                "/height",
                f"{shown(name)} would fly into the ground at lat {lat:.5f}, lon {math.remainder(lon, 360):.5f}, "
                f"which is {alt + depths.max() - home:,.0f} m above its home. {_CURE}, that clears it.",
            )
