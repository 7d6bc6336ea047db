"""Calls every kernel of flights once."""

import numpy as np

from commplan.geometry.space import Space
from commplan.terrain.extent import Extent
from commplan.terrain.ground import Ground
from commplan.travel import climbs
from commplan.travel.aircraft import Aircraft
from commplan.travel.airspace import Airspace

__all__ = ["climbs", "warm_up"]  # imported so that a change to the kernels marks this as not compiled


def warm_up() -> None:
    places = np.array([[0.0, 0, 0], [0.001, 0, 0]])
    airspace = Airspace(Space(geographic=True), places, None, lambda under: Ground([], Extent.around(under), sea=True))
    airspace.path(Aircraft(speed=10, height=100), *airspace.homes(places))
