"""Runs the chosen method of `tdma`."""

from commplan.planners.tdma.instance import Instance
from commplan.planners.tdma.methods import auto
from commplan.planners.tdma.methods.grid import place_on_grid
from commplan.planners.tdma.methods.lp import schedule_by_lp
from commplan.planners.tdma.schema import TdmaOptions, TdmaPlan, TdmaProblem
from commplan.solving.control import Outcome, RunControl
from commplan.solving.placement.prices import warm_up_placement


def solve(
    problem: TdmaProblem, options: TdmaOptions, control: RunControl[TdmaPlan], start: TdmaPlan | None
) -> Outcome[TdmaPlan]:
    instance = Instance(problem, control, start)
    _warn_of_unused_fields(instance, options)
    if options.method == "grid":
        place_on_grid(instance, options)
    elif options.method == "lp":
        schedule_by_lp(instance, options.handoff_rule)
    elif problem.nodes:
        if (solution := auto.place(instance, options.time_limit)) is not None:
            return Outcome(instance.plan(solution))
    else:
        auto.schedule(instance, start)
    assert control.best is not None
    return Outcome(control.best.build())


def warm_up() -> None:
    warm_up_placement()


def _warn_of_unused_fields(instance: Instance, options: TdmaOptions) -> None:
    problem, control = instance.problem, instance.control
    if problem.radio.noise is not None:
        control.warn(
            "A sensor sends alone in its slot, so its rate is `scale` divided by the path loss. The radio's `noise` "
            "was not used."
        )
    if (placed := max(problem.useful_nodes, len(instance.given))) < problem.nodes:
        control.warn(f"Only {placed:,} nodes were placed: one for each sensor with data is enough.")
    if options.method != "auto" and options.seed:
        control.warn(f"Method `{options.method}` makes no random choices, so `seed` was not used.")
    if options.method == "lp" and options.max_iterations:
        control.warn("`lp` makes one pass, so `max_iterations` was not used.")
