"""The solver's entry points."""

import numpy as np

from commplan.planners.relays.bounds.fixed_relays import fixed_relays_bound
from commplan.planners.relays.bounds.forest_bound import forest_bounds
from commplan.planners.relays.bounds.forests import Forests
from commplan.planners.relays.bounds.lone_sensor import lower_bound
from commplan.planners.relays.hard_limits.channels import ChannelPacker
from commplan.planners.relays.hard_limits.relay_shares import Loading, evict, exchange
from commplan.planners.relays.instance import Instance
from commplan.planners.relays.methods.annealing import anneal
from commplan.planners.relays.methods.auto import Auto
from commplan.planners.relays.methods.auto.proof import Proof
from commplan.planners.relays.methods.two_step import two_step
from commplan.planners.relays.routing.positions import sum_by_first_relay
from commplan.planners.relays.schema import RelaysOptions, RelaysPlan, RelaysProblem
from commplan.planners.relays.search.context import RelaysContext
from commplan.solving.control import Outcome, RunControl
from commplan.solving.placement.prices import warm_up_placement
from commplan.solving.relocation import warm_up_relocation

STOOD_IN = "Annealing gave no plan that holds the limits, so this is the `two-step` plan."
FADED = (
    "Route and channel weights lose their effect as the annealing cools. Set `final_beta` to stop it early and see "
    "their effect, or limit the plan with `max_relay_share`, a channel's `max_share` or `forbidden_links`."
)


def solve(
    problem: RelaysProblem, options: RelaysOptions, control: RunControl[RelaysPlan], start: RelaysPlan | None
) -> Outcome[RelaysPlan]:
    instance = Instance.of(problem)
    context = RelaysContext(instance, options, control, start)
    weighted = options.route_length_weights or options.relay_weights or options.link_weights or options.channel_weights
    if weighted and options.final_beta is None:
        control.warn(FADED)
    if options.method != "two-step" and options.final_beta is None and not problem.has_hard_limits:
        context.incumbent.consider(context.routed(instance.centred()))
    control.prove(lower_bound(problem))
    if options.method == "auto":
        Auto(context).run(None if start is None else instance.positions_in(start))
        Proof(context).run()
    elif options.method == "annealing":
        baseline = two_step(context)
        anneal(context)
        if control.best is None and context.incumbent.consider(baseline):
            control.warn(STOOD_IN)
    else:
        two_step(context)
    best, baseline_cost = control.best, context.metrics["two_step_objective"]
    if best is None:
        raise context.incumbent.no_plan()
    if baseline_cost:
        context.metrics["saving_over_two_step"] = max(1 - best.objective / baseline_cost, -1e300)
    return Outcome(best.build(), context.metrics)


def warm_up() -> None:
    warm_up_relocation()
    warm_up_placement()
    sensors = [[0, 0], [1, 0], [0, 1]]
    problem = RelaysProblem.model_validate({"sensors": sensors, "destination": [2, 2], "relays": 2, "max_hop": 2})
    instance, options = Instance.of(problem), RelaysOptions(max_iterations=1)
    context = RelaysContext(instance, options, RunControl(options, "min", deadline=np.inf), None)
    two_step(context)
    list(forest_bounds(Forests(instance, frozenset()), context.control, np.inf))
    fixed_relays_bound(instance, instance.centred())
    solution = context.repair(anneal(context).positions, context.auto_rng)
    ChannelPacker(np.array([0.4, 0.6]), np.ones(1), np.full(1, 2.0), context.auto_rng).pack(np.ones(2))
    loading = Loading(solution.routes, np.zeros(2), np.ones(2), np.ones(3, dtype=bool))
    sum_by_first_relay(instance.demand.points, instance.demand.shares, np.zeros(3, dtype=np.int64), 2)
    evict(loading, instance.demand.shares, solution.sensor_routes)
    exchange(instance.demand, solution.positions, 1.0, loading, np.zeros(3), solution.sensor_routes)
