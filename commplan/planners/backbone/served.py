"""The four methods for the goals with a throughput to reach. Each improves a record for weight or for nodes."""

import math
from collections.abc import Callable

import numpy as np

from commplan.planners.backbone.auto import QUICK_BOXES, Auto, bound_by_weight
from commplan.planners.backbone.exact import solve_blurred, useful_discs
from commplan.planners.backbone.flows.assignment import assigned, greedy, layout_of, nodes_at
from commplan.planners.backbone.flows.candidates import Candidates, Search
from commplan.planners.backbone.flows.flow import TOP_VALUE
from commplan.planners.backbone.ground import Layout
from commplan.planners.backbone.relaxation import Relaxation
from commplan.planners.backbone.schema import Method
from commplan.planners.backbone.task import Record

TOO_MANY_DISCS = "There are too many discs to list, so this is the greedy plan. Use method `auto`."


def by_auto(record: Record) -> None:
    auto = Auto(record, record.control.rng)
    auto.begin()
    auto.run(record.control.may_iterate)


def by_greedy(record: Record) -> None:
    record.control.phase = "greedy"
    greedy(record, rounds=record.control.max_iterations, ties=record.control.rng)
    if not record.task.ranges.sharp:
        bound_by_weight(Relaxation(record, 1.0))


def by_milp(record: Record) -> None:
    control = record.control
    greedy(record, QUICK_BOXES)
    control.phase = "listing discs"
    if record.open and (discs := useful_discs(record, None)) is not None:
        control.phase = "solving the model"
        ended = solve_blurred(record, discs, None, control.max_iterations, int(control.rng.integers(2**31)))
        control.ran_out_of_iterations |= not ended and record.open and control.max_iterations is not None
    elif record.open:
        control.warn(TOO_MANY_DISCS)


def by_search(record: Record) -> None:
    task, control = record.task, record.control
    greedy(record, QUICK_BOXES)
    if not record.open or (discs := useful_discs(record, None)) is None:
        if record.open:
            control.warn(TOO_MANY_DISCS)
        return
    control.phase = "searching placements"
    disc = control.rng.permutation(len(discs.pin))
    candidates = Candidates(discs, disc, nodes_at(task, discs.centres[disc], discs.capacity[disc]))

    def found(layout: Layout) -> None:
        if not record.consider(layout) and not task.ranges.sharp:
            load = np.bincount(layout.node_of + 1, minlength=len(layout.centres) + 1)[1:]
            record.consider(layout_of(assigned(task, nodes_at(task, layout.centres, load), control.stop_flag)))

    if task.aim == "weight":
        unit = task.values.max() / TOP_VALUE
        search = Search(record, candidates, task.nodes, record.value / unit, found)
        if search.run():
            record.prove(search.best * unit)
        return
    target = math.nan
    while record.open and target != (target := record.target):
        all_but_one = (task.reach.sensor_count - 1) * TOP_VALUE
        search = Search(record, candidates, round(-target), all_but_one, found)
        if search.run() and search.best == all_but_one:
            record.prove(target - 1)


METHODS: dict[Method, Callable[[Record], None]] = {
    "auto": by_auto,
    "greedy": by_greedy,
    "milp": by_milp,
    "search": by_search,
}
