"""Among plans of one cost, the one that a person would choose.

Relays keep the ids of `initial_plan` and move least, a spare one stays put, and a sensor that sends nothing still takes
its cheapest route.
"""

import numpy as np
from scipy.spatial.distance import cdist

from commplan.arrays import Bools, Floats, Ints
from commplan.planners.relays.instance import SOLVER_SLACK, Instance, Routes, Solution
from commplan.planners.relays.routing.routes import cheapest_routes, measure_hops
from commplan.planners.relays.schema import RelaysPlan
from commplan.points.inherited_ids import matched_ids
from commplan.points.placed import coordinates_of

BARRED = 1e250
"""As the penalty on an overlong hop, it outweighs any route however small the excess."""
FARTHEST = 1e20


def preferred_plan(instance: Instance, solution: Solution, start: RelaysPlan | None, *, rename: bool) -> RelaysPlan:
    """With `rename`, relays that no rule tells apart may trade ids."""
    sending, places = instance.demand.shares > 0, instance.coordinates(solution.positions)
    if start is None:
        return instance.plan(_reroute_weightless(instance, solution)[0], list(instance.problem.relay_index), places)
    given = instance.relays_in(start)
    given_places = coordinates_of(instance.problem.space, given)
    given_positions = instance.flatten(given_places).clip(-FARTHEST, FARTHEST)
    # A relay that serves only weightless sensors stays put too, unless one of them would lose its last route.
    for served in (solution.sensor_routes[sending], solution.sensor_routes):
        needed = np.isin(np.arange(instance.relays), solution.routes.paths[np.unique(served)])
        needed[: instance.rules.existing] = True
        order = _match(instance, solution.positions, given_positions, needed) if rename else np.arange(len(given))
        positions = np.where(needed[:, None], solution.positions, given_positions[order])
        rerouted, all_routed = _reroute_weightless(instance, solution._replace(positions=positions))
        if all_routed:
            break
    places[~needed] = given_places[order][~needed]
    return instance.plan(rerouted, [given[row].id for row in order], places)


def _match(instance: Instance, positions: Floats, given: Floats, needed: Bools) -> Ints:
    """For each relay, the given one whose id it takes."""
    problem, order = instance.problem, np.arange(instance.relays)
    alike = np.setdiff1d(order[instance.rules.existing :], [problem.relay_index[name] for name in problem.named_relays])
    order[alike] = alike[matched_ids(cdist(positions[alike], given[alike]) * needed[alike, None])]
    return order


def _reroute_weightless(instance: Instance, solution: Solution) -> tuple[Solution, bool]:
    """Also says whether each of them found a route within `max_hop`. One that did not keeps its own."""
    weightless, positions = np.flatnonzero(instance.demand.shares == 0), solution.positions
    if not len(weightless):
        return solution, True
    rules, points = instance.rules, instance.demand.points[weightless]
    if instance.problem.max_hop is not None:  # a spare relay may stand outside the cube in which it limits nothing
        rules = rules._replace(max_hop=min(rules.max_hop, instance.problem.max_hop * SOLVER_SLACK / instance.scale))
    routes, onward = cheapest_routes(rules, measure_hops(rules, positions, BARRED), np.zeros(len(positions)))
    chosen, least = solution.sensor_routes[weightless], np.full(len(points), BARRED * 1e-100)
    for relay, position in enumerate(positions):
        squared = np.square(points - position).sum(axis=1)
        better = (squared + onward[relay] < least) & (np.sqrt(squared) <= rules.max_hop)
        chosen[better], least[better] = len(solution.routes.lengths) + relay, squared[better] + onward[relay]
    sensor_routes, channels = solution.sensor_routes.copy(), solution.channels
    sensor_routes[weightless] = chosen
    if channels is not None:
        channels = np.where(instance.demand.shares > 0, channels, instance.channel_factors.argmin())
    joined = Routes(*(np.concatenate(pair) for pair in zip(solution.routes, routes, strict=True)))
    all_routed = bool((chosen >= len(solution.routes.lengths)).all())
    return solution._replace(routes=joined, sensor_routes=sensor_routes, channels=channels), all_routed
