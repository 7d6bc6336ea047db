"""One flight as the MAVLink items of a QGroundControl `.plan`."""

import json
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from commplan.arrays import Floats
from commplan.exports.flights.routes import Flight
from commplan.geometry.space import WGS84

Item = dict[str, Any]
LONGEST_HOLD = 65_535.0
"""ArduPilot keeps a waypoint's hold as 16 bits of seconds."""
_FRAMES = {"sea": 0, "home": 3}
"""MAV_FRAME_GLOBAL and MAV_FRAME_GLOBAL_RELATIVE_ALT."""
_ALTITUDE_MODES = {"sea": 2, "home": 1}
"""QGroundControl's own numbers for the same two."""
_MIXED_MODES, _NO_POSITION, _GROUND_SPEED, _GENERIC_AUTOPILOT, _QUADROTOR = 0, 2, 1, 0, 2


class Command(IntEnum):
    """MAV_CMD."""

    WAYPOINT = 16
    LAND = 21
    TAKEOFF = 22
    CHANGE_SPEED = 178


def items_of(flight: Flight, home_height: float | None) -> Iterator[Item]:
    """`home_height` is that of the ground above sea level, if it is known."""
    legs, speed = flight.sortie.legs, None
    here = legs[0].path.vertices[1]
    heading = _heading(here, legs[0].path.vertices[2:], 0.0)
    yield _at(Command.TAKEOFF, here, flight.above, heading)
    for number, (leg, wanted) in enumerate(zip(legs, flight.speeds, strict=True)):
        is_last = number == len(legs) - 1
        ahead = leg.path.vertices[1 : -1 if is_last else None]
        if wanted != speed and leg.path.length > 0:
            speed = wanted
            yield _item(Command.CHANGE_SPEED, _NO_POSITION, [_GROUND_SPEED, speed, -1, 0, 0, 0, 0])
        for place in ahead if is_last else ahead[:-1]:
            if not np.allclose(place, here, rtol=0, atol=1e-8):
                heading, here = _heading(here, place[None], heading), place
                yield _at(Command.WAYPOINT, place, flight.above, heading)
        if not is_last:
            heading, here = _heading(here, ahead[-1:], heading), ahead[-1]
            whole, rest = divmod(max(0.0, legs[number + 1].departure - leg.arrival), LONGEST_HOLD)
            yield from (_at(Command.WAYPOINT, here, flight.above, heading, LONGEST_HOLD) for _ in range(int(whole)))
            yield _at(Command.WAYPOINT, here, flight.above, heading, rest)
    landing = np.append(flight.sortie.home[:2], home_height or 0)
    yield _at(Command.LAND, landing, "home" if home_height is None else "sea", heading)


def _heading(start: Floats, ahead: Floats, otherwise: float) -> float:
    """Toward the first place that is not straight above or below. PX4 flies a heading; ArduPilot's copter does not."""
    for lon, lat, _ in ahead.tolist():
        bearing, _, length = WGS84.inv(float(start[0]), float(start[1]), lon, lat)
        if length >= 1:
            return float(round(bearing) % 360)
    return otherwise


def _item(command: Command, frame: int, params: Sequence[float | None]) -> Item:
    return {"type": "SimpleItem", "autoContinue": True, "command": command, "frame": frame, "params": params}


def _at(command: Command, place: Floats, above: str, heading: float, hold: float = 0) -> Item:
    lon, lat, alt = (round(value, digits) for value, digits in zip(place.tolist(), (8, 8, 2), strict=True))
    shown_height = {"Altitude": alt, "AltitudeMode": _ALTITUDE_MODES[above], "AMSLAltAboveTerrain": None}
    return _item(command, _FRAMES[above], [round(hold, 3), 0, 0, heading, lat, lon, alt]) | shown_height


def plan_file(items: Sequence[Item], warnings: Sequence[str]) -> bytes:
    modes = {item["AltitudeMode"] for item in items if "AltitudeMode" in item}
    mission = {
        "version": 2,
        "firmwareType": _GENERIC_AUTOPILOT,
        "vehicleType": _QUADROTOR,
        "globalPlanAltitudeMode": modes.pop() if len(modes) == 1 else _MIXED_MODES,
        # The format requires both. They are QGroundControl's defaults, for its estimates, and command nothing.
        "cruiseSpeed": 15,
        "hoverSpeed": 5,
        "plannedHomePosition": items[-1]["params"][4:],
        "items": [item | {"doJumpId": number} for number, item in enumerate(items, 1)],
    }
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "commplan",
        "warnings": warnings,
        "mission": mission,
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document).encode() + b"\n"
