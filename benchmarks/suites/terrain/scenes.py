"""Sites and sensors on mountains: the White Mountains when the user has them, or else the `demo` terrain."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.harness import Bench
from commplan.arrays import Floats
from commplan.points.reading import Sensors
from commplan.radio.links.model import LinkModel, Pairs
from commplan.radio.problem.fields import RadioProblem
from commplan.terrain.demo import DEMO, SOUTH, WEST

FREQUENCY_MHZ, NODE_HEIGHT, SENSOR_HEIGHT, STEP, MOST_LOSS = 868.0, 6.0, 1.5, 90.0, 135.0


class _Points(RadioProblem):
    sensors: Sensors
    sites: Sensors


@dataclass(frozen=True)
class Scene:
    name: str
    terrain: str
    sites: Floats
    """Latitudes and longitudes."""
    sensors: Floats
    reference: dict[str, Floats]
    """Losses in dB from another program's P.1812, by kind of link."""
    weights: Floats | None = None
    base: int = 0
    """The site that is the base, where a problem has one."""

    @staticmethod
    def radio(height: float) -> dict[str, float]:
        return {"power_dbm": 20, "sensitivity_dbm": 10 - MOST_LOSS, "antenna_height": height}  # 10 for the fade margin

    def problem(self, model: str = "p1812", land_cover: Any = None, **fields: Any) -> dict[str, Any]:
        """`fields` are those of the link budget."""
        budget = {"frequency_mhz": FREQUENCY_MHZ, "profile_step": STEP, "model": model}
        budget |= {"node": self.radio(NODE_HEIGHT), "sensor": self.radio(SENSOR_HEIGHT)} | fields
        points = {
            name: [{"id": f"{name}{row}", "lat": lat, "lon": lon} for row, (lat, lon) in enumerate(places.tolist())]
            for name, places in (("sites", self.sites), ("sensors", self.sensors))
        }
        return points | {"terrain": [self.terrain], "land_cover": land_cover, "link_budget": budget}

    def links(self, model: str = "p1812", **fields: Any) -> tuple[LinkModel, Pairs]:
        problem = _Points.model_validate(self.problem(model, **fields))
        links = problem.link_model
        nodes = links.antennas(problem.sites, links.budget.node, str)
        return links, Pairs("access", nodes, links.antennas(problem.sensors, links.budget.sensor, str))

    def scattered(self, sites: int, sensors: int) -> "Scene":
        """Other points, drawn evenly over the same ground."""
        places = np.random.default_rng(0).uniform(
            self.sensors.min(axis=0), self.sensors.max(axis=0), (sites + sensors, 2)
        )
        return Scene(self.name, self.terrain, places[:sites], places[sites:], {})


def mountains(bench: Bench) -> Scene:
    points, tile = bench.public_file("propagation/white-mountains.npz"), bench.public_file("terrain/N44W072.hgt")
    if points is None or tile is None:
        corners = np.array([[SOUTH + 0.1, WEST + 0.05], [SOUTH + 0.4, WEST + 0.45]])
        return Scene("the demo terrain", DEMO, corners, corners, {}).scattered(400, 1500)
    with np.load(points) as arrays:
        reference = {kind: arrays[kind] / 10 for kind in ("access", "trunk")}
        places, own = (arrays["sites"], arrays["sensors"]), (arrays["weight"], int(arrays["base"]))
        return Scene("the White Mountains", str(tile.resolve()), *places, reference, *own)
