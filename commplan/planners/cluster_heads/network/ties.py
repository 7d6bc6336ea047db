"""Of the plans that need the same power, the one that a person would choose.

Heads move as little as they can, one that is not needed stays put, and a weightless sensor takes near heads.
"""

import numpy as np
from scipy.spatial.distance import cdist

from commplan.arrays import Floats, Ints
from commplan.planners.cluster_heads.descent.alternation import EXACT, converge
from commplan.planners.cluster_heads.instance import Instance, Solution
from commplan.planners.cluster_heads.network.deployment import Deployment
from commplan.planners.cluster_heads.network.state import HEAD, new_network, set_positions
from commplan.points.inherited_ids import matched_ids
from commplan.solving.incumbent import TIE
from commplan.solving.kernels import NEVER_STOP

MOST_MATCHED = 1000
"""Heads that may move. Matching them to places takes time in the cube of their number."""
FARTHEST = 1e4
"""In widths of the sensors' box. A head beyond it counts as this far, so that near ones can still be told apart."""
RELINKING_SECONDS = 5e-6
"""About how long each link of a weightless sensor takes under a capacity."""


def break_ties(instance: Instance, deployment: Deployment, solution: Solution) -> Solution:
    """The solution with its heads in the order of the deployment's ids."""
    coordinates, link_heads = solution.coordinates.copy(), solution.link_heads.astype(np.int64)
    if len(deployment.movable):
        if (deployment.heads["fixed"] == 0).sum() <= MOST_MATCHED:
            _pack_shared_spots(instance, coordinates, link_heads)
            places = _places(instance, deployment, coordinates, link_heads)
            coordinates, link_heads = coordinates[places], np.argsort(places)[link_heads]
        _undo_needless_moves(instance, deployment, coordinates, link_heads)
    if instance.weightless.any():
        _relink_weightless(instance, coordinates, link_heads)
    return Solution(solution.power, coordinates, link_heads)


def least_movement(instance: Instance, deployment: Deployment, solution: Solution) -> float:
    """How far the movable heads are, in all, from the solution's nearest places."""
    origins = deployment.origins[deployment.movable[:MOST_MATCHED]]
    return float(cdist(_flat(instance, origins), _flat(instance, solution.coordinates)).min(axis=1).sum())


def _flat(instance: Instance, coordinates: Floats) -> Floats:
    return np.clip(instance.flatten(coordinates), instance.low - FARTHEST, instance.high + FARTHEST)


def _pack_shared_spots(instance: Instance, coordinates: Floats, link_heads: Ints) -> None:
    """Heads on one spot serve their sensors with as few as can, the fixed ones first."""
    heads, link_sensors = instance.network.heads, instance.network.links["sensor"]
    _, spot, counts = np.unique(coordinates, axis=0, return_inverse=True, return_counts=True)
    link_spots = spot.ravel()[link_heads]
    for shared in np.flatnonzero(counts > 1):
        links, twins = np.flatnonzero(link_spots == shared), np.flatnonzero(spot == shared)
        sensors, first, lacking = np.unique(link_sensors[links], return_index=True, return_counts=True)
        for head in twins[np.lexsort((-heads["capacity"][twins], -heads["fixed"][twins]))]:
            # Serving first the sensors that lack the most links never strands one (Ryser).
            taken = np.lexsort((instance.weightless[sensors], -lacking))[: heads["capacity"][head]]
            taken = taken[lacking[taken] > 0]
            lacking[taken] -= 1
            link_heads[links[first[taken] + lacking[taken]]] = head


def _places(instance: Instance, deployment: Deployment, coordinates: Floats, link_heads: Ints) -> Ints:
    """For each head, the row of `coordinates` that it takes, so that they move least in total."""
    heads, places = deployment.heads, np.arange(len(coordinates))
    free, weighted = np.flatnonzero(heads["fixed"] == 0), ~instance.weightless[instance.network.links["sensor"]]
    moves = cdist(_flat(instance, deployment.origins[free]), _flat(instance, coordinates[free]))
    # A new head moves nothing, but one that stands on the very place has the better claim.
    moves[~deployment.located[free]] = 1e-9
    moves[:, np.bincount(link_heads[weighted], minlength=len(heads))[free] == 0] = 0
    moves[heads["capacity"][free, None] < np.bincount(link_heads, minlength=len(heads))[free]] = np.inf
    places[free] = free[matched_ids(moves)]
    return places


def _undo_needless_moves(instance: Instance, deployment: Deployment, coordinates: Floats, link_heads: Ints) -> None:
    movable, unmoved = deployment.movable, coordinates.copy()
    unmoved[movable] = deployment.origins[movable]
    there, here = (
        np.bincount(link_heads, instance.link_powers(at, link_heads), len(at)) for at in (coordinates, unmoved)
    )
    staying = here <= (1 + TIE) * there
    coordinates[staying] = unmoved[staying]


def _relink_weightless(instance: Instance, coordinates: Floats, link_heads: Ints) -> None:
    """Weightless sensors share the room that the others leave, with the least sum of squared lengths."""
    whole = instance.network
    links = instance.weightless[whole.links["sensor"]]
    room = whole.heads["capacity"] - np.bincount(link_heads[~links], minlength=len(coordinates))
    with_room = np.flatnonzero(room > 0)
    sensors, heads = whole.sensors[instance.weightless], np.zeros(len(with_room), HEAD)
    sensors["weight"], heads["fixed"] = 1, True
    set_positions(heads, slice(None), _flat(instance, coordinates[with_room]))
    network = new_network(sensors, heads, room[with_room], whole.links_per_sensor, 2, np.nan)
    converge(network, EXACT, NEVER_STOP)
    link_heads[links] = with_room[network.links["head"]]
