"""Deterministic annealing of positions and route probabilities: sections 3 and 4 of Kale and Salapaka."""

import numpy as np

from commplan.planners.relays.evaluate import loads
from commplan.planners.relays.instance import Solution
from commplan.planners.relays.methods.annealing.cooling import betas, cool, ensemble_for, has_few_routes
from commplan.planners.relays.methods.annealing.ensemble import GibbsState, RouteEnsemble, visits
from commplan.planners.relays.methods.annealing.listing import ListedSum
from commplan.planners.relays.routing.routes import loops_can_pay
from commplan.planners.relays.schema import RelaySoftRoute, RelaySoftShares, RelayTemperature
from commplan.planners.relays.search.context import RelaysContext

MOST_ROUTES = 50
OFFER_EVERY = 8
"""Temperatures between plans offered along the way."""
LOOPS = (
    "With these `forbidden_route_lengths` or `relay_hop_weight`s, a path that visits a relay twice can cost less than "
    "any proper route. There are too many routes to list, so the annealing could not rule such paths out. The plan "
    "has none, but `trace` and `soft_shares` count them, and the relays' positions may be worse for it. Use `auto`, "
    "or lower `max_route_relays`."
)


def anneal(context: RelaysContext) -> Solution:
    instance, options, control, area = context.instance, context.options, context.control, context.instance.scale**2
    control.phase = "annealing"
    if not options.lists_routes and loops_can_pay(instance.rules):
        if has_few_routes(instance):
            options = options.model_copy(update={"list_routes": True})
        elif options.method == "annealing":
            control.warn(LOOPS)
    ensemble, state = ensemble_for(instance, options, context.stop), None
    merged = context.merged if options.merge_sensors else instance
    trace = context.metrics["trace"] = []
    for state, distinct in cool(ensemble, merged.demand, betas(instance, options), options.learns, context.stop):
        beta, free_energy = state.beta / area, state.free_energy * area
        trace.append(RelayTemperature(beta=beta, free_energy=free_energy, distinct_relays=distinct))
        if not context.may_iterate("annealing", len(trace)):
            break
        # With a β chosen by the user, the plan must be the one that the soft shares describe.
        if options.final_beta is None and len(trace) % OFFER_EVERY == 1 and not context.limited:
            context.incumbent.consider(context.routed(state.positions))
    if state is not None and options.method == "annealing":
        context.metrics["soft_shares"] = _soft_shares(ensemble, state, context.incumbent.relay_ids)
    solution = context.routed(instance.centred() if state is None else state.positions)
    broken = context.incumbent.cost_if_feasible(solution) is None and context.repairable
    if broken and not (control.should_stop() and context.metrics["two_step_objective"] is not None):
        solution = context.reassigned(context.repair(solution.positions, context.annealing_rng))
        context.incumbent.consider(solution)
    return solution


def _soft_shares(ensemble: RouteEnsemble, state: GibbsState, ids: list[str]) -> RelaySoftShares:
    problem, listing, routes = ensemble.instance.problem, ensemble.sums, []
    if isinstance(listing, ListedSum):
        each = (np.array(state.tables) * state.entering[:, listing.firsts]).sum(axis=0)
        shares, paths = each.reshape(-1, len(problem.ends)).sum(axis=1), listing.routes.paths[:: len(problem.ends)]
        routes = [
            RelaySoftRoute(relays=[ids[relay] for relay in paths[route] if relay >= 0], share=float(shares[route]))
            for route in np.argsort(-shares, kind="stable")[:MOST_ROUTES]
            if shares[route] > 0
        ]
    return RelaySoftShares(
        beta=state.beta / ensemble.instance.scale**2,
        relays=loads(ids, visits(state)),
        channels=loads([channel.id for channel in problem.channels], state.entering.sum(axis=1)),
        route_lengths=np.sum([flows.by_length for flows in state.flows], axis=0).tolist(),
        routes=routes,
    )
