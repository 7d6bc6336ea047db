"""The heights at which a vehicle is to stop, and what they are measured from. None is ever made up."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from commplan.arrays import Floats, Ints
from commplan.errors import InputError, shown
from commplan.exports.journeys import Journey
from commplan.exports.masts import NODE_ROLES, Masts
from commplan.features import Marker
from commplan.geometry.space import earth_centred
from commplan.points.table import Points
from commplan.radio.problem.fields import RadioProblem
from commplan.radio.problem.ground import SAME_HEIGHT, PlacingProblem
from commplan.schema.problem import Problem

Datum = Literal["sea", "ground"]
GIVE_HEIGHT = "Give `height`, in metres above the ground"


def stops_of(vehicle: Journey, problem: Problem | None, height: float | None) -> tuple[Floats, Datum]:
    stops, name = vehicle.stops.copy(), shown(vehicle.feature.id)
    cure = f"{GIVE_HEIGHT}, or plan with `node_height`." if isinstance(problem, PlacingProblem) else f"{GIVE_HEIGHT}."
    if height is None and isinstance(problem, PlacingProblem) and problem.at_that_height(stops).all():
        height = problem.height_above_ground or 0
        if height <= 0:
            raise InputError("/height", f"`node_height` puts {name} on or below the ground. {cure}")
    if height is not None:
        stops[:, 2] = height
        return stops, "ground"
    if (abs(stops[:, 2]) < SAME_HEIGHT).any() or _is_on_a_mast(vehicle, problem):
        raise InputError("/height", f"The plan has no height at which {name} could fly. {cure}")
    # A node on a site has that site's height. One that is placed freely has a blend of all the points' heights.
    if problem is not None and not isinstance(problem, RadioProblem) and getattr(problem, "node_height", None) is None:
        for field, points in problem.point_lists.items():
            if len(points) and not _all_have_heights(points):
                cause = (
                    f"Not all of `{field}` have an `alt`. The missing heights count as 0, so the height of {name} "
                    "cannot be trusted."
                )
                raise InputError("/height", f"{cause} {cure}")
    return stops, "sea"


def _is_on_a_mast(vehicle: Journey, problem: Problem | None) -> bool:
    if not isinstance(problem, RadioProblem) or not isinstance(vehicle.feature, Marker):
        return False
    return not all(site and site.has_alt for site in Masts(problem).listings(vehicle.feature, "node"))


def _all_have_heights(points: Points) -> bool:
    """A fix of a track does not say whether its 0 was given."""
    fixes_have = points.tracks is None or points.tracks.coordinates[:, 2].all()
    return bool(points.heights_given is not None and points.heights_given.all() and fixes_have)


def given_alt(place: Floats, problem: Problem | None) -> float:
    """The `alt` of a point of the problem that stands at this place. NaN if none has one."""
    for points in problem.point_lists.values() if problem else ():
        if points.heights_given is not None:
            for alt in points.coordinates[points.heights_given & (points.coordinates[:, :2] == place[:2]).all(1), 2]:
                return float(alt)
    return np.nan


def require_above_sensors(
    journeys: Sequence[Journey], flown: Sequence[tuple[str, Floats]], problem: Problem | None
) -> None:
    """Without terrain, a sensor's `alt` is all that is known of the ground. Each is compared with its nearest stop.

    `flown` has each flight's vehicle and stops, whose heights are above sea level, or NaN where that is not known.
    """
    steered = {one.feature.id for one in journeys if one.styled.layer.steered}
    nodes = [one for one in journeys if one.styled.layer.role in NODE_ROLES]
    sensors = [
        (one.feature.id, one.stops)
        for one in journeys
        if one.styled.layer.role == "sensor" and one.feature.id not in steered
    ]
    flying = {one.feature.id for one in nodes if one.is_vehicle} & {name for name, _ in flown}
    if not sensors or not flying:
        return
    stays = [(name, stops) for name, stops in flown if name in flying]
    stays += [(one.feature.id, one.stops * (1, 1, np.nan)) for one in nodes if one.feature.id not in flying]
    (places, sensor_of), (stops, node_of) = _all_stops(sensors), _all_stops(stays)
    nearest = KDTree(_level(stops)).query(_level(places))[1]
    depths = np.where(abs(places[:, 2]) >= SAME_HEIGHT, places[:, 2] - stops[nearest, 2], np.nan)
    if (depths > -SAME_HEIGHT).any():
        worst = int(np.nanargmax(depths))
        node, sensor = stays[node_of[nearest[worst]]][0], sensors[sensor_of[worst]][0]
        higher = ", or plan with a higher `node_height`" * isinstance(problem, PlacingProblem)
        raise InputError(
            "/height",
            f"{shown(node)} would fly at {stops[nearest[worst], 2]:,.0f} m above sea level, which is at or below its "
            f"sensor {shown(sensor)} at {places[worst, 2]:,.0f} m. {GIVE_HEIGHT}, with `terrain`{higher}.",
        )


def _level(places: Floats) -> Floats:
    return earth_centred(np.pad(places[:, :2], ((0, 0), (0, 1))))


def _all_stops(named: Sequence[tuple[str, Floats]]) -> tuple[Floats, Ints]:
    """Also the owner of each."""
    owners = np.repeat(np.arange(len(named)), [len(stops) for _, stops in named])
    return np.concatenate([stops for _, stops in named]), owners
