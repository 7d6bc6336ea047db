"""The `demo` terrain and flights over it, read without the product's code for either."""

from itertools import pairwise

import numpy as np
from pyproj import Geod
from scipy.ndimage import map_coordinates

from commplan.terrain.demo import demo

GEOD = Geod(ellps="WGS84")


def demo_ground(lon, lat):
    heights = demo().read(slice(None), slice(None)).heights.astype(float)
    return map_coordinates(heights, [(35.5 - np.ravel(lat)) * 1200, (np.ravel(lon) + 40.5) * 1200], order=1)


def every_metre(vertices):
    """Rows of lon, lat and altitude along the geodesics from each vertex to the next."""
    rows = [vertices[:1]]
    for start, end in pairwise(vertices):
        bearing, _, length = GEOD.inv(*start[:2], *end[:2])
        shares = np.linspace(0, 1, 2 + int(length))
        lon, lat, _ = GEOD.fwd(*np.broadcast_arrays(*start[:2], bearing, shares * length))
        rows.append(np.column_stack([lon, lat, start[2] + shares * (end[2] - start[2])]))
    return np.concatenate(rows)


def flown(mission, climb_rate=4.0):
    """Seconds since the end of the take-off, and lon, lat and altitude, on reaching and on leaving each waypoint.

    It also holds the mission to what ArduPilot and PX4 ask of one.
    """
    items, clock, speed, times, places = mission["items"], 0.0, 10.0, [], []
    assert len(items) <= 700
    assert [item["command"] for item in items if item["command"] not in (16, 178)] == [22, 21]
    assert (items[0]["command"], items[-1]["command"]) == (22, 21)
    for item in items[:-1]:
        assert None not in item["params"]
        hold, new_speed, _, _, lat, lon, alt = item["params"]
        if item["command"] == 178:
            speed = new_speed
            continue
        assert 0 <= hold < 2**16
        place = lon, lat, alt + {0: 0, 3: mission["plannedHomePosition"][2]}[item["frame"]]
        if places:
            clock += max(GEOD.inv(*places[-1][:2], lon, lat)[2] / speed, abs(place[2] - places[-1][2]) / climb_rate)
        times += [clock, clock := clock + hold]
        places += [place, place]
    return np.array(times), np.array(places)
