"""Teams on the move in the mountains: the published scenes, and missions of any size."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import Bench
from commplan.arrays import Floats
from commplan.terrain.demo import DEMO

Problem = dict[str, Any]
BATTERY = {"endurance": 2100, "turnaround": 300}


class Scene(NamedTuple):
    file: str
    most_loss: float
    drones: int
    batteries: bool
    goal: str
    reference: float
    """What a plain local search reaches in 40 s."""

    @property
    def name(self) -> str:
        return f"{self.file}, {self.drones} drones{', batteries' * self.batteries}, {self.goal}"


SCENES = (
    Scene("search", 120, 3, True, "most-contact", 1668),
    Scene("search", 113, 5, True, "most-contact", 1493),
    Scene("search", 113, 5, False, "most-contact", 1717),
    Scene("search", 113, 5, True, "least-silence", 3405),
    Scene("convoys", 118, 4, True, "most-contact", 343),
    Scene("convoys", 118, 4, False, "most-contact", 415),
)


class Region(NamedTuple):
    terrain: str
    base: Floats
    """Latitude and longitude."""


def region(bench: Bench) -> Region:
    tile = bench.public_file("terrain/N44W072.hgt")
    return (
        Region(DEMO, np.array([35.25, -40.25]))
        if tile is None
        else Region(str(tile.resolve()), np.array([44.2, -71.405]))
    )


def published(scene: Scene, file: Path, terrain: str) -> Problem:
    with np.load(file) as arrays:
        step = float(arrays["period_length"])
        problem = _mission(Region(terrain, arrays["base"]), arrays["tracks"], arrays["sites"], step, scene.most_loss)
    drones = {"id": "drone", "count": scene.drones, "speed": 12} | (BATTERY if scene.batteries else {})
    return problem | {"vehicles": [drones], "goal": scene.goal}


def wandering(where: Region, drones: int, sites: int, teams: int, periods: int, most_loss: float = 113) -> Problem:
    """Teams walk at 1 m/s on bending ways, within a square of about 20 km. A period is one minute."""
    rng, half = np.random.default_rng(0), np.array([0.09, 0.125])
    places = where.base + half * rng.uniform(-1, 1, (sites, 2))
    places[:3] = where.base + 0.1 * (places[:3] - where.base)  # or a base in a valley may hear no site
    starts, headings = rng.uniform(-0.8, 0.8, (teams, 1, 2)), rng.uniform(0, 2 * np.pi, (teams, 1))
    headings = headings + rng.normal(0, 0.15, (periods, teams)).T.cumsum(axis=1)
    free = starts + 0.006 * np.stack([np.sin(headings), np.cos(headings)], axis=2).cumsum(axis=1)
    tracks = where.base + half * (abs((free - 1) % 4 - 2) - 1)  # turned back at the edges
    vehicles = [{"id": "drone", "count": drones, "speed": 12} | BATTERY]
    return _mission(where, tracks, places, 60.0, most_loss) | {"vehicles": vehicles}


def _mission(where: Region, tracks: Floats, sites: Floats, step: float, most_loss: float) -> Problem:
    radio = {"power_dbm": 30, "sensitivity_dbm": 20 - most_loss}  # 10 for the fade margin
    budget = {"frequency_mhz": 2400, "profile_step": 90, "surroundings": "open"}
    return {
        "sensors": [
            {"id": f"team-{row}", "track": [{"t": k * step, "lat": a, "lon": b} for k, (a, b) in enumerate(track)]}
            for row, track in enumerate(tracks.tolist())
        ],
        "sites": [{"lat": lat, "lon": lon} for lat, lon in sites.tolist()],
        "bases": [{"id": "base", "lat": float(where.base[0]), "lon": float(where.base[1]), "antenna_height": 10}],
        "periods": tracks.shape[1],
        "period_length": step,
        "link_budget": budget | {"node": radio | {"antenna_height": 120}, "sensor": radio | {"antenna_height": 2}},
        "terrain": [where.terrain],
    }


def changed(problem: Problem, period: int, teams: int) -> Problem:
    """At this period some teams turn back, and the first drone is lost."""
    now, (drones,) = period * problem["period_length"], problem["vehicles"]
    sensors = list(problem["sensors"])
    for row in range(teams):
        track = sensors[row]["track"]
        back = [track[min(k, max(0, 2 * period - k))] | {"t": fix["t"]} for k, fix in enumerate(track)]
        sensors[row] = sensors[row] | {"track": back}
    vehicles = [drones | {"id": f"drone-{number + 1}", "count": 1} for number in range(drones["count"])]
    vehicles[0] |= {"available_until": now}
    return problem | {"sensors": sensors, "vehicles": vehicles, "frozen_until": now}
