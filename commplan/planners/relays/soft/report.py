"""What annealing reports, in the user's units."""

import numpy as np

from commplan.planners.relays.evaluate import loads
from commplan.planners.relays.network import Network
from commplan.planners.relays.plan import RelaySoftRoute, RelaySoftShares, RelayTemperature
from commplan.planners.relays.schema import RelaysProblem
from commplan.planners.relays.soft.anneal import Temperature
from commplan.planners.relays.soft.ensemble import Ensemble, State, visits
from commplan.planners.relays.soft.listing import Listing

MOST_ROUTES = 50


def trace_entry(network: Network, reached: Temperature) -> RelayTemperature:
    state, area = reached.state, network.scale**2
    return RelayTemperature(
        beta=state.beta / area, free_energy=state.free_energy * area, distinct_relays=reached.distinct_relays
    )


def soft_shares(problem: RelaysProblem, ensemble: Ensemble, state: State) -> RelaySoftShares:
    ids, listing, routes = list(problem.relay_index), ensemble.sums, []
    if isinstance(listing, Listing):
        each = (np.array(state.tables) * state.entering[:, listing.firsts]).sum(axis=0)
        shares, paths = each.reshape(-1, len(problem.ends)).sum(axis=1), listing.routes.paths[:: len(problem.ends)]
        routes = [
            RelaySoftRoute(relays=[ids[relay] for relay in paths[route] if relay >= 0], share=float(shares[route]))
            for route in np.argsort(-shares, kind="stable")[:MOST_ROUTES]
            if shares[route] > 0
        ]
    return RelaySoftShares(
        beta=state.beta / ensemble.network.scale**2,
        relays=loads(ids, visits(state)),
        channels=loads([channel.id for channel in problem.channels], state.entering.sum(axis=1)),
        route_lengths=np.sum([flows.by_length for flows in state.flows], axis=0).tolist(),
        routes=routes,
    )
