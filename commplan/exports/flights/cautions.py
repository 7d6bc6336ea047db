"""What a pilot must know of a plan's flights before flying them."""

from collections.abc import Iterator, Sequence

import numpy as np

from commplan.errors import some
from commplan.exports.flights.routes import FAST, Flight
from commplan.travel.aircraft import CLIMB_RATE
from commplan.travel.airspace import Airspace
from commplan.travel.path import Path

LOW, HIGH = 30.0, 122.0
"""Metres above the ground: what an elevation file can be off by, and the 400 ft that many countries allow."""
LATE = 5.0
"""Seconds that are not worth a warning."""
_STEP, _MOST_SAMPLES = 5.0, 50_000
NO_GROUND = (
    "The ground is unchecked, as there is no `terrain`: {heights}, and a hill may be in the way. "
    "Give `terrain`, and the mission follows the ground."
)


def cautions(flights: Sequence[Flight], air: Airspace) -> Iterator[str]:
    """Most serious first. Each names the vehicles that it concerns."""
    if air.ground is None:
        from_home = all(flight.above == "home" for flight in flights)
        heights = "the flight keeps one height above home" if from_home else "altitudes are the plan's, above sea level"
        yield NO_GROUND.format(heights=heights)
    lowest, highest, over_voids = zip(*(_ground_under(flight, air) for flight in flights), strict=True)
    if names := named(flights, over_voids):
        yield (
            f"The flight of {names} crosses a void in the terrain, where heights were filled in from around it. A peak "
            "there is not known. Add an elevation file without voids to `terrain`."
        )
    if names := named(flights, [height < LOW for height in lowest]):
        yield (
            f"The flight of {names} clears the ground by as little as {min(h for h in lowest if h < LOW):,.0f} m. An "
            f"elevation file can be off by {LOW:g} m, and trees and wires are not known. Fly at {2 * LOW:g} m or more."
        )
    if names := named(flights, [height > HIGH for height in highest]):
        yield (
            f"The flight of {names} is up to {max(h for h in highest if h > HIGH):,.0f} m above the ground. "
            "Many countries allow only about 120 m without a permit."
        )
    speeds = [max(speed or 0 for speed in flight.speeds) for flight in flights]
    if names := named(flights, [speed > FAST for speed in speeds]):
        yield (
            f"The flight of {names} needs a speed of up to {max(speeds):,.1f} m/s, and few multicopters keep over "
            f"{FAST:g} m/s. A slower one falls behind the plan. Plan with longer periods or slower moves."
        )
    if names := named(flights, [flight.late > LATE for flight in flights]):
        yield (
            f"Climbs and descents put {names} up to {max(flight.late for flight in flights):,.0f} s behind the plan. "
            f"They are assumed to be flown at {CLIMB_RATE:g} m/s, unless the plan has a `climb_rate`."
        )


def named(flights: Sequence[Flight], chosen: Sequence[bool]) -> str:
    """Empty if none is chosen."""
    return some(dict.fromkeys(one.sortie.vehicle for one, is_in in zip(flights, chosen, strict=True) if is_in), most=3)


def _ground_under(flight: Flight, air: Airspace) -> tuple[float, float, bool]:
    """The least and the most height above it between take-off and landing, or NaN, and whether it has a void."""
    places = vertices = np.concatenate([leg.path.vertices for leg in flight.sortie.legs])[1:-1]
    if air.ground is None:
        heights = vertices[:, 2] if flight.above == "home" else np.array([np.nan])
    else:
        path = Path.along(air.space, vertices, 1.0)
        along = np.linspace(0, path.duration, min(int(path.duration / _STEP), _MOST_SAMPLES))
        places = np.vstack([vertices, path.at(along)])
        heights = places[:, 2] - air.homes(places)[:, 2]
    return float(np.fmin.reduce(heights)), float(np.fmax.reduce(heights)), air.over_void(places)
