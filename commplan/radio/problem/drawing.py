"""The areas of a problem on real ground, and the heights of its antennas, for its map."""

import numpy as np

from commplan.arrays import Floats
from commplan.features import Layer, Region
from commplan.points.table import Points
from commplan.radio.equipment.budget import Transceiver
from commplan.radio.problem.fields import RadioProblem


def at_antennas(problem: RadioProblem, points: Points, places: Floats, radio: Transceiver) -> Floats:
    """Once any point has an `alt`, exports write one for all. A point on a mast then gets its antenna's, and not 0."""
    if not problem.space.has_height:
        return places
    ground = np.nan_to_num(problem.ground.heights(places[:, 0], places[:, 1]))
    masts = ground + points.column("antenna_height", radio.antenna_height)
    flying = False if points.heights_given is None else points.heights_given
    return np.column_stack([places[:, :2], np.where(flying, places[:, 2], masts.round(2))])


def area_layers(problem: RadioProblem) -> list[Layer]:
    return [
        Layer(
            title,
            "area",
            [
                Region(f"{name} {index}", [np.pad(ring, ((0, 0), (0, 1))) for ring in rings])
                for index, rings in enumerate(area.polygons)
            ],
        )
        for title, name, area in (
            ("Site area", "site_area", problem.site_area),
            ("Keep out", "keep_out", problem.keep_out),
        )
        if area is not None
    ]
